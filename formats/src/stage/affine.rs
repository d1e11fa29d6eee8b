//! Affine maps, and how they compose.

use lstmcert_engine::model::Matrix;

/// `gain * value + offset`. A list of one number stands for every feature.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scaling {
    pub(crate) gain: Vec<f64>,
    pub(crate) offset: Vec<f64>,
}

impl Scaling {
    pub(super) fn identity(width: usize) -> Self {
        Self { gain: vec![1.0; width], offset: vec![0.0; width] }
    }

    pub(super) fn is_identity(&self) -> bool {
        *self == Self::identity(self.gain.len())
    }

    pub(super) fn then(&mut self, next: &Self) {
        for (at, (gain, offset)) in self.gain.iter_mut().zip(&mut self.offset).enumerate() {
            let factor = next.gain[at % next.gain.len()];
            (*gain, *offset) =
                (factor * *gain, factor * *offset + next.offset[at % next.offset.len()]);
        }
    }

    /// Takes out the sizes of the gains, as a channel's scale must be positive, and leaves signs.
    pub(super) fn take_sizes(&mut self) -> Vec<f64> {
        let split = |gain: &mut f64| {
            let size = if *gain == 0.0 { 1.0 } else { gain.abs() };
            *gain /= size;
            size
        };
        self.gain.iter_mut().map(split).collect()
    }

    /// The map `weight v + bias`, where `v` is this scaling's result.
    pub(super) fn before(&self, weight: &Matrix, bias: &[f64]) -> (Matrix, Vec<f64>) {
        let scaled = |row, column| weight[(row, column)] * self.gain[column];
        (
            Matrix::from_fn(weight.rows(), weight.columns(), scaled),
            shifted(weight, bias, &self.offset),
        )
    }

    /// Scales the result of the map `weight v + bias`.
    pub(super) fn after(&self, weight: &mut Matrix, bias: &mut [f64]) {
        scale_rows(weight, &self.gain);
        for (at, bias) in bias.iter_mut().enumerate() {
            *bias = self.gain[at % self.gain.len()] * *bias + self.offset[at % self.offset.len()];
        }
    }
}

/// Multiplies each row by its gain. A list of one number stands for every row.
pub(super) fn scale_rows(matrix: &mut Matrix, gains: &[f64]) {
    for (row, gain) in (0..matrix.rows()).zip(gains.iter().cycle()) {
        (0..matrix.columns()).for_each(|column| matrix[(row, column)] *= gain);
    }
}

/// `bias + weight by`.
pub(super) fn shifted(weight: &Matrix, bias: &[f64], by: &[f64]) -> Vec<f64> {
    (0..weight.rows()).map(|row| bias[row] + weight.row_dot(row, by)).collect()
}

pub(super) fn diagonal(entries: &[f64]) -> Matrix {
    let entry = |row: usize, column| if row == column { entries[row] } else { 0.0 };
    Matrix::from_fn(entries.len(), entries.len(), entry)
}

/// The matrix product `left right`.
pub(crate) fn product(left: &Matrix, right: &Matrix) -> Matrix {
    Matrix::from_fn(left.rows(), right.columns(), |row, column| {
        (0..right.rows()).map(|inner| left[(row, inner)] * right[(inner, column)]).sum()
    })
}
