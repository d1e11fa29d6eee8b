//! Running the scenarios that lists of latent variables stand for.

use std::sync::atomic::AtomicBool;

use crate::Model;
use crate::kernel::{Float, InstructionSet, Machine, Outcomes, Stop, Stopped};
use crate::monitor::Monitor;
use crate::scenario::Scenarios;
use crate::system::{Batch, LoneModel, System, watch};

pub(super) struct Simulator<'a> {
    system: LoneModel<'a>,
    monitors: [Monitor; 1],
    machine: Machine<'a>,
}

impl<'a> Simulator<'a> {
    pub(super) fn new(
        model: &'a Model,
        scenarios: Scenarios,
        instructions: InstructionSet,
        stop: &'a AtomicBool,
    ) -> Self {
        Self {
            system: LoneModel::new(model, scenarios),
            monitors: [Monitor::Extremes { outputs: model.outputs.len() }],
            machine: Machine { instructions, stop: Stop(stop) },
        }
    }

    /// The extremes of the scenarios with these indices.
    pub(super) fn run(&self, float: Float, indices: &[u64]) -> Result<Outcomes, Stopped> {
        self.system.run(self.batch(float), indices)
    }

    /// The extremes of the scenarios with these latent variables, which are in [-1, 1] and
    /// [as many](Scenarios::latent_count) as a scenario has. Only in `f64` have they steps.
    pub(super) fn run_latent(&self, float: Float, latents: &[&[f64]]) -> Result<Outcomes, Stopped> {
        watch(&self.system, self.batch(float), latents)
    }

    fn batch(&self, float: Float) -> Batch<'_> {
        let locates = float == Float::F64;
        Batch { monitors: &self.monitors, float, locates, machine: self.machine }
    }

    pub(super) fn lanes(&self, float: Float) -> usize {
        self.machine.lanes(float)
    }
}
