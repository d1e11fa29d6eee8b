//! The inputs of a pack of scenarios.

use pulp::Simd;

use super::dispatch::outlined;
use super::pack::{Pack, Real};
use crate::scenario::{Origin, Scenarios, Signal};

/// Lanes that have no scenario idle at zero input.
pub(super) struct Feed<'a, O: Origin, R: Real, S: Simd, const TILE: usize> {
    signals: Vec<Signal<'a, O::Draws>>,
    lanes: usize,
    u: Vec<Pack<R, S, TILE>>,
}

impl<'a, O: Origin, R: Real, S: Simd, const TILE: usize> Feed<'a, O, R, S, TILE> {
    #[inline(always)]
    pub(super) fn new(simd: S, scenarios: &'a Scenarios, origins: &[O]) -> Self {
        let signals = scenarios.signals(origins);
        Self { u: vec![Pack::zero(simd); signals.len()], signals, lanes: origins.len() }
    }

    /// The next step's inputs.
    #[inline(always)]
    pub(super) fn advance(&mut self) -> &[Pack<R, S, TILE>] {
        let Self { signals, lanes, u } = self;
        outlined!(u[0].simd(), {
            for (signal, u) in signals.iter_mut().zip(u) {
                signal.advance(&mut u.lanes_mut()[..*lanes]);
            }
        });
        &self.u
    }
}
