//! How well the data supports a fit, beside others.

use crate::correlation::Errors;

#[derive(Clone, Copy, Debug)]
pub(super) struct Merit {
    pub(super) fitted: Errors,
    pub(super) held_out: Errors,
    /// How many parameters the fitted data determines.
    pub(super) parameters: f64,
}

impl Merit {
    /// The ratio of its RMSE to that of `other` that would explain the difference in their costs.
    pub(super) fn error_ratio(self, other: Self) -> f64 {
        let correlation_time = (self.longer_correlation() * other.longer_correlation()).sqrt();
        let independent_values = (self.fitted.count + self.held_out.count) / correlation_time;
        libm::exp((self.cost(correlation_time) - other.cost(correlation_time)) / independent_values)
    }

    pub(super) fn fitted_correlation(self) -> f64 {
        self.fitted.correlation_time
    }

    /// A fit that has learnt a record's own drifts leaves white errors there, which would count as
    /// much evidence. Its held-out errors show how slow the drifts are.
    pub(super) fn longer_correlation(self) -> f64 {
        self.fitted.correlation_time.max(self.held_out.correlation_time)
    }

    fn cost(self, correlation_time: f64) -> f64 {
        let misfit = (self.fitted.misfit() + self.held_out.misfit()) / correlation_time;
        if misfit.is_nan() { f64::INFINITY } else { misfit + self.parameters }
    }
}

/// The `fits` with their costs, cheapest first. Equals keep their order.
///
/// A cost is in nats: Akaike's criterion, plus the misfit of the held-out data. So a short held-out
/// stretch has a small say, and of fits that explain the data alike the one with fewer parameters
/// wins. Likelihoods compare only under one model of the noise, so all take the geometric mean of
/// their `correlation` times.
pub(super) fn ranked<T>(
    fits: Vec<(Merit, T)>,
    correlation: fn(Merit) -> f64,
) -> impl Iterator<Item = (f64, T)> {
    let logarithms = fits.iter().map(|(merit, _)| libm::log(correlation(*merit)));
    let correlation_time = libm::exp(logarithms.sum::<f64>() / fits.len() as f64);
    let costed = fits.into_iter().map(|(merit, fit)| (merit.cost(correlation_time), fit));
    let mut costed: Vec<_> = costed.collect();
    costed.sort_by(|a, b| a.0.total_cmp(&b.0));
    costed.into_iter()
}
