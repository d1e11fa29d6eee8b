//! Running the scenarios that lists of latent variables stand for.

use crate::Error;
use crate::formula::Formula;
use crate::kernel::{Float, Machine, Outcomes, Stopped};
use crate::monitor::{Formulas, Monitor};
use crate::scenario::{Layout, Scenarios};
use crate::system::{Batch, Definition, LatentSystem};

pub(super) struct Simulator<'a> {
    system: LatentSystem<'a>,
    monitors: Vec<Monitor>,
    machine: Machine<'a>,
}

impl<'a> Simulator<'a> {
    /// One that watches the extremes of the outputs.
    pub(super) fn new(
        definition: &'a Definition,
        scenarios: &Scenarios,
        machine: Machine<'a>,
    ) -> Self {
        let monitors = vec![Monitor::Extremes { outputs: definition.interface().outputs.len() }];
        Self { system: LatentSystem::new(definition, scenarios), monitors, machine }
    }

    /// Also watches these `requirements`, and gives the column that has minus the robustness of each.
    pub(super) fn watch(
        &mut self,
        definition: &Definition,
        requirements: &[Formula],
    ) -> Result<Vec<usize>, Error> {
        if requirements.is_empty() {
            return Ok(Vec::new());
        }
        let formulas = Formulas::new(requirements, &definition.context(self.system.scenarios())?)?;
        let first = self.monitors.iter().map(Monitor::columns).sum();
        let columns = formulas.columns(first).map(|columns| columns.below()).collect();
        self.monitors.push(Monitor::Formulas(formulas));
        Ok(columns)
    }

    pub(super) fn layout(&self) -> &Layout {
        self.system.layout()
    }

    /// The outcomes of the scenarios with these indices.
    pub(super) fn run(&self, float: Float, indices: &[u64]) -> Result<Outcomes, Stopped> {
        self.system.system().run(self.batch(float), indices)
    }

    /// The outcomes of the scenarios with these latent variables. Only in `f64` have they steps.
    pub(super) fn run_latent(&self, float: Float, latents: &[&[f64]]) -> Result<Outcomes, Stopped> {
        self.system.run(self.batch(float), latents)
    }

    fn batch(&self, float: Float) -> Batch<'_> {
        let locates = float == Float::F64;
        Batch { monitors: &self.monitors, float, locates, machine: self.machine }
    }

    pub(super) fn lanes(&self, float: Float) -> usize {
        self.machine.lanes(float)
    }
}
