//! Are the limits and the requirements kept? Asked alone, a violation or a proof can answer that sooner
//! than the whole pass.

mod finding;
mod shortcut;

pub use finding::VerdictAlone;
pub(super) use shortcut::{Shortcut, shortcut};

use super::bounds::audit::Audit;
use super::bounds::{self, Judgement, first_failure};
use crate::Error;
use crate::error::ensure;
use crate::monitor::Limits;
use crate::reducer::Summary;
use crate::study::pass::{Arithmetic, Job, Replay, Score, Setup};

/// The pass may turn out to be whole, and then makes the statements of bounds with limits.
pub(super) const STATEMENTS: usize = 4;

/// The job that is left if the limits are proven from some step on, which may come from a file.
pub(super) fn job<'a>(
    setup: &Setup<'a>,
    limits: &Limits,
    proven_from: Option<u32>,
) -> Result<Job<'a>, Error> {
    let mut scenarios = setup.scenarios.clone();
    if let Some(steps) = proven_from {
        let counted = scenarios.burn_in() + 1..scenarios.horizon();
        ensure!(
            scenarios.window().is_none() && !limits.has_requirements() && counted.contains(&steps),
            "the scenarios of this study cannot have been cut short at step {steps}"
        );
        scenarios = scenarios.until(steps);
    }
    let mut job =
        bounds::job(setup, setup.definition.system(&scenarios, None)?, limits, Vec::new())?;
    job.ranking.scores.push(Score::Violation);
    job.proven_from = proven_from;
    Ok(job)
}

/// The first `k + 1` violations, if the job stops at them and its pass has met them.
pub(super) fn deciding_violations(job: &Job<'_>, summary: &Summary) -> Vec<u64> {
    let place = job.ranking.place(Score::Violation).filter(|_| job.is_decided(summary));
    let count = job.rank(Score::Violation) + 1;
    let leaders = place.map(|place| summary.leaders(place, u64::MAX, count)).unwrap_or_default();
    leaders.iter().map(|entry| entry.scenario).collect()
}

/// The verdict "unsafe", if the replay confirms all these `violations`.
pub(super) fn refute(
    job: &Job<'_>,
    replay: &Replay<'_>,
    violations: &[u64],
) -> Result<VerdictAlone, Arithmetic> {
    let excess = |&scenario: &u64| (replay.score(Score::Excess, scenario), scenario);
    let slightest = violations.iter().map(excess).min_by(|a, b| a.0.total_cmp(&b.0));
    let are_confirmed = violations.iter().all(|&it| replay.score(Score::Violation, it) > 0.0);
    let (excess, scenario) =
        slightest.filter(|_| are_confirmed).ok_or(Arithmetic::RedoneForVerdict)?;
    let has_limits = job.ranking.place(Score::Excess).is_some();
    let (requirement, witness) = first_failure(job, replay, violations[violations.len() - 1]);
    let judgement = Judgement {
        safe: false,
        violations: violations.len() as u64,
        margin: if has_limits { -excess } else { f64::INFINITY },
        margin_scenario: has_limits.then_some(scenario),
        witness,
        requirement,
    };
    Ok(VerdictAlone::Violation { judgement, proven_from: job.proven_from })
}

/// Checks a stored verdict against the scenarios that it names. A proof is repeated elsewhere.
pub(super) fn check(audit: &mut Audit<'_, '_>, verdict: &VerdictAlone) {
    let judgement = match *verdict {
        VerdictAlone::Proof { .. } => return,
        VerdictAlone::FirstSteps { judgement, .. } => {
            return audit.check_judgement(judgement, &[judgement.witness.scenario]);
        }
        VerdictAlone::Violation { judgement, .. } => judgement,
    };
    let (auditor, scenario) = (&mut *audit.auditor, judgement.witness.scenario);
    let margin = judgement.margin_scenario.map(|scenario| -auditor.score(Score::Excess, scenario));
    let failed = match judgement.requirement {
        Some(place) => {
            auditor.job.ranking.requirements.get(place).map(|it| Score::Failure(it.below()))
        }
        None => Some(Score::Excess),
    };
    let is_refuted = !judgement.safe
        && judgement.violations == auditor.job.method.discard + 1
        && scenario < audit.guarantee.scenarios
        && failed.is_some_and(|score| auditor.score(score, scenario) > 0.0)
        && margin == judgement.limits_margin();
    auditor
        .require(is_refuted, format_args!("the verdict does not follow from scenario {scenario}"));
}
