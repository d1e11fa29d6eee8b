//! One model at one amplitude: the unit that gets a pass of its own.

use std::sync::atomic::AtomicBool;

use super::{Settings, WORST};
use crate::Error;
use crate::bracket::check_horizon;
use crate::error::ensure;
use crate::kernel::{BLOCK, Extreme, Float, InstructionSet, Simulator};
use crate::model::Model;
use crate::plant::{Plant, center_input};
use crate::reducer::{SafeSet, Score, Summary};
use crate::scenario::Scenarios;

pub(super) struct Job<'a> {
    pub(super) model: &'a Model,
    pub(super) settings: &'a Settings,
    pub(super) scenarios: Scenarios,
    pub(super) safe_set: SafeSet,
    /// What the reducer ranks by. The peak comes first.
    pub(super) scores: Vec<Score>,
}

impl<'a> Job<'a> {
    /// Refuses settings that do not fit this model.
    pub(super) fn new(
        model: &'a Model,
        settings: &'a Settings,
        amplitude: f64,
    ) -> Result<Self, Error> {
        let scenarios = Scenarios::new(model, &settings.excitation, amplitude)?;
        let safe_set = SafeSet::new(model, &settings.safe, settings.safe_radius)?;
        let mut scores: Vec<_> = Extreme::all(model.outputs.len()).map(Score::Extreme).collect();
        if safe_set.is_limited() {
            scores.extend([Score::Excess, Score::Closeness]);
        }
        if let Some(plant) = settings.reference {
            check_plant(plant, model, &scenarios)?;
            scores.extend([Score::PlantPeak, Score::ModelError]);
        }
        if settings.bracket.is_some() {
            check_horizon(model, scenarios.horizon())?;
        }
        Ok(Self { model, settings, scenarios, safe_set, scores })
    }

    pub(super) fn first_float(&self) -> Float {
        if self.settings.always_f64 || self.settings.reference.is_some() {
            Float::F64
        } else {
            Float::F32
        }
    }

    pub(super) fn simulator(
        &self,
        instructions: InstructionSet,
        stop: &'a AtomicBool,
    ) -> Simulator<'a> {
        Simulator::new(
            self.model,
            self.scenarios.clone(),
            self.settings.reference,
            instructions,
            stop,
        )
    }

    pub(super) fn empty_summary(&self, first: u64) -> Summary {
        let scenarios = self.settings.scenarios();
        let depths = self.scores.iter().map(|&score| self.depth(score, scenarios));
        Summary::new(
            first,
            depths,
            self.settings.guarantees.iter().map(|guarantee| guarantee.scenarios),
        )
    }

    /// The place, from 0, of the scenario that decides a score. Ranges discard nothing.
    pub(super) fn rank(&self, score: Score) -> usize {
        match score {
            Score::Extreme(Extreme::Below(_) | Extreme::Above(_)) | Score::Closeness => 0,
            _ => self.settings.discard as usize,
        }
    }

    /// How many neighbours of the deciding scenario are replayed too, in case `f32` misordered
    /// them. Near-ties grow in number with `N`; this share keeps the replay to about 1% of a pass.
    pub(super) fn spare(&self, score: Score, scenarios: u64) -> usize {
        let spare = (scenarios / 2048).clamp(WORST as u64, 2048) as usize;
        match score {
            Score::Extreme(Extreme::Below(_) | Extreme::Above(_)) => {
                (spare / self.model.outputs.len()).max(2)
            }
            _ => spare,
        }
    }

    pub(super) fn depth(&self, score: Score, scenarios: u64) -> usize {
        self.rank(score) + 1 + self.spare(score, scenarios)
    }

    /// The cost of one step of one scenario, in multiply-adds, roughly.
    pub(super) fn step_cost(&self) -> u64 {
        const CELL: usize = 40;
        const PLANT: usize = 3000;
        let layers = self
            .model
            .layers
            .iter()
            .map(|layer| layer.cells() * (4 * (layer.inputs() + layer.cells()) + CELL));
        let head = self.model.head.iter().map(|dense| dense.weight.entries().len());
        (layers.chain(head).sum::<usize>() + self.settings.reference.map_or(0, |_| PLANT)) as u64
    }

    /// How many scenarios make a task: a few milliseconds' worth, and a short message.
    pub(super) fn task_size(&self) -> u64 {
        const MULTIPLY_ADDS: u64 = 300_000_000;
        const NUMBERS: u64 = 16_384;
        let by_time = MULTIPLY_ADDS / self.step_cost() / u64::from(self.scenarios.horizon());
        (by_time.min(NUMBERS / self.scores.len() as u64) / BLOCK).max(1) * BLOCK
    }
}

fn check_plant(plant: &dyn Plant, model: &Model, scenarios: &Scenarios) -> Result<(), Error> {
    let (name, limits) = (plant.name(), plant.input_limits());
    let (found, expected) =
        ([model.inputs.len(), model.outputs.len()], [limits.len(), plant.outputs()]);
    ensure!(
        found == expected,
        "the {name} plant has {} input and {} output, but the model has {} and {}",
        expected[0],
        expected[1],
        found[0],
        found[1]
    );
    let time = model.sample_time.unwrap_or(plant.sample_time());
    ensure!(
        (time / plant.sample_time() - 1.0).abs() < 1e-3,
        "the {name} plant steps every {} s, but the model every {time} s",
        plant.sample_time()
    );
    let inputs = model.inputs.iter().zip(scenarios.input_box()).zip(center_input(model));
    for (((channel, interval), center), &[least, most]) in inputs.zip(limits) {
        let [low, high] = interval.map(|end| channel.physical(end));
        ensure!(
            least <= low.min(center) && high.max(center) <= most,
            "the {name} plant's equations hold for inputs from {least} to {most}, but {} spans \
             {low} to {high} around {center}",
            channel.name
        );
    }
    Ok(())
}
