//! The step of a plain recurrent layer.

use pulp::Simd;

use super::gates::argument;
use crate::kernel::activation::{Approximation, activate, activated_bound};
use crate::kernel::affine::Affine;
use crate::kernel::dispatch::outlined;
use crate::kernel::overflow::Overflow;
use crate::kernel::pack::Pack;
use crate::model::{self, Activation};

pub(super) struct Rnn<R> {
    activation: Activation,
    arguments: Affine<R>,
}

impl<R: Approximation> Rnn<R> {
    pub(super) fn new(layer: &model::Rnn) -> Self {
        let rows = (0..layer.gate.bias.len()).map(|cell| argument(&layer.gate, cell));
        Self { activation: layer.activation, arguments: Affine::new(rows) }
    }

    #[inline(always)]
    pub(super) fn advance<S: Simd, const TILE: usize>(
        &self,
        operands: &mut [Pack<R, S, TILE>],
        scratch: &mut [Pack<R, S, TILE>],
        overflow: &mut Overflow<R, S, TILE>,
    ) {
        self.arguments.apply(operands, scratch);
        outlined!(operands[0].simd(), {
            let inputs = operands.len() - self.arguments.rows();
            let unbounded = activated_bound(self.activation, f64::INFINITY).is_infinite();
            for (xi, &argument) in operands[inputs..].iter_mut().zip(&*scratch) {
                *xi = activate(self.activation, argument);
                if unbounded {
                    *xi = xi.flushed();
                    overflow.check_operand(*xi);
                }
            }
        });
    }
}
