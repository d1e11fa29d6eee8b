//! How far do the outputs go, and do they keep their limits?

pub(super) mod audit;
mod bracket;
mod conclusion;
mod finding;
mod measures;
mod requirements;

pub(super) use bracket::bracket;
pub(super) use conclusion::{certify, first_failure, gap_to_reference, screened_in_vain};
pub use finding::{Bounds, Comparison, Judgement, MonitoredBound, OutputRange, Verdict};
pub use measures::{Distribution, MeasureRange};
pub use requirements::Robustness;

use crate::Error;
use crate::bracket::{Budget, check_horizon};
use crate::formula::Formula;
use crate::monitor::{Extreme, Formulas, Limits, Monitor, SafeSet};
use crate::study::pass::{Job, Ranking, Revision, Score, Setup};
use crate::system::{Reference, System};

/// What is asked besides the radius and the ranges.
#[derive(Clone, Debug, Default)]
pub struct BoundsQuestion {
    /// For a verdict, and for measures.
    pub limits: Limits,
    /// What to run through the same inputs, to bound the distance to it.
    pub reference: Option<Reference>,
    /// Also bracket the true worst case, with this much work.
    pub bracket: Option<Budget>,
}

impl BoundsQuestion {
    /// The radius and the ranges; the verdict and the violation probability; the ranges of the
    /// measures; the reference's radius and the error. `limits` are all that a system is held to.
    pub(super) fn statements(&self, limits: &Limits) -> usize {
        let monitored: usize = self.monitors().iter().map(|monitor| monitor.scores().len()).sum();
        let measured = usize::from(limits.measures().next().is_some());
        monitored + measured + if limits.is_empty() { 2 } else { 4 }
    }

    /// What is watched besides the extremes and the formulas.
    fn monitors(&self) -> Vec<Monitor> {
        self.reference.iter().map(|_| Monitor::Distance).collect()
    }

    pub(super) fn job<'a>(&'a self, setup: &Setup<'a>, limits: &Limits) -> Result<Job<'a>, Error> {
        if self.bracket.is_some() {
            check_horizon(setup.definition.weights("a bracket")?, setup.scenarios.horizon())?;
        }
        let system = setup.definition.system(&setup.scenarios, self.reference.as_ref())?;
        let mut job = job(setup, system, limits, self.monitors())?;
        job.needs_f64 |= setup.method.revision == Revision::FIRST
            && matches!(self.reference, Some(Reference::Plant(_)));
        Ok(job)
    }
}

/// The job that ranks the extremes of `system`, how it stands to any `limits`, and the scores of
/// other `monitors`.
pub(super) fn job<'a>(
    setup: &Setup<'a>,
    system: Box<dyn System + 'a>,
    limits: &Limits,
    monitors: Vec<Monitor>,
) -> Result<Job<'a>, Error> {
    let outputs = setup.definition.interface().outputs;
    let mut ranking = Ranking { safe_set: SafeSet::new(outputs, limits)?, ..Ranking::default() };
    ranking.watch(Monitor::Extremes { outputs: outputs.len() });
    monitors.into_iter().for_each(|monitor| ranking.watch(monitor));
    if !limits.formulas.is_empty() {
        let context = setup.definition.context(system.scenarios())?;
        ranking.watch(Monitor::Formulas(Formulas::new(&limits.formulas, &context)?));
    }

    ranking.scores.extend(Extreme::all(outputs.len()).map(Score::Extreme));
    if limits.has_safe_set() {
        ranking.scores.extend([Score::Excess, Score::Closeness]);
    }
    ranking.scores.extend(limits.has_requirements().then_some(Score::AnyFailure));
    if !limits.is_empty() {
        ranking.counted.push((ranking.violation(), 0.0));
    }
    ranking.scores.extend((0..ranking.monitored.len()).map(Score::Monitored));
    requirements::rank(&mut ranking);
    measures::rank(&mut ranking);
    let formulas = ranking.requirements.iter().chain(&ranking.measures);
    for unsettled in formulas.filter_map(|columns| columns.unsettled()).map(Score::Flag) {
        ranking.scores.push(unsettled);
        ranking.counted.push((unsettled, 0.0));
    }

    let mut job = Job::new(setup, system, ranking);
    // A robustness that jumps has no margin to show how much rounding matters.
    job.needs_f64 = limits.requirements().any(Formula::jumps);
    Ok(job)
}
