//! The tests for an LSTM layer with `tanh`.
//!
//! They hold from any start: one step brings `xi` within (-1, 1), and `x` then tends to its bound.

use super::formulas::{Activations, Formulas};
use super::layer::{Bounds, Suspect};
use super::norms::{argument, induced_norms, largest, least_over_norms};
use crate::model::{Gate, GateActivation, Layer};

#[derive(Clone, Copy)]
pub(super) struct LstmBounds {
    activation: GateActivation,
    forget: GateNorms,
    input: GateNorms,
    candidate: GateNorms,
    output: GateNorms,
}

impl LstmBounds {
    pub(super) fn new(layer: &Layer, input_bounds: &[f64]) -> Self {
        let [forget, input, candidate, output] =
            layer.gates().map(|gate| GateNorms::new(gate, input_bounds));
        Self { activation: layer.gate_activation, forget, input, candidate, output }
    }

    /// One of the formulas, in the norm with the index `p`.
    fn in_norm<T>(self, p: usize, formula: impl Fn(&Formulas<'_, f64>) -> T) -> T {
        let gates = [self.forget, self.input, self.candidate, self.output];
        let activations = Activations {
            gate: &|z| self.activation.apply(z),
            gate_slope: self.activation.largest_slope(),
            tanh: libm::tanh,
        };
        let norms = gates.map(|gate| gate.recurrent[p]);
        formula(&Formulas::new(activations, gates.map(|gate| gate.argument), norms))
    }
}

impl Bounds for LstmBounds {
    const SUSPECTS: &[Suspect<Self>] = &[
        ("the forget gate [W_f U_f b_f]", |bounds| bounds.forget.halve()),
        ("the candidate's matrix U_c", |bounds| bounds.candidate.halve_recurrent()),
        ("the input gate [W_i U_i b_i]", |bounds| bounds.input.halve()),
        ("the output gate [W_o U_o b_o]", |bounds| bounds.output.halve()),
    ];

    fn paper(self) -> Option<[f64; 2]> {
        Some(self.in_norm(0, |formulas| formulas.paper()))
    }

    fn iss(self) -> f64 {
        least_over_norms(|p| self.in_norm(p, |formulas| formulas.iss()))
    }

    fn delta_iss(self) -> f64 {
        least_over_norms(|p| self.in_norm(p, |formulas| formulas.delta_iss()))
    }
}

#[derive(Clone, Copy)]
struct GateNorms {
    /// `|[W U b]|_inf`: the largest argument that the gate can see.
    argument: f64,
    /// `|U|_p` for p = 1, 2, inf.
    recurrent: [f64; 3],
}

impl GateNorms {
    fn new(gate: &Gate, input_bounds: &[f64]) -> Self {
        Self {
            argument: largest(gate.bias.len(), |cell| argument(gate, cell, input_bounds, 1.0)),
            recurrent: induced_norms(&gate.recurrent),
        }
    }

    fn halve(&mut self) {
        self.argument /= 2.0;
        self.halve_recurrent();
    }

    fn halve_recurrent(&mut self) {
        self.recurrent = self.recurrent.map(|norm| norm / 2.0);
    }
}
