//! Sizes, indices and ranges of indices.

use crate::error::{Result, bail, ensure};

const MAX_RANK: usize = 8;
/// The most elements in a shape. It keeps products of sizes from overflowing.
const MAX_ELEMENTS: u64 = 1 << 48;

/// Checks the sizes in a file.
pub(super) fn sizes(stated: &[i64]) -> Result<Vec<usize>> {
    let elements =
        stated.iter().fold(1, |count: u64, &size| count.saturating_mul((size as u64).max(1)));
    ensure!(stated.len() <= MAX_RANK, TooLarge, "a shape has more than {MAX_RANK} axes");
    ensure!(
        elements <= MAX_ELEMENTS,
        TooLarge,
        "the shape {stated:?} is negative or past the limit on size"
    );
    Ok(stated.iter().map(|&size| size as usize).collect())
}

/// An index below `count`, which counts from the end if it is negative.
pub(super) fn index(stated: i64, count: usize) -> Result<usize> {
    let index = if stated < 0 { stated + count as i64 } else { stated };
    ensure!(
        (0..count as i64).contains(&index),
        Invalid,
        "the index or axis {stated} is out of range"
    );
    Ok(index as usize)
}

/// A place between elements, from 0 to `count`, which counts from the end if it is negative.
pub(super) fn boundary(stated: i64, count: usize) -> usize {
    (if stated < 0 { stated + count as i64 } else { stated }).clamp(0, count as i64) as usize
}

/// Distinct axes of a tensor of this rank.
pub(super) fn axes(stated: &[i64], rank: usize) -> Result<Vec<usize>> {
    ensure!(rank <= MAX_RANK && stated.len() <= rank, Invalid, "has too many axes");
    let axes: Vec<usize> = stated.iter().map(|&axis| index(axis, rank)).collect::<Result<_>>()?;
    ensure!(
        (0..axes.len()).all(|at| !axes[..at].contains(&axes[at])),
        Invalid,
        "names an axis twice"
    );
    Ok(axes)
}

/// The shape to which two operands broadcast.
pub(super) fn broadcast(left: &[usize], right: &[usize]) -> Result<Vec<usize>> {
    let rank = left.len().max(right.len());
    let size = |pair| match pair {
        (1, size) | (size, 1) => Ok(size as i64),
        (first, second) if first == second => Ok(first as i64),
        _ => bail!(Invalid, "the shapes of its operands do not fit each other"),
    };
    let pairs = padded(left, rank).into_iter().zip(padded(right, rank));
    sizes(&pairs.map(size).collect::<Result<Vec<_>>>()?)
}

/// `shape` with leading axes of size 1, up to `rank`.
pub(super) fn padded(shape: &[usize], rank: usize) -> Vec<usize> {
    [&vec![1; rank - shape.len()], shape].concat()
}

/// Evenly spaced indices along one axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Span {
    pub(super) axis: usize,
    pub(super) first: usize,
    pub(super) count: usize,
    pub(super) step: i64,
    /// Whether a bound lay beyond the axis, and would not if the axis were longer.
    pub(super) clamped: bool,
}

impl Span {
    pub(super) fn new(axis: usize, first: usize, count: usize) -> Self {
        Self { axis, first, count, step: 1, clamped: false }
    }

    pub(super) fn index(&self, at: usize) -> usize {
        (self.first as i64 + at as i64 * self.step) as usize
    }

    pub(super) fn indices(self) -> Vec<usize> {
        (0..self.count).map(|at| self.index(at)).collect()
    }
}
