//! Looking for evidence of memory: among the held pairs that stay apart, and beyond the sampled pasts.

use std::collections::{BTreeSet, HashMap};

use super::finding::{Answer, Settled};
use super::pairs::Settling;
use crate::Error;
use crate::kernel::Stopped;
use crate::reducer::Summary;
use crate::reference::{entries, start_state};
use crate::scenario::Regime;
use crate::stability::{self, Evidence, Test};
use crate::study::pass::{Job, Revision, Score};
use crate::system::{Approach, LoneModel, System, TwinModels};

/// How many of the slowest held pairs are examined.
const EXAMINED: usize = 4;
/// Held pairs also start from all over the state box, which is 1 for outputs of cells and wider for
/// their memories: so many pairs within each of these sizes.
const SPREAD_PAIRS: u64 = 128;
const STATE_BOXES: [f64; 2] = [1.0, 3.0];

pub(super) fn shows_memory(evidence: &Evidence) -> bool {
    matches!(evidence, Evidence::Equilibria(_) | Evidence::Oscillation(_))
}

/// Adds what evidence there is to the `answers`, each of which is for so many pairs.
pub(in crate::study) fn explain(
    settling: Settling,
    job: &Job<'_>,
    summary: &Summary,
    mut answers: Vec<(u64, &mut Settled)>,
) -> Result<Result<(), Error>, Stopped> {
    let mut examined = HashMap::new();
    for (pairs, settled) in answers.iter_mut().filter(|(_, settled)| settled.held.apart > 0) {
        for pair in slowest_held_pairs(job, summary, *pairs, settled) {
            job.machine.stop.check()?;
            let examine = || settling.examine(job, pair, None);
            let evidence = match examined.entry(pair).or_insert_with(examine) {
                Ok(evidence) => evidence.clone(),
                Err(error) => return Ok(Err(error.clone())),
            };
            if shows_memory(&evidence) {
                settled.answer = Answer::Remembers;
                settled.evidence = Some((pair, evidence));
                break;
            }
            settled.evidence.get_or_insert((pair, evidence));
        }
    }

    answers.retain(|(_, settled)| settled.answer != Answer::Remembers);
    if answers.is_empty() || job.method.revision < Revision::THIRD {
        return Ok(Ok(()));
    }
    if let Some((spread, pair, evidence)) = search_state_box(settling, job)? {
        for (_, settled) in answers {
            settled.answer = Answer::Remembers;
            settled.evidence = Some((pair, evidence.clone()));
            settled.spread = Some(spread);
            settled.doubt = None;
        }
    }
    Ok(Ok(()))
}

/// A few of the first `pairs` that are still apart under a held input.
fn slowest_held_pairs(
    job: &Job<'_>,
    summary: &Summary,
    pairs: u64,
    settled: &Settled,
) -> BTreeSet<u64> {
    let place = job.ranking.place(Score::Settling(Regime::Held));
    let leaders = place.map(|place| summary.leaders(place, pairs, EXAMINED)).unwrap_or_default();
    let apart = leaders.iter().filter(|entry| entry.score >= job.scenarios().horizon().into());
    apart.map(|entry| entry.scenario).chain([settled.held.slowest]).collect()
}

/// A second equilibrium, or an oscillation, that no sampled past need lead to: with the distance
/// within which its pair started, and that pair.
fn search_state_box(
    settling: Settling,
    job: &Job<'_>,
) -> Result<Option<(f64, u64, Evidence)>, Stopped> {
    let (Some(model), scenarios) = (job.definition.model(), job.scenarios()) else {
        return Ok(None);
    };
    let initial = scenarios.excitation().initial;
    let layers = stability::assess_from(model, &scenarios.input_bounds(), initial);
    if stability::holds(&layers, Test::DeltaIss) {
        return Ok(None);
    }
    let offset = entries(&start_state(model)).map(f64::abs).fold(0.0, f64::max);
    let pairs: Vec<u64> = (0..SPREAD_PAIRS).collect();
    for spread in STATE_BOXES.map(|size| size + offset) {
        let Ok(twins) = settling.twins(scenarios, Some(spread)) else { continue };
        let system = TwinModels { model: LoneModel::new(model, scenarios.clone()), twins };
        let outcomes = system.run(job.batch(job.first_float(), false), &pairs)?;
        let is_apart = |&pair: &u64| {
            let steps = outcomes.get(pair as usize).value(Approach::Steps(Regime::Held));
            steps >= scenarios.horizon().into()
        };
        for pair in (0..SPREAD_PAIRS).filter(is_apart).take(EXAMINED) {
            job.machine.stop.check()?;
            let evidence = settling.examine(job, pair, Some(spread));
            if let Some(evidence) = evidence.ok().filter(shows_memory) {
                return Ok(Some((spread, pair, evidence)));
            }
        }
    }
    Ok(None)
}
