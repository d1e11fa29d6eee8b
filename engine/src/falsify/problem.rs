//! The three ways in which a point is run: in the kernel's lanes, on a tape, and as a witness.

use std::iter::zip;

use super::space::Space;
use super::target::{Target, robustness};
use crate::Error;
use crate::error::ensure;
use crate::formula::{Number, Score};
use crate::gradient::{Tape, Traced};
use crate::kernel::{Float, Machine, Outcome, Stopped};
use crate::monitor::{Limits, Monitor};
use crate::scenario::{Draw, Scenarios, Trajectory};
use crate::setting::{HORIZON, REQUIRE, SAFE, SAFE_RADIUS};
use crate::study::MAX_WITNESS_STEPS;
use crate::system::{Batch, Definition, LatentSystem};

/// The most random numbers in a scenario.
const MAX_LATENTS: usize = 100_000;

// Work is counted in nanoseconds of one core, roughly. It is never measured, so that a search without
// a limit on its runs also ends at the same place on every machine.
const WORK_OF_RUN: u64 = 2000;
const WORK_OF_LATENT: u64 = 20;
const WORK_OF_TRACED_NUMBER: u64 = 50;
const MULTIPLY_ADDS_IN_LANES: u64 = 6;
/// Nothing is known of a function's cost.
const WORK_OF_CALLED_RUN: u64 = 1_000_000;

pub(super) struct Problem<'a> {
    system: LatentSystem<'a>,
    pub(super) space: Space,
    pub(super) targets: Vec<Target>,
    /// One for each target.
    monitors: Vec<Monitor>,
    machine: Machine<'a>,
}

/// How one run stands to one target.
#[derive(Clone, Copy)]
pub(super) struct Standing {
    pub(super) robustness: f64,
    /// As in a [`Score`].
    pub(super) premises: u64,
}

/// What a run on a tape gives.
pub(super) struct Slope {
    /// One for each target. There are none if the run was too long for a tape.
    pub(super) standings: Vec<Standing>,
    /// That of one target, with respect to the point. It is zero where none is known.
    pub(super) gradient: Vec<f64>,
    pub(super) work: u64,
}

/// A whole scenario, computed as `simulate` and `monitor` would.
#[derive(Clone, Debug)]
pub(super) struct Replay {
    pub(super) latents: Vec<f64>,
    pub(super) run: Trajectory,
    /// One for each target.
    pub(super) scores: Vec<Score>,
}

impl From<Score> for Standing {
    fn from(score: Score) -> Self {
        Self { robustness: robustness(score), premises: score.premises }
    }
}

impl Replay {
    /// The first target that has the least robustness, and that.
    pub(super) fn least(&self) -> (usize, f64) {
        let each = self.scores.iter().copied().map(robustness).enumerate();
        each.min_by(|a, b| a.1.total_cmp(&b.1)).expect("there is a target")
    }
}

impl<'a> Problem<'a> {
    pub(super) fn new(
        definition: &'a Definition,
        scenarios: &Scenarios,
        limits: &Limits,
        machine: Machine<'a>,
    ) -> Result<Self, Error> {
        ensure!(
            !limits.is_empty(),
            "there is nothing to violate: give {REQUIRE}, {SAFE} or {SAFE_RADIUS}"
        );
        ensure!(
            scenarios.horizon() <= MAX_WITNESS_STEPS,
            "a search keeps its witness, and so takes at most {MAX_WITNESS_STEPS} steps; give a \
             shorter {HORIZON}"
        );
        let system = LatentSystem::new(definition, scenarios);
        let latents = system.layout().count();
        ensure!(
            latents <= MAX_LATENTS,
            "a scenario is made of {latents} random numbers, and a search takes {MAX_LATENTS} at \
             most; give a shorter {HORIZON}"
        );
        let targets = Target::all(definition, scenarios, limits)?;
        let monitors = targets.iter().map(|it| Monitor::Formulas(it.formulas.clone())).collect();
        let space = Space::new(system.layout(), scenarios);
        Ok(Self { system, space, targets, monitors, machine })
    }

    pub(super) fn is_traceable(&self) -> bool {
        self.system.is_traceable()
    }

    /// How many points are best [run](Self::run) together.
    pub(super) fn pack(&self) -> usize {
        self.system.system().call_size().unwrap_or(self.machine.lanes(Float::F64))
    }

    /// The work of one run in the lanes.
    pub(super) fn work_of_run(&self) -> u64 {
        let of_system = match self.system.system().call_size() {
            None => self.system.system().cost() / MULTIPLY_ADDS_IN_LANES,
            Some(_) => WORK_OF_CALLED_RUN,
        };
        of_system.saturating_add(WORK_OF_RUN + WORK_OF_LATENT * self.space.len() as u64)
    }

    /// How each of `points` stands to each target.
    pub(super) fn run(&self, points: &[&[f64]]) -> Result<Vec<Vec<Standing>>, Stopped> {
        self.machine.stop.check()?;
        let latents: Vec<_> = points.iter().map(|point| self.space.latents(point)).collect();
        let latents: Vec<&[f64]> = latents.iter().map(Vec::as_slice).collect();
        let Self { monitors, machine, .. } = self;
        let batch = Batch { monitors, float: Float::F64, locates: false, machine: *machine };
        let outcomes = self.system.run(batch, &latents)?;
        Ok(outcomes.iter().map(|outcome| self.standings(outcome)).collect())
    }

    fn standings(&self, outcome: Outcome<'_>) -> Vec<Standing> {
        let mut first = 0;
        let standing = |(target, monitor): (&Target, &Monitor)| {
            let columns = target.formulas.columns(first).next().expect("a target is one formula");
            first += monitor.columns();
            let bit = |(bit, column): (usize, usize)| u64::from(outcome.value(column) > 0.0) << bit;
            let premises = columns.premises().enumerate().map(bit).sum();
            Standing { robustness: -outcome.value(columns.below()), premises }
        };
        zip(&self.targets, &self.monitors).map(standing).collect()
    }

    /// Runs `point` on a tape, for the gradient of one `target`. Its minima and maxima are blended
    /// over the share `softness` of its robustness, which is how far they all have yet to go.
    pub(super) fn slope(
        &self,
        point: &[f64],
        target: usize,
        softness: f64,
    ) -> Result<Slope, Stopped> {
        let (layout, scenarios) = (self.system.layout(), self.system.scenarios());
        let (latents, tape) = (self.space.latents(point), Tape::new());
        let variables = |values: Vec<f64>| -> Vec<_> {
            values.into_iter().map(|value| Traced::variable(&tape, value)).collect()
        };
        let drawn: Vec<_> = layout.values(scenarios, &latents).into_iter().map(variables).collect();
        let first = self.targets.iter().map(Target::first_step).min().unwrap_or(0);
        let mut rows = Vec::new();
        for row in self.system.trace(&tape, &drawn, first).take_while(|_| !tape.is_full()) {
            self.machine.stop.check()?;
            rows.push(row);
        }

        let (mut standings, mut slopes) = (Vec::<Standing>::new(), vec![0.0; point.len()]);
        if !tape.is_full() {
            let plain = |row: &Vec<Traced<'_>>| row.iter().map(|it| it.value()).collect();
            let values: Vec<Vec<f64>> = rows.iter().map(plain).collect();
            standings.extend(self.targets.iter().map(|it| Standing::from(it.score(&values))));
            let width = softness * standings[target].robustness.abs();
            tape.soften(if width.is_finite() { width } else { 0.0 });
        }
        let traced = (!standings.is_empty()).then(|| self.targets[target].trace(&rows));
        match traced.and_then(|robustness| robustness.gradient(&tape)) {
            Some(derivative) => {
                for (draw @ Draw { places, .. }, values) in zip(&layout.draws, &drawn) {
                    let of_values: Vec<f64> = values.iter().copied().map(&derivative).collect();
                    let own = draw.pull_back(scenarios, &latents[places.clone()], &of_values);
                    slopes[places.clone()].copy_from_slice(&own);
                }
            }
            None => standings.clear(),
        }
        let work = self.system.system().cost() + WORK_OF_TRACED_NUMBER * tape.len() as u64;
        let work = work + self.work_of_run();
        Ok(Slope { standings, gradient: self.space.gradient(slopes), work })
    }

    /// Whether these can be the latent variables of a scenario.
    pub(super) fn admits(&self, latents: &[f64]) -> bool {
        latents.len() == self.space.len() && latents.iter().all(|latent| latent.abs() <= 1.0)
    }

    pub(super) fn replay(&self, latents: Vec<f64>) -> Result<Replay, Stopped> {
        let run = self.system.replay(&latents)?;
        let scores = self.targets.iter().map(|target| target.score_of_run(&run)).collect();
        Ok(Replay { latents, run, scores })
    }
}
