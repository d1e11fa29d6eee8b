//! The vectorised simulation: scenarios in, their extremes out.
//!
//! Scenarios lie in the lanes of the vectors, so no operation crosses lanes and a scenario's result
//! cannot depend on its neighbours.

mod activation;
mod dispatch;
mod extremes;
mod pack;
mod stepper;
#[cfg(test)]
mod tests;
mod weights;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use pulp::Simd;

use activation::Approximation;
pub use dispatch::InstructionSet;
use dispatch::Vectorised;
use extremes::Tracker;
pub(crate) use extremes::{Extreme, Outcome, Outcomes};
use pack::Pack;
use stepper::Stepper;
use weights::Weights;

use crate::model::Model;
use crate::plant::{Plant, Shadow};
use crate::scenario::Scenarios;

/// A multiple of every instruction set's pack size: blocks of this many scenarios waste no lane.
pub(crate) const BLOCK: u64 = 64;

/// The kernel's number type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Float {
    F32,
    F64,
}

/// The stop flag was raised.
#[derive(Debug)]
pub(crate) struct Stopped;

/// Runs scenarios through a model, and through a plant beside it if there is one.
pub(crate) struct Simulator<'a> {
    model: &'a Model,
    scenarios: Scenarios,
    plant: Option<&'a dyn Plant>,
    instructions: InstructionSet,
    stop: &'a AtomicBool,
    single: OnceLock<Weights<f32>>,
    double: OnceLock<Weights<f64>>,
}

impl<'a> Simulator<'a> {
    pub(crate) fn new(
        model: &'a Model,
        scenarios: Scenarios,
        plant: Option<&'a dyn Plant>,
        instructions: InstructionSet,
        stop: &'a AtomicBool,
    ) -> Self {
        Self {
            model,
            scenarios,
            plant,
            instructions,
            stop,
            single: OnceLock::new(),
            double: OnceLock::new(),
        }
    }

    /// The outcome of each of the scenarios with these indices.
    pub(crate) fn run(&self, float: Float, indices: &[u64]) -> Result<Outcomes, Stopped> {
        match float {
            Float::F32 => self.run_with(&self.single, indices),
            Float::F64 => self.run_with(&self.double, indices),
        }
    }

    fn run_with<R: Approximation>(
        &self,
        weights: &OnceLock<Weights<R>>,
        indices: &[u64],
    ) -> Result<Outcomes, Stopped> {
        let weights =
            weights.get_or_init(|| Weights::new(self.model, self.scenarios.operand_bound()));
        self.instructions.run(Batch { simulator: self, weights, indices })
    }
}

struct Batch<'a, R> {
    simulator: &'a Simulator<'a>,
    weights: &'a Weights<R>,
    indices: &'a [u64],
}

impl<R: Approximation> Vectorised for Batch<'_, R> {
    type Output = Result<Outcomes, Stopped>;

    #[inline(always)]
    fn run<S: Simd, const TILE: usize>(self, simd: S) -> Self::Output {
        let mut outcomes = Outcomes::new(self.simulator.model.outputs.len());
        for indices in self.indices.chunks(Pack::<R, S, TILE>::LANES) {
            self.run_pack::<S, TILE>(simd, indices, &mut outcomes)?;
        }
        Ok(outcomes)
    }
}

impl<R: Approximation> Batch<'_, R> {
    /// Lanes beyond `indices` idle at zero input and are never reported.
    #[inline(always)]
    fn run_pack<S: Simd, const TILE: usize>(
        &self,
        simd: S,
        indices: &[u64],
        outcomes: &mut Outcomes,
    ) -> Result<(), Stopped> {
        let Simulator { model, scenarios, plant, stop, .. } = self.simulator;
        let mut stepper = Stepper::<R, S, TILE>::new(simd, self.weights);
        let mut tracker = Tracker::new(simd, model.outputs.len());
        let mut shadow = plant.map(|plant| Shadow::new(plant, model, indices.len()));
        let mut signals = scenarios.signals(indices);
        let mut u = vec![Pack::zero(simd); signals.len()];
        for (lane, &index) in indices.iter().enumerate() {
            stepper.start_lane(lane, scenarios.initial_values(index));
        }

        for step in 0..scenarios.horizon() {
            if stop.load(Ordering::Relaxed) {
                return Err(Stopped);
            }
            for (signal, u) in signals.iter_mut().zip(&mut u) {
                signal.advance(&mut u.lanes_mut()[..indices.len()]);
            }
            // A strictly proper model's `y(k)` is read before `u(k)` is applied.
            for reads in [model.strictly_proper, !model.strictly_proper] {
                if !reads {
                    stepper.advance(&u);
                    continue;
                }
                let y = stepper.outputs(model.outputs.len());
                let counts = step >= scenarios.burn_in();
                if counts {
                    tracker.observe(step, y);
                }
                if let Some(shadow) = &mut shadow {
                    shadow.step(|input| u[input].lanes(), |output| y[output].lanes(), counts);
                }
            }
        }

        for lane in 0..indices.len() {
            tracker.report(lane, stepper.overflow.lanes()[lane].into(), outcomes);
        }
        outcomes.comparisons.extend(shadow.iter().flat_map(Shadow::peaks));
        Ok(())
    }
}
