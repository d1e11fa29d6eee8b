//! From a replayed shortlist to a radius, ranges and a verdict.

use std::ops::Range;

use super::finding::{Bounds, Judgement, MonitoredBound, OutputRange};
use super::requirements::Robustness;
use super::{measures, requirements};
use crate::kernel::Float;
use crate::model::Channel;
use crate::monitor::{Extreme, NamedScore};
use crate::reference::norm;
use crate::sample_size::{Guarantee, Program, violation_interval};
use crate::study::pass::{Arithmetic, GAP_ALLOWANCE, Gaps, Job, OUTLYING_GAP, Replay, Revision};
use crate::study::pass::{Score, Shortlist, Witness};

/// The bounds, or why screening with these `gaps` cannot give them.
pub(in crate::study) fn certify(
    list: &Shortlist<'_>,
    replay: &Replay<'_>,
    gaps: &Gaps,
) -> Result<Bounds, Arithmetic> {
    let (job, guarantee) = (list.job, list.guarantee);
    let decider = |score| list.decider(replay, score).expect("the job ranks all that is watched");
    let range = |(at, channel): (usize, &Channel)| {
        let [low, high] = [Extreme::Below(at), Extreme::Above(at)].map(Score::Extreme).map(decider);
        OutputRange {
            low: channel.physical(-low.score),
            high: channel.physical(high.score),
            scenarios: [low.scenario, high.scenario],
        }
    };
    let monitored = |(at, (score, _)): (usize, &(NamedScore, usize))| {
        let entry = decider(Score::Monitored(at));
        MonitoredBound {
            name: score.name.clone(),
            value: entry.score,
            scenario: Some(entry.scenario),
        }
    };
    let at_peak =
        |scenario| Witness { scenario, step: replay.reported(scenario).step(Extreme::Peak) };
    let robustness = |&columns| requirements::conclude(list, replay, columns);
    let requirements: Vec<_> = job.ranking.requirements.iter().map(robustness).collect();
    let measures = (0..job.ranking.measures.len()).map(|at| measures::conclude(list, replay, at));
    let peak = decider(Score::Extreme(Extreme::Peak));
    let judgement = judge(list, replay, &requirements);
    let bounds = Bounds {
        radius: peak.score,
        radius_witness: at_peak(peak.scenario),
        range: job.outputs().iter().enumerate().map(range).collect(),
        range_epsilon: range_epsilon(job, job.outputs().len(), guarantee),
        overflow: list.overflow.map(at_peak),
        judgement,
        violation_probability: judgement
            .map(|it| violation_interval(it.violations, guarantee.scenarios, guarantee.beta)),
        monitored: job.ranking.monitored.iter().enumerate().map(monitored).collect(),
        requirements,
        measures_epsilon: range_epsilon(job, measures.len(), guarantee),
        measures: measures.collect(),
    };

    let is_close = |judgement: Judgement| {
        let unseen = if judgement.safe { job.rounding(Float::F32).error } else { 0.0 };
        judgement.margin.abs() <= unseen.max(GAP_ALLOWANCE * gaps.largest)
            || requirements::are_too_close(list, replay, &bounds.requirements, judgement.safe)
    };
    if replay.arithmetic() != Arithmetic::Screened {
        Ok(bounds)
    } else if gaps.largest.is_infinite() || gaps.are_magnified(peak.score) {
        Err(Arithmetic::RedoneForGap)
    } else if judgement.is_some_and(is_close) {
        Err(Arithmetic::RedoneForVerdict)
    } else if (!gaps.have_jumped(peak.score) && is_misranked(list, replay))
        || measures::jump_often(&job.ranking, replay, list.scenarios().iter().copied())
    {
        Err(Arithmetic::RedoneForGap)
    } else {
        Ok(bounds)
    }
}

/// Whether screening may have passed over the scenario that decides a reported number, by enough
/// to matter beside that number's own size.
fn is_misranked(list: &Shortlist<'_>, replay: &Replay<'_>) -> bool {
    if list.job.method.revision < Revision::THIRD {
        return false;
    }
    let scenarios = list.scenarios();
    let size = |score| list.decider(replay, score).map_or(0.0, |entry| entry.score.abs());
    list.job.ranking.scores.iter().any(|&score| {
        let size = match score {
            // One end of a range may happen to lie at zero.
            Score::Extreme(Extreme::Below(at) | Extreme::Above(at)) => {
                let ends = [Extreme::Below(at), Extreme::Above(at)].map(Score::Extreme);
                size(ends[0]).max(size(ends[1]))
            }
            Score::Extreme(Extreme::Peak) | Score::Monitored(_) => size(score),
            _ => return false,
        };
        let gap = replay.gap(score, scenarios.iter().copied());
        gap > OUTLYING_GAP * size && list.is_open(replay, score, gap)
    })
}

/// Why the first `scenarios`, whose peaks reach `radius`, show that `f32` cannot rank the rest, if
/// they do.
pub(in crate::study) fn screened_in_vain(
    job: &Job<'_>,
    replay: &Replay<'_>,
    scenarios: Range<u64>,
    radius: f64,
) -> Option<Arithmetic> {
    let is_within_rounding = |score: Score| {
        let sizes = scenarios.clone().map(|scenario| replay.score(score, scenario).abs());
        GAP_ALLOWANCE * replay.gap(score, scenarios.clone()) > sizes.fold(0.0, f64::max)
    };
    let mut monitored = (0..job.ranking.monitored.len()).map(Score::Monitored);
    let is_lost = replay.gaps(scenarios.clone()).are_magnified(radius)
        || (job.method.revision >= Revision::THIRD && monitored.any(is_within_rounding))
        || measures::jump_often(&job.ranking, replay, scenarios.clone());
    if is_lost {
        return Some(Arithmetic::RedoneForGap);
    }
    requirements::start_too_close(&job.ranking, replay, scenarios)
        .then_some(Arithmetic::RedoneForVerdict)
}

fn judge(
    list: &Shortlist<'_>,
    replay: &Replay<'_>,
    requirements: &[Robustness],
) -> Option<Judgement> {
    let of_limits = list.worst(replay, Score::Excess);
    let failing = requirements.iter().position(|requirement| requirement.violations > 0);
    let (requirement, witness) = match (of_limits, failing) {
        (Some(worst), _) if worst.score > 0.0 || failing.is_none() => {
            (None, closest_approach(list.job, replay, worst.scenario))
        }
        _ => {
            let place = failing.unwrap_or(0);
            (Some(place), requirements.get(place)?.witness)
        }
    };
    let decider = list.decider(replay, Score::Excess);
    let violations = list.count(replay, list.job.ranking.violation());
    Some(Judgement {
        safe: violations <= list.job.method.discard,
        violations,
        margin: decider.map_or(f64::INFINITY, |decider| 0.0 - decider.score),
        margin_scenario: decider.map(|decider| decider.scenario),
        witness,
        requirement,
    })
}

/// Where a replayed scenario that violates is at its worst: by the limits if it leaves them, and
/// else by the first requirement that it fails, whose place comes with it.
pub(in crate::study) fn first_failure(
    job: &Job<'_>,
    replay: &Replay<'_>,
    scenario: u64,
) -> (Option<usize>, Witness) {
    let fails = |score| replay.score(score, scenario) > 0.0;
    let mut columns = job.ranking.requirements.iter().map(|it| it.below()).enumerate();
    match columns.find(|&(_, column)| fails(Score::Failure(column))) {
        Some((place, column))
            if job.ranking.place(Score::Excess).is_none() || !fails(Score::Excess) =>
        {
            (Some(place), Witness { scenario, step: replay.reported(scenario).step(column) })
        }
        _ => (None, closest_approach(job, replay, scenario)),
    }
}

/// Where a replayed scenario comes nearest to the limits, or is furthest outside them.
fn closest_approach(job: &Job<'_>, replay: &Replay<'_>, scenario: u64) -> Witness {
    let outcome = replay.reported(scenario);
    let extreme = match job.ranking.is_finite(outcome) {
        true => job.ranking.safe_set.excess(|extreme| outcome.value(extreme)).1,
        false => Extreme::Peak,
    };
    Witness { scenario, step: outcome.step(extreme) }
}

/// So many `ranges` are a program of two variables each, with nothing discarded.
pub(super) fn range_epsilon(job: &Job<'_>, ranges: usize, guarantee: Guarantee) -> Option<f64> {
    let variables = Some(2 * ranges as u64).filter(|&variables| variables > 0)?;
    let program = Program::new(job.method.bound, variables, 0).ok()?;
    Some(program.epsilon(guarantee.scenarios, guarantee.beta).ok()?.epsilon.get())
}

/// For an `f64` pass: how far the `radius` is from the reference stepper's outputs `y` at its
/// witness, which are asked for only if it is finite.
pub(in crate::study) fn gap_to_reference<Y: AsRef<[f64]>>(
    radius: f64,
    y: impl FnOnce() -> Option<Y>,
) -> f64 {
    let Some(y) = radius.is_finite().then(y).flatten() else { return 0.0 };
    let gap = (norm(y.as_ref()) - radius).abs();
    if gap.is_nan() { f64::INFINITY } else { gap }
}
