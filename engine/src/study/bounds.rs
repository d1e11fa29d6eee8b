//! From a replayed shortlist to a radius, ranges and a verdict.

use super::certificate::{Arithmetic, Certificate, Comparison, OutputRange, Safety, Witness};
use super::job::Job;
use super::progress::Cell;
use super::replay::{GAP_ALLOWANCE, OUTLYING_GAP, Replay};
use super::revision::Revision;
use super::shortlist::Shortlist;
use crate::kernel::{Extreme, Float};
use crate::model::Channel;
use crate::reducer::Score;
use crate::sample_size::{Guarantee, Program, violation_interval};

pub(super) fn certify(list: &Shortlist<'_>, replay: &Replay<'_>) -> Cell {
    let (job, guarantee) = (list.job, list.guarantee);
    let decider = |score| list.decider(replay, score);
    let extreme = |extreme| decider(Score::Extreme(extreme)).expect("the job ranks the extremes");
    let range = |(at, channel): (usize, &Channel)| {
        let (low, high) = (extreme(Extreme::Below(at)), extreme(Extreme::Above(at)));
        OutputRange {
            low: channel.physical(-low.score),
            high: channel.physical(high.score),
            scenarios: [low.scenario, high.scenario],
        }
    };
    let at_peak =
        |scenario| Witness { scenario, step: replay.reported(scenario).step(Extreme::Peak) };
    let peak = extreme(Extreme::Peak);
    let compared = decider(Score::PlantPeak).zip(decider(Score::ModelError));
    let gaps = replay.gaps(list.scenarios());
    let certificate = Certificate {
        guarantee,
        radius: peak.score,
        radius_witness: at_peak(peak.scenario),
        rounding: gaps.largest,
        arithmetic: job.arithmetic(replay.follows_screening()),
        range: job.model.outputs.iter().enumerate().map(range).collect(),
        range_epsilon: range_epsilon(job, guarantee),
        safety: safety(list, replay),
        comparison: compared
            .map(|(plant, error)| Comparison { plant_radius: plant.score, error: error.score }),
        margin_scenario: decider(Score::Excess).map(|entry| entry.scenario),
        comparison_scenarios: compared.map(|(plant, error)| [plant.scenario, error.scenario]),
        overflow: list.overflow.map(at_peak),
        ..Certificate::default()
    };
    let is_close = |safety: Safety| {
        let unseen = if safety.safe { job.rounding(Float::F32).error } else { 0.0 };
        safety.margin.abs() <= unseen.max(GAP_ALLOWANCE * gaps.largest)
    };
    match certificate.arithmetic {
        Arithmetic::Screened if gaps.largest.is_infinite() || gaps.are_magnified(peak.score) => {
            Err(Arithmetic::RedoneForGap)
        }
        Arithmetic::Screened if certificate.safety.is_some_and(is_close) => {
            Err(Arithmetic::RedoneForVerdict)
        }
        Arithmetic::Screened if is_misranked(list, replay) => Err(Arithmetic::RedoneForGap),
        _ => Ok(certificate),
    }
}

/// Whether screening may have passed over the scenario that decides a reported number, by enough
/// to matter beside that number's own size.
fn is_misranked(list: &Shortlist<'_>, replay: &Replay<'_>) -> bool {
    if list.job.settings.revision() < Revision::THIRD {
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
            Score::Extreme(Extreme::Peak) | Score::PlantPeak | Score::ModelError => size(score),
            _ => return false,
        };
        let gap = replay.gap(score, scenarios.iter().copied());
        gap > OUTLYING_GAP * size && list.is_open(replay, score, gap)
    })
}

fn safety(list: &Shortlist<'_>, replay: &Replay<'_>) -> Option<Safety> {
    let Guarantee { scenarios, beta, .. } = list.guarantee;
    let margin = 0.0 - list.decider(replay, Score::Excess)?.score;
    let violations = list.count(replay, 0);
    Some(Safety {
        safe: violations <= list.job.settings.discard,
        violations,
        probability: violation_interval(violations, scenarios, beta),
        margin,
        witness: closest_approach(list.job, replay, list.worst(replay, Score::Excess)?.scenario),
    })
}

/// Where a replayed scenario comes nearest to the limits, or is furthest outside them.
pub(super) fn closest_approach(job: &Job<'_>, replay: &Replay<'_>, scenario: u64) -> Witness {
    let outcome = replay.reported(scenario);
    let extreme = match outcome.is_finite() {
        true => job.ranking.safe_set.excess(|extreme| outcome.value(extreme)).1,
        false => Extreme::Peak,
    };
    Witness { scenario, step: outcome.step(extreme) }
}

/// The ranges are a program of two variables per output, with nothing discarded.
pub(super) fn range_epsilon(job: &Job<'_>, guarantee: Guarantee) -> Option<f64> {
    let program = Program::new(job.settings.bound, 2 * job.model.outputs.len() as u64, 0).ok()?;
    Some(program.epsilon(guarantee.scenarios, guarantee.beta).ok()?.epsilon.get())
}

/// For an `f64` pass: how far the reference stepper ends from the kernel, on the radius's scenario.
pub(super) fn gap_to_reference(job: &Job<'_>, certificate: &Certificate) -> f64 {
    if !certificate.radius.is_finite() || job.black_box.is_some() {
        return 0.0;
    }
    let y = job.output_at(certificate.radius_witness);
    let gap = (crate::reference::norm(&y) - certificate.radius).abs();
    if gap.is_nan() { f64::INFINITY } else { gap }
}
