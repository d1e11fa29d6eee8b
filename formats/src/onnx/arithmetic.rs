//! The operators that compute with the features of a signal.

use std::rc::Rc;

use lstmcert_engine::model::Activation;

use super::flow::{Operation, SECOND_INPUT, Step};
use super::movement::broadcast;
use super::node::Node;
use super::proto::kind;
use super::signal::{Factor, Role, Signal};
use super::trace::Trace;
use super::value::Value;
use super::{extent, stored};
use crate::error::{Fault, Result, bail, ensure};
use crate::stage::{SKIPS, SUPPORTED, Stage, refusals};
use crate::tensor::{Element, Tensor};

const TRAINING: &str = "is in training mode; call model.eval() before exporting";

/// The output of a node of which some input depends on the graph's inputs.
pub(super) fn follow(node: &Node, trace: &mut Trace) -> Result<Signal> {
    if ["Add", "Sub", "Mul", "Div", "Max", "Min"].contains(&node.operator()) {
        return binary(node, trace);
    }
    if node.operator() == "MatMul" && node.input(0)?.is_constant() {
        return multiply_columns(node, trace);
    }
    let mut signal = node.input(0)?.signal()?;
    let data = &mut signal;
    match node.operator() {
        "Cast" | "CastLike" => cast(node, trace)?,
        "Dropout" => {
            let is_training = node.optional_constant(2)?.is_some_and(|mode| mode.values != [0.0]);
            ensure!(!is_training, Unsupported, "{TRAINING}");
        }
        "Neg" => trace.push(data, Stage::times([-1.0]))?,
        "Relu" => trace.push(data, Stage::Activation(Activation::Relu))?,
        "Tanh" => trace.push(data, Stage::Activation(Activation::Tanh))?,
        "Sigmoid" => trace.push(data, Stage::Activation(Activation::Sigmoid))?,
        "Elu" => {
            trace.push(data, Stage::Activation(Activation::Elu))?;
            // The plain ELU keeps the sign, so a leak after it scales just the negative half.
            let alpha = node.float("alpha", 1.0)?;
            if alpha != 1.0 {
                data.apply(Operation::Leak(vec![alpha]), &mut trace.flows)?;
            }
        }
        "LeakyRelu" => {
            data.apply(Operation::Leak(vec![node.float("alpha", 0.01)?]), &mut trace.flows)?;
        }
        "PRelu" => {
            let slopes = per_feature(data, node.constant(1)?, trace)?;
            data.apply(Operation::Leak(slopes), &mut trace.flows)?;
        }
        "Clip" => clip(data, node.clip_bounds()?, trace)?,
        "HardSigmoid" => {
            trace.push(data, Stage::times([node.float("alpha", 0.2)?]))?;
            trace.push(data, Stage::plus([node.float("beta", 0.5)?]))?;
            clip(data, [0.0, 1.0], trace)?;
        }
        "MatMul" => {
            let (last, weight) = (extent::index(-1, data.axes.len())?, node.shared_constant(1)?);
            trace.multiply(data, last, (weight, true))?;
            data.axes.truncate(last + weight.shape.len() - 1);
        }
        "Gemm" => gemm(node, data, trace)?,
        "Conv" => convolution(node, data, trace)?,
        "BatchNormalization" => batch_norm(node, data, trace)?,
        _ => bail!(Unsupported, "this operator is not modelled on the data path; {SUPPORTED}"),
    }
    Ok(signal)
}

fn cast(node: &Node, trace: &mut Trace) -> Result<()> {
    let element = match (node.operator(), node.optional(1)) {
        ("Cast", _) => stored::element(node.integer("to", 0)?)?,
        (_, Some(Value::Constant(like))) => like.element,
        _ => Element::F32,
    };
    ensure!(
        element.is_float(),
        Unsupported,
        "rounds the data to whole numbers; export the floating-point model"
    );
    trace.computes_in(element);
    Ok(())
}

/// `Max` after `Min`, or `Min` after `Max`, is one operation.
fn clip(signal: &mut Signal, mut range: [f64; 2], trace: &mut Trace) -> Result<()> {
    ensure!(range[0] < range[1], Unsupported, "clips to an empty range; retrain without it");
    let earlier = &trace.flows[signal.flow];
    if let Operation::Clip([least, most]) = earlier.operation
        && least.max(range[0]) < most.min(range[1])
    {
        signal.flow = earlier.operands[0];
        range = [least.max(range[0]), most.min(range[1])];
    }
    signal.apply(Operation::Clip(range), &mut trace.flows)
}

fn binary(node: &Node, trace: &mut Trace) -> Result<Signal> {
    ensure!(node.inputs.len() == 2, Unsupported, "is read only with 2 operands");
    let (mut signal, constant, constant_first) = match (node.input(0)?, node.input(1)?) {
        (Value::Constant(constant), data) => (data.signal()?, constant, true),
        (data, Value::Constant(constant)) => (data.signal()?, constant, false),
        (left, right) => return combine(node.operator(), left.signal()?, right.signal()?, trace),
    };
    let data = &mut signal;
    let values = per_feature(data, constant, trace)?;
    let each = values.iter().copied();
    match (node.operator(), constant_first, &values[..]) {
        ("Add", ..) => trace.push(data, Stage::plus(each))?,
        ("Mul", ..) => trace.push(data, Stage::times(each))?,
        ("Sub", false, _) => trace.push(data, Stage::plus(each.map(|value| -value)))?,
        ("Sub", true, _) => {
            trace.push(data, Stage::times([-1.0]))?;
            trace.push(data, Stage::plus(each))?;
        }
        ("Div", false, _) => trace.push(data, Stage::times(each.map(f64::recip)))?,
        ("Max", _, &[least]) => clip(data, [least, f64::INFINITY], trace)?,
        ("Min", _, &[most]) => clip(data, [f64::NEG_INFINITY, most], trace)?,
        ("Div", ..) => bail!(Unsupported, "divides by the data; {SUPPORTED}"),
        _ => bail!(Unsupported, "is modelled only with one bound for all features"),
    }
    Ok(signal)
}

/// The sum, difference or product of two signals.
fn combine(
    operator: &str,
    mut left: Signal,
    mut right: Signal,
    trace: &mut Trace,
) -> Result<Signal> {
    let operation = match operator {
        "Add" => Operation::Sum,
        "Sub" => trace.push(&mut right, Stage::times([-1.0])).map(|()| Operation::Sum)?,
        "Mul" => Operation::Product,
        _ => bail!(Unsupported, "combines two values that depend on the input; {SUPPORTED}"),
    };
    let rank = left.axes.len().max(right.axes.len());
    broadcast(&mut left, &vec![1; rank])?;
    broadcast(&mut right, &vec![1; rank])?;
    if left.axes != right.axes {
        let is_given = |signal: &Signal| trace.flows[signal.flow].step == Step::Before;
        ensure!(!is_given(&left) && !is_given(&right), Unsupported, "{SECOND_INPUT}");
        bail!(Unsupported, "joins values of different shapes; {SKIPS}");
    }
    left.check_unpadded()?;
    let flow = trace.flows.add(operation, &[left.flow, right.flow], trace.flows[left.flow].width);
    Ok(Signal { flow, ..left })
}

/// The values of a constant operand: one for all features, or one for each.
fn per_feature(signal: &mut Signal, constant: &Tensor, trace: &mut Trace) -> Result<Vec<f64>> {
    ensure!(constant.element.is_float(), Unsupported, "computes in whole numbers; {SUPPORTED}");
    let values = &constant.values;
    let is_finite = !values.is_empty() && values.iter().all(|value| value.is_finite());
    ensure!(is_finite, Invalid, "its constant is empty or not finite");
    trace.budget.spend(&constant.shape)?;
    broadcast(signal, &constant.shape)?;
    if values.iter().all(|&value| value == values[0]) {
        return Ok(vec![values[0]]);
    }
    let shape = extent::padded(&constant.shape, signal.axes.len());
    let has_features = |axis: &Vec<_>| matches!(axis[..], [Factor { role: Role::Feature, .. }]);
    let along = signal.axes.iter().position(has_features);
    let (count, stride) = along.map_or((1, 1), |at| (shape[at], shape[at + 1..].iter().product()));
    let own: Vec<f64> = values.iter().step_by(stride).take(count).copied().collect();
    ensure!(
        values.iter().enumerate().all(|(at, &value)| value == own[at / stride % count]),
        Unsupported,
        "weights values across time or the batch, and not across features alone; {SUPPORTED}"
    );
    Ok(own)
}

/// A matrix times the data, whose features are then a column.
fn multiply_columns(node: &Node, trace: &mut Trace) -> Result<Signal> {
    let (weight, mut signal) = (node.shared_constant(0)?, node.input(1)?.signal()?);
    ensure!(weight.shape.len() == 2 && !signal.axes.is_empty(), Invalid, "is not given matrices");
    let along = signal.axes.len().saturating_sub(2);
    trace.multiply(&mut signal, along, (weight, false)).map(|()| signal)
}

/// `alpha A B + beta C`, where `A` is the data.
fn gemm(node: &Node, signal: &mut Signal, trace: &mut Trace) -> Result<()> {
    let weight = node.shared_constant(1)?;
    // MATLAB and Caffe2 give it images, and mean each to be flattened.
    if let [batch, ref image @ ..] = signal.shape()[..]
        && image.len() > 1
    {
        signal.reshape(&[batch, image.iter().product()])?;
    }
    ensure!([signal.axes.len(), weight.shape.len()] == [2; 2], Invalid, "is not given matrices");
    if node.integer("transA", 0)? != 0 {
        signal.axes.reverse();
    }
    trace.multiply(signal, 1, (weight, node.integer("transB", 0)? == 0))?;
    let (alpha, beta) = (node.float("alpha", 1.0)?, node.float("beta", 1.0)?);
    if alpha != 1.0 {
        trace.push(signal, Stage::times([alpha]))?;
    }
    let bias = match node.optional(2) {
        None => return Ok(()),
        Some(Value::Constant(bias)) => per_feature(signal, bias, trace)?,
        Some(other) => {
            let mut added = other.signal()?;
            trace.push(&mut added, Stage::times([beta]))?;
            return combine("Add", signal.clone(), added, trace).map(|sum| *signal = sum);
        }
    };
    trace.push(signal, Stage::plus(bias.into_iter().map(|bias| beta * bias)))
}

/// A convolution that is a dense layer: its kernel is one pixel of all the channels, or covers the
/// one row or column of a single channel.
fn convolution(node: &Node, signal: &mut Signal, trace: &mut Trace) -> Result<()> {
    let (kernel, image) = (node.constant(1)?, signal.shape());
    ensure!(
        image.len() >= 3 && kernel.shape.len() == image.len() && !kernel.values.is_empty(),
        Invalid,
        "its kernel does not fit its operand"
    );
    let mut long_axes = (1..image.len()).filter(|&axis| kernel.shape[axis] > 1);
    let along = long_axes.next().unwrap_or(1);
    let list =
        |name| Ok::<_, Fault>(node.attribute(name, kind::INTS)?.map_or(&[][..], |it| &it.ints));
    let skips = |(axis, &stride): (usize, &i64)| {
        stride != 1 && axis != along && image.get(axis) != Some(&1)
    };
    let is_unpadded = list("pads")?.iter().all(|&pad| pad == 0)
        && (along == 1 || ["NOTSET", "VALID"].contains(&node.text("auto_pad", "NOTSET")?));
    let is_dense = long_axes.next().is_none()
        && is_unpadded
        && node.integer("group", 1)? == 1
        && [1, along].iter().all(|&axis| kernel.shape[axis] == image[axis])
        && signal.has_features(along, &trace.flows)
        && list("dilations")?.iter().all(|&dilation| dilation == 1)
        && !(2..).zip(list("strides")?).any(skips);
    ensure!(is_dense, Unsupported, "{}", refusals::CONVOLUTION);

    trace.budget.spend(&kernel.shape)?;
    let matrix = Tensor { shape: vec![kernel.shape[0], image[along]], ..kernel.clone() };
    trace.multiply(signal, along, (&Rc::new(matrix), false))?;
    signal.axes.swap(1, along);
    let Some(bias) = node.optional_constant(2)? else { return Ok(()) };
    ensure!(bias.shape == kernel.shape[..1], Invalid, "its bias does not fit its kernel");
    trace.push(signal, Stage::plus(bias.values.iter().copied()))
}

fn batch_norm(node: &Node, signal: &mut Signal, trace: &mut Trace) -> Result<()> {
    node.require("training_mode", 0)?;
    node.require("spatial", 1)?;
    ensure!(node.proto.output.len() == 1, Unsupported, "{TRAINING}");
    let width = signal.check_features(extent::index(1, signal.axes.len())?, &trace.flows)?;
    trace.budget.spend(&[4, width])?;
    let array = |at| {
        let tensor = node.constant(at)?;
        ensure!(tensor.shape == [width], Invalid, "its statistics do not fit its operand");
        Ok(&tensor.values[..])
    };
    let stages = Stage::batch_norm(
        [array(1)?, array(2)?, array(3)?, array(4)?],
        node.float("epsilon", 1e-5)?,
    );
    stages.into_iter().try_for_each(|stage| trace.push(signal, stage))
}
