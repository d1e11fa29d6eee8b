//! The step of an LSTM layer.

use pulp::Simd;

use super::gates::{Gates, argument};
use super::step::{Signals, Step};
use crate::kernel::activation::{Approximation, Exponential, TANH_SCALE, activate};
use crate::kernel::affine::Affine;
use crate::kernel::pack::Pack;
use crate::model::{Activation, Layer};

/// Added to what enters a cell, so that a decaying `x` settles far below the activations' error but
/// above the subnormal numbers, on which some CPUs are a hundred times slower.
const FLOOR: f64 = 1e-21;

pub(super) struct Lstm<R> {
    gates: Gates,
    squash: Activation,
    /// Per cell: forget, input, candidate and output.
    arguments: Affine<R>,
}

impl<R: Approximation> Lstm<R> {
    /// `bound` is one on the size of the inputs and of `xi`.
    pub(super) fn new(layer: &Layer, squash: Activation, bound: f64) -> Self {
        let gate = Gates::folding(layer.gate_activation);
        let candidate = (if squash == Activation::Tanh { TANH_SCALE } else { 1.0 }, 0.0);
        let foldings = [gate, gate, candidate, gate];
        let row = |at| argument(layer.gates()[at % 4], at / 4).mapped(foldings[at % 4]);
        let rows = (0..4 * layer.cells()).map(row);
        let gates = Gates::new::<R>(layer.gate_activation, rows.clone(), bound);
        Self { gates, squash, arguments: Affine::new(rows) }
    }
}

impl<R: Approximation> Step<R> for Lstm<R> {
    #[inline(always)]
    fn step<S: Simd, const TILE: usize>(&self, signals: Signals<'_, Pack<R, S, TILE>>) {
        let Signals { u, x, xi, next, scratch } = signals;
        self.arguments.apply([u, xi], scratch);
        let (arguments, _) = scratch.as_chunks();
        // A constant at each call gives each kind of gate a loop without branches.
        match (self.squash, self.gates) {
            (Activation::Tanh, Gates::Bounded) => with_tanh(Gates::Bounded, arguments, x, next),
            (Activation::Tanh, Gates::Saturating) => {
                with_tanh(Gates::Saturating, arguments, x, next)
            }
            (Activation::Tanh, Gates::Hard) => with_tanh(Gates::Hard, arguments, x, next),
            (squash, gates) => {
                for ((x, next), &[f, i, c, o]) in x.iter_mut().zip(next).zip(arguments) {
                    let entering = gates.gate(i).value() * activate(squash, c);
                    *x = gates.gate(f).value().mul_add(*x, entering).flushed();
                    *next = gates.gate(o).value() * activate(squash, *x);
                }
            }
        }
    }
}

/// The usual cell, in which each product of two activations takes one division.
#[inline(always)]
fn with_tanh<R: Approximation, S: Simd, const TILE: usize>(
    gates: Gates,
    arguments: &[[Pack<R, S, TILE>; 4]],
    x: &mut [Pack<R, S, TILE>],
    xi: &mut [Pack<R, S, TILE>],
) {
    for (x, &[f, i, c, _]) in x.iter_mut().zip(arguments) {
        let forget = gates.gate(f).value();
        let (input, candidate) = (gates.gate(i), gates.exponential(c).tanh());
        let entering = input.numerator.mul_add(candidate.numerator, c.constant(FLOOR))
            / (input.denominator * candidate.denominator);
        *x = forget.mul_add(*x, entering);
    }
    for ((xi, &x), &[.., o]) in xi.iter_mut().zip(&*x).zip(arguments) {
        let (output, squashed) = (gates.gate(o), Exponential::saturating(x, TANH_SCALE).tanh());
        *xi = (output.numerator * squashed.numerator) / (output.denominator * squashed.denominator);
    }
}
