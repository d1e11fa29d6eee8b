//! The `LSTM` operator.

use lstmcert_engine::model::{GateActivation, Matrix};

use super::data_path;
use super::node::{Node, Value};
use super::proto::kind;
use super::signal::{self, Axis, Factor, Kind, Role, Signal};
use crate::error::{Result, bail, ensure, listed, quoted};
use crate::stage::{SUPPORTED, Stage};
use crate::tensor::Tensor;

/// The order in which ONNX stacks the gates.
pub(super) const GATE_ORDER: &str = "iofc";

/// The outputs `Y`, `Y_h` and `Y_c`.
pub(super) fn follow(node: &Node) -> Result<Vec<Value>> {
    check_plain(node)?;
    let (input, recurrent) = (one_direction(node.constant(1)?)?, one_direction(node.constant(2)?)?);
    let cells = recurrent.columns();
    ensure!(
        node.integer("hidden_size", cells as i64)? == cells as i64,
        Invalid,
        "its hidden_size does not fit its weights"
    );
    let biases: Vec<&[f64]> = match node.optional_constant(3)? {
        Some(both) if both.shape == [1, 8 * cells] => both.values.chunks(4 * cells).collect(),
        Some(both) => {
            bail!(Invalid, "its bias has shape {:?}, expected [1, {}]", both.shape, 8 * cells)
        }
        None => Vec::new(),
    };
    let layer = Stage::lstm(gate_activation(node)?, GATE_ORDER, [&input, &recurrent], &biases)?;

    let batch_first = node.integer("layout", 0)? != 0;
    let mut signal = data_path::operand(node, 0)?;
    let [time, batch] = sequence_axes(&mut signal, batch_first, input.columns())?;
    let is_whole = |lengths: &Tensor| {
        lengths.values.iter().all(|&length| length == signal::size(&time) as f64)
    };
    let lengths_are_whole =
        node.optional_constant(4).is_ok_and(|lengths| lengths.is_none_or(is_whole));
    ensure!(
        lengths_are_whole,
        Unsupported,
        "sequence_lens cuts sequences short; export without packing or masking"
    );
    let given = [5, 6]
        .map(|at| is_given_state(node, at, &signal, cells))
        .into_iter()
        .collect::<Result<Vec<_>>>()?;
    let given_state = if signal.time.is_some() { signal.given_state } else { given[0] };
    ensure!(
        given == [given_state; 2],
        Unsupported,
        "some initial states are graph inputs and others are zero; export all of them as inputs, \
         or none"
    );

    signal.push(layer)?;
    let signal = Signal { width: Some(cells), time: Some(time.clone()), given_state, ..signal };
    let (direction, features) = (Axis::new(), signal::axis(Role::Feature, cells, false));
    let output = |kind, axes: &[&Axis]| {
        Value::Signal(Signal {
            kind,
            axes: axes.iter().copied().cloned().collect(),
            ..signal.clone()
        })
    };
    let (sequence, state) = if batch_first {
        ([&batch, &time, &direction, &features], [&batch, &direction, &features])
    } else {
        ([&time, &direction, &batch, &features], [&direction, &batch, &features])
    };
    Ok(vec![
        output(Kind::Ordinary, &sequence),
        output(Kind::HiddenState, &state),
        output(Kind::CellState, &state),
    ])
}

fn check_plain(node: &Node) -> Result<()> {
    let direction = node.text("direction", "forward")?;
    ensure!(
        direction == "forward",
        Unsupported,
        "the direction {} is not causal: the output depends on future inputs. Retrain with a \
         forward LSTM",
        quoted(direction)
    );
    node.require("input_forget", 0)?;
    let has_peepholes = node.optional(7).is_some_and(|peepholes| !is_zero(peepholes));
    ensure!(
        !has_peepholes,
        Unsupported,
        "peepholes (its input P) are not modelled; retrain without them"
    );
    Ok(())
}

fn is_zero(value: &Value) -> bool {
    matches!(value, Value::Constant(tensor) if tensor.values.iter().all(|&value| value == 0.0))
}

fn one_direction(weights: &Tensor) -> Result<Matrix> {
    let [1, rows, columns] = weights.shape[..] else {
        bail!(Invalid, "has weights of shape {:?}, expected [1, 4 x cells, inputs]", weights.shape)
    };
    Tensor { shape: vec![rows, columns], ..weights.clone() }.matrix()
}

fn gate_activation(node: &Node) -> Result<GateActivation> {
    let Some(stated) = node.attribute("activations", kind::STRINGS)? else {
        return Ok(GateActivation::Sigmoid);
    };
    let parameter = |name, default: f32| -> Result<f64> {
        let list = node.attribute(name, kind::FLOATS)?;
        Ok(list.and_then(|list| list.floats.first().copied()).unwrap_or(default).into())
    };
    match stated.strings.join(" ").to_lowercase().as_str() {
        "sigmoid tanh tanh" => Ok(GateActivation::Sigmoid),
        "hardsigmoid tanh tanh" => {
            ensure!(
                parameter("activation_beta", 0.5)? == 0.5,
                Unsupported,
                "HardSigmoid is modelled only with activation_beta=0.5; retrain with it"
            );
            Ok(GateActivation::HardSigmoid { slope: parameter("activation_alpha", 0.2)? })
        }
        _ => bail!(
            Unsupported,
            "the activations {} are not modelled; retrain with Sigmoid or HardSigmoid gates, and \
             Tanh",
            listed(&stated.strings)
        ),
    }
}

/// The time and batch axes of the operand `X`. The first LSTM decides which they are.
fn sequence_axes(signal: &mut Signal, batch_first: bool, inputs: usize) -> Result<[Axis; 2]> {
    ensure!(signal.axes.len() == 3, Invalid, "its input does not have 3 axes");
    let found = signal.features(2)?;
    ensure!(found == inputs, Invalid, "takes {inputs} features, but is given {found}");
    let (time, batch) =
        (&signal.axes[usize::from(batch_first)], &signal.axes[usize::from(!batch_first)]);
    let assign = |axis: &Axis, role| axis.iter().map(|&factor| Factor { role, ..factor }).collect();
    let is_time = signal.time.as_ref().map_or(time.len() <= 1, |earlier| earlier == time);
    let is_batch =
        batch.iter().all(|factor| matches!(factor.role, Role::Batch | Role::Undecided(_)));
    ensure!(
        is_time && is_batch,
        Unsupported,
        "does not run along the same time axis as the rest of the graph; check batch_first. \
         {SUPPORTED}"
    );
    Ok([assign(time, Role::Time), assign(batch, Role::Batch)])
}

/// Whether an initial state is a graph input. Otherwise it must be zero.
fn is_given_state(node: &Node, at: usize, data: &Signal, cells: usize) -> Result<bool> {
    let Some(state) = node.optional(at) else { return Ok(false) };
    // PyTorch exports an LSTM with a projection as a graph without one, and only this shows it.
    ensure!(
        matches!(state.shape()[..], [_, _, size] if size == cells),
        Invalid,
        "its initial state does not fit its {cells} cells. If the LSTM has a proj_size, the \
         exporter has lost the projection: give the state dict"
    );
    match state {
        _ if is_zero(state) => Ok(false),
        Value::Signal(state) if state.stages.is_empty() && state.source != data.source => Ok(true),
        _ => bail!(
            Unsupported,
            "its initial state {} is learned or computed; export the model with zero initial \
             states, or with states as inputs",
            quoted(&node.proto.input[at])
        ),
    }
}
