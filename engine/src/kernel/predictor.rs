//! A network run as it is used, for a pack of scenarios: as a stream, or restarted for each window.

use std::collections::VecDeque;

use pulp::Simd;

use super::activation::Approximation;
use super::network::Network;
use super::pack::Pack;
use super::stepper::Stepper;
use super::stop::{Stop, Stopped};
use crate::scenario::{Draws, Starts};

pub(super) struct Predictor<'a, R: Approximation, S: Simd, const TILE: usize> {
    stepper: Stepper<'a, R, S, TILE>,
    /// None for a stream, and for a single window, which is a stream that is read at its end.
    sliding: Option<Sliding<'a, R, S, TILE>>,
    stop: Stop<'a>,
}

struct Sliding<'a, R: Approximation, S: Simd, const TILE: usize> {
    /// This stays in the initial state.
    start: Stepper<'a, R, S, TILE>,
    window: usize,
    /// The inputs of the steps before this one that are still in the window.
    history: VecDeque<Vec<Pack<R, S, TILE>>>,
}

impl<'a, R: Approximation, S: Simd, const TILE: usize> Predictor<'a, R, S, TILE> {
    pub(super) fn new(simd: S, network: &'a Network<R>, horizon: u32, stop: Stop<'a>) -> Self {
        let sliding = network.window.filter(|&window| window < horizon as usize).map(|window| {
            Sliding { start: Stepper::new(simd, network), window, history: VecDeque::new() }
        });
        Self { stepper: Stepper::new(simd, network), sliding, stop }
    }

    /// Begins a scenario in each lane.
    pub(super) fn start(&mut self, starts: Starts<impl Draws>) {
        self.stepper.start(starts);
        if let Some(sliding) = &mut self.sliding {
            sliding.start.copy_state(&self.stepper);
            sliding.history.clear();
        }
    }

    /// Applies the input `u(k)`, and returns the output `y(k)` if it is `wanted`.
    #[inline(always)]
    pub(super) fn step(
        &mut self,
        u: &[Pack<R, S, TILE>],
        wanted: bool,
    ) -> Result<Option<&[Pack<R, S, TILE>]>, Stopped> {
        self.stop.check()?;
        if let Some(sliding) = &mut self.sliding {
            if wanted {
                self.stepper.copy_state(&sliding.start);
                for earlier in &sliding.history {
                    self.stop.check()?;
                    self.stepper.pass(earlier);
                }
            }
            sliding.remember(u);
        } else if !wanted {
            self.stepper.pass(u);
        }
        Ok(if wanted { Some(self.stepper.step(u)) } else { None })
    }
}

impl<R: Approximation, S: Simd, const TILE: usize> Sliding<'_, R, S, TILE> {
    fn remember(&mut self, u: &[Pack<R, S, TILE>]) {
        if self.history.len() + 1 < self.window {
            self.history.push_back(u.to_vec());
        } else if let Some(mut oldest) = self.history.pop_front() {
            oldest.copy_from_slice(u);
            self.history.push_back(oldest);
        }
    }
}
