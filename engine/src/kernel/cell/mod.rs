//! The fast step of each kind of recurrent layer.

mod gates;
mod gru;
mod lstm;
mod rnn;
mod step;

use pulp::Simd;

pub(super) use step::Memory;

use super::activation::{Approximation, activated_bound};
use super::pack::Pack;
use crate::model::Cell;

/// A recurrent layer, with its weights in the order and precision in which it consumes them.
pub(super) struct Layer<R> {
    inputs: usize,
    cells: usize,
    /// The length of `x`.
    memories: usize,
    kind: Kind<R>,
}

enum Kind<R> {
    Lstm(lstm::Lstm<R>),
    Gru(gru::Gru<R>),
    Rnn(rnn::Rnn<R>),
}

impl<R: Approximation> Layer<R> {
    /// `bound` is one on the size of the inputs, and becomes one on `xi` as well. `start` is one on
    /// the initial state.
    pub(super) fn new(cell: Cell<'_>, bound: &mut f64, start: f64) -> Self {
        let own = activated_bound(cell.activation(), f64::INFINITY).max(start);
        let operands = bound.max(own);
        *bound = if bound.is_finite() { own } else { *bound };
        let kind = match cell {
            Cell::Lstm(layer, squash) => Kind::Lstm(lstm::Lstm::new(layer, squash, operands)),
            Cell::Gru(layer) => Kind::Gru(gru::Gru::new(layer, operands)),
            Cell::Rnn(layer) => Kind::Rnn(rnn::Rnn::new(layer)),
        };
        Self { inputs: cell.inputs(), cells: cell.cells(), memories: cell.memories(), kind }
    }

    /// What the layer needs for blocks of up to `steps` steps.
    pub(super) fn memory<S: Simd, const TILE: usize>(
        &self,
        simd: S,
        steps: usize,
    ) -> Memory<R, S, TILE> {
        Memory::new(simd, [self.inputs, self.memories, self.cells], steps)
    }

    /// Runs a block of steps, for each of which `inputs` has a row.
    pub(super) fn run<S: Simd, const TILE: usize>(
        &self,
        inputs: &[Pack<R, S, TILE>],
        memory: &mut Memory<R, S, TILE>,
    ) {
        match &self.kind {
            Kind::Lstm(layer) => memory.run(layer, inputs),
            Kind::Gru(layer) => memory.run(layer, inputs),
            Kind::Rnn(layer) => memory.run(layer, inputs),
        }
    }
}
