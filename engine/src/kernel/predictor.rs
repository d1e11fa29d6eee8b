//! A network run as it is used, for a pack of scenarios: as a stream, or restarted for each window.

use pulp::Simd;

use super::activation::Approximation;
use super::network::Network;
use super::pack::Pack;
use super::stepper::Stepper;
use super::stop::{Stop, Stopped};
use crate::scenario::{Draws, Starts};

pub(crate) struct Predictor<'a, R: Approximation, S: Simd, const TILE: usize> {
    network: &'a Network<R>,
    stepper: Stepper<'a, R, S, TILE>,
    /// None for a stream, and for a single window, which is a stream that is read at its end.
    sliding: Option<Sliding<'a, R, S, TILE>>,
    outputs: Vec<Pack<R, S, TILE>>,
    stop: Stop<'a>,
}

struct Sliding<'a, R: Approximation, S: Simd, const TILE: usize> {
    /// This stays in the initial state.
    start: Stepper<'a, R, S, TILE>,
    /// The number of inputs in a window.
    length: usize,
    /// The latest inputs: one or two windows of them.
    history: Vec<Pack<R, S, TILE>>,
}

impl<'a, R: Approximation, S: Simd, const TILE: usize> Predictor<'a, R, S, TILE> {
    pub(crate) fn new(simd: S, network: &'a Network<R>, horizon: u32, stop: Stop<'a>) -> Self {
        let sliding = network.window.filter(|&window| window < horizon as usize).map(|window| {
            let (start, length) = (Stepper::new(simd, network), window * network.inputs);
            Sliding { start, length, history: Vec::new() }
        });
        Self { network, stepper: Stepper::new(simd, network), sliding, outputs: Vec::new(), stop }
    }

    /// Begins a scenario in each lane.
    pub(crate) fn start(&mut self, starts: Starts<impl Draws>) {
        self.stepper.start(starts);
        if let Some(sliding) = &mut self.sliding {
            sliding.start.copy_state(&self.stepper);
            sliding.history.clear();
        }
    }

    /// See [`Stepper::read_out`]. The next window is the latest inputs but one, and one to come.
    pub(crate) fn read_out(&mut self) -> Result<&[Pack<R, S, TILE>], Stopped> {
        let Self { network, stepper, sliding, stop, .. } = self;
        if let Some(Sliding { start, length, history }) = sliding {
            let known = &history[history.len().saturating_sub(*length - network.inputs)..];
            stepper.copy_state(start);
            for block in known.chunks(network.block * network.inputs) {
                stop.check()?;
                stepper.run(block, network.block);
            }
        }
        Ok(stepper.read_out())
    }

    /// Applies rows of inputs `u`, and returns the outputs from the row `first` on.
    pub(crate) fn run<'r>(
        &'r mut self,
        u: &'r [Pack<R, S, TILE>],
        first: usize,
    ) -> Result<&'r [Pack<R, S, TILE>], Stopped> {
        let Self { network, stepper, sliding, outputs, stop } = self;
        stop.check()?;
        if sliding.is_none() && u.len() <= network.block * network.inputs {
            return Ok(stepper.run(u, first));
        }
        outputs.clear();
        let mut stream = |stepper: &mut Stepper<'a, R, S, TILE>, u: &[_], mut first: usize| {
            for block in u.chunks(network.block * network.inputs) {
                stop.check()?;
                outputs.extend_from_slice(stepper.run(block, first));
                first = first.saturating_sub(network.block);
            }
            Ok(())
        };
        let Some(Sliding { start, length, history }) = sliding else {
            stream(stepper, u, first)?;
            return Ok(outputs);
        };
        for (step, row) in u.chunks(network.inputs).enumerate() {
            if history.len() == 2 * *length {
                history.drain(..*length);
            }
            history.extend_from_slice(row);
            if step >= first {
                let window = &history[history.len().saturating_sub(*length)..];
                stepper.copy_state(start);
                stream(stepper, window, window.len() / network.inputs - 1)?;
            }
        }
        Ok(outputs)
    }
}
