//! How well the data supports a fit, beside others.

use crate::correlation::Errors;

#[derive(Clone, Copy, Debug)]
pub(super) struct Merit {
    pub(super) fitted: Errors,
    pub(super) held_out: Errors,
    /// How many parameters the fitted data determines.
    pub(super) parameters: f64,
}

/// The `fits` with their costs, cheapest first. Equals keep their order.
///
/// A cost is in nats: Akaike's criterion, plus the misfit of the held-out data. So a short held-out
/// stretch has a small say, and of fits that explain the data alike the one with fewer parameters
/// wins. Likelihoods compare only under one model of the noise, so all take the geometric mean of
/// the correlation times.
pub(super) fn ranked<T>(fits: Vec<(Merit, T)>) -> impl Iterator<Item = (f64, T)> {
    let logarithms = fits.iter().map(|(merit, _)| libm::log(merit.fitted.correlation_time));
    let correlation_time = libm::exp(logarithms.sum::<f64>() / fits.len() as f64);
    let cost = |merit: Merit| {
        let misfit = (merit.fitted.misfit() + merit.held_out.misfit()) / correlation_time;
        if misfit.is_nan() { f64::INFINITY } else { misfit + merit.parameters }
    };
    let mut costed: Vec<_> = fits.into_iter().map(|(merit, fit)| (cost(merit), fit)).collect();
    costed.sort_by(|a, b| a.0.total_cmp(&b.0));
    costed.into_iter()
}
