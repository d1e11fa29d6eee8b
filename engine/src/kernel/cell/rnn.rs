//! The step of a plain recurrent layer.

use pulp::Simd;

use super::gates::argument;
use super::step::{Signals, Step};
use crate::kernel::activation::{Approximation, activate};
use crate::kernel::affine::Affine;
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
}

impl<R: Approximation> Step<R> for Rnn<R> {
    #[inline(always)]
    fn step<S: Simd, const TILE: usize>(&self, signals: Signals<'_, Pack<R, S, TILE>>) {
        let Signals { u, xi, next, .. } = signals;
        self.arguments.apply([u, xi], next);
        for next in next {
            *next = activate(self.activation, *next).flushed();
        }
    }
}
