//! How well the data supports a fit, beside others.
//!
//! The errors of a free run are far from white, so a record counts only for as many independent
//! values as their autocorrelation leaves.

use super::recent::Recent;

/// The longest lag at which errors are compared.
const LONGEST_LAG: usize = 500;

/// What matters of a fit's errors.
#[derive(Clone, Copy, Debug)]
pub(super) struct Errors {
    pub(super) mean_square: f64,
    pub(super) count: f64,
    /// How many successive errors are worth one independent value.
    pub(super) correlation_time: f64,
}

/// Sums up one output's errors, as they come in the order of time.
#[derive(Clone)]
pub(super) struct Correlator {
    count: usize,
    recent: Recent,
    /// For each lag from 0, the sum of the products of errors that are so far apart.
    products: Vec<f64>,
}

impl Default for Correlator {
    fn default() -> Self {
        Self { count: 0, recent: Recent::new(LONGEST_LAG), products: vec![0.0; LONGEST_LAG + 1] }
    }
}

impl Correlator {
    pub(super) fn add(&mut self, error: f64) {
        self.count += 1;
        self.recent.push(error);
        for (sum, earlier) in self.products.iter_mut().zip(self.recent.values().iter().rev()) {
            *sum += earlier * error;
        }
    }
}

impl Errors {
    pub(super) fn new(outputs: &[Correlator]) -> Self {
        let count = outputs.iter().map(|output| output.count).sum::<usize>() as f64;
        let squares: f64 = outputs.iter().map(|output| output.products[0]).sum();
        // Beyond the first lag without positive correlation, the products are mostly chance.
        let products = outputs
            .iter()
            .flat_map(|output| output.products[1..].iter().take_while(|&&product| product > 0.0));
        let correlation_time = 1.0 + 2.0 * products.sum::<f64>() / squares.max(f64::MIN_POSITIVE);
        Self { mean_square: squares / count.max(1.0), count, correlation_time }
    }

    /// The negative log-likelihood, up to a constant, were all the errors independent and Gaussian.
    fn misfit(&self) -> f64 {
        0.5 * self.count * libm::log(self.mean_square + f64::MIN_POSITIVE)
    }
}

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
