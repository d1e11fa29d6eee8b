//! How well a prediction matches a record.

/// The match of a prediction `yhat` to measurements `y`, with norms over all rows and outputs.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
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
/// A measurement that is NaN is left out too. With nothing left, every score is NaN.
///
/// # Panics
/// If the rows differ in number or in length.
pub fn score(predicted: &[Vec<f64>], measured: &[Vec<f64>], washout: usize) -> Scores {
    assert_eq!(predicted.len(), measured.len(), "one prediction per measurement");
    let outputs = measured.first().map_or(0, Vec::len);
    assert!(predicted.iter().chain(measured).all(|row| row.len() == outputs), "rows of one length");
    let rows = predicted.iter().zip(measured).skip(washout);
    score_rows(rows.map(|(yhat, y)| (yhat.as_slice(), y.as_slice())))
}

/// Like [`score`], for `rows` that are each a prediction and its measurement.
pub fn score_rows<'a>(rows: impl Iterator<Item = (&'a [f64], &'a [f64])> + Clone) -> Scores {
    let outputs = rows.clone().map(|(_, y)| y.len()).max().unwrap_or(0);
    let measured = |at| rows.clone().filter_map(move |(_, y)| y.get(at).copied());
    let mut scorer = Scorer::default();
    let means: Vec<f64> = (0..outputs).map(|at| mean(measured(at))).collect();
    for (yhat, y) in rows {
        yhat.iter().zip(y).zip(&means).for_each(|((&yhat, &y), &mean)| scorer.add(yhat, y, mean));
    }
    scorer.scores()
}

/// The mean of the `values` that are not NaN.
pub(crate) fn mean(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let known = values.filter(|value| !value.is_nan());
    let count = known.clone().count() as f64;
    known.map(|value| value / count).sum()
}

/// Scores a prediction value by value. It keeps norms, since squares could overflow in physical units.
#[derive(Clone, Copy, Default)]
pub(crate) struct Scorer {
    count: f64,
    error: f64,
    size: f64,
    spread: f64,
}

impl Scorer {
    /// Counts the measurement `y`, unless it is NaN, of an output with this `mean`.
    pub(crate) fn add(&mut self, yhat: f64, y: f64, mean: f64) {
        if !y.is_nan() {
            self.count += 1.0;
            self.error = libm::hypot(self.error, y - yhat);
            self.size = libm::hypot(self.size, y);
            self.spread = libm::hypot(self.spread, y - mean);
        }
    }

    pub(crate) fn scores(self) -> Scores {
        Scores {
            fit: 100.0 * (1.0 - self.error / self.size),
            fit_centered: 100.0 * (1.0 - self.error / self.spread),
            rmse: self.error / self.count.sqrt(),
        }
    }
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

    #[test]
    fn a_missing_measurement_is_left_out_of_every_norm() {
        let measured = [[3.0, f64::NAN], [f64::NAN, 5.0], [-3.0, f64::NAN]].map(Vec::from);
        let predicted = [[3.0, 99.0], [99.0, 2.0], [-3.0, 99.0]].map(Vec::from);
        let scores = score(&predicted, &measured, 0);
        assert!((scores.rmse - 3_f64.sqrt()).abs() < 1e-12);
        assert!((scores.fit - 100.0 * (1.0 - 3.0 / 43_f64.sqrt())).abs() < 1e-12);
        assert!((scores.fit_centered - 100.0 * (1.0 - 0.5_f64.sqrt())).abs() < 1e-12);
    }
}
