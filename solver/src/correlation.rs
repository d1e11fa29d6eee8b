//! The size of a free run's errors, and how they hang together.
//!
//! They are far from white, so a record counts only for as many independent values as their
//! autocorrelation leaves.

use crate::recent::Recent;

/// The longest lag at which errors are compared.
const LONGEST_LAG: usize = 500;

/// What matters of a fit's errors.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Errors {
    pub(crate) mean_square: f64,
    pub(crate) count: f64,
    /// How many successive errors are worth one independent value.
    pub(crate) correlation_time: f64,
}

/// Sums up one output's errors, as they come in the order of time.
#[derive(Clone)]
pub(crate) struct Correlator {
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
    pub(crate) fn add(&mut self, error: f64) {
        self.count += 1;
        self.recent.push(error);
        for (sum, earlier) in self.products.iter_mut().zip(self.recent.values().iter().rev()) {
            *sum += earlier * error;
        }
    }
}

impl Errors {
    pub(crate) fn new(outputs: &[Correlator]) -> Self {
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
    pub(crate) fn misfit(&self) -> f64 {
        0.5 * self.count * libm::log(self.mean_square + f64::MIN_POSITIVE)
    }
}
