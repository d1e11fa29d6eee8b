//! How far do the outputs go, and do they keep their limits?

pub(super) mod audit;
mod bracket;
mod conclusion;
mod finding;

pub(super) use bracket::bracket;
pub(super) use conclusion::{certify, closest_approach, gap_to_reference, is_screened_in_vain};
pub use finding::{Bounds, Comparison, Judgement, MonitoredBound, OutputRange, Verdict};

use crate::Error;
use crate::bracket::{Budget, check_horizon};
use crate::monitor::{Extreme, Limits, Monitor, SafeSet};
use crate::study::pass::{Job, Ranking, Revision, Score, Setup};
use crate::system::Reference;

/// What is asked besides the radius and the ranges.
#[derive(Clone, Debug, Default)]
pub struct BoundsQuestion {
    /// For a verdict.
    pub limits: Limits,
    /// What to run through the same inputs, to bound the distance to it.
    pub reference: Option<Reference>,
    /// Also bracket the true worst case, with this much work.
    pub bracket: Option<Budget>,
}

impl BoundsQuestion {
    /// The radius and the ranges; the verdict and the violation probability; the reference's radius
    /// and the error.
    pub(super) fn statements(&self) -> usize {
        let monitored: usize = self.monitors().iter().map(|monitor| monitor.scores().len()).sum();
        monitored + if self.limits.is_empty() { 2 } else { 4 }
    }

    /// What is watched besides the extremes.
    fn monitors(&self) -> Vec<Monitor> {
        self.reference.iter().map(|_| Monitor::Distance).collect()
    }

    pub(super) fn job<'a>(&'a self, setup: &Setup<'a>) -> Result<Job<'a>, Error> {
        if self.bracket.is_some() {
            check_horizon(setup.definition.weights("a bracket")?, setup.scenarios.horizon())?;
        }
        let system = setup.definition.system(&setup.scenarios, self.reference.as_ref())?;
        let mut job = Job::new(setup, system, ranking(setup, &self.limits, self.monitors())?);
        job.needs_f64 = setup.method.revision == Revision::FIRST
            && matches!(self.reference, Some(Reference::Plant(_)));
        Ok(job)
    }
}

/// The extremes, how they stand to any `limits`, and the scores of other `monitors`.
pub(super) fn ranking(
    setup: &Setup<'_>,
    limits: &Limits,
    monitors: Vec<Monitor>,
) -> Result<Ranking, Error> {
    let outputs = setup.definition.interface().outputs;
    let mut ranking = Ranking { safe_set: SafeSet::new(outputs, limits)?, ..Ranking::default() };
    ranking.watch(Monitor::Extremes { outputs: outputs.len() });
    monitors.into_iter().for_each(|monitor| ranking.watch(monitor));

    ranking.scores.extend(Extreme::all(outputs.len()).map(Score::Extreme));
    if !limits.is_empty() {
        ranking.scores.extend([Score::Excess, Score::Closeness]);
        ranking.counted.push((Score::Excess, 0.0));
    }
    ranking.scores.extend((0..ranking.monitored.len()).map(Score::Monitored));
    Ok(ranking)
}
