//! Leaky ReLUs and clips, written exactly with the plain ReLU that a model has.

use lstmcert_engine::model::{Activation, Dense, Matrix};

use super::kinds::Stage;

const RELU: Stage = Stage::Activation(Activation::Relu);
/// A bound is far if it is this many times the size of the values that it clips.
const FAR: f64 = 16.0;

/// A leaky ReLU is `relu(v) - slope relu(-v)`.
pub(super) fn leak(slopes: &[f64], width: usize) -> Vec<Stage> {
    let negative = |feature: usize| -slopes[feature % slopes.len()];
    vec![copies(&[1.0, -1.0], width), RELU, weighted_sum(&[&|_| 1.0, &negative], width)]
}

/// Clips values of about this `size` to a range.
pub(super) fn clip([least, most]: [f64; 2], size: f64, width: usize) -> Vec<Stage> {
    let mut stages = Vec::new();
    if least < -FAR * size {
        stages.extend(far_bound(-1.0, least, width));
    } else {
        stages.extend([Stage::plus([-least]), RELU, Stage::plus([least])]);
    }
    if most > FAR * size {
        stages.extend(far_bound(1.0, most, width));
    } else {
        let mirror = [Stage::times([-1.0]), Stage::plus([most])];
        stages.extend([&mirror[..], &[RELU], &mirror].concat());
    }
    stages
}

/// The size of the smallest output of `dense` for inputs of size 1, or 1 if that is more.
pub(super) fn least_size(dense: &Dense) -> f64 {
    let size = |(row, bias): (usize, &f64)| {
        bias.abs() + dense.weight.row(row).iter().map(|weight| weight.abs()).sum::<f64>()
    };
    dense.bias.iter().enumerate().map(size).fold(f64::INFINITY, f64::min).max(1.0)
}

/// An upper bound if `sign` is 1, and a lower one if it is -1.
///
/// The usual `bound - relu(bound - v)` would round a small `v` away. So `v` passes through ReLUs of
/// its own, and only its excess is taken off: `relu(v) - relu(-v) - relu(v - bound)`.
fn far_bound(sign: f64, bound: f64, width: usize) -> Vec<Stage> {
    if bound.is_infinite() {
        return Vec::new();
    }
    let offsets = (0..3 * width).map(|at| if at < 2 * width { 0.0 } else { -sign * bound });
    vec![
        copies(&[1.0, -1.0, sign], width),
        Stage::plus(offsets),
        RELU,
        weighted_sum(&[&|_| 1.0, &|_| -1.0, &|_| -sign], width),
    ]
}

/// A block of the features for each of `gains`, multiplied by it.
fn copies(gains: &[f64], width: usize) -> Stage {
    let entry = |row: usize, column| if row % width == column { gains[row / width] } else { 0.0 };
    Stage::Linear(Matrix::from_fn(gains.len() * width, width, entry))
}

/// Adds such blocks up. Each has a function that gives the weight of a feature.
fn weighted_sum(weights: &[&dyn Fn(usize) -> f64], width: usize) -> Stage {
    let entry =
        |row, column: usize| if column % width == row { weights[column / width](row) } else { 0.0 };
    Stage::Linear(Matrix::from_fn(width, weights.len() * width, entry))
}
