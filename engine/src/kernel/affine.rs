//! The product of a matrix with a vector of packs.

use pulp::Simd;

use super::pack::{Pack, Real};

/// The rows that are summed together. Their tiles take half of the registers, which is enough to
/// hide the latency of a multiply-add.
const PANEL: usize = 4;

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
    /// Panel after panel, with the entries of its rows side by side. The last is filled with zeros.
    columns: Vec<[R; PANEL]>,
}

impl<R: Real> Affine<R> {
    pub(super) fn new(mut rows: impl Iterator<Item = Row>) -> Self {
        let mut affine = Self { rows: 0, columns: Vec::new() };
        loop {
            let panel: Vec<_> = rows.by_ref().take(PANEL).collect();
            let Some(first) = panel.first() else { return affine };
            let entry =
                |row, at| narrow_weight::<R>(panel.get(row).map_or(0.0, |row: &Row| row.0[at]));
            let column = |at| std::array::from_fn(|row| entry(row, at));
            affine.columns.extend((0..first.0.len()).map(column));
            affine.rows += panel.len();
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    /// Writes a sum for each row. The operands come in one or two `parts`.
    #[inline(always)]
    pub(super) fn apply<S: Simd, const TILE: usize, const PARTS: usize>(
        &self,
        parts: [&[Pack<R, S, TILE>]; PARTS],
        sums: &mut [Pack<R, S, TILE>],
    ) {
        let (panels, rest) = sums[..self.rows].as_chunks_mut::<PANEL>();
        let mut length = 1;
        for operands in parts {
            assert!(!operands.is_empty());
            length += operands.len();
        }
        let mut columns = &self.columns[..];
        for sums in panels {
            let own;
            (own, columns) = columns.split_at(length);
            *sums = panel(own, parts);
        }
        match rest {
            [] => {}
            [a] => [*a] = panel(columns, parts),
            [a, b] => [*a, *b] = panel(columns, parts),
            [a, b, c, ..] => [*a, *b, *c] = panel(columns, parts),
        }
    }
}

/// The sums of a panel's first `ROWS` rows, which stay in registers throughout. Each starts from
/// its bias and takes the operands in order.
#[inline(always)]
fn panel<R: Real, S: Simd, const TILE: usize, const PARTS: usize, const ROWS: usize>(
    columns: &[[R; PANEL]],
    parts: [&[Pack<R, S, TILE>]; PARTS],
) -> [Pack<R, S, TILE>; ROWS] {
    let mut sums = [parts[0][0]; ROWS];
    for row in 0..ROWS {
        sums[row] = sums[row].splat(columns[0][row]);
    }
    let mut columns = &columns[1..];
    for operands in parts {
        let own;
        (own, columns) = columns.split_at(operands.len());
        for (weights, &operand) in own.iter().zip(operands) {
            for row in 0..ROWS {
                sums[row] = operand.mul_add(operand.splat(weights[row]), sums[row]);
            }
        }
    }
    sums
}

/// Weight decay can leave weights that are subnormal in `f32`, which some CPUs multiply a hundred
/// times more slowly. They become zero.
fn narrow_weight<R: Real>(weight: f64) -> R {
    let smallest_normal = 2_f64.powi(1 - R::EXPONENT_BIAS as i32);
    R::narrow(if weight.abs() < smallest_normal { 0.0 } else { weight })
}
