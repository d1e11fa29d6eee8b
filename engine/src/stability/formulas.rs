//! The three tests as formulas, in any number type: training differentiates them in complex
//! numbers.

use std::ops::{Add, Div, Mul, Neg};

/// What the formulas need of a number.
pub trait Number<T = Self>:
    Copy + From<f64> + Add<Output = T> + Mul<Output = T> + Div<Output = T> + Neg<Output = T>
{
}

impl Number for f64 {}
impl Number for faer::c64 {}

/// The functions that a layer applies.
#[derive(Clone, Copy)]
pub struct Activations<'a, T> {
    /// That of the gates.
    pub gate: &'a dyn Fn(T) -> T,
    /// Its largest slope.
    pub gate_slope: f64,
    /// That of the candidate and the state.
    pub tanh: fn(T) -> T,
}

/// One layer's tests, for one induced norm.
pub struct Formulas<'a, T> {
    activations: Activations<'a, T>,
    /// `s_f`.
    forget_gate_bound: T,
    /// `1 - s_f`.
    leak: T,
    /// `s_i`.
    input_gate_bound: T,
    /// `c`.
    candidate_bound: T,
    /// `s_o`.
    output_gate_bound: T,
    /// `|U_g|_p`, for g = f, i, c, o.
    recurrent_norms: [T; 4],
}

impl<'a, T: Number> Formulas<'a, T> {
    /// From each gate's `|[W U b]|_inf` and `|U|_p`, in the order f, i, c, o.
    pub fn new(
        activations: Activations<'a, T>,
        arguments: [T; 4],
        recurrent_norms: [T; 4],
    ) -> Self {
        let (Activations { gate, tanh, .. }, [f, i, c, o]) = (activations, arguments);
        Self {
            activations,
            forget_gate_bound: gate(f),
            // This has no cancellation: both gate functions are symmetric about 1/2.
            leak: gate(-f),
            input_gate_bound: gate(i),
            candidate_bound: tanh(c),
            output_gate_bound: gate(o),
            recurrent_norms,
        }
    }

    /// `(1 + s_o) s_f` and `(1 + s_o) s_i |U_c|_1`. The norm must be the 1-norm.
    pub fn paper(&self) -> [T; 2] {
        let (growth, [_, _, u_c, _]) =
            (T::from(1.0) + self.output_gate_bound, self.recurrent_norms);
        [growth * self.forget_gate_bound, growth * self.input_gate_bound * u_c]
    }

    /// `s_f + s_o s_i |U_c|_p`.
    pub fn iss(&self) -> T {
        let [_, _, u_c, _] = self.recurrent_norms;
        self.forget_gate_bound + self.output_gate_bound * self.input_gate_bound * u_c
    }

    /// `a s_o / (1 - s_f) + tanh(X) |U_o|_p / 4`, where `X` bounds the state, `a` is the gain from
    /// `xi` to `x`, and the 1/4 is the gate's slope.
    pub fn delta_iss(&self) -> T {
        let Activations { gate_slope, tanh, .. } = self.activations;
        let (slope, [u_f, u_i, u_c, u_o]) = (T::from(gate_slope), self.recurrent_norms);
        let state_bound = self.input_gate_bound * self.candidate_bound / self.leak;
        let gain = slope * u_f * state_bound
            + self.input_gate_bound * u_c
            + slope * u_i * self.candidate_bound;
        gain * self.output_gate_bound / self.leak + slope * tanh(state_bound) * u_o
    }
}
