//! The inputs of a pack of scenarios.

use pulp::Simd;

use super::dispatch::outlined;
use super::pack::{Pack, Real};
use crate::scenario::{Origin, Scenarios, Signal};

/// Lanes that have no scenario keep whatever input they had.
pub(crate) struct Feed<'a, O: Origin, R: Real, S: Simd, const TILE: usize> {
    signals: Vec<Signal<'a, O::Draws>>,
    lanes: usize,
    /// Each input's latest value.
    levels: Vec<Pack<R, S, TILE>>,
    rows: Vec<Pack<R, S, TILE>>,
}

impl<'a, O: Origin, R: Real, S: Simd, const TILE: usize> Feed<'a, O, R, S, TILE> {
    /// For blocks of up to `steps` steps.
    pub(crate) fn new(simd: S, inputs: usize, steps: usize) -> Self {
        let zeros = |count| vec![Pack::zero(simd); count];
        Self { signals: Vec::new(), lanes: 0, levels: zeros(inputs), rows: zeros(steps * inputs) }
    }

    /// Begins a scenario in a lane for each of `origins`.
    pub(crate) fn start(&mut self, scenarios: &'a Scenarios, origins: &[O]) {
        self.signals = scenarios.signals(origins);
        self.lanes = origins.len();
    }

    /// The inputs of the next `steps` steps, a row for each.
    pub(crate) fn advance(&mut self, steps: usize) -> &[Pack<R, S, TILE>] {
        let Self { signals, lanes, levels, rows } = self;
        let (width, lanes) = (levels.len(), *lanes);
        outlined!(levels[0].simd(), {
            for (input, (signal, level)) in signals.iter_mut().zip(levels).enumerate() {
                for row in rows.chunks_mut(width).take(steps) {
                    signal.advance(&mut level.lanes_mut()[..lanes]);
                    row[input] = *level;
                }
            }
        });
        &self.rows[..steps * width]
    }
}
