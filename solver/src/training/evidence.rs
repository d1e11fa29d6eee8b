//! The weight decay that the data asks for, by MacKay's evidence approximation.
//!
//! It is the noise's power per independent value, over the variance of the weights. That variance
//! is their sum of squares over their *effective* number, which the Gauss-Newton matrix gives.

use super::problem::Training;
use crate::correlation::Errors;
use crate::interior_point::GaussNewton;

/// How many weights the data determines, the decay holding the others at zero. `model` is the
/// linearised `problem`.
pub(super) fn effective_parameters(problem: &Training<'_>, model: GaussNewton) -> f64 {
    let weights = problem.layout.weights();
    // With no decay the matrix may be singular, and every weight then counts.
    let variances = model.into_inverse_diagonal(weights).unwrap_or_default();
    let held: f64 = problem
        .penalties
        .decays(problem.layout)
        .zip(variances)
        .map(|(decay, own)| decay * own)
        .sum();
    weights as f64 - held
}

/// The trust in the held-out rows that most fits have, since those rows are few.
pub(super) const SLIGHT_TRUST: f64 = 0.25;

/// The variance of white noise that would hide as much as a fit's `errors` do.
///
/// A model that has begun to learn the noise understates it, and would be given a lower decay to
/// learn more of it. So the noise is raised by the `optimism`, the held-out error over the fitted
/// one, to the power of the `trust` in the held-out rows.
pub(super) fn noise_power(errors: Errors, optimism: f64, trust: f64) -> f64 {
    errors.mean_square * errors.correlation_time * libm::pow(optimism.max(1.0), trust)
}

/// The decay under which so many `values` are most probable, given the sum of the `squares` of a
/// fit's weights.
pub(super) fn decay(noise_power: f64, values: f64, parameters: f64, squares: f64) -> f64 {
    noise_power / values * parameters / squares.max(f64::MIN_POSITIVE)
}

/// The share of that decay that most starts take.
///
/// The evidence counts as noise whatever the network has yet to learn, and so can hold it back.
/// Where there are many values for each weight, a weaker decay risks little.
pub(super) fn weak_decay_share(values: f64, weights: usize) -> f64 {
    /// With no more values than this for each weight, every start takes the whole decay.
    const SCARCE: f64 = 8.0;
    const LEAST: f64 = 0.02;
    /// The data determines no more of a large network's weights than of one of this size.
    const MOST_WEIGHTS: usize = 150;
    (SCARCE * weights.min(MOST_WEIGHTS) as f64 / values).powi(3).clamp(LEAST, 1.0)
}
