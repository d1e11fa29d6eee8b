//! What each operator does to a signal.

use lstmcert_engine::model::{Activation, Matrix};

use super::node::{Node, Value};
use super::shape::{self, Span};
use super::signal::{self, Axis, Kind, Role, Signal};
use super::{lstm, stored};
use crate::error::{Result, bail, ensure};
use crate::stage::{SUPPORTED, Stage};
use crate::tensor::{Element, Tensor};

/// The outputs of a node of which some input depends on the graph's inputs.
pub(super) fn follow(node: &Node) -> Result<Vec<Value>> {
    let shape = node.input(0)?.shape();
    let value = match node.operator() {
        "LSTM" => return lstm::follow(node),
        "Split" => {
            let part = |span| select(node.input(0)?.clone(), span);
            return shape::split(node, &shape)?.into_iter().map(part).collect();
        }
        "Slice" => {
            shape::slice(node, &shape)?.into_iter().try_fold(node.input(0)?.clone(), select)?
        }
        "Gather" => gather(node, &shape)?,
        "Concat" => concat(node, &shape)?,
        "Add" | "Sub" | "Mul" | "Div" => Value::Signal(arithmetic(node)?),
        _ => Value::Signal(transform(node, operand(node, 0)?)?),
    };
    Ok(vec![value])
}

pub(super) fn operand(node: &Node, at: usize) -> Result<Signal> {
    into_signal(node.input(at)?.clone())
}

fn into_signal(value: Value) -> Result<Signal> {
    match value {
        Value::Signal(signal) => Ok(signal),
        Value::States { .. } => {
            bail!(Unsupported, "uses the final states of several layers at once; {SUPPORTED}")
        }
        Value::Constant(_) => {
            bail!(Unsupported, "takes the data as another operand than its first; {SUPPORTED}")
        }
    }
}

fn transform(node: &Node, mut signal: Signal) -> Result<Signal> {
    let shape = signal.shape();
    match node.operator() {
        "Reshape" | "Flatten" | "Squeeze" | "Unsqueeze" => {
            signal.reshape(&shape::reshaped(node, &shape)?)?
        }
        "Transpose" => {
            let permutation = shape::permutation(node, shape.len())?;
            signal.axes = permutation.into_iter().map(|axis| signal.axes[axis].clone()).collect();
        }
        "Expand" => broadcast(&mut signal, &shape::sizes(&node.required_list("shape", 1)?)?)?,
        "Cast" | "CastLike" => {
            let element = match (node.operator(), node.optional(1)) {
                ("Cast", _) => stored::element(node.integer("to", 0)?)?,
                (_, Some(Value::Constant(like))) => like.element,
                _ => Element::F32,
            };
            ensure!(
                matches!(element, Element::F32 | Element::F64),
                Unsupported,
                "rounds the data to whole or 16-bit numbers; export the model in float32"
            );
        }
        "Dropout" => {
            let is_training = node.optional_constant(2)?.is_some_and(|mode| mode.values != [0.0]);
            ensure!(
                !is_training,
                Unsupported,
                "is in training mode; call model.eval() before exporting"
            );
        }
        "Neg" => signal.push(Stage::times([-1.0]))?,
        "Relu" => signal.push(Stage::Activation(Activation::Relu))?,
        "Tanh" => signal.push(Stage::Activation(Activation::Tanh))?,
        "Sigmoid" => signal.push(Stage::Activation(Activation::Sigmoid))?,
        "Elu" => {
            ensure!(
                node.float("alpha", 1.0)? == 1.0,
                Unsupported,
                "only alpha=1 is modelled; retrain with it"
            );
            signal.push(Stage::Activation(Activation::Elu))?;
        }
        "MatMul" => matrix_product(&mut signal, node.constant(1)?)?,
        "Gemm" => gemm(node, &mut signal)?,
        "BatchNormalization" => batch_norm(node, &mut signal)?,
        "Pad" => pad(node, &mut signal)?,
        _ => bail!(Unsupported, "this operator is not modelled on the data path; {SUPPORTED}"),
    }
    Ok(signal)
}

fn select(value: Value, span: Span) -> Result<Value> {
    let mut signal = match value {
        Value::States { axis, layers } if axis == span.axis && span.count == 1 => {
            return Ok(Value::Signal(layers[span.first].clone()));
        }
        Value::States { .. } if span.step == 1 && span.count == value.shape()[span.axis] => {
            return Ok(value);
        }
        _ => into_signal(value)?,
    };
    signal.select(span)?;
    Ok(Value::Signal(signal))
}

fn gather(node: &Node, shape: &[usize]) -> Result<Value> {
    let axis = shape::index(node.integer("axis", 0)?, shape.len())?;
    let indices = node.constant(1)?;
    ensure!(
        indices.values.len() == 1 && indices.shape.len() <= 1,
        Unsupported,
        "is modelled only with one index, such as the last step's; {SUPPORTED}"
    );
    let first = shape::index(indices.values[0] as i64, shape[axis])?;
    let mut signal = into_signal(select(node.input(0)?.clone(), Span::new(axis, first, 1))?)?;
    if indices.shape.is_empty() {
        signal.axes.remove(axis);
    }
    Ok(Value::Signal(signal))
}

fn concat(node: &Node, shape: &[usize]) -> Result<Value> {
    if node.inputs.len() == 1 {
        return Ok(node.input(0)?.clone());
    }
    let axis = shape::index(node.integer("axis", 0)?, shape.len())?;
    let state = |input: &Option<Value>| match input {
        Some(Value::Signal(signal))
            if matches!(signal.kind, Kind::HiddenState | Kind::CellState)
                && signal.shape() == shape
                && shape[axis] == 1 =>
        {
            Ok(signal.clone())
        }
        _ => bail!(Unsupported, "joins two paths, as a skip connection does; {SUPPORTED}"),
    };
    Ok(Value::States { axis, layers: node.inputs.iter().map(state).collect::<Result<_>>()? })
}

fn arithmetic(node: &Node) -> Result<Signal> {
    let (mut signal, constant, constant_first) = match (node.input(0)?, node.input(1)?) {
        (Value::Constant(constant), _) => (operand(node, 1)?, constant, true),
        (_, Value::Constant(constant)) => (operand(node, 0)?, constant, false),
        _ => bail!(
            Unsupported,
            "combines two values that depend on the graph's inputs, as a skip connection, a gate \
             or a weight given as an input does; {SUPPORTED}"
        ),
    };
    let values = per_feature(&mut signal, constant)?.into_iter();
    match (node.operator(), constant_first) {
        ("Add", _) => signal.push(Stage::plus(values))?,
        ("Mul", _) => signal.push(Stage::times(values))?,
        ("Sub", false) => signal.push(Stage::plus(values.map(|value| -value)))?,
        ("Div", false) => signal.push(Stage::times(values.map(f64::recip)))?,
        ("Sub", true) => {
            signal.push(Stage::times([-1.0]))?;
            signal.push(Stage::plus(values))?;
        }
        _ => bail!(Unsupported, "divides by the data; {SUPPORTED}"),
    }
    Ok(signal)
}

/// Gives `signal` the rank that it has beside an operand of shape `other`.
fn broadcast(signal: &mut Signal, other: &[usize]) -> Result<()> {
    let own = signal.shape();
    let shape = shape::broadcast(&own, other)?;
    ensure!(
        shape == shape::padded(&own, shape.len()),
        Unsupported,
        "repeats the data along an axis; {SUPPORTED}"
    );
    signal.axes.splice(..0, vec![Axis::new(); shape.len() - own.len()]);
    Ok(())
}

/// The values of a constant operand: one for all features, or one for each.
fn per_feature(signal: &mut Signal, constant: &Tensor) -> Result<Vec<f64>> {
    ensure!(constant.element.is_float(), Unsupported, "computes in whole numbers; {SUPPORTED}");
    ensure!(
        constant.values.iter().all(|value| value.is_finite()),
        Invalid,
        "its constant is not finite"
    );
    broadcast(signal, &constant.shape)?;
    if constant.values.iter().all(|&value| value == constant.values[0]) {
        return Ok(vec![constant.values[0]]);
    }
    let shape = shape::padded(&constant.shape, signal.axes.len());
    for axis in (0..shape.len()).filter(|&axis| shape[axis] > 1) {
        signal.features(axis)?;
    }
    Ok(constant.values.clone())
}

fn matrix_product(signal: &mut Signal, weight: &Tensor) -> Result<()> {
    let last = shape::index(-1, signal.axes.len())?;
    if let [length @ (1..)] = weight.shape[..] {
        signal.multiply(last, Matrix::from_fn(1, length, |_, column| weight.values[column]))?;
        signal.axes.pop();
        return Ok(());
    }
    signal.multiply(last, weight.transposed_matrix()?)
}

/// `alpha A B + beta C`, where `A` is the data.
fn gemm(node: &Node, signal: &mut Signal) -> Result<()> {
    ensure!(signal.axes.len() == 2, Invalid, "its first operand is not a matrix");
    if node.integer("transA", 0)? != 0 {
        signal.axes.reverse();
    }
    let stored = node.constant(1)?;
    let weight =
        if node.integer("transB", 0)? == 0 { stored.transposed_matrix() } else { stored.matrix() }?;
    let (alpha, beta) = (node.float("alpha", 1.0)?, node.float("beta", 1.0)?);
    let scaled = |row, column| alpha * weight[(row, column)];
    signal.multiply(1, Matrix::from_fn(weight.rows(), weight.columns(), scaled))?;
    let Some(bias) = node.optional_constant(2)? else { return Ok(()) };
    let bias = per_feature(signal, bias)?;
    signal.push(Stage::plus(bias.into_iter().map(|bias| beta * bias)))
}

fn batch_norm(node: &Node, signal: &mut Signal) -> Result<()> {
    node.require("training_mode", 0)?;
    node.require("spatial", 1)?;
    ensure!(
        node.proto.output.len() == 1,
        Unsupported,
        "is in training mode; call model.eval() before exporting"
    );
    let width = signal.features(shape::index(1, signal.axes.len())?)?;
    let array = |at| {
        let tensor = node.constant(at)?;
        ensure!(tensor.shape == [width], Invalid, "its statistics do not fit its operand");
        Ok(&tensor.values[..])
    };
    let stages = Stage::batch_norm(
        [array(1)?, array(2)?, array(3)?, array(4)?],
        node.float("epsilon", 1e-5)?,
    );
    stages.into_iter().try_for_each(|stage| signal.push(stage))
}

/// One step of zeros before the sequence: with the last step then cut off, that is a delay.
fn pad(node: &Node, signal: &mut Signal) -> Result<()> {
    let pads = node.required_list("pads", 1)?;
    let is_zeros = node.text("mode", "constant")? == "constant"
        && node.optional_constant(2)?.is_none_or(|value| value.values == [0.0]);
    let is_time = |axis: &Axis| matches!(axis[..], [factor] if factor.role == Role::Time);
    let one_step = |&time: &usize| {
        (0..2 * signal.axes.len()).map(|at| i64::from(at == time)).eq(pads.iter().copied())
    };
    let time = signal.axes.iter().position(is_time).filter(one_step);
    // Only the LSTM's own output is zero before the first step.
    let is_direct = signal.stages.last().is_some_and(|stage| stage.is_recurrent());
    let Some(time) = time.filter(|_| is_zeros && is_direct && node.optional(3).is_none()) else {
        bail!(
            Unsupported,
            "is modelled only as one step of delay after the last LSTM layer; {SUPPORTED}"
        )
    };
    let factor = signal.axes[time][0];
    signal.axes[time] = signal::axis(Role::PaddedTime, factor.size + 1, factor.open);
    Ok(())
}
