//! How well a prediction matches a record.

/// The match of a prediction `yhat` to measurements `y`, with norms over all rows and outputs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scores {
    /// The paper's FIT, `100 (1 - |y - yhat| / |y|)`. It flatters a signal that is far from zero.
    pub fit: f64,
    /// `100 (1 - |y - yhat| / |y - mean(y)|)`: 0 for the best constant. Not finite if `y` is one.
    pub fit_centered: f64,
    /// The root of the mean squared error.
    pub rmse: f64,
}

/// Scores `predicted` against `measured`, a row per step, leaving out the first `washout` rows.
///
/// With no row left, every score is NaN.
///
/// # Panics
/// If the rows differ in number or in length.
pub fn score(predicted: &[Vec<f64>], measured: &[Vec<f64>], washout: usize) -> Scores {
    assert_eq!(predicted.len(), measured.len(), "one prediction per measurement");
    let outputs = measured.first().map_or(0, Vec::len);
    assert!(predicted.iter().chain(measured).all(|row| row.len() == outputs), "rows of one length");
    let washout = washout.min(measured.len());
    let (predicted, measured) = (&predicted[washout..], &measured[washout..]);
    let rows = measured.len() as f64;
    let mean = |output| measured.iter().map(|row| row[output] / rows).sum();
    let means: Vec<f64> = (0..outputs).map(mean).collect();

    let values = || measured.iter().flatten();
    let error = norm(values().zip(predicted.iter().flatten()).map(|(y, yhat)| y - yhat));
    let spread = norm(values().zip(means.iter().cycle()).map(|(y, mean)| y - mean));
    Scores {
        fit: 100.0 * (1.0 - error / norm(values().copied())),
        fit_centered: 100.0 * (1.0 - error / spread),
        rmse: error / (rows * outputs as f64).sqrt(),
    }
}

/// The Euclidean norm, without squares that could overflow in physical units.
fn norm(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, libm::hypot)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scores_follow_their_definitions_after_the_washout_at_any_scale() {
        for unit in [1.0, 1e200, 1e-200] {
            let rows = |rows: [[f64; 2]; 3]| rows.map(|row| row.map(|y| y * unit).to_vec());
            let measured = rows([[9.0, 9.0], [1.0, 7.0], [7.0, -1.0]]);
            let predicted = rows([[0.0, 0.0], [1.0, 6.0], [7.0, -1.0]]);
            let scores = score(&predicted, &measured, 1);
            assert!((scores.fit - 90.0).abs() < 1e-12);
            assert!((scores.fit_centered - 100.0 * (1.0 - 0.02_f64.sqrt())).abs() < 1e-12);
            assert!((scores.rmse / unit - 0.5).abs() < 1e-12);
            assert!(score(&predicted, &measured, 4).rmse.is_nan());
        }
    }
}
