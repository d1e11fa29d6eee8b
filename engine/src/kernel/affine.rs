//! The product of a matrix with a vector of packs.

use pulp::Simd;

use super::dispatch::outlined;
use super::pack::{Pack, Real};

/// The rows that are summed together. Their tiles take three quarters of the registers, which is
/// enough to hide the latency of a multiply-add.
const PANEL: usize = 6;

/// One value of an affine map: a bias, and then a weight for each operand.
pub(super) struct Row(Vec<f64>);

impl Row {
    pub(super) fn new(bias: f64, weights: &[&[f64]]) -> Self {
        Self([bias].into_iter().chain(weights.iter().copied().flatten().copied()).collect())
    }

    /// The row that gives `scale` times this one's value, plus `offset`.
    pub(super) fn mapped(mut self, (scale, offset): (f64, f64)) -> Self {
        self.0.iter_mut().for_each(|entry| *entry *= scale);
        self.0[0] += offset;
        self
    }

    /// The largest size of its value, for operands no larger than `bound`.
    pub(super) fn reach(&self, bound: f64) -> f64 {
        let gain: f64 = self.0[1..].iter().map(|weight| weight.abs()).sum();
        if bound.is_finite() { self.0[0].abs() + gain * bound } else { bound }
    }
}

/// An affine map.
pub(super) struct Affine<R> {
    rows: usize,
    /// Panel after panel. In each, the entries of its rows lie side by side.
    entries: Vec<R>,
}

impl<R: Real> Affine<R> {
    pub(super) fn new(mut rows: impl Iterator<Item = Row>) -> Self {
        let mut affine = Self { rows: 0, entries: Vec::new() };
        loop {
            let panel: Vec<_> = rows.by_ref().take(PANEL).collect();
            let Some(first) = panel.first() else { return affine };
            for at in 0..first.0.len() {
                affine.entries.extend(panel.iter().map(|row| narrow_weight::<R>(row.0[at])));
            }
            affine.rows += panel.len();
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    /// Writes a sum for each row.
    #[inline(always)]
    pub(super) fn apply<S: Simd, const TILE: usize>(
        &self,
        operands: &[Pack<R, S, TILE>],
        sums: &mut [Pack<R, S, TILE>],
    ) {
        outlined!(operands[0].simd(), {
            let (panels, rest) = sums[..self.rows].as_chunks_mut::<PANEL>();
            let mut entries = &self.entries[..];
            for sums in panels {
                entries = panel::<PANEL, R, S, TILE>(entries, operands, sums);
            }
            match rest.len() {
                0 => entries,
                1 => panel::<1, R, S, TILE>(entries, operands, rest),
                2 => panel::<2, R, S, TILE>(entries, operands, rest),
                3 => panel::<3, R, S, TILE>(entries, operands, rest),
                4 => panel::<4, R, S, TILE>(entries, operands, rest),
                _ => panel::<5, R, S, TILE>(entries, operands, rest),
            };
        });
    }
}

/// Sums the first `ROWS` rows of `entries`, which stay in registers throughout, and returns the
/// others. Each sum starts from its bias and takes the operands in order.
#[inline(always)]
fn panel<'a, const ROWS: usize, R: Real, S: Simd, const TILE: usize>(
    entries: &'a [R],
    operands: &[Pack<R, S, TILE>],
    results: &mut [Pack<R, S, TILE>],
) -> &'a [R] {
    let (own, others) = entries.split_at(ROWS * (1 + operands.len()));
    let (columns, _) = own.as_chunks::<ROWS>();
    let mut sums = [operands[0]; ROWS];
    for row in 0..ROWS {
        sums[row] = sums[row].splat(columns[0][row]);
    }
    for (weights, &operand) in columns[1..].iter().zip(operands) {
        for row in 0..ROWS {
            sums[row] = operand.mul_add(operand.splat(weights[row]), sums[row]);
        }
    }
    results[..ROWS].copy_from_slice(&sums);
    others
}

/// Weight decay can leave weights that are subnormal in `f32`, which some CPUs multiply a hundred
/// times more slowly. They become zero.
fn narrow_weight<R: Real>(weight: f64) -> R {
    let smallest_normal = 2_f64.powi(1 - R::EXPONENT_BIAS as i32);
    R::narrow(if weight.abs() < smallest_normal { 0.0 } else { weight })
}
