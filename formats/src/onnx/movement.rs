//! The operators that rearrange, select or join signals.

use super::extent::{self, Span};
use super::flow::{Operation, Step};
use super::node::Node;
use super::shape;
use super::signal::{self, Axis, Role, Signal};
use super::trace::Trace;
use super::value::Value;
use crate::error::{Result, bail, ensure};
use crate::stage::{SKIPS, SUPPORTED};

/// The outputs of `node`, or `None` if it does more than to move values.
pub(super) fn follow(node: &Node, trace: &mut Trace) -> Result<Option<Vec<Value>>> {
    let (first, shape) = (node.input(0)?, node.input(0)?.shape());
    let mut select = |value, span| select(value, span, trace);
    let value = match node.operator() {
        "Split" => {
            let parts = shape::split(node, &shape)?.into_iter();
            return parts.map(|span| select(first.clone(), span)).collect::<Result<_>>().map(Some);
        }
        "Slice" => shape::slice(node, &shape)?.into_iter().try_fold(first.clone(), select)?,
        "Gather" => gather(node, &shape, trace)?,
        "GatherElements" => gather_elements(node, &shape, trace)?,
        "GatherND" => Value::Signal(gather_pairs(node, &shape, trace)?),
        "Concat" if node.inputs.len() == 1 => first.clone(),
        "Concat" => concat(node, extent::index(node.integer("axis", 0)?, shape.len())?, trace)?,
        "Reshape" | "Flatten" | "Squeeze" | "Unsqueeze" => {
            let mut signal = first.signal()?;
            signal.reshape(&shape::reshaped(node, &shape)?)?;
            Value::Signal(signal)
        }
        "Transpose" => {
            let (signal, order) = (first.signal()?, shape::permutation(node, shape.len())?);
            let axes = order.into_iter().map(|axis| signal.axes[axis].clone()).collect();
            Value::Signal(Signal { axes, ..signal })
        }
        "Expand" => {
            let mut signal = first.signal()?;
            broadcast(&mut signal, &extent::sizes(&node.required_list("shape", 1)?)?)?;
            Value::Signal(signal)
        }
        "Pad" => Value::Signal(pad(node, trace)?),
        _ => return Ok(None),
    };
    Ok(Some(vec![value]))
}

/// Gives `signal` the rank that it has beside an operand of shape `other`.
pub(super) fn broadcast(signal: &mut Signal, other: &[usize]) -> Result<()> {
    let own = signal.shape();
    let shape = extent::broadcast(&own, other)?;
    ensure!(
        shape == extent::padded(&own, shape.len()),
        Unsupported,
        "repeats the data along an axis; {SUPPORTED}"
    );
    signal.axes.splice(..0, vec![Axis::new(); shape.len() - own.len()]);
    Ok(())
}

fn select(value: Value, span: Span, trace: &mut Trace) -> Result<Value> {
    let mut signal = match &value {
        Value::States { axis, layers } if *axis == span.axis && span.count == 1 => {
            return Ok(Value::Signal(layers[span.first].clone()));
        }
        Value::States { .. } if span.step == 1 && span.count == value.shape()[span.axis] => {
            return Ok(value);
        }
        _ => value.signal()?,
    };
    signal.select(span, &mut trace.flows)?;
    Ok(Value::Signal(signal))
}

/// The second operand, as indices below `size`.
fn indices(node: &Node, size: usize, trace: &mut Trace) -> Result<Vec<usize>> {
    let stated = node.constant(1)?;
    trace.budget.spend(&stated.shape)?;
    stated.values.iter().map(|&index| extent::index(index as i64, size)).collect()
}

fn gather(node: &Node, shape: &[usize], trace: &mut Trace) -> Result<Value> {
    let axis = extent::index(node.integer("axis", 0)?, shape.len())?;
    let (rank, indices) = (node.constant(1)?.shape.len(), indices(node, shape[axis], trace)?);
    let (&[first, ..], 0 | 1) = (&indices[..], rank) else {
        bail!(Unsupported, "is modelled only with an index or a list of them; {SUPPORTED}")
    };
    let step = indices.get(1).map_or(1, |&second| second as i64 - first as i64);
    let span = Span { step, ..Span::new(axis, first, indices.len()) };
    let is_merged = matches!(node.input(0)?, Value::Signal(it) if it.axes[axis].len() > 1);
    if is_merged && (0..shape[axis]).ne(indices.clone()) || span.indices() != indices {
        let mut signal = node.input(0)?.signal()?;
        return signal
            .select_merged(axis, &indices, &mut trace.flows)
            .map(|()| Value::Signal(signal));
    }
    let selected = select(node.input(0)?.clone(), span, trace)?;
    if rank == 1 {
        return Ok(selected);
    }
    let mut signal = selected.signal()?;
    signal.axes.remove(axis);
    Ok(Value::Signal(signal))
}

/// PyTorch's `y.gather(1, lengths - 1)`.
fn gather_elements(node: &Node, shape: &[usize], trace: &mut Trace) -> Result<Value> {
    let axis = extent::index(node.integer("axis", 0)?, shape.len())?;
    let mut indices = indices(node, shape[axis], trace)?;
    indices.dedup();
    match (&indices[..], [&shape[..axis], &[1], &shape[axis + 1..]].concat()) {
        (&[index], kept) if node.constant(1)?.shape == kept => {
            select(node.input(0)?.clone(), Span::new(axis, index, 1), trace)
        }
        _ => bail!(Unsupported, "is modelled only to pick the last step; {SUPPORTED}"),
    }
}

/// PyTorch's `y[arange(batch), lengths - 1]`, which indexes the first two axes at once.
fn gather_pairs(node: &Node, shape: &[usize], trace: &mut Trace) -> Result<Signal> {
    node.require("batch_dims", 0)?;
    let (mut signal, pairs) = (node.input(0)?.signal()?, node.constant(1)?);
    let (&[_, 2], &[outer, inner, ..]) = (&pairs.shape[..], shape) else {
        bail!(Unsupported, "is modelled only to pick the last step; {SUPPORTED}")
    };
    trace.budget.spend(&pairs.shape)?;
    let index = |pair: &[f64]| {
        Ok(extent::index(pair[0] as i64, outer)? * inner + extent::index(pair[1] as i64, inner)?)
    };
    let indices = pairs.values.chunks(2).map(index).collect::<Result<Vec<_>>>()?;
    let merged = signal.axes[..2].concat();
    signal.axes.splice(..2, [merged]);
    signal.select_merged(0, &indices, &mut trace.flows).map(|()| signal)
}

/// Joins the steps of a sequence, features, or the states of several layers.
fn concat(node: &Node, axis: usize, trace: &mut Trace) -> Result<Value> {
    let part = |at| match node.input(at)? {
        Value::Signal(signal) => signal.check_unpadded().map(|()| signal.clone()),
        _ => bail!(Unsupported, "joins the data with other values; {SUPPORTED}"),
    };
    let parts = (0..node.inputs.len()).map(part).collect::<Result<Vec<_>>>()?;
    let (flows, first) = (&mut trace.flows, &parts[0]);
    let alike = |part: &Signal| {
        part.axes.len() == first.axes.len()
            && (0..part.axes.len()).all(|at| at == axis || part.axes[at] == first.axes[at])
    };
    ensure!(parts.iter().all(alike), Unsupported, "joins different steps; {SKIPS}");
    let ids: Vec<_> = parts.iter().map(|part| part.flow).collect();
    let is_thin = parts.iter().all(|part| part.axes[axis].is_empty());
    let steps = (0..signal::size(&trace.time)).map(Step::At);
    let mut axes = first.axes.clone();
    let flow = if is_thin && ids.iter().map(|&id| flows[id].step).eq(steps) {
        axes[axis].clone_from(&trace.time);
        flows.add_at(Step::Every, Operation::AllSteps, &ids, flows[first.flow].width)
    } else if parts.iter().all(|part| part.has_features(axis, flows)) && !(is_thin && axis == 0) {
        let widths: Vec<i64> = ids.iter().map(|&id| flows[id].width as i64).collect();
        let width = extent::sizes(&[widths.iter().sum()])?[0];
        axes[axis] = signal::features(width);
        flows.add(Operation::Join, &ids, width)
    } else if is_thin {
        return Ok(Value::States { axis, layers: parts });
    } else {
        bail!(Unsupported, "joins sequences end to end, in time or in the batch; {SUPPORTED}")
    };
    extent::sizes(&axes.iter().map(|axis| signal::size(axis) as i64).collect::<Vec<_>>())?;
    Ok(Value::Signal(Signal { flow, axes }))
}

/// One step of zeros before the sequence: with the last step then cut off, that is a delay.
fn pad(node: &Node, trace: &Trace) -> Result<Signal> {
    let (mut signal, pads) = (node.input(0)?.signal()?, node.required_list("pads", 1)?);
    signal.check_unpadded()?;
    let is_zeros = node.text("mode", "constant")? == "constant"
        && node.optional_constant(2)?.is_none_or(|value| value.values == [0.0]);
    let one_step = |&at: &usize| {
        let expected = (0..2 * signal.axes.len()).map(|place| i64::from(place == at));
        signal.axes[at] == trace.time && expected.eq(pads.iter().copied())
    };
    let time = (0..signal.axes.len()).find(one_step);
    let Some(time) = time.filter(|_| is_zeros && node.optional(3).is_none()) else {
        bail!(Unsupported, "is modelled only as one step of delay in time; {SUPPORTED}")
    };
    let open = trace.time.iter().any(|factor| factor.open);
    signal.axes[time] = signal::axis(Role::PaddedTime, trace.steps() + 1, open);
    Ok(signal)
}
