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
    let held: f64 = problem.decays().zip(variances).map(|(decay, own)| decay * own).sum();
    weights as f64 - held
}

/// The decay under which the data is most probable, given a fit's `weights` and `errors`.
///
/// A network that has begun to learn the noise understates it, and would be given a lower decay to
/// learn more of it. So the noise is raised by the `optimism`, the held-out error over the fitted
/// one: by its fourth root only, since the held-out rows are few.
pub(super) fn decay(weights: &[f64], errors: Errors, parameters: f64, optimism: f64) -> f64 {
    let noise = errors.mean_square * optimism.max(1.0).sqrt().sqrt();
    let independent_values = errors.count / errors.correlation_time;
    let squares: f64 = weights.iter().map(|weight| weight * weight).sum();
    noise / independent_values * parameters / squares.max(f64::MIN_POSITIVE)
}

/// The share of that decay that most starts take.
///
/// The evidence counts as noise whatever the network has yet to learn, and so can hold it back.
/// Where there are many values for each weight, a weaker decay risks little.
pub(super) fn weak_decay_share(values: f64, weights: usize) -> f64 {
    /// With no more values than this for each weight, every start takes the whole decay.
    const SCARCE: f64 = 8.0;
    const LEAST: f64 = 0.02;
    (SCARCE * weights as f64 / values).powi(3).clamp(LEAST, 1.0)
}
