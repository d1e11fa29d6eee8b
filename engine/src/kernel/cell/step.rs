//! What every kind of recurrent layer has in common: its state, and the loop over a block of steps.

use pulp::Simd;

use crate::kernel::dispatch::outlined;
use crate::kernel::pack::{Pack, Real};

/// The scratch space of a step, in packs per cell.
const SCRATCH: usize = 4;

/// A layer's equations.
pub(super) trait Step<R: Real> {
    fn step<S: Simd, const TILE: usize>(&self, signals: Signals<'_, Pack<R, S, TILE>>);
}

/// What one step reads and writes.
pub(super) struct Signals<'a, P> {
    pub(super) u: &'a [P],
    /// Updated in place.
    pub(super) x: &'a mut [P],
    pub(super) xi: &'a [P],
    /// The following `xi`.
    pub(super) next: &'a mut [P],
    pub(super) scratch: &'a mut [P],
}

/// A layer's state, with its outputs over the last block.
pub(in crate::kernel) struct Memory<R: Real, S: Simd, const TILE: usize> {
    inputs: usize,
    cells: usize,
    x: Vec<Pack<R, S, TILE>>,
    /// A row of `xi` from before the last block, and one from after each of its steps.
    trace: Vec<Pack<R, S, TILE>>,
    /// Where the last of those rows begins.
    latest: usize,
    scratch: Vec<Pack<R, S, TILE>>,
}

impl<R: Real, S: Simd, const TILE: usize> Memory<R, S, TILE> {
    pub(super) fn new(simd: S, [inputs, memories, cells]: [usize; 3], steps: usize) -> Self {
        let [x, trace, scratch] = [memories, (steps + 1) * cells, SCRATCH * cells]
            .map(|count| vec![Pack::zero(simd); count]);
        Self { inputs, cells, x, trace, latest: 0, scratch }
    }

    pub(super) fn run(&mut self, layer: &impl Step<R>, inputs: &[Pack<R, S, TILE>]) {
        let Self { inputs: width, cells, latest, .. } = *self;
        self.trace.copy_within(latest..latest + cells, 0);
        self.latest = inputs.len() / width * cells;
        outlined!(inputs[0].simd(), {
            let (x, scratch) = (&mut self.x[..], &mut self.scratch[..]);
            let (mut xi, later) = self.trace.split_at_mut(cells);
            for (u, next) in inputs.chunks(width).zip(later.chunks_exact_mut(cells)) {
                layer.step(Signals { u, x, xi, next, scratch });
                xi = next;
            }
        });
    }

    pub(in crate::kernel) fn cells(&self) -> usize {
        self.cells
    }

    /// A row of `xi` from before each step of the last block.
    pub(in crate::kernel) fn before(&self) -> &[Pack<R, S, TILE>] {
        &self.trace[..self.latest]
    }

    /// A row of `xi` from after each step of the last block.
    pub(in crate::kernel) fn after(&self) -> &[Pack<R, S, TILE>] {
        &self.trace[self.cells..][..self.latest]
    }

    /// The present `x` and `xi`.
    pub(in crate::kernel) fn state(&self) -> [&[Pack<R, S, TILE>]; 2] {
        [&self.x, &self.trace[self.latest..][..self.cells]]
    }

    pub(in crate::kernel) fn state_mut(&mut self) -> [&mut [Pack<R, S, TILE>]; 2] {
        [&mut self.x, &mut self.trace[self.latest..][..self.cells]]
    }
}
