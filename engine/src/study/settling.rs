//! From a replayed shortlist of twins to settling times and an answer.

use std::collections::BTreeSet;

use super::certificate::{Arithmetic, Certificate, Decision};
use super::job::Job;
use super::progress::Cell;
use super::replay::Replay;
use super::settings::Settling;
use super::settled::{Answer, Settled, SettlingTime};
use super::shortlist::Shortlist;
use crate::Error;
use crate::kernel::Stopped;
use crate::reducer::{Score, Summary};
use crate::sample_size::violation_interval;
use crate::scenario::{Regime, Twins};
use crate::stability::{self, Evidence};

/// The counted scores of a study of twins, in their order.
const REGIMES: [Regime; 2] = [Regime::Moving, Regime::Held];
/// How many of the slowest held pairs are examined.
const EXAMINED: usize = 4;

/// Whether two arithmetics' settling times lie further apart than the crossing of a level explains.
pub(super) fn is_magnified(gap: f64, steps: f64) -> bool {
    gap > (0.02 * steps).max(1.0)
}

/// A model on windows has no past beyond its window.
pub(super) fn by_construction(job: &Job<'_>) -> Option<Vec<Certificate>> {
    let window = job.settings.settling.and(job.model.usage.window())? as u32;
    let time = SettlingTime { steps: Some(window), longest: window, ..SettlingTime::default() };
    let settled = Settled { answer: Answer::Forgets, moving: time, held: time, evidence: None };
    let certificate = |&guarantee| Certificate {
        arithmetic: Arithmetic::Double,
        settled: Some(Box::new(settled.clone())),
        ..Certificate::without_bounds(guarantee, job.model.outputs.len(), Decision::Proof)
    };
    Some(job.settings.guarantees.iter().map(certificate).collect())
}

/// The answer is "forgets" or "undecided" until [`explain`] has looked for evidence.
pub(super) fn certify(list: &Shortlist<'_>, replay: &Replay<'_>) -> Cell {
    let (job, guarantee) = (list.job, list.guarantee);
    let horizon = job.scenarios.horizon();
    let [moving, held] = [0, 1].map(|at| {
        let score = Score::Settling(REGIMES[at]);
        let ranked = list.decider(replay, score).zip(list.worst(replay, score));
        let (decider, worst) = ranked.expect("the job ranks the settling times");
        let apart = list.count(replay, at);
        SettlingTime {
            steps: Some(decider.score as u32).filter(|&steps| steps < horizon),
            pair: decider.scenario,
            longest: worst.score as u32,
            slowest: worst.scenario,
            apart,
            probability: violation_interval(apart, guarantee.scenarios, guarantee.beta),
        }
    });
    let (longest, gap) = (moving.longest.max(held.longest), replay.gaps(list.scenarios()).largest);
    let forgets = |steps: f64| steps <= f64::from(horizon / 2) && moving.apart + held.apart == 0;
    let answer = if forgets(longest.into()) { Answer::Forgets } else { Answer::Undecided };
    let is_close = forgets(f64::from(longest) - 1.0) != forgets(f64::from(longest) + 1.0);
    match job.arithmetic(replay.follows_screening()) {
        Arithmetic::Screened if is_magnified(gap, longest.into()) => Err(Arithmetic::RedoneForGap),
        Arithmetic::Screened if is_close => Err(Arithmetic::RedoneForVerdict),
        arithmetic => Ok(Certificate {
            arithmetic,
            rounding: gap,
            settled: Some(Box::new(Settled { answer, moving, held, evidence: None })),
            ..Certificate::without_bounds(guarantee, job.model.outputs.len(), Decision::Scenarios)
        }),
    }
}

/// Looks for the reason why held pairs stay apart, in the certificates that have some.
pub(super) fn explain(
    job: &Job<'_>,
    summary: &Summary,
    certificates: &mut [Certificate],
) -> Result<Result<(), Error>, Stopped> {
    let Some(place) = job.ranking.place(Score::Settling(Regime::Held)) else { return Ok(Ok(())) };
    let mut examined: Vec<(u64, Evidence)> = Vec::new();
    for certificate in certificates {
        let scenarios = certificate.guarantee.scenarios;
        let Some(settled) = certificate.settled.as_mut().filter(|it| it.held.apart > 0) else {
            continue;
        };
        let leaders = summary.leaders(place, scenarios, EXAMINED);
        let apart = leaders.iter().filter(|entry| entry.score >= job.scenarios.horizon().into());
        let pairs: BTreeSet<u64> =
            apart.map(|it| it.scenario).chain([settled.held.slowest]).collect();
        for pair in pairs {
            job.check_stop()?;
            if examined.iter().all(|(known, _)| *known != pair) {
                match examine(job, pair) {
                    Ok(evidence) => examined.push((pair, evidence)),
                    Err(error) => return Ok(Err(error)),
                }
            }
            let found = examined.iter().find(|(known, _)| *known == pair).cloned();
            if matches!(found, Some((_, Evidence::Equilibria(_) | Evidence::Oscillation(_)))) {
                (settled.answer, settled.evidence) = (Answer::Remembers, found);
                break;
            }
            settled.evidence = settled.evidence.take().or(found);
        }
    }
    Ok(Ok(()))
}

/// What becomes of a held pair after the horizon.
pub(super) fn examine(job: &Job<'_>, pair: u64) -> Result<Evidence, Error> {
    let Settling { past, tolerance } = job.settings.settling.unwrap_or_default();
    let ending = Twins::new(&job.scenarios, past, tolerance)?.ending(job.model, pair, Regime::Held);
    stability::examine(job.model, &ending.normalised_input, ending.states.each_ref(), tolerance)
}
