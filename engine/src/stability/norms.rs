//! Norms of weights.

use crate::model::{Gate, Matrix};

/// The greatest of `value(0) .. value(count - 1)`, or 0.
pub(super) fn largest(count: usize, value: impl Fn(usize) -> f64) -> f64 {
    (0..count).map(value).fold(0.0, f64::max)
}

/// The least value over the norms p = 1, 2, inf. A NaN (zero times infinity) counts as infinite.
pub(super) fn least_over_norms(value: impl Fn(usize) -> f64) -> f64 {
    (0..3).map(value).fold(f64::INFINITY, f64::min)
}

pub(super) fn absolute_sum<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().map(|value| value.abs()).sum()
}

/// The largest size of a row's product with a vector whose entries are within `bounds`.
pub(super) fn reach(row: &[f64], bounds: &[f64]) -> f64 {
    row.iter().zip(bounds).map(|(weight, bound)| weight.abs() * bound).sum()
}

/// The largest size of one cell's `W u + U xi + b`.
pub(super) fn argument(gate: &Gate, cell: usize, input_bounds: &[f64], xi_bound: f64) -> f64 {
    reach(gate.input.row(cell), input_bounds)
        + absolute_sum(gate.recurrent.row(cell)) * xi_bound
        + gate.bias[cell].abs()
}

/// The induced 1-norm.
pub(crate) fn one_norm(matrix: &Matrix) -> f64 {
    let column_sum = |column| absolute_sum((0..matrix.rows()).map(|row| &matrix[(row, column)]));
    largest(matrix.columns(), column_sum)
}

/// The induced infinity-norm.
pub(super) fn infinity_norm(matrix: &Matrix) -> f64 {
    largest(matrix.rows(), |row| absolute_sum(matrix.row(row)))
}

/// The induced 1-, 2- and infinity-norms of a square matrix.
pub(super) fn induced_norms(matrix: &Matrix) -> [f64; 3] {
    let size = matrix.rows();
    let (one, infinity) = (one_norm(matrix), infinity_norm(matrix));
    let singular_values =
        faer::MatRef::from_row_major_slice(matrix.entries(), size, size).singular_values();
    // Should the decomposition fail, Hölder's inequality still gives an upper bound.
    let two = singular_values.map_or((one * infinity).sqrt(), |values| values[0]);
    [one, two, infinity]
}

/// The 1-, 2- and infinity-norms of a vector.
pub(super) fn vector_norms(vector: &[f64]) -> [f64; 3] {
    let infinity = largest(vector.len(), |at| vector[at].abs());
    [absolute_sum(vector), crate::reference::norm(vector), infinity]
}
