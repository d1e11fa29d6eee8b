//! The vectorised simulation: scenarios in, their outcomes out.
//!
//! Scenarios lie in the lanes of the vectors, so no operation crosses lanes and a scenario's result
//! cannot depend on its neighbours.

mod activation;
mod affine;
mod cell;
mod comparison;
mod dense;
mod dispatch;
mod extremes;
mod feed;
mod network;
mod outcomes;
mod overflow;
mod pack;
mod predictor;
mod settling;
mod stepper;
mod stop;
mod task;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

use pulp::Simd;

use activation::Approximation;
use comparison::Comparison;
pub use dispatch::InstructionSet;
use dispatch::Vectorised;
use extremes::Tracker;
use feed::Feed;
use network::{Network, blocks};
pub(crate) use outcomes::{Extreme, Outcome, Outcomes};
use pack::Pack;
use predictor::Predictor;
use settling::Settling;
use stop::Stop;
pub(crate) use stop::Stopped;
pub(crate) use task::Task;

use crate::model::Model;
use crate::scenario::{Origin, Scenarios};

/// A multiple of every instruction set's pack size: blocks of this many scenarios waste no lane.
pub(crate) const BLOCK: u64 = 64;

/// The kernel's number type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Float {
    F32,
    F64,
}

impl Float {
    /// The largest relative error of one rounding.
    pub(crate) fn unit(self) -> f64 {
        (if self == Self::F32 { f32::EPSILON.into() } else { f64::EPSILON }) / 2.0
    }

    fn size(self) -> usize {
        if self == Self::F32 { size_of::<f32>() } else { size_of::<f64>() }
    }
}

/// Runs scenarios through a model, and through whatever else its [`Task`] asks for.
pub(crate) struct Simulator<'a> {
    model: &'a Model,
    scenarios: Scenarios,
    task: Task<'a>,
    instructions: InstructionSet,
    stop: Stop<'a>,
    single: Networks<f32>,
    double: Networks<f64>,
}

/// The model and any second one in one precision, each made when it is first needed.
type Networks<R> = [OnceLock<Network<R>>; 2];

impl<'a> Simulator<'a> {
    /// `task` must have been made for this model and these scenarios.
    pub(crate) fn for_task(
        model: &'a Model,
        scenarios: Scenarios,
        task: Task<'a>,
        instructions: InstructionSet,
        stop: &'a AtomicBool,
    ) -> Self {
        let (single, double) = Default::default();
        Self { model, scenarios, task, instructions, stop: Stop(stop), single, double }
    }

    /// The outcome of each of the scenarios with these indices. Only in `f64` has it
    /// [steps](Outcome::step): screening has no use for them.
    pub(crate) fn run(&self, float: Float, indices: &[u64]) -> Result<Outcomes, Stopped> {
        self.run_as(float, indices, float == Float::F64)
    }

    /// Like [`run`](Self::run), with steps in `f32` too, which counts them exactly up to 2^24.
    pub(crate) fn locate(&self, float: Float, indices: &[u64]) -> Result<Outcomes, Stopped> {
        self.run_as(float, indices, true)
    }

    /// Like [`run`](Self::run), for the scenarios with these latent variables, which are in [-1, 1]
    /// and [as many](Scenarios::latent_count) as a scenario has. Twins are not run.
    pub(crate) fn run_latent(&self, float: Float, latents: &[&[f64]]) -> Result<Outcomes, Stopped> {
        self.extremes(float, latents, float == Float::F64)
    }

    pub(crate) fn task(&self) -> &Task<'a> {
        &self.task
    }

    /// How many scenarios run together. Fewer take at least half as long.
    pub(crate) fn lanes(&self, float: Float) -> usize {
        (self.instructions.pack_size() / float.size()).max(1)
    }

    fn run_as(&self, float: Float, indices: &[u64], locates: bool) -> Result<Outcomes, Stopped> {
        let Task::Twins(twins) = &self.task else { return self.extremes(float, indices, locates) };
        let Self { instructions, stop, single, double, .. } = self;
        let stop = *stop;
        let times = match float {
            Float::F32 => {
                instructions.run(Settling { network: self.network(single), twins, indices, stop })
            }
            Float::F64 => {
                instructions.run(Settling { network: self.network(double), twins, indices, stop })
            }
        };
        Ok(Outcomes::of_twins(self.model.outputs.len(), times?))
    }

    fn extremes(
        &self,
        float: Float,
        origins: &[impl Origin],
        locates: bool,
    ) -> Result<Outcomes, Stopped> {
        let (simulator, Self { instructions, single, double, .. }) = (self, self);
        let bytes = origins.len() * float.size();
        match float {
            Float::F32 => instructions
                .run_within(bytes, Batch { simulator, networks: single, origins, locates }),
            Float::F64 => instructions
                .run_within(bytes, Batch { simulator, networks: double, origins, locates }),
        }
    }

    fn network<'n, R: Approximation>(&self, [own, _]: &'n Networks<R>) -> &'n Network<R> {
        own.get_or_init(|| {
            let input_bound = self.scenarios.input_bounds().into_iter().fold(0.0, f64::max);
            Network::new(self.model, input_bound, self.scenarios.excitation().initial)
        })
    }
}

struct Batch<'a, R, O> {
    simulator: &'a Simulator<'a>,
    networks: &'a Networks<R>,
    origins: &'a [O],
    locates: bool,
}

impl<R: Approximation, O: Origin> Vectorised for Batch<'_, R, O> {
    type Output = Result<Outcomes, Stopped>;

    #[inline(always)]
    fn run<S: Simd, const TILE: usize>(self, simd: S) -> Self::Output {
        let Simulator { scenarios, task, stop, .. } = self.simulator;
        let (horizon, burn_in) = (scenarios.horizon(), scenarios.burn_in());
        let network = self.simulator.network(self.networks);
        let mut feed = Feed::new(simd, network.inputs, network.block);
        let mut predictor = Predictor::<R, S, TILE>::new(simd, network, horizon, *stop);
        let mut tracker = Tracker::new(simd, network.outputs, self.locates);
        let mut comparison = match task {
            Task::Beside(pairing) => Some(Comparison::new(simd, pairing, &self.networks[1], *stop)),
            Task::Alone | Task::Twins(_) => None,
        };
        let mut outcomes = Outcomes::new(network.outputs);

        for origins in self.origins.chunks(Pack::<R, S, TILE>::LANES) {
            feed.start(scenarios, origins);
            predictor.start(scenarios.starts(origins));
            tracker.start();
            comparison.iter_mut().for_each(|comparison| comparison.start(origins.len()));
            for steps in blocks(0..horizon, network.block) {
                let counted = burn_in.clamp(steps.start, steps.end);
                let u = feed.advance(steps.len());
                let y = predictor.run(u, (counted - steps.start) as usize)?;
                tracker.observe(counted, y);
                if let Some(comparison) = &mut comparison {
                    comparison.follow(steps, u, y)?;
                }
            }
            tracker.report(origins.len(), &mut outcomes);
            comparison
                .iter()
                .for_each(|comparison| comparison.report(origins.len(), &mut outcomes));
        }
        Ok(outcomes)
    }
}
