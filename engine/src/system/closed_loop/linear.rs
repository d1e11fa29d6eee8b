//! Linear blocks in discrete time. The arithmetic is plain, so that every CPU gives the same bits.

use crate::Error;
use crate::error::ensure;
use crate::model::Matrix;

/// The most states, inputs or outputs of a linear block.
pub const MAX_ORDER: usize = 40;
/// A matrix is halved until its norm is below this. The first term that the series then leaves out
/// is below 1e-19 of the sum.
const SMALL_NORM: f64 = 0.25;
const SERIES_TERMS: u32 = 14;

/// `x(k + 1) = A x(k) + B u(k)` and `y(k) = C x(k) + D u(k)`.
#[derive(Clone, Debug)]
pub struct StateSpace {
    /// `[A B]`, or `[A - I B]` for an increment.
    pub(super) update: Matrix,
    /// Whether the update is what a step adds to the state. A slow pole keeps its digits that way.
    pub(super) is_increment: bool,
    /// `[C D]`.
    pub(super) output: Matrix,
}

impl StateSpace {
    /// From `[A, B, C, D]`. With a `sample_time` they are in continuous time, and are discretised
    /// exactly for an input that is held over each step.
    pub fn new(matrices: [Matrix; 4], sample_time: Option<f64>) -> Result<Self, Error> {
        let [a, b, c, d] = &matrices;
        let (order, inputs, outputs) = (a.rows(), b.columns(), c.rows());
        ensure!(
            order.max(inputs).max(outputs) <= MAX_ORDER,
            "a linear block has at most {MAX_ORDER} states, inputs and outputs"
        );
        let shapes = [[order, order], [order, inputs], [outputs, order], [outputs, inputs]];
        for ((name, matrix), [rows, columns]) in "ABCD".chars().zip(&matrices).zip(shapes) {
            ensure!(
                [matrix.rows(), matrix.columns()] == [rows, columns],
                "{name} must be {rows} by {columns}, but is {} by {}",
                matrix.rows(),
                matrix.columns()
            );
        }
        let mut update = beside(a, b);
        if let Some(seconds) = sample_time {
            // The exponential of [[A, B], [0, 0]] has the discrete A and B in its first rows.
            let size = order + inputs;
            let entry = |row, column| if row < order { update.row(row)[column] } else { 0.0 };
            let scaled = Matrix::from_fn(size, size, |row, column| seconds * entry(row, column));
            let whole = exponential_less_identity(&scaled);
            update = Matrix::from_fn(order, size, |row, column| whole.row(row)[column]);
        }
        let output = beside(c, d);
        ensure!(
            update.entries().iter().chain(output.entries()).all(|entry| entry.is_finite()),
            "this block overflows within one step"
        );
        Ok(Self { update, is_increment: sample_time.is_some(), output })
    }

    /// From a transfer function, with the highest powers first: of `s` if there is a `sample_time`,
    /// and otherwise of `z`.
    pub fn of_transfer_function(
        numerator: &[f64],
        denominator: &[f64],
        sample_time: Option<f64>,
    ) -> Result<Self, Error> {
        let [numerator, denominator] = [numerator, denominator]
            .map(|terms| &terms[terms.iter().take_while(|&&term| term == 0.0).count()..]);
        ensure!(!denominator.is_empty(), "the denominator is zero");
        let order = denominator.len() - 1;
        ensure!(order <= MAX_ORDER, "the order of a transfer function is at most {MAX_ORDER}");
        ensure!(
            numerator.len() <= denominator.len(),
            "the numerator's degree is above the denominator's, so the output would need future \
             inputs; add a pole"
        );
        // Counting time in steps keeps the coefficients of very fast and very slow blocks near 1.
        let monic = |terms: &[f64]| -> Vec<f64> {
            let zeros = std::iter::repeat_n(&0.0, order + 1 - terms.len());
            let step = sample_time.unwrap_or(1.0);
            let powers = std::iter::successors(Some(1.0), |power| Some(power * step));
            let terms = zeros.chain(terms).zip(powers);
            terms.map(|(term, power)| term / denominator[0] * power).collect()
        };
        let (above, below) = (monic(numerator), monic(denominator));

        // This is the controllable canonical form.
        let a = Matrix::from_fn(order, order, |row, column| match row {
            0 => -below[column + 1],
            _ => f64::from(row == column + 1),
        });
        let b = Matrix::from_fn(order, 1, |row, _| f64::from(row == 0));
        let c = Matrix::from_fn(1, order, |_, at| above[at + 1] - above[0] * below[at + 1]);
        let d = Matrix::from_fn(1, 1, |_, _| above[0]);
        Self::new([a, b, c, d], sample_time.map(|_| 1.0))
    }

    /// The numbers of its inputs and of its outputs.
    pub fn widths(&self) -> [usize; 2] {
        [self.output.columns() - self.order(), self.output.rows()]
    }

    pub(super) fn order(&self) -> usize {
        self.update.rows()
    }

    /// One row of `D`.
    pub(super) fn feedthrough(&self, output: usize) -> &[f64] {
        &self.output.row(output)[self.order()..]
    }
}

fn beside(left: &Matrix, right: &Matrix) -> Matrix {
    Matrix::from_fn(left.rows(), left.columns() + right.columns(), |row, column| {
        match column.checked_sub(left.columns()) {
            None => left.row(row)[column],
            Some(column) => right.row(row)[column],
        }
    })
}

/// `exp(matrix) - I`, by scaling and squaring. Leaving the identity out keeps small entries exact.
fn exponential_less_identity(matrix: &Matrix) -> Matrix {
    let size = matrix.rows();
    let square = |entry: &dyn Fn(usize, usize) -> f64| Matrix::from_fn(size, size, entry);
    let product = |left: &Matrix, right: &Matrix, row: usize, column: usize| -> f64 {
        (0..size).map(|at| left.row(row)[at] * right.row(at)[column]).sum()
    };
    let row_sum = |row| matrix.row(row).iter().map(|entry| entry.abs()).sum();
    let norm = (0..size).map(row_sum).fold(0.0, f64::max).min(f64::MAX);
    let (mut scale, mut halvings) = (1.0, 0);
    while norm * scale > SMALL_NORM {
        scale /= 2.0;
        halvings += 1;
    }
    let small = square(&|row, column| scale * matrix.row(row)[column]);

    // Horner's rule: each turn makes the sum S into M (I + S) / n.
    let mut sum = square(&|_, _| 0.0);
    for term in (1..=SERIES_TERMS).rev().map(f64::from) {
        sum = square(&|row, at| (small.row(row)[at] + product(&small, &sum, row, at)) / term);
    }
    // Squaring I + S gives I + 2 S + S S.
    for _ in 0..halvings {
        sum = square(&|row, at| 2.0 * sum.row(row)[at] + product(&sum, &sum, row, at));
    }
    sum
}
