//! The `Loop` that tf2onnx writes for a recurrent layer.
//!
//! The body is run once, for any iteration: counters and states are symbols. It must read step `i`
//! in iteration `i`, stop after the last step, and be exactly one cell.

use super::cell::{Cell, Update};
use super::extent;
use super::flow::{Id, Operation, Step};
use super::node::Node;
use super::proto::{GraphProto, NodeProto};
use super::recurrent;
use super::signal::{self, Signal};
use super::trace::Trace;
use super::value::Value;
use crate::error::{Fault, Result, ensure, fault};
use crate::tensor::{Element, Tensor};

fn not_a_layer() -> Fault {
    fault!(
        Unsupported,
        "this loop is not one LSTM, GRU or RNN cell run forward over the whole sequence; give \
         the Keras or PyTorch file, or export with the layer's own operator"
    )
}

/// The value of each input of `body`.
pub(super) fn enter(node: &Node, body: &GraphProto, trace: &mut Trace) -> Result<Vec<Value>> {
    ensure!(
        body.input.len() == node.inputs.len()
            && (2..=body.output.len() + 1).contains(&body.input.len()),
        Invalid,
        "its body does not fit its operands"
    );
    let mut values = vec![Value::Count(0.0), Value::Until(f64::INFINITY)];
    for at in 2..node.inputs.len() {
        let first = node.input(at)?;
        values.push(match (first, first.number(), &first.shape()[..]) {
            _ if is_invariant(body, at) => first.clone(),
            (Value::Constant(count), Some(start), _) if !count.element.is_float() => {
                Value::Count(start)
            }
            (_, _, &[batch, cells @ (1..)]) => {
                let batch = trace.batch.iter().filter(|_| batch == signal::size(&trace.batch));
                let axes = vec![batch.copied().collect(), signal::features(cells)];
                let flow = trace.flows.add(Operation::LoopState, &[], cells);
                Value::Signal(Signal { flow, axes })
            }
            _ => return Err(not_a_layer()),
        });
    }
    Ok(values)
}

/// Whether the body hands this input on as it is.
fn is_invariant(body: &GraphProto, at: usize) -> bool {
    let (input, output) = (&body.input[at].name, &body.output[at - 1].name);
    let copies = |node: &&NodeProto| node.op_type == "Identity";
    input == output
        || (body.node.iter().filter(copies))
            .any(|node| node.input == [input.clone()] && node.output == [output.clone()])
}

/// The output of a node of which some input is a counter or a test of one.
pub(super) fn count(node: &Node, trace: &mut Trace) -> Result<Value> {
    let (first, second) = (node.input(0)?, node.optional(1));
    let whole = |value: Option<&Value>| value?.number().filter(|number| number.fract() == 0.0);
    Ok(match (node.operator(), first, second, whole(second)) {
        // These types hold every count below the longest window.
        ("Cast", Value::Count(_), ..) if [1, 6, 7, 11].contains(&node.integer("to", 0)?) => {
            first.clone()
        }
        ("Add", Value::Count(count), _, Some(added @ 0.0..=1.0)) => Value::Count(count + added),
        ("Less", Value::Count(count), _, Some(bound)) => Value::Until(bound - count),
        ("And", Value::Until(left), Some(Value::Until(right)), _) => Value::Until(left.min(*right)),
        ("Gather", Value::Signal(sequence), Some(Value::Count(0.0)), _) => {
            let axis = extent::index(node.integer("axis", 0)?, sequence.axes.len())?;
            if sequence.axes[axis] != trace.time {
                return Err(not_a_layer());
            }
            let (mut step, width) = (sequence.clone(), trace.flows[sequence.flow].width);
            step.flow = trace.flows.add_at(Step::Current, Operation::OneStep, &[step.flow], width);
            step.axes.remove(axis);
            Value::Signal(step)
        }
        _ => return Err(not_a_layer()),
    })
}

/// The loop's outputs, given the `inputs` and `outputs` of its body.
pub(super) fn leave(
    node: &Node,
    inputs: &[Value],
    outputs: &[Value],
    trace: &mut Trace,
) -> Result<Vec<Value>> {
    let (carried, scanned) = outputs[1..].split_at(inputs.len() - 2);
    let mut states = Vec::new();
    for (at, (before, after)) in (2..).zip(inputs[2..].iter().zip(carried)) {
        match (before, after) {
            (Value::Count(before), Value::Count(after)) if *after == before + 1.0 => {}
            (Value::Signal(before), Value::Signal(after)) if before.axes == after.axes => {
                states.push((at, [before.flow, after.flow]));
            }
            (Value::Constant(_), _) => {}
            _ => return Err(not_a_layer()),
        }
    }
    states.retain(|(_, [old, _])| trace.flows[*old].operation == Operation::LoopState);
    let cell = |&(_, [_, new]): &(usize, [Id; 2])| Cell::of(new, &trace.flows, &mut trace.budget);
    let cell = states.iter().take(2).find_map(cell).ok_or_else(not_a_layer)?;
    let initial = |update: Update| {
        let (at, _) = states.iter().find(|state| state.1 == [update.old, update.new])?;
        Some((node.optional(*at), trace.flows[update.new].width))
    };
    let starts: Vec<_> =
        cell.updates().map(initial).collect::<Option<_>>().ok_or_else(not_a_layer)?;
    let is_driven = trace.flows[cell.input].step == Step::Current;
    if !is_driven
        || starts.len() != states.len()
        || iterations(node, &outputs[0]) != Some(trace.steps() as f64)
    {
        return Err(not_a_layer());
    }
    trace.has_recurred = true;

    let operation = recurrent::start(cell.layer.into(), starts[0], starts.get(1).copied(), trace)?;
    let cells = starts[0].1;
    let sequence = trace.flows.add_at(Step::Every, operation, &[cell.input], cells);
    let hidden = recurrent::last_step(sequence, trace);
    let memory = trace.flows.add(Operation::Memory, &[hidden], cells);
    let last = |value: &Value| match value {
        Value::Signal(it) if it.flow == cell.hidden.new => {
            Value::Signal(Signal { flow: hidden, ..it.clone() })
        }
        Value::Signal(it) if cell.memory.is_some_and(|update| update.new == it.flow) => {
            Value::Signal(Signal { flow: memory, ..it.clone() })
        }
        Value::Count(count) => Tensor {
            shape: vec![],
            values: vec![count - 1.0 + trace.steps() as f64],
            element: Element::I64,
        }
        .into(),
        invariant => invariant.clone(),
    };
    let every = |value: &Value| match value {
        Value::Signal(step) if step.flow == cell.hidden.new && step.axes.len() == 2 => {
            let axes = [vec![trace.time.clone()], step.axes.clone()].concat();
            Ok(Value::Signal(Signal { flow: sequence, axes }))
        }
        _ => Err(not_a_layer()),
    };
    carried.iter().map(last).map(Ok).chain(scanned.iter().map(every)).collect()
}

/// How often the body runs, given its test for going on.
fn iterations(node: &Node, goes_on: &Value) -> Option<f64> {
    let most = node.optional(0).map_or(Some(f64::INFINITY), Value::number)?;
    let more = match goes_on {
        Value::Until(bound) => bound.max(0.0),
        always => always.number().filter(|&it| it != 0.0).map(|_| f64::INFINITY)?,
    };
    // Runtimes disagree on whether the test counts in a loop that was given none to start with.
    let starts = node.optional(1).map_or(1.0 + more >= most, |starts| starts.number() == Some(1.0));
    starts.then_some(most.min(1.0 + more))
}
