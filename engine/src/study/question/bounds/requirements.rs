//! What a pass says of each requirement, and whether screening in `f32` can say it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::formula::without_tie;
use crate::monitor::FormulaColumns;
use crate::study::pass::{Auditor, GAP_ALLOWANCE, Ranking, Replay, Score, Shortlist, Witness};

/// How the scenarios stand to one requirement.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Robustness {
    /// The least robustness, in the formula's units. Its sign is its truth, even at a tie, and it is
    /// minus infinity where the formula is not a number.
    pub least: f64,
    /// The scenario that has it, and the step that sets it.
    pub witness: Witness,
    /// How many scenarios fail the requirement.
    pub violations: u64,
    /// The largest gap between the pass and its replay, in the formula's units.
    pub gap: f64,
    /// A bit for each `implies` whose premise held in no scenario.
    pub untested: u64,
    /// How many scenarios end outside the band of a `settling`.
    pub unsettled: u64,
}

impl Robustness {
    /// The least robustness for people to read, in which a tie is 0.
    pub fn shown(&self) -> f64 {
        without_tie(self.least)
    }
}

/// Adds the scores of the requirements that `ranking` watches.
pub(super) fn rank(ranking: &mut Ranking) {
    for columns in &ranking.requirements {
        let failure = Score::Failure(columns.below());
        ranking.scores.extend([failure, Score::NearFailure(columns.below())]);
        ranking.scores.extend(columns.premises().map(Score::Flag));
        ranking.counted.push((failure, 0.0));
    }
}

pub(super) fn conclude(
    list: &Shortlist<'_>,
    replay: &Replay<'_>,
    columns: FormulaColumns,
) -> Robustness {
    let failure = Score::Failure(columns.below());
    let worst = list.worst(replay, failure).expect("the job ranks its requirements");
    let never_held = |&(_, column): &(usize, usize)| {
        list.decider(replay, Score::Flag(column)).is_some_and(|entry| entry.score == 0.0)
    };
    let step = replay.reported(worst.scenario).step(columns.below());
    Robustness {
        least: -worst.score,
        witness: Witness { scenario: worst.scenario, step },
        violations: list.count(replay, failure),
        gap: replay.gap(failure, list.scenarios()),
        untested: columns.premises().enumerate().filter(never_held).map(|(bit, _)| 1 << bit).sum(),
        unsettled: columns.unsettled().map_or(0, |column| list.count(replay, Score::Flag(column))),
    }
}

/// Whether rounding by a few times `gap` could turn a score of this size. It could turn any tie.
fn is_within_rounding(score: f64, gap: f64) -> bool {
    without_tie(score).abs() <= GAP_ALLOWANCE * gap
}

/// Whether one of the first `scenarios` is so near failing that a whole pass would be too.
pub(super) fn start_too_close(
    ranking: &Ranking,
    replay: &Replay<'_>,
    scenarios: Range<u64>,
) -> bool {
    ranking.requirements.iter().any(|columns| {
        let failure = Score::Failure(columns.below());
        let gap = replay.gap(failure, scenarios.clone());
        scenarios.clone().any(|scenario| is_within_rounding(replay.score(failure, scenario), gap))
    })
}

/// Whether rounding could have turned a verdict that is `safe`, or not, with these `requirements`.
pub(super) fn are_too_close(
    list: &Shortlist<'_>,
    replay: &Replay<'_>,
    requirements: &[Robustness],
    safe: bool,
) -> bool {
    let decides_closely = |score, gap| {
        list.decider(replay, score).is_some_and(|entry| is_within_rounding(entry.score, gap))
    };
    let is_doubtful = |(columns, found): (&FormulaColumns, &Robustness)| {
        let (failure, near) =
            (Score::Failure(columns.below()), Score::NearFailure(columns.below()));
        // More scenarios lie at the boundary than were replayed, so some may be miscounted.
        let is_crowded = decides_closely(near, found.gap) && list.is_open(replay, near, found.gap);
        match safe {
            true => decides_closely(failure, found.gap) || is_crowded,
            false => decides_closely(near, 0.0),
        }
    };
    let gap = replay.gap(Score::AnyFailure, list.scenarios());
    let is_unconfirmed = |score: f64| score < 0.0 || is_within_rounding(score, gap);
    let deciding = list.decider(replay, Score::AnyFailure).filter(|_| !safe);
    deciding.is_some_and(|entry| is_unconfirmed(entry.score))
        || list.job.ranking.requirements.iter().zip(requirements).any(is_doubtful)
}

/// Checks what is `stated` of the requirement in this `place`, for so many `scenarios` of which
/// some others are `named`.
pub(super) fn check(
    auditor: &mut Auditor<'_>,
    place: usize,
    stated: &Robustness,
    scenarios: u64,
    named: impl Iterator<Item = u64>,
) {
    let (job, number) = (auditor.job, place + 1);
    let Robustness { least, witness, violations, gap, .. } = *stated;
    let column = job.ranking.requirements[place].below();
    let replayed = -auditor.score(Score::Failure(column), witness.scenario);
    let step = auditor.run(witness.scenario, job.certified_float()).step(column);
    auditor.require(
        replayed == least && step == witness.step && witness.scenario < scenarios,
        format_args!(
            "the robustness of requirement {number} is {least} at step {}, but its witness gives \
             {replayed} at step {step}",
            witness.step
        ),
    );
    auditor.require(
        (violations > 0) == (least < 0.0) && violations <= scenarios,
        format_args!("requirement {number} cannot have {violations} violations"),
    );
    for scenario in named {
        let other = -auditor.score(Score::Failure(column), scenario);
        auditor.require(
            other >= least || other >= least - GAP_ALLOWANCE * gap,
            format_args!("scenario {scenario} is worse than the witness of requirement {number}"),
        );
    }
}
