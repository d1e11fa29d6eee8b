//! What the operators that only move values do to a shape, whatever the values are.

use super::extent::{Span, axes, boundary, index, sizes};
use super::node::Node;
use crate::error::{Result, ensure, fault};

/// The shape after `Reshape`, `Flatten`, `Squeeze` or `Unsqueeze`.
pub(super) fn reshaped(node: &Node, old: &[usize]) -> Result<Vec<usize>> {
    let new = match node.operator() {
        "Reshape" => reshape_target(node, old)?,
        "Flatten" => {
            let (outer, inner) = old.split_at(boundary(node.integer("axis", 1)?, old.len()));
            vec![outer.iter().product(), inner.iter().product()]
        }
        "Squeeze" => {
            let stated =
                node.list("axes", 1)?.map(|stated| axes(&stated, old.len())).transpose()?;
            let goes = |axis| stated.as_ref().map_or(old[axis] == 1, |axes| axes.contains(&axis));
            (0..old.len()).filter(|&axis| !goes(axis)).map(|axis| old[axis]).collect()
        }
        _ => {
            let stated = node.required_list("axes", 1)?;
            let mut added = axes(&stated, old.len() + stated.len())?;
            added.sort_unstable();
            let mut new = old.to_vec();
            added.into_iter().for_each(|axis| new.insert(axis, 1));
            new
        }
    };
    ensure!(
        new.iter().product::<usize>() == old.iter().product::<usize>(),
        Unsupported,
        "its result's size does not fit its operand's. If the graph has dynamic axes, export it \
         with fixed ones"
    );
    Ok(new)
}

fn reshape_target(node: &Node, old: &[usize]) -> Result<Vec<usize>> {
    let mut stated = node.required_list("shape", 1)?;
    if node.integer("allowzero", 0)? == 0 {
        let copied = stated.iter_mut().zip(old).filter(|(size, _)| **size == 0);
        copied.for_each(|(size, &old)| *size = old as i64);
    }
    let inferred = stated.iter().position(|&size| size == -1);
    inferred.inspect(|&axis| stated[axis] = 1);
    let mut new = sizes(&stated)?;
    if let Some(axis) = inferred {
        new[axis] = old.iter().product::<usize>() / new.iter().product::<usize>().max(1);
    }
    Ok(new)
}

/// For each axis after `Transpose`, the axis that it was.
pub(super) fn permutation(node: &Node, rank: usize) -> Result<Vec<usize>> {
    let Some(stated) = node.list("perm", 1)? else { return Ok((0..rank).rev().collect()) };
    ensure!(stated.len() == rank, Invalid, "its perm does not fit its operand");
    axes(&stated, rank)
}

/// What `Slice` keeps.
pub(super) fn slice(node: &Node, shape: &[usize]) -> Result<Vec<Span>> {
    let (starts, ends) = (node.required_list("starts", 1)?, node.required_list("ends", 2)?);
    let stated = node.list("axes", 3)?.unwrap_or_else(|| (0..starts.len() as i64).collect());
    let steps = node.list("steps", 4)?.unwrap_or_else(|| vec![1; starts.len()]);
    let fits = [&ends, &stated, &steps].iter().all(|list| list.len() == starts.len());
    ensure!(fits && !steps.contains(&0), Invalid, "its starts, ends, axes and steps do not fit");
    let span = |(at, axis): (usize, usize)| {
        let (size, step, bounds) = (shape[axis] as i64, steps[at], [starts[at], ends[at]]);
        let [start, end] = bounds.map(|bound| if bound < 0 { bound + size } else { bound });
        let (first, length) = if step > 0 {
            (start.clamp(0, size), end.clamp(0, size) - start.clamp(0, size))
        } else {
            let first = start.max(0).min(size - 1);
            (first, first - end.clamp(-1, size - 1))
        };
        let count = (length.max(0) as u64).div_ceil(step.unsigned_abs()) as usize;
        // Exporters write "to the end" as 1e9 or more.
        let is_beyond =
            |bound: i64| (size as u64 + 1..1_000_000_000).contains(&bound.unsigned_abs());
        Span {
            axis,
            first: first.max(0) as usize,
            count,
            step,
            clamped: bounds.into_iter().any(is_beyond),
        }
    };
    Ok(axes(&stated, shape.len())?.into_iter().enumerate().map(span).collect())
}

/// What each output of `Split` keeps.
pub(super) fn split(node: &Node, shape: &[usize]) -> Result<Vec<Span>> {
    let axis = index(node.integer("axis", 0)?, shape.len())?;
    let (size, outputs) = (shape[axis], node.proto.output.len());
    let even = size.div_ceil(outputs.max(1));
    let stated = node.list("split", 1)?;
    let mut first = 0;
    let span = |at: usize| {
        let count = stated
            .as_ref()
            .map_or(Some(even.min(size - first)), |stated| usize::try_from(*stated.get(at)?).ok());
        let count = count.filter(|&count| count <= size - first);
        let span = Span::new(
            axis,
            first,
            count.ok_or_else(|| fault!(Invalid, "its sizes do not fit its operand"))?,
        );
        first += span.count;
        Ok(span)
    };
    (0..outputs).map(span).collect()
}
