//! The step of a GRU layer.

use pulp::Simd;

use super::gates::{Gates, argument};
use super::step::{Signals, Step};
use crate::kernel::activation::{Approximation, activate};
use crate::kernel::affine::{Affine, Row};
use crate::kernel::pack::Pack;
use crate::model::{self, Activation, Reset};

pub(super) struct Gru<R> {
    gates: Gates,
    activation: Activation,
    resets_before: bool,
    /// The update gates' arguments, and then the reset gates'.
    arguments: Affine<R>,
    /// The candidate's terms in the input.
    driven: Affine<R>,
    /// The candidate's terms in `xi`.
    recalled: Affine<R>,
}

impl<R: Approximation> Gru<R> {
    /// `bound` is one on the size of the inputs and of `xi`.
    pub(super) fn new(layer: &model::Gru, bound: f64) -> Self {
        let (candidate, folding) = (&layer.candidate, Gates::folding(layer.gate_activation));
        let cells = candidate.bias.len();
        let row = |at| argument(layer.gates()[at / cells], at % cells).mapped(folding);
        let rows = (0..2 * cells).map(row);
        let driven = |cell| Row::new(candidate.bias[cell], &[candidate.input.row(cell)]);
        let recalled = |cell| {
            let bias = match &layer.resets {
                Reset::Before => 0.0,
                Reset::After { bias } => bias[cell],
            };
            Row::new(bias, &[candidate.recurrent.row(cell)])
        };
        Self {
            gates: Gates::new::<R>(layer.gate_activation, rows.clone(), bound),
            activation: layer.activation,
            resets_before: layer.resets == Reset::Before,
            arguments: Affine::new(rows),
            driven: Affine::new((0..cells).map(driven)),
            recalled: Affine::new((0..cells).map(recalled)),
        }
    }
}

impl<R: Approximation> Step<R> for Gru<R> {
    #[inline(always)]
    fn step<S: Simd, const TILE: usize>(&self, signals: Signals<'_, Pack<R, S, TILE>>) {
        let Signals { u, xi, next, scratch, .. } = signals;
        let (gates, recalled) = scratch.split_at_mut(2 * xi.len());
        self.arguments.apply([u, xi], gates);
        self.driven.apply([u], next);
        for gate in &mut *gates {
            *gate = self.gates.gate(*gate).value();
        }

        let (update, reset) = gates.split_at_mut(xi.len());
        if self.resets_before {
            for (reset, &xi) in reset.iter_mut().zip(xi) {
                *reset = *reset * xi;
            }
        }
        self.recalled.apply([if self.resets_before { reset } else { xi }], recalled);
        for ((n, &reset), &recalled) in next.iter_mut().zip(&*reset).zip(&*recalled) {
            let sum = if self.resets_before { recalled + *n } else { reset.mul_add(recalled, *n) };
            *n = activate(self.activation, sum);
        }
        for ((n, &z), &xi) in next.iter_mut().zip(&*update).zip(xi) {
            *n = z.mul_add(xi, z.negated_mul_add(*n, *n)).flushed();
        }
    }
}
