//! The fast step of each kind of recurrent layer.

mod gates;
mod gru;
mod lstm;
mod rnn;

use pulp::Simd;

use super::activation::{Approximation, activated_bound};
use super::overflow::Overflow;
use super::pack::Pack;
use crate::model::Cell;

/// A recurrent layer, with its weights in the order and precision in which it consumes them.
pub(super) struct Layer<R> {
    pub(super) inputs: usize,
    pub(super) cells: usize,
    /// The length of `x`.
    pub(super) memories: usize,
    kind: Kind<R>,
}

enum Kind<R> {
    Lstm(lstm::Lstm<R>),
    Gru(gru::Gru<R>),
    Rnn(rnn::Rnn<R>),
}

impl<R: Approximation> Layer<R> {
    /// The scratch space that a step needs, in packs per cell.
    pub(super) const SCRATCH: usize = 4;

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

    /// One step. `operands` are the layer's inputs followed by its `xi`.
    #[inline(always)]
    pub(super) fn advance<S: Simd, const TILE: usize>(
        &self,
        operands: &mut [Pack<R, S, TILE>],
        x: &mut [Pack<R, S, TILE>],
        scratch: &mut [Pack<R, S, TILE>],
        overflow: &mut Overflow<R, S, TILE>,
    ) {
        match &self.kind {
            Kind::Lstm(layer) => layer.advance(operands, x, scratch, overflow),
            Kind::Gru(layer) => layer.advance(operands, scratch, overflow),
            Kind::Rnn(layer) => layer.advance(operands, scratch, overflow),
        }
    }
}
