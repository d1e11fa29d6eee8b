//! From a replayed shortlist of twins to settling times and an answer.

use std::collections::BTreeSet;

use super::certificate::{Arithmetic, Certificate, Decision};
use super::job::Job;
use super::progress::Cell;
use super::replay::{AUDIT_SAMPLE, Replay};
use super::revision::Revision;
use super::settings::Settling;
use super::settled::{Answer, Doubt, Settled, SettlingTime};
use super::shortlist::Shortlist;
use crate::Error;
use crate::kernel::Stopped;
use crate::reducer::{Score, Summary};
use crate::reference::{entries, start_state};
use crate::sample_size::violation_interval;
use crate::scenario::{Regime, Twins};
use crate::stability::{self, Evidence, Test};

/// The counted scores of a study of twins, in their order.
const REGIMES: [Regime; 2] = [Regime::Moving, Regime::Held];
/// How many of the slowest held pairs are examined.
const EXAMINED: usize = 4;
/// A gap grows if the last quarter of the horizon widens it by this factor.
pub(super) const GROWING: f64 = 1.01;
/// Held pairs also start from all over the state box, which is 1 for outputs of cells and wider for
/// their memories: so many pairs within each of these sizes.
const SPREAD_PAIRS: u64 = 128;
const STATE_BOXES: [f64; 2] = [1.0, 3.0];

/// Whether two arithmetics' settling times lie further apart than the crossing of a level explains.
pub(super) fn is_magnified(gap: f64, steps: f64) -> bool {
    gap > (0.02 * steps).max(1.0)
}

/// A model on windows has no past beyond its window.
pub(super) fn by_construction(job: &Job<'_>) -> Option<Vec<Certificate>> {
    let window = job.settings.settling.and(job.model.usage.window())? as u32;
    let time = SettlingTime { steps: Some(window), longest: window, ..SettlingTime::default() };
    let settled =
        Settled { answer: Answer::Forgets, moving: time, held: time, ..Settled::default() };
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
    let doubt = forgets(longest.into()).then(|| doubt(list, replay, longest)).flatten();
    let answer = match forgets(longest.into()) && doubt.is_none() {
        true => Answer::Forgets,
        false => Answer::Undecided,
    };
    let is_close = forgets(f64::from(longest) - 1.0) != forgets(f64::from(longest) + 1.0);
    match job.arithmetic(replay.follows_screening()) {
        Arithmetic::Screened if is_magnified(gap, longest.into()) => Err(Arithmetic::RedoneForGap),
        Arithmetic::Screened if is_close => Err(Arithmetic::RedoneForVerdict),
        arithmetic => Ok(Certificate {
            arithmetic,
            rounding: gap,
            settled: Some(Box::new(Settled { answer, moving, held, doubt, ..Settled::default() })),
            ..Certificate::without_bounds(guarantee, job.model.outputs.len(), Decision::Scenarios)
        }),
    }
}

/// Why pairs that all settled within `longest` steps do not show that the model forgets.
fn doubt(list: &Shortlist<'_>, replay: &Replay<'_>, longest: u32) -> Option<Doubt> {
    let fastest = list.decider(replay, Score::Growth)?;
    if fastest.score > GROWING {
        let (pair, outcome) = (fastest.scenario, replay.reported(fastest.scenario));
        let regime = REGIMES.into_iter().find(|&regime| outcome.growth(regime) == fastest.score)?;
        return Some(Doubt::Growing { regime, pair });
    }
    (longest == 0 && !ever_differ(list.job)).then_some(Doubt::NeverApart)
}

/// Whether any of the first pairs was apart at some time of its past.
pub(super) fn ever_differ(job: &Job<'_>) -> bool {
    twins(job, None).is_ok_and(|it| (0..AUDIT_SAMPLE).any(|pair| it.ever_differ(job.model, pair)))
}

/// Looks for evidence of memory: among the held pairs that stay apart, and then beyond the sampled
/// pasts.
pub(super) fn explain(
    job: &Job<'_>,
    summary: &Summary,
    certificates: &mut [Certificate],
) -> Result<Result<(), Error>, Stopped> {
    if let Err(error) = explain_pairs(job, summary, certificates)? {
        return Ok(Err(error));
    }
    let answers = certificates.iter_mut().filter_map(|it| it.settled.as_deref_mut());
    let open: Vec<_> = answers.filter(|settled| settled.answer != Answer::Remembers).collect();
    if open.is_empty() || job.settings.revision() < Revision::THIRD {
        return Ok(Ok(()));
    }
    if let Some((spread, pair, evidence)) = search_state_box(job)? {
        for settled in open {
            settled.answer = Answer::Remembers;
            settled.evidence = Some((pair, evidence.clone()));
            settled.spread = Some(spread);
            settled.doubt = None;
        }
    }
    Ok(Ok(()))
}

/// A second equilibrium, or an oscillation, that no sampled past need lead to: with the distance
/// within which its pair started, and that pair.
fn search_state_box(job: &Job<'_>) -> Result<Option<(f64, u64, Evidence)>, Stopped> {
    let (bounds, initial) = (job.scenarios.input_bounds(), job.scenarios.excitation().initial);
    if stability::holds(&stability::assess_from(job.model, &bounds, initial), Test::DeltaIss) {
        return Ok(None);
    }
    let offset = entries(&start_state(job.model)).map(f64::abs).fold(0.0, f64::max);
    for spread in STATE_BOXES.map(|size| size + offset) {
        let Ok(twins) = twins(job, Some(spread)) else { continue };
        let outcomes = job.run_twins(twins, SPREAD_PAIRS)?;
        let is_apart = |&pair: &u64| {
            outcomes.get(pair as usize).settling(Regime::Held) >= job.scenarios.horizon()
        };
        for pair in (0..SPREAD_PAIRS).filter(is_apart).take(EXAMINED) {
            job.check_stop()?;
            if let Ok(found @ (Evidence::Equilibria(_) | Evidence::Oscillation(_))) =
                examine(job, pair, Some(spread))
            {
                return Ok(Some((spread, pair, found)));
            }
        }
    }
    Ok(None)
}

/// Looks for the reason why held pairs stay apart, in the certificates that have some.
fn explain_pairs(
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
                match examine(job, pair, None) {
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

/// The job's twins or, with a `spread`, held pairs that start anywhere within it.
fn twins(job: &Job<'_>, spread: Option<f64>) -> Result<Twins, Error> {
    let Settling { past, tolerance } = job.settings.settling.unwrap_or_default();
    let twins = Twins::new(&job.scenarios, past, tolerance)?;
    Ok(match spread {
        Some(distance) => twins.spread(distance),
        None => twins,
    })
}

/// What becomes of a held pair after the horizon.
pub(super) fn examine(job: &Job<'_>, pair: u64, spread: Option<f64>) -> Result<Evidence, Error> {
    let twins = twins(job, spread)?;
    let ending = twins.ending(job.model, pair, Regime::Held);
    let states = ending.states.each_ref();
    stability::examine(job.model, &ending.normalised_input, states, twins.tolerance())
}
