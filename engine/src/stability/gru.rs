//! The tests for a GRU layer with `tanh`, in the infinity-norm.
//!
//! With the reset before the product they are those of Bonassi, Farina and Scattolini (arXiv
//! 2011.06806). With the reset after it, the gate scales `U_n xi + bias` in place of `xi`, which
//! changes only [`GruBounds::recall`] and the candidate's bound.
//!
//! Two states that are `d` apart in the infinity-norm are, a step later and in a cell whose update
//! gate is `z`, at most `(z + (1 - z) k + g) d` apart, where `k` bounds the candidate's slope and
//! `g` that of `z` times `|xi - n|`. That factor is below 1 if `k + g / (1 - z)` is.

use super::layer::{Bounds, ROUNDING, Suspect};
use super::norms::{absolute_sum, argument, infinity_norm, largest};
use crate::model::{Gate, GateActivation, Gru, Reset};

#[derive(Clone, Copy)]
pub(super) struct GruBounds {
    activation: GateActivation,
    /// `lambda`, at least 1: `xi` starts within it, and so stays within it.
    xi_bound: f64,
    update: GateNorms,
    reset: GateNorms,
    candidate: GateNorms,
    /// `R`: the most that the candidate's argument changes as the reset gate goes from 0 to 1.
    recall: f64,
}

impl GruBounds {
    pub(super) fn new(layer: &Gru, input_bounds: &[f64], xi_bound: f64) -> Self {
        let cells = layer.update.bias.len();
        let scaled_bias = |cell: usize| match &layer.resets {
            Reset::Before => 0.0,
            Reset::After { bias } => bias[cell].abs(),
        };
        let norms = |gate: &Gate, extra: &dyn Fn(usize) -> f64| GateNorms {
            argument: largest(cells, |at| argument(gate, at, input_bounds, xi_bound) + extra(at)),
            recurrent: infinity_norm(&gate.recurrent),
        };
        let recall = |at| absolute_sum(layer.candidate.recurrent.row(at)) * xi_bound;
        Self {
            activation: layer.gate_activation,
            xi_bound,
            update: norms(&layer.update, &|_| 0.0),
            reset: norms(&layer.reset, &|_| 0.0),
            candidate: norms(&layer.candidate, &scaled_bias),
            recall: largest(cells, |at| recall(at) + scaled_bias(at)),
        }
    }

    /// `1 - s_z`, without cancellation: both gate functions are symmetric about 1/2.
    fn leak(self) -> f64 {
        self.activation.apply(-self.update.argument)
    }
}

impl Bounds for GruBounds {
    const SUSPECTS: &[Suspect<Self>] = &[
        ("the update gate [W_z U_z b_z]", |bounds| bounds.update.halve()),
        ("the candidate's matrix U_n", |bounds| {
            bounds.candidate.recurrent /= 2.0;
            bounds.recall /= 2.0;
        }),
        ("the reset gate [W_r U_r b_r]", |bounds| bounds.reset.halve()),
    ];

    /// `s_r |U_n|`, or 1 if that is less and the update gate can hold the state for good.
    fn iss(self) -> f64 {
        let gain = self.activation.apply(self.reset.argument) * self.candidate.recurrent;
        if self.leak() > ROUNDING { gain } else { gain.max(1.0) }
    }

    /// `s_r |U_n| + L R |U_r| + L (lambda + c) |U_z| / (1 - s_z)`, where `L` is the gates' slope.
    fn delta_iss(self) -> f64 {
        let slope = self.activation.largest_slope();
        let distance = self.xi_bound + libm::tanh(self.candidate.argument);
        let through_reset = slope * self.recall * self.reset.recurrent;
        let through_update = slope * distance * self.update.recurrent / self.leak();
        // `min` turns the NaN of 0 / 0 into infinity.
        (self.iss() + through_reset + through_update).min(f64::INFINITY)
    }
}

#[derive(Clone, Copy)]
struct GateNorms {
    /// `|[W lambda U b]|_inf`: the largest argument that the gate can see.
    argument: f64,
    /// `|U|_inf`.
    recurrent: f64,
}

impl GateNorms {
    fn halve(&mut self) {
        self.argument /= 2.0;
        self.recurrent /= 2.0;
    }
}
