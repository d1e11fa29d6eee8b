//! The operators `LSTM`, `GRU` and `RNN`.

use lstmcert_engine::model::{Activation, GateActivation, LayerState, Matrix};

use super::flow::{Id, Operation, Step};
use super::node::Node;
use super::proto::kind;
use super::signal::{self, Axis, Role, Signal};
use super::trace::Trace;
use super::value::Value;
use crate::error::{Result, bail, ensure, fault, listed};
use crate::stage::refusals::BACKWARDS;
use crate::stage::{SUPPORTED, Stacked, Stage};
use crate::tensor::Tensor;

/// The order in which ONNX stacks the gates of an operator.
pub(super) fn gate_order(operator: &str) -> &'static str {
    match operator {
        "LSTM" => "iofc",
        "GRU" => "zrn",
        _ => "h",
    }
}

/// The outputs `Y`, `Y_h` and `Y_c`.
pub(super) fn follow(node: &Node, trace: &mut Trace) -> Result<Vec<Value>> {
    check_plain(node)?;
    let (input, recurrent) = (one_direction(node, 1, trace)?, one_direction(node, 2, trace)?);
    let (layer, cells) = (layer(node, &input, &recurrent)?, recurrent.columns());

    let (signal, batch_first) = (node.input(0)?.signal()?, node.integer("layout", 0)? != 0);
    ensure!(signal.axes.len() == 3, Invalid, "its input does not have 3 axes");
    let time = &signal.axes[usize::from(batch_first)];
    let batch = &signal.axes[usize::from(!batch_first)];
    check_sequence(&signal, time, batch, trace)?;
    let (found, taken) = (signal.check_features(2, &trace.flows)?, input.columns());
    ensure!(found == taken, Invalid, "takes {taken} features, but is given {found}");
    trace.has_recurred = true;
    let is_whole = |lengths: &Tensor| lengths.values.iter().all(|&it| it == trace.steps() as f64);
    ensure!(
        node.optional_constant(4).is_ok_and(|lengths| lengths.is_none_or(is_whole)),
        Unsupported,
        "sequence_lens cuts sequences short; export without packing or masking"
    );

    let memory = (node.operator() == "LSTM").then(|| (node.optional(6), cells));
    let start = start(layer, (node.optional(5), cells), memory, trace)?;
    let sequence = trace.flows.add(start, &[signal.flow], cells);
    let hidden = last_step(sequence, trace);
    let memory = trace.flows.add(Operation::Memory, &[hidden], cells);
    let (direction, features) = (Axis::new(), signal::features(cells));
    let (every, last) = if batch_first {
        ([batch, time, &direction, &features], [batch, &direction, &features])
    } else {
        ([time, &direction, batch, &features], [&direction, batch, &features])
    };
    let output = |flow, axes: &[&Axis]| {
        Value::Signal(Signal { flow, axes: axes.iter().copied().cloned().collect() })
    };
    Ok(vec![output(sequence, &every), output(hidden, &last), output(memory, &last)])
}

pub(super) fn last_step(sequence: Id, trace: &mut Trace) -> Id {
    let width = trace.flows[sequence].width;
    let step = if trace.time.is_empty() { Step::Every } else { Step::At(trace.steps() - 1) };
    trace.flows.add_at(step, Operation::OneStep, &[sequence], width)
}

fn check_sequence(signal: &Signal, time: &Axis, batch: &Axis, trace: &Trace) -> Result<()> {
    ensure!(
        *time == trace.time
            && trace.flows[signal.flow].step == Step::Every
            && batch.iter().all(|factor| matches!(factor.role, Role::Batch(_))),
        Unsupported,
        "does not run along the same time axis as the rest of the graph; check batch_first. \
         {SUPPORTED}"
    );
    Ok(())
}

fn check_plain(node: &Node) -> Result<()> {
    ensure!(node.text("direction", "forward")? == "forward", Unsupported, "{BACKWARDS}");
    node.require("input_forget", 0)?;
    let is_zero = |tensor: &Tensor| tensor.values.iter().all(|&value| value == 0.0);
    ensure!(
        node.optional_constant(7).is_ok_and(|peepholes| peepholes.is_none_or(is_zero)),
        Unsupported,
        "peepholes (its input P) are not modelled; retrain without them"
    );
    Ok(())
}

fn one_direction(node: &Node, at: usize, trace: &mut Trace) -> Result<Matrix> {
    let weights = node.constant(at)?;
    let [1, rows, columns] = weights.shape[..] else {
        bail!(Invalid, "has weights of shape {:?}, expected [1, rows, columns]", weights.shape)
    };
    trace.budget.spend(&weights.shape)?;
    Tensor { shape: vec![rows, columns], ..weights.clone() }.matrix()
}

fn layer(node: &Node, input: &Matrix, recurrent: &Matrix) -> Result<Stage> {
    let (rows, cells) = (recurrent.rows(), recurrent.columns() as i64);
    let fits = node.integer("hidden_size", cells)? == cells;
    ensure!(fits, Invalid, "its hidden_size does not fit its weights");
    let (input_bias, recurrent_bias) = match node.optional_constant(3)? {
        Some(both) if both.shape != [1, 2 * rows] => {
            bail!(Invalid, "its bias has shape {:?}, expected [1, {}]", both.shape, 2 * rows)
        }
        both => both.map(|both| both.values.split_at(rows)).unzip(),
    };
    let stacked = Stacked { input, recurrent, input_bias, recurrent_bias };
    let (order, (gates, squash)) = (gate_order(node.operator()), activations(node)?);
    match node.operator() {
        "LSTM" => stacked.lstm(order, gates, squash),
        "GRU" => stacked.gru(order, gates, squash, node.integer("linear_before_reset", 0)? != 0),
        _ => stacked.rnn(squash),
    }
}

/// The function of the gates, and the one in the place of `tanh`.
fn activations(node: &Node) -> Result<(GateActivation, Activation)> {
    let Some(stated) = node.attribute("activations", kind::STRINGS)? else {
        return Ok((GateActivation::Sigmoid, Activation::Tanh));
    };
    // Each function that has a parameter takes the next one.
    let list = |name| node.attribute(name, kind::FLOATS).map(|it| it.map(|it| it.floats.iter()));
    let mut alphas = list("activation_alpha")?.unwrap_or_default().copied();
    let mut betas = list("activation_beta")?.unwrap_or_default().copied();
    let mut gates = GateActivation::Sigmoid;
    let names: Vec<String> = stated.strings.iter().take(4).map(|it| it.to_lowercase()).collect();
    let (gate, squashes) = match (node.operator(), &names[..]) {
        ("LSTM", [gate, rest @ ..]) if rest.len() == 2 => (gate.as_str(), rest),
        ("GRU", [gate, rest @ ..]) if rest.len() == 1 => (gate.as_str(), rest),
        // The default has a second function, for the other direction.
        ("RNN", [_] | [_, _]) => ("sigmoid", &names[..1]),
        _ => ("", &names[..0]),
    };
    if gate == "hardsigmoid" && betas.next().unwrap_or(0.5) == 0.5 {
        gates = GateActivation::HardSigmoid { slope: alphas.next().unwrap_or(0.2).into() };
    }
    let mut squash = |name: &String| match name.as_str() {
        "elu" => (alphas.next() == Some(1.0)).then_some(Activation::Elu),
        "affine" => {
            ((alphas.next(), betas.next()) == (Some(1.0), Some(0.0))).then_some(Activation::Linear)
        }
        name => Activation::from_name(name).filter(|&it| it != Activation::Linear),
    };
    let mut squashes: Vec<_> = squashes.iter().map(&mut squash).collect();
    squashes.dedup();
    match squashes[..] {
        [Some(squash)] if gate == "sigmoid" || gates != GateActivation::Sigmoid => {
            Ok((gates, squash))
        }
        _ => Err(fault!(
            Unsupported,
            "the activations {}{} are not modelled inside a cell; retrain with Sigmoid or \
             HardSigmoid gates, and Tanh or Relu",
            listed(stated.strings.iter().take(3)),
            parameters(node)
        )),
    }
}

/// The parameters of a cell's functions, for a message.
fn parameters(node: &Node) -> String {
    let stated = node.proto.attribute.iter().filter(|it| it.name.starts_with("activation_"));
    let shown = stated.map(|it| format!("{}={:?}", it.name, &it.floats[..it.floats.len().min(3)]));
    let shown: Vec<String> = shown.collect();
    if shown.is_empty() { String::new() } else { format!(" with {}", shown.join(" and ")) }
}

/// An initial state as it is given, if it is, and the number of its cells.
pub(super) type Initial<'a> = (Option<&'a Value>, usize);

/// The operation of `layer`, whose `h` and any `c` start as given.
pub(super) fn start(
    layer: Stage,
    hidden: Initial,
    memory: Option<Initial>,
    trace: &mut Trace,
) -> Result<Operation> {
    let xi = constant_state(hidden, trace)?;
    let x = memory.map(|memory| constant_state(memory, trace)).transpose()?;
    Ok(match (xi, x) {
        (None, None | Some(None)) => Operation::Resumed(layer.into()),
        (Some(xi), None) => {
            Operation::Stage(layer.starting_from(LayerState { x: vec![], xi }).into())
        }
        (Some(xi), Some(Some(x))) => {
            Operation::Stage(layer.starting_from(LayerState { x, xi }).into())
        }
        _ => bail!(Unsupported, "{MIXED_STARTS}"),
    })
}

pub(super) const MIXED_STARTS: &str = "some initial states are graph inputs and others are not; \
    export all of them as inputs, or none";

/// The values of an initial state, or `None` if it is a graph input.
fn constant_state((state, cells): Initial, trace: &mut Trace) -> Result<Option<Vec<f64>>> {
    let Some(state) = state else { return Ok(Some(vec![0.0; cells])) };
    // PyTorch exports an LSTM with a projection as a graph without one, and only this shows it.
    ensure!(
        state.shape().last() == Some(&cells),
        Invalid,
        "its initial state does not fit its {cells} cells. If the LSTM has a proj_size, the \
         exporter has lost the projection: give the state dict"
    );
    match state {
        Value::Signal(given) if trace.flows[given.flow].operation == Operation::GivenState => {
            Ok(None)
        }
        Value::Constant(constant) => {
            trace.budget.spend(&constant.shape)?;
            let mut rows: Vec<&[f64]> = constant.values.chunks(cells).collect();
            rows.dedup();
            let [row] = rows[..] else {
                bail!(Unsupported, "its initial state differs across the batch; export with one")
            };
            Ok(Some(row.to_vec()))
        }
        _ => bail!(
            Unsupported,
            "its initial state is computed, as a decoder's is; export the model with constant \
             initial states, or with states as inputs"
        ),
    }
}
