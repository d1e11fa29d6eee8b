//! The step of a GRU layer.

use pulp::Simd;

use super::gates::{Gates, argument};
use crate::kernel::activation::{Approximation, activate, activated_bound};
use crate::kernel::affine::{Affine, Row};
use crate::kernel::dispatch::outlined;
use crate::kernel::overflow::Overflow;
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

    #[inline(always)]
    pub(super) fn advance<S: Simd, const TILE: usize>(
        &self,
        operands: &mut [Pack<R, S, TILE>],
        scratch: &mut [Pack<R, S, TILE>],
        overflow: &mut Overflow<R, S, TILE>,
    ) {
        outlined!(operands[0].simd(), {
            let cells = self.driven.rows();
            let (gates, terms) = scratch.split_at_mut(2 * cells);
            self.arguments.apply(operands, gates);
            for gate in &mut *gates {
                *gate = self.gates.gate(*gate).value();
            }

            let (u, xi) = operands.split_at_mut(operands.len() - cells);
            let (update, reset) = gates.split_at_mut(cells);
            let (candidate, recalled) = terms.split_at_mut(cells);
            self.driven.apply(u, candidate);
            if self.resets_before {
                for (reset, &xi) in reset.iter_mut().zip(&*xi) {
                    *reset = *reset * xi;
                }
            }
            self.recalled.apply(if self.resets_before { reset } else { xi }, recalled);
            for ((n, &reset), &recalled) in candidate.iter_mut().zip(&*reset).zip(&*recalled) {
                let sum =
                    if self.resets_before { recalled + *n } else { reset.mul_add(recalled, *n) };
                *n = activate(self.activation, sum);
            }

            let unbounded = activated_bound(self.activation, f64::INFINITY).is_infinite();
            for ((xi, &z), &n) in xi.iter_mut().zip(&*update).zip(&*candidate) {
                *xi = z.mul_add(*xi, z.negated_mul_add(n, n)).flushed();
                if unbounded {
                    overflow.check_operand(*xi);
                }
            }
        });
    }
}
