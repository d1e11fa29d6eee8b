//! One system at one amplitude: the unit that gets a pass of its own.

use std::sync::OnceLock;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::arithmetic::{Arithmetic, Precision};
use super::method::Method;
use super::revision::Revision;
use super::score::{Ranking, Score};
use crate::kernel::{BLOCK, Float, Machine, Outcomes, Stopped};
use crate::model::Channel;
use crate::monitor::Extreme;
use crate::reducer::{Digest, Summary};
use crate::reference::Predictor;
use crate::rounding::Rounding;
use crate::scenario::Scenarios;
use crate::system::{Batch, Definition, System};

/// How many of the worst scenarios a pass names.
pub const WORST: usize = 8;
/// Weights cancel if they let rounding move an output by this share of its size.
const CANCELLATION: f64 = 1e-4;

/// A place in the scenarios.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Witness {
    /// The scenario's index, from 0.
    pub scenario: u64,
    /// The step, from 0.
    pub step: u32,
}

/// What a question makes a job of.
#[derive(Clone)]
pub(crate) struct Setup<'a> {
    pub(crate) definition: &'a Definition,
    pub(crate) scenarios: Scenarios,
    pub(crate) method: &'a Method,
    pub(crate) machine: Machine<'a>,
}

pub(crate) struct Job<'a> {
    pub(crate) definition: &'a Definition,
    pub(crate) system: Box<dyn System + 'a>,
    pub(crate) ranking: Ranking,
    pub(crate) method: &'a Method,
    pub(crate) machine: Machine<'a>,
    /// Whether the question cannot be screened in `f32`.
    pub(crate) needs_f64: bool,
    /// The step at which the scenarios are cut short, since the limits are proven from there on.
    pub(crate) proven_from: Option<u32>,
    /// In `f32`.
    rounding: OnceLock<Rounding>,
}

impl<'a> Job<'a> {
    pub(crate) fn new(setup: &Setup<'a>, system: Box<dyn System + 'a>, ranking: Ranking) -> Self {
        Self {
            definition: setup.definition,
            system,
            ranking,
            method: setup.method,
            machine: setup.machine,
            needs_f64: false,
            proven_from: None,
            rounding: OnceLock::new(),
        }
    }

    pub(crate) fn setup(&self) -> Setup<'a> {
        let Self { definition, method, machine, .. } = *self;
        Setup { definition, scenarios: self.scenarios().clone(), method, machine }
    }

    pub(crate) fn scenarios(&self) -> &Scenarios {
        self.system.scenarios()
    }

    pub(crate) fn outputs(&self) -> &[Channel] {
        self.system.interface().outputs
    }

    /// Of one scenario, in multiply-adds, roughly.
    pub(crate) fn cost(&self) -> f64 {
        self.system.cost() as f64
    }

    /// The arithmetic whose numbers are reported.
    pub(crate) fn certified_float(&self) -> Float {
        if self.method.precision == Precision::F32 { Float::F32 } else { Float::F64 }
    }

    pub(crate) fn first_float(&self) -> Float {
        match self.method.precision {
            _ if self.system.call_size().is_some() => Float::F64,
            Precision::Auto if !self.needs_f64 && !self.cancels(Float::F32) => Float::F32,
            _ => self.certified_float(),
        }
    }

    /// What the weights say of rounding to `float`.
    pub(crate) fn rounding(&self, float: Float) -> Rounding {
        match float {
            _ if self.method.revision < Revision::THIRD => Rounding::default(),
            Float::F32 => *self.rounding.get_or_init(|| self.system.rounding(float)),
            Float::F64 => self.system.rounding(float),
        }
    }

    pub(crate) fn cancels(&self, float: Float) -> bool {
        self.rounding(float).share > CANCELLATION
    }

    /// The arithmetic of a first pass in `float`.
    pub(crate) fn arithmetic(&self, float: Float) -> Arithmetic {
        match (float, self.method.precision) {
            (Float::F32, Precision::F32) => Arithmetic::Single,
            (Float::F32, _) => Arithmetic::Screened,
            (Float::F64, Precision::F64) => Arithmetic::Double,
            (Float::F64, _) if self.cancels(Float::F32) => Arithmetic::DoubleForCancellation,
            (Float::F64, _) => Arithmetic::Double,
        }
    }

    pub(crate) fn batch(&self, float: Float, locates: bool) -> Batch<'_> {
        Batch { monitors: &self.ranking.monitors, float, locates, machine: self.machine }
    }

    /// Runs the scenarios from the end of `digest` up to `end`, and adds them to it.
    pub(crate) fn fill(
        &self,
        mut digest: Digest,
        float: Float,
        end: u64,
    ) -> Result<Digest, Stopped> {
        /// The scores that are held at a time: few enough for the cache.
        const SCORES: usize = 4096;
        let blocks = (SCORES / self.ranking.scores.len() / BLOCK as usize).max(1);
        let piece = self.system.call_size().unwrap_or(blocks * BLOCK as usize);
        while digest.scenarios.end < end {
            self.machine.stop.check()?;
            let indices: Vec<u64> = (digest.scenarios.end..end).take(piece).collect();
            let outcomes = self.system.run(self.batch(float, false), &indices)?;
            digest.absorb(self.ranking.columns(&outcomes));
        }
        Ok(digest.closed())
    }

    /// Goes on to the scenario `end` in the first arithmetic, unless violations decide before.
    pub(crate) fn sample(&self, summary: &mut Summary, end: u64) -> Result<(), Stopped> {
        self.sample_in(self.first_float(), summary, end)
    }

    /// As [`sample`](Self::sample), in any arithmetic.
    pub(crate) fn sample_in(
        &self,
        float: Float,
        summary: &mut Summary,
        end: u64,
    ) -> Result<(), Stopped> {
        let start = summary.seen.start;
        while summary.seen.end < end && !self.is_decided(summary) {
            let (first, size) = (summary.seen.end, self.task_size(0));
            // Rounds grow with the scenarios seen, so that little is run beyond a violation.
            let tasks = ((first - start) / size / 4).clamp(1, 1024);
            let starts: Vec<u64> =
                (first..end).step_by(size as usize).take(tasks as usize).collect();
            let digest =
                |&start: &u64| self.fill(self.digest(summary, start), float, end.min(start + size));
            let digests: Result<Vec<_>, _> = starts.par_iter().map(digest).collect();
            digests?.iter().for_each(|digest| summary.absorb(digest));
        }
        Ok(())
    }

    /// The outcomes of a few scenarios, with the steps at which they are reached.
    pub(crate) fn locate(&self, float: Float, indices: &[u64]) -> Result<Outcomes, Stopped> {
        self.system.run(self.batch(float, true), indices)
    }

    /// How many scenarios run together.
    pub(crate) fn lanes(&self, float: Float) -> usize {
        self.system.call_size().unwrap_or(self.machine.lanes(float))
    }

    /// The normalised outputs at a witness, from the reference stepper. A function has none.
    pub(crate) fn output_at(&self, Witness { scenario, step }: Witness) -> Option<Vec<f64>> {
        if let Some(closed_loop) = self.definition.expansion() {
            let row = closed_loop.scenario(self.scenarios(), scenario).nth(step as usize);
            return Some(row.map_or_else(|| vec![f64::NAN; self.outputs().len()], |[_, y]| y));
        }
        let (model, scenarios) = (self.definition.model()?, self.scenarios());
        let mut predictor = Predictor::new(model, scenarios.initial_state(model, scenario));
        let mut inputs = scenarios.inputs(scenario);
        inputs.by_ref().take(step as usize).for_each(|u| predictor.pass(&u));
        let beyond_the_horizon = || vec![f64::NAN; model.outputs.len()];
        Some(inputs.next().map_or_else(beyond_the_horizon, |u| predictor.step(&u)))
    }

    pub(crate) fn empty_summary(&self, first: u64) -> Summary {
        let scenarios = self.method.scenarios();
        // The leaders beyond those that are needed let a longer pass go on from this one.
        let depth =
            |&score: &Score| self.needed(score, scenarios) + self.spare(score, scenarios) + WORST;
        let prefixes = self.method.guarantees.iter().map(|guarantee| guarantee.scenarios);
        let Ranking { scores, counted, sampled, .. } = &self.ranking;
        Summary::new(first, counted.len(), sampled.len(), scores.iter().map(depth), prefixes)
    }

    /// An empty digest for the scenarios from `first` on, which come after those of `summary`.
    pub(crate) fn digest(&self, summary: &Summary, first: u64) -> Digest {
        let placed = |&(score, level): &(Score, f64)| Some((self.ranking.place(score)?, level));
        let counted = self.ranking.counted.iter().filter_map(placed);
        let sampled = self.ranking.sampled.iter().filter_map(|&score| self.ranking.place(score));
        summary.digest(first, counted.collect(), sampled.collect())
    }

    /// How many violations a pass that has a verdict has met.
    pub(crate) fn violations(&self, summary: &Summary) -> u64 {
        (0..self.method.guarantees.len()).map(|at| summary.count(at)).max().unwrap_or(0)
    }

    /// Whether the pass may stop, since its violations decide the verdict.
    pub(crate) fn is_decided(&self, summary: &Summary) -> bool {
        self.ranking.place(Score::Violation).is_some()
            && self.violations(summary) > self.method.discard
    }

    /// The place, from 0, of the scenario that decides a score. Ranges discard nothing.
    pub(crate) fn rank(&self, score: Score) -> usize {
        match score {
            Score::Extreme(Extreme::Below(_) | Extreme::Above(_))
            | Score::Closeness
            | Score::NearFailure(_)
            | Score::Measure(_)
            | Score::Flag(_)
            | Score::Slowest
            | Score::Growth => 0,
            _ => self.method.discard as usize,
        }
    }

    /// How many leaders by `score` a guarantee of so many `scenarios` looks at.
    pub(crate) fn needed(&self, score: Score, scenarios: u64) -> usize {
        self.rank(score) + 1 + self.spare(score, scenarios)
    }

    /// How many neighbours of the deciding scenario are replayed too, in case `f32` misordered
    /// them. Near-ties grow in number with `N`; this share keeps the replay to about 1% of a pass.
    pub(crate) fn spare(&self, score: Score, scenarios: u64) -> usize {
        let spare = (scenarios / 2048).clamp(WORST as u64, 2048) as usize;
        match score {
            Score::Extreme(Extreme::Below(_) | Extreme::Above(_)) => {
                (spare / self.outputs().len()).max(2)
            }
            Score::Violation => 0,
            Score::Flag(_) => 1,
            _ => spare,
        }
    }

    /// How many scenarios make the task that starts after each thread has `done` so many: a few
    /// milliseconds' worth at first, and more in a long pass, so that one thread can feed a hundred.
    pub(crate) fn task_size(&self, done: u64) -> u64 {
        const MULTIPLY_ADDS: f64 = 3e8;
        const MOST_AT_FIRST: u64 = 8192;
        const GROWTH: u64 = 16;
        const MOST_IN_CALLS: u64 = 65_536;
        if let Some(size) = self.system.call_size() {
            return (size as u64).min(MOST_IN_CALLS);
        }
        let least = ((MULTIPLY_ADDS / self.cost()) as u64).min(MOST_AT_FIRST);
        ((done / 16).clamp(least, GROWTH * least) / BLOCK).max(1) * BLOCK
    }
}
