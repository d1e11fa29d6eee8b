//! Tail probabilities: of one repetition, and of all together with their uncertainty.

/// Points of a curve that differ in probability by less than this share are kept as one.
const RESOLUTION: f64 = 0.003;

/// The probability that the peak exceeds each value, as one repetition estimates it.
#[derive(Clone, Debug, Default)]
pub(super) struct Curve {
    /// Rising values, each with the probability from there up to the next. Before the first it is 1.
    points: Vec<(f64, f64)>,
}

impl Curve {
    /// Replaces the curve from `level` up, with the `peaks` of samples that each stand for the
    /// probability `mass`.
    pub(super) fn refine(&mut self, level: f64, peaks: impl Iterator<Item = f64>, mass: f64) {
        let mut peaks: Vec<f64> = peaks.filter(|&peak| peak > level).collect();
        peaks.sort_unstable_by(f64::total_cmp);
        self.points.truncate(self.points.partition_point(|&(value, _)| value < level));
        let (mut above, mut kept) = (peaks.len(), peaks.len());
        self.points.push((level, mass * above as f64));
        for ties in peaks.chunk_by(|a, b| a == b) {
            above -= ties.len();
            if (above as f64) < (1.0 - RESOLUTION) * kept as f64 {
                self.points.push((ties[0], mass * above as f64));
                kept = above;
            }
        }
    }

    /// Makes this, the mean of `count` curves, the mean of those and `other`.
    pub(super) fn include(&mut self, other: Self, count: usize) {
        if count == 0 {
            *self = other;
            return;
        }
        let mut values: Vec<f64> = self.points.iter().chain(&other.points).map(|it| it.0).collect();
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        let mean = |at| (count as f64 * self.above(at) + other.above(at)) / (count + 1) as f64;
        let (mut points, mut first) = (Vec::<(f64, f64)>::new(), f64::NAN);
        for value in values {
            let probability = mean(value);
            match points.last_mut() {
                // Points that are kept as one get their middle, or each call would add a bias.
                Some((_, kept)) if (probability - first).abs() <= RESOLUTION * first => {
                    *kept = first.midpoint(probability);
                }
                _ => {
                    points.push((value, probability));
                    first = probability;
                }
            }
        }
        self.points = points;
    }

    fn above(&self, value: f64) -> f64 {
        let reached = self.points.partition_point(|&(at, _)| at <= value);
        reached.checked_sub(1).map_or(1.0, |last| self.points[last].1)
    }
}

/// The curves of independent repetitions.
#[derive(Debug)]
pub(super) struct Curves(pub(super) Vec<Curve>);

impl Curves {
    /// The probability that the peak exceeds `radius`.
    pub(super) fn above(&self, radius: f64) -> Pooled {
        Pooled::of(&self.0.iter().map(|curve| curve.above(radius)).collect::<Vec<_>>())
    }

    /// The least radius that is exceeded with at most this `probability`, by the curves' mean.
    ///
    /// Where stages meet, a curve may rise a little. Bisection from fixed ends still gives radii
    /// that never fall as the probability does.
    pub(super) fn radius(&self, probability: f64) -> f64 {
        // Positive floats are ordered as their bits are.
        let (mut low, mut high) = (0, f64::INFINITY.to_bits());
        while low < high {
            let middle = low.midpoint(high);
            let sum: f64 = self.0.iter().map(|curve| curve.above(f64::from_bits(middle))).sum();
            if sum <= probability * self.0.len() as f64 { high = middle } else { low = middle + 1 }
        }
        f64::from_bits(high)
    }
}

/// A probability from independent repetitions.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pooled {
    pub(super) mean: f64,
    /// The 95% interval runs from the mean over this factor to the mean times it.
    pub(super) factor: f64,
}

impl Pooled {
    /// Each of `estimates` is nearly unbiased, so they are averaged as they are. Their errors
    /// multiply, so Student's interval is taken on the mean's logarithm.
    pub(super) fn of(estimates: &[f64]) -> Self {
        let count = estimates.len() as f64;
        let mean = estimates.iter().sum::<f64>() / count;
        let squares: f64 = estimates.iter().map(|each| (each / mean - 1.0).powi(2)).sum();
        let error = if mean > 0.0 { (squares / (count - 1.0) / count).sqrt() } else { 0.0 };
        Self { mean, factor: libm::exp(student(count - 1.0) * error) }
    }
}

/// The 97.5% point of Student's distribution, to 1e-3 from 9 degrees of `freedom` up, by the
/// Cornish-Fisher series about the normal one.
fn student(freedom: f64) -> f64 {
    [2.555_850, 2.822_499, 2.372_271, 1.959_964].iter().fold(0.0, |sum, term| sum / freedom + term)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mean_of_many_curves_is_as_small_as_one_and_does_not_drift() {
        let (mut mean, random) = (Curve::default(), &mut crate::random::Random::new(0));
        for count in 0..50 {
            let mut curve = Curve::default();
            curve.refine(f64::NEG_INFINITY, (0..20_000).map(|_| random.symmetric()), 5e-5);
            mean.include(curve, count);
        }
        // The probabilities run from 1 down to 1e-6.
        assert!((mean.points.len() as f64) < 1e6_f64.ln() / RESOLUTION);
        for value in [-0.9, -0.5, 0.0, 0.5] {
            assert!((mean.above(value) / (0.5 - 0.5 * value) - 1.0).abs() < 0.01);
        }
    }

    #[test]
    fn students_points_match_the_table() {
        for (freedom, point) in [(9.0, 2.2622), (19.0, 2.0930), (99.0, 1.9842)] {
            assert!((student(freedom) - point).abs() < 1e-3);
        }
    }
}
