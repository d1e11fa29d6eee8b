//! A model by itself: as a stream, or restarted for each window.

use std::ops::Range;

use pulp::Simd;

use super::interface::{Batch, PackStepper, Stepping, System, watch};
use crate::kernel::{Block, Feed, Float, Network, Networks, Number, Outcomes, Pack, Predictor};
use crate::kernel::{Rows, Stop, Stopped};
use crate::model::{Cell, Interface, Model};
use crate::rounding::Rounding;
use crate::scenario::{Origin, Scenarios};

/// An activation, in multiply-adds.
const ACTIVATION: usize = 8;

pub(crate) struct LoneModel<'a> {
    pub(super) model: &'a Model,
    scenarios: Scenarios,
    pub(super) networks: Networks<'a>,
}

impl<'a> LoneModel<'a> {
    /// `scenarios` must have been made for this model.
    pub(crate) fn new(model: &'a Model, scenarios: Scenarios) -> Self {
        let input_bound = scenarios.input_bounds().into_iter().fold(0.0, f64::max);
        let networks = Networks::new(model, input_bound, scenarios.excitation().initial);
        Self { model, scenarios, networks }
    }
}

impl System for LoneModel<'_> {
    fn interface(&self) -> Interface<'_> {
        self.model.interface()
    }

    fn scenarios(&self) -> &Scenarios {
        &self.scenarios
    }

    fn cost(&self) -> u64 {
        run_cost(self.model, self.scenarios.horizon().into(), self.scenarios.burn_in())
    }

    fn can_diverge(&self) -> bool {
        self.model.can_diverge()
    }

    fn rounding(&self, float: Float) -> Rounding {
        let initial = self.scenarios.excitation().initial;
        Rounding::of(self.model, &self.scenarios.input_box(), initial, float.unit())
    }

    fn run(&self, batch: Batch<'_>, indices: &[u64]) -> Result<Outcomes, Stopped> {
        watch(self, batch, indices)
    }
}

impl Stepping for LoneModel<'_> {
    fn stepper<'s, R: Number, S: Simd, const TILE: usize, O: Origin>(
        &'s self,
        simd: S,
        _: &[O],
        first: u32,
        stop: Stop<'s>,
    ) -> Result<impl PackStepper<Pack<R, S, TILE>, O>, Stopped> {
        let (network, scenarios) = (self.networks.get::<R>(), &self.scenarios);
        let feed = Feed::new(simd, network.inputs, network.block);
        let predictor = Predictor::new(simd, network, scenarios.horizon(), stop);
        Ok(ModelStepper { network, scenarios, feed, predictor, first })
    }
}

struct ModelStepper<'a, R: Number, S: Simd, const TILE: usize, O: Origin> {
    network: &'a Network<R>,
    scenarios: &'a Scenarios,
    feed: Feed<'a, O, R, S, TILE>,
    predictor: Predictor<'a, R, S, TILE>,
    first: u32,
}

impl<R: Number, S: Simd, const TILE: usize, O: Origin> PackStepper<Pack<R, S, TILE>, O>
    for ModelStepper<'_, R, S, TILE, O>
{
    fn block_length(&self) -> usize {
        self.network.block
    }

    #[inline(always)]
    fn start(&mut self, origins: &[O]) {
        self.feed.start(self.scenarios, origins);
        self.predictor.start(self.scenarios.starts(origins));
    }

    #[inline(always)]
    fn advance(&mut self, steps: Range<u32>) -> Result<Block<'_, Pack<R, S, TILE>>, Stopped> {
        let first = self.first.clamp(steps.start, steps.end);
        let u = self.feed.advance(steps.len());
        let y = self.predictor.run(u, (first - steps.start) as usize)?;
        Ok(Block {
            inputs: Rows { first: steps.start, width: self.network.inputs, packs: u },
            outputs: Rows { first, width: self.network.outputs, packs: y },
            reference: None,
        })
    }
}

/// The multiply-adds of a scenario of `model`, roughly.
pub(super) fn run_cost(model: &Model, horizon: u64, burn_in: u32) -> u64 {
    let layer = |cell: Cell<'_>| {
        let sums = cell.gates().len() * cell.cells();
        sums * (cell.inputs() + cell.cells() + ACTIVATION) + cell.memories() * ACTIVATION
    };
    let dense = model.front.iter().chain(&model.head).map(|dense| &dense.weight);
    let products = dense.chain(&model.skip).map(|matrix| matrix.entries().len());
    let step = model.recurrent().map(layer).chain(products).sum::<usize>() as u64;
    let steps = match model.usage.window().map(|window| window as u64) {
        Some(window) if window < horizon => window * (horizon - u64::from(burn_in)),
        _ => horizon,
    };
    step.saturating_mul(steps)
}
