//! One model at one amplitude: the unit that gets a pass of its own.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use super::black_box::{BlackBox, Outside};
use super::certificate::{Arithmetic, WORST, Witness};
use super::revision::Revision;
use super::settings::Settings;
use crate::Error;
use crate::bracket::check_horizon;
use crate::error::ensure;
use crate::kernel::{BLOCK, Extreme, Float, InstructionSet, Outcomes, Simulator, Stopped, Task};
use crate::model::Model;
use crate::plant::{Pairing, Partner, Reference};
use crate::reducer::{Digest, Ranking, SafeSet, Score, Summary};
use crate::reference::Predictor;
use crate::rounding::Rounding;
use crate::scenario::{Regime, Scenarios, Twins};

/// Twins that must come closer than this are run in `f64`, since `f32` could not tell.
const F32_TOLERANCE: f64 = 1e-4;

/// Weights cancel if they let rounding move an output by this share of its size.
const CANCELLATION: f64 = 1e-4;

/// How a job uses the machine. Nothing here changes a result.
#[derive(Clone, Copy)]
pub(super) struct Machine<'a> {
    pub(super) instructions: InstructionSet,
    pub(super) stop: &'a AtomicBool,
}

impl Default for Machine<'_> {
    fn default() -> Self {
        static NEVER: AtomicBool = AtomicBool::new(false);
        Self { instructions: InstructionSet::default(), stop: &NEVER }
    }
}

pub(super) struct Job<'a> {
    pub(super) model: &'a Model,
    /// What takes the place of the model's weights.
    pub(super) black_box: Option<&'a dyn BlackBox>,
    pub(super) settings: &'a Settings,
    pub(super) scenarios: Scenarios,
    pub(super) ranking: Ranking,
    /// Of one scenario, in multiply-adds, roughly.
    pub(super) cost: f64,
    /// The step at which the scenarios are cut short, since the limits are proven from there on.
    pub(super) proven_from: Option<u32>,
    pub(super) stop: &'a AtomicBool,
    instructions: InstructionSet,
    simulator: Simulator<'a>,
    /// In `f32`.
    rounding: OnceLock<Rounding>,
}

impl<'a> Job<'a> {
    /// Refuses settings that do not fit this model.
    pub(super) fn new(
        (model, black_box): (&'a Model, Option<&'a dyn BlackBox>),
        settings: &'a Settings,
        amplitude: f64,
        Machine { instructions, stop }: Machine<'a>,
    ) -> Result<Self, Error> {
        let scenarios = Scenarios::new(model, &settings.excitation_for(model), amplitude)?;
        if black_box.is_some() {
            check_black_box(settings)?;
        }
        if settings.bracket.is_some() {
            check_horizon(model, scenarios.horizon())?;
        }
        let task = task(model, settings, &scenarios)?;
        let cost = task.cost(model, &scenarios) as f64;
        let simulator = Simulator::for_task(model, scenarios.clone(), task, instructions, stop);
        let ranking = ranking(model, settings, scenarios.horizon())?;
        Ok(Self {
            model,
            black_box,
            settings,
            scenarios,
            ranking,
            cost,
            proven_from: None,
            stop,
            instructions,
            simulator,
            rounding: OnceLock::new(),
        })
    }

    /// The job that is left if the limits are proven from some step on, which may come from a file.
    pub(super) fn until(self, proven_from: Option<u32>) -> Result<Self, Error> {
        let Some(steps) = proven_from else { return Ok(self) };
        let Self { model, settings, scenarios, instructions, stop, .. } = self;
        let counted = scenarios.burn_in() + 1..scenarios.horizon();
        ensure!(
            settings.verdict_only && scenarios.window().is_none() && counted.contains(&steps),
            "the scenarios of this study cannot have been cut short at step {steps}"
        );
        let scenarios = scenarios.until(steps);
        let cost = Task::Alone.cost(model, &scenarios) as f64;
        let simulator =
            Simulator::for_task(model, scenarios.clone(), Task::Alone, instructions, stop);
        Ok(Self { scenarios, cost, proven_from, simulator, ..self })
    }

    /// Present if the kernel cannot run this job.
    pub(super) fn outside(&self) -> Option<Outside<'_>> {
        let (subject, reference) = (self.black_box, self.settings.reference_function.as_deref());
        let outside = Outside { model: self.model, scenarios: &self.scenarios, subject, reference };
        subject.or(reference).map(|_| outside)
    }

    /// Whether an overflow is a finding about the model, and not a fault of its scaling.
    pub(super) fn can_diverge(&self) -> bool {
        let reference = self.settings.reference_model.as_ref();
        self.model.can_diverge() || reference.is_some_and(|other| other.model.can_diverge())
    }

    pub(super) fn first_float(&self) -> Float {
        let is_fine = self.settings.settling.is_some_and(|it| it.tolerance < F32_TOLERANCE);
        let needs_f64 = self.settings.always_f64
            || (self.settings.revision() == Revision::FIRST && self.settings.reference.is_some())
            || (!self.settings.always_f32 && (is_fine || self.cancels(Float::F32)));
        if needs_f64 || self.outside().is_some() { Float::F64 } else { Float::F32 }
    }

    /// What the weights of the model, and of a model beside it, say of rounding to `float`.
    pub(super) fn rounding(&self, float: Float) -> Rounding {
        if self.settings.revision() < Revision::THIRD || self.black_box.is_some() {
            return Rounding::default();
        }
        let estimate = || {
            let (inputs, unit) = (self.scenarios.input_box(), float.unit());
            let own = Rounding::of(self.model, &inputs, self.scenarios.excitation().initial, unit);
            let Task::Beside(pairing) = self.simulator.task() else { return own };
            let Partner::Model(other) = &pairing.partner else { return own };
            let carried = other.inputs.iter().map(|it| inputs[it.from].map(|end| it.carry(end)));
            let other = Rounding::of(other.model, &carried.collect::<Vec<_>>(), 0.0, unit);
            Rounding { share: own.share.max(other.share), ..own }
        };
        if float == Float::F32 { *self.rounding.get_or_init(estimate) } else { estimate() }
    }

    pub(super) fn cancels(&self, float: Float) -> bool {
        self.rounding(float).share > CANCELLATION
    }

    /// Whether a proof, which is about the exact network, speaks for the one that is certified.
    pub(super) fn admits_proof(&self) -> bool {
        let is_rounded = self.settings.always_f32 || self.cancels(Float::F64);
        self.black_box.is_none() && (self.settings.revision() < Revision::THIRD || !is_rounded)
    }

    /// The arithmetic of a first pass, which was in `f32` or not.
    pub(super) fn arithmetic(&self, single: bool) -> Arithmetic {
        match (single, self.settings.always_f32) {
            (true, true) => Arithmetic::Single,
            (true, false) => Arithmetic::Screened,
            (false, _) if !self.settings.always_f64 && self.cancels(Float::F32) => {
                Arithmetic::DoubleForCancellation
            }
            (false, _) => Arithmetic::Double,
        }
    }

    pub(super) fn check_stop(&self) -> Result<(), Stopped> {
        if self.stop.load(Ordering::Relaxed) { Err(Stopped) } else { Ok(()) }
    }

    /// Runs the scenarios from the end of `digest` up to `end`, and adds them to it.
    pub(super) fn fill(
        &self,
        mut digest: Digest,
        float: Float,
        end: u64,
    ) -> Result<Digest, Stopped> {
        /// The scores that are held at a time: few enough for the cache.
        const SCORES: usize = 4096;
        let blocks = (SCORES / self.ranking.scores.len() / BLOCK as usize).max(1);
        let piece = self.outside().map_or(blocks * BLOCK as usize, |outside| outside.batch());
        while digest.scenarios.end < end {
            self.check_stop()?;
            let indices: Vec<u64> = (digest.scenarios.end..end).take(piece).collect();
            let outcomes = match self.outside() {
                Some(outside) => outside.run(&indices)?,
                None => self.simulator.run(float, &indices)?,
            };
            digest.absorb(&outcomes, &self.ranking);
        }
        Ok(digest.closed())
    }

    /// The outcomes of a few scenarios, with the steps at which their extremes are reached.
    pub(super) fn locate(&self, float: Float, indices: &[u64]) -> Result<Outcomes, Stopped> {
        self.outside().map_or_else(|| self.simulator.locate(float, indices), |it| it.run(indices))
    }

    /// The outcomes of the first `pairs` of other `twins` than the job's own.
    pub(super) fn run_twins(&self, twins: Twins, pairs: u64) -> Result<Outcomes, Stopped> {
        let (scenarios, task) = (self.scenarios.clone(), Task::Twins(Box::new(twins)));
        Simulator::for_task(self.model, scenarios, task, self.instructions, self.stop)
            .run(self.first_float(), &(0..pairs).collect::<Vec<_>>())
    }

    /// How many scenarios run together.
    pub(super) fn lanes(&self, float: Float) -> usize {
        self.outside().map_or_else(|| self.simulator.lanes(float), |outside| outside.batch())
    }

    /// The normalised outputs at a witness, from the reference stepper.
    pub(super) fn output_at(&self, Witness { scenario, step }: Witness) -> Vec<f64> {
        let start = self.scenarios.initial_state(self.model, scenario);
        let (mut predictor, mut inputs) =
            (Predictor::new(self.model, start), self.scenarios.inputs(scenario));
        inputs.by_ref().take(step as usize).for_each(|u| predictor.pass(&u));
        inputs
            .next()
            .map_or_else(|| vec![f64::NAN; self.model.outputs.len()], |u| predictor.step(&u))
    }

    pub(super) fn empty_summary(&self, first: u64) -> Summary {
        let scenarios = self.settings.scenarios();
        let depth = |&score: &Score| self.rank(score) + 1 + self.spare(score, scenarios);
        let prefixes = self.settings.guarantees.iter().map(|guarantee| guarantee.scenarios);
        Summary::new(first, &self.ranking, self.ranking.scores.iter().map(depth), prefixes)
    }

    /// Whether the pass may stop, since its violations decide the verdict.
    pub(super) fn is_decided(&self, summary: &Summary) -> bool {
        self.settings.verdict_only && summary.largest_count() > self.settings.discard
    }

    /// The place, from 0, of the scenario that decides a score. Ranges discard nothing.
    pub(super) fn rank(&self, score: Score) -> usize {
        match score {
            Score::Extreme(Extreme::Below(_) | Extreme::Above(_))
            | Score::Closeness
            | Score::Slowest
            | Score::Growth => 0,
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
            Score::Violation => 0,
            _ => spare,
        }
    }

    /// How many scenarios make the task that starts after each thread has `done` so many: a few
    /// milliseconds' worth at first, and more in a long pass, so that one thread can feed a hundred.
    pub(super) fn task_size(&self, done: u64) -> u64 {
        const MULTIPLY_ADDS: f64 = 3e8;
        const MOST_AT_FIRST: u64 = 8192;
        const GROWTH: u64 = 16;
        const MOST_OUTSIDE: u64 = 65_536;
        if let Some(outside) = self.outside() {
            return (outside.batch() as u64).min(MOST_OUTSIDE);
        }
        let least = ((MULTIPLY_ADDS / self.cost) as u64).min(MOST_AT_FIRST);
        ((done / 16).clamp(least, GROWTH * least) / BLOCK).max(1) * BLOCK
    }
}

fn task<'a>(
    model: &'a Model,
    settings: &'a Settings,
    scenarios: &Scenarios,
) -> Result<Task<'a>, Error> {
    let other = settings.reference_model.as_deref().map(Reference::Model);
    let settling = settings.settling.filter(|_| model.usage.window().is_none());
    Ok(match (settings.reference.map(Reference::Plant).or(other), settling) {
        (Some(reference), _) => Task::Beside(Box::new(Pairing::new(model, scenarios, reference)?)),
        (_, Some(it)) => Task::Twins(Box::new(Twins::new(scenarios, it.past, it.tolerance)?)),
        (None, None) => Task::Alone,
    })
}

fn ranking(model: &Model, settings: &Settings, horizon: u32) -> Result<Ranking, Error> {
    let safe_set = SafeSet::new(model, &settings.safe, settings.safe_radius)?;
    if settings.settling.is_some() {
        let [moving, held] = [Regime::Moving, Regime::Held].map(Score::Settling);
        let last_step = f64::from(horizon - 1);
        let counted = vec![(moving, last_step), (held, last_step)];
        let mut scores = vec![Score::Slowest, moving, held];
        scores.extend((settings.revision() >= Revision::THIRD).then_some(Score::Growth));
        return Ok(Ranking { scores, counted, safe_set });
    }
    let mut scores: Vec<_> = Extreme::all(model.outputs.len()).map(Score::Extreme).collect();
    let mut counted = Vec::new();
    if settings.is_limited() {
        scores.extend([Score::Excess, Score::Closeness]);
        counted.push((Score::Excess, 0.0));
    }
    if settings.reference_name().is_some() {
        scores.extend([Score::PlantPeak, Score::ModelError]);
    }
    scores.extend(settings.verdict_only.then_some(Score::Violation));
    Ok(Ranking { scores, counted, safe_set })
}

fn check_black_box(settings: &Settings) -> Result<(), Error> {
    for (asked, what) in [
        (settings.bracket.is_some(), "a bracket"),
        (settings.settling.is_some(), "settling"),
        (settings.always_f32, "a choice of precision"),
        (settings.reference.is_some() || settings.reference_model.is_some(), "this reference"),
    ] {
        if asked {
            return Err(Error::needs_weights(what));
        }
    }
    Ok(())
}
