//! The test for a plain layer: a step is a contraction, whatever the input and the state.

use super::layer::{Bounds, ROUNDING, Suspect};
use super::norms::{argument, induced_norms, least_over_norms, vector_norms};
use crate::model::{Activation, Rnn};

#[derive(Clone, Copy)]
pub(super) struct RnnBounds {
    /// `|U_h|_p` times the activation's largest slope, for p = 1, 2, inf.
    gains: [f64; 3],
}

impl RnnBounds {
    pub(super) fn new(layer: &Rnn) -> Self {
        let slope = if layer.activation == Activation::Sigmoid { 0.25 } else { 1.0 };
        Self { gains: induced_norms(&layer.gate.recurrent).map(|norm| slope * norm) }
    }

    /// A bound on every `xi` after the start, which may be infinite.
    pub(super) fn xi_bound(self, layer: &Rnn, input_bounds: &[f64], start_bounds: &[f64]) -> f64 {
        if matches!(layer.activation, Activation::Tanh | Activation::Sigmoid) {
            return 1.0;
        }
        if !input_bounds.iter().all(|bound| bound.is_finite()) {
            return f64::INFINITY;
        }
        // The other activations enlarge nothing, so `|xi+|_p <= gain |xi|_p + |drive|_p`.
        let drive = |cell| argument(&layer.gate, cell, input_bounds, 0.0);
        let drive = vector_norms(&(0..start_bounds.len()).map(drive).collect::<Vec<_>>());
        let start = vector_norms(start_bounds);
        least_over_norms(|p| match 1.0 - ROUNDING - self.gains[p] {
            leak if leak > 0.0 => (drive[p] / leak).max(start[p]),
            _ => f64::INFINITY,
        })
    }
}

impl Bounds for RnnBounds {
    const SUSPECTS: &[Suspect<Self>] =
        &[("the matrix U_h", |bounds| bounds.gains = bounds.gains.map(|gain| gain / 2.0))];

    fn iss(self) -> f64 {
        least_over_norms(|p| self.gains[p])
    }

    fn delta_iss(self) -> f64 {
        self.iss()
    }
}
