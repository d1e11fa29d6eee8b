//! A verdict is about the equations, and not about the integrator. So the scenarios that a finding
//! rests on, and the first ones, are run again with more substeps.

use std::collections::{BTreeSet, HashMap};

use rayon::prelude::*;

use super::bounds::Verdict;
use super::finding::{Finding, Integration};
use crate::Error;
use crate::kernel::{Float, Outcome, Outcomes, Stopped};
use crate::monitor::Extreme;
use crate::study::pass::{AGREEMENT, GAP_ALLOWANCE, Job, Score};
use crate::system::System;
use crate::system::closed_loop::{ClosedLoop, LoopRunner, MAX_SUBSTEPS};

/// How many of the first scenarios are run, so that the error is not measured on extremes alone.
const SAMPLE: u64 = 32;
/// The factors by which the substeps are multiplied. The second is odd, so that a forcing which
/// repeats with each half of a step does not look constant to both.
const FINER: [u32; 2] = [2, 7];
/// A range has moved if one of its ends moves by this share of its width.
const MOVED: f64 = 0.01;
/// The search for enough substeps makes no run of more multiply-adds than this.
const LARGEST_RUN: f64 = 5e10;

/// What more substeps do to `finding`, if the job has an integrator; or else why it cannot stand.
pub(super) fn check(
    job: &Job<'_>,
    finding: &Finding,
) -> Result<Result<Option<Integration>, Error>, Stopped> {
    let closed_loop = job.definition.closed_loop();
    let Some((closed_loop, own)) = closed_loop.zip(closed_loop.and_then(ClosedLoop::substeps))
    else {
        return Ok(Ok(None));
    };
    let first = 0..SAMPLE.min(finding.guarantee.scenarios);
    let scenarios: BTreeSet<u64> = first.chain(finding.named_scenarios()).collect();
    let scenarios = scenarios.into_iter().collect();
    let mut trial = Trial { job, closed_loop, scenarios, runs: HashMap::new() };

    let as_given = trial.compare(own)?;
    let (mut substeps, mut last) = (own, as_given);
    while !last.is_settled() && trial.can_afford(2 * substeps) {
        substeps *= 2;
        last = trial.compare(substeps)?;
    }
    let enough = last.is_settled().then_some(substeps);
    let is_refused = match (finding.verdict(), enough) {
        (_, Some(enough)) if enough == own => false,
        // In a chaotic system no number of substeps holds the ranges still.
        (Some(Verdict::Safe), _) => enough.is_some() || as_given.turns_verdict,
        _ => !finding.passes() && enough.is_some() && !last.has_violation,
    };
    if !is_refused {
        return Ok(Ok(Some(Integration { difference: as_given.difference, enough })));
    }
    let remedy = match enough {
        Some(enough) => format!("set substeps = {enough} in the system's file"),
        None => format!(
            "even substeps = {substeps} does not settle it, so a rate may jump or be chaotic; try \
             more substeps, or a smoother rate"
        ),
    };
    Ok(Err(Error::new(format!(
        "there is no verdict, since the result depends on the integrator: with more than {own} \
         substep(s) it moves by {}; {remedy}",
        crate::decimal::rounded_up(as_given.difference, 2)
    ))))
}

/// Some scenarios of a job, in `f64`.
struct Trial<'a> {
    job: &'a Job<'a>,
    closed_loop: &'a ClosedLoop,
    scenarios: Vec<u64>,
    /// By the number of substeps.
    runs: HashMap<u32, Outcomes>,
}

/// How a run differs from those with more substeps.
#[derive(Clone, Copy)]
struct Comparison {
    difference: f64,
    moves_ranges: bool,
    turns_verdict: bool,
    /// Whether a scenario violates with the most substeps.
    has_violation: bool,
}

impl Comparison {
    fn is_settled(self) -> bool {
        !self.moves_ranges && !self.turns_verdict
    }
}

impl Trial<'_> {
    fn runner(&self, substeps: u32) -> LoopRunner<'_> {
        LoopRunner::new(self.closed_loop, self.job.scenarios().clone(), substeps)
    }

    fn can_afford(&self, substeps: u32) -> bool {
        let cost = || self.runner(FINER[1] * substeps).cost() as f64 * self.scenarios.len() as f64;
        substeps <= MAX_SUBSTEPS && cost() <= LARGEST_RUN
    }

    fn compare(&mut self, substeps: u32) -> Result<Comparison, Stopped> {
        let counts = [1, FINER[0], FINER[1]].map(|factor| factor * substeps);
        let run = |&count: &u32| {
            Ok((count, self.runner(count).run(self.job.batch(Float::F64, false), &self.scenarios)?))
        };
        let missing = counts.par_iter().filter(|&count| !self.runs.contains_key(count));
        let new: Vec<_> = missing.map(run).collect::<Result<_, Stopped>>()?;
        self.runs.extend(new);

        let [coarse, finer @ ..] = counts.map(|count| &self.runs[&count]);
        let extremes = Extreme::all(self.job.outputs().len()).map(Score::Extreme);
        let scores = extremes.chain(self.job.ranking.judged());
        let differences = scores.flat_map(|it| finer.map(|fine| self.difference(it, coarse, fine)));
        Ok(Comparison {
            difference: differences.fold(0.0, f64::max),
            moves_ranges: finer.iter().any(|fine| self.moves_ranges(coarse, fine)),
            turns_verdict: finer.iter().any(|fine| self.turns_verdict(coarse, fine)),
            has_violation: finer[1].iter().any(|outcome| self.violates(outcome)),
        })
    }

    fn values<'s>(&'s self, score: Score, run: &'s Outcomes) -> impl Iterator<Item = f64> {
        run.iter().map(move |outcome| self.job.ranking.score(score, outcome))
    }

    /// The largest by which a `score` of one scenario differs.
    fn difference(&self, score: Score, coarse: &Outcomes, fine: &Outcomes) -> f64 {
        let pairs = self.values(score, coarse).zip(self.values(score, fine));
        pairs.filter(|(a, b)| a != b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
    }

    /// An overflow counts as a move, since a stiff system overflows until the substeps are enough.
    fn moves_ranges(&self, coarse: &Outcomes, fine: &Outcomes) -> bool {
        (0..self.job.outputs().len()).any(|output| {
            let [before, after] = [coarse, fine].map(|run| {
                let ends = [Extreme::Below(output), Extreme::Above(output)].map(Score::Extreme);
                ends.map(|end| self.values(end, run).fold(f64::NEG_INFINITY, f64::max))
            });
            let harmless = MOVED * (after[0] + after[1]) + AGREEMENT * after[1].abs();
            let stays = |end: usize| (before[end] - after[end]).abs() <= harmless;
            !(harmless.is_finite() && stays(0) && stays(1))
        })
    }

    fn violates(&self, outcome: Outcome<'_>) -> bool {
        let ranking = &self.job.ranking;
        !ranking.is_finite(outcome) || ranking.judged().any(|it| ranking.score(it, outcome) > 0.0)
    }

    fn turns_verdict(&self, coarse: &Outcomes, fine: &Outcomes) -> bool {
        let fates =
            || coarse.iter().zip(fine.iter()).map(|(a, b)| [a, b].map(|it| self.violates(it)));
        if fates().filter(|&fate| fate == [true, true]).count() as u64 > self.job.method.discard {
            return false;
        }
        // A scenario that was not run here may be off by a few times the largest difference. A tie
        // is a signal that sits on its limit, and has no margin to compare.
        let is_close = |score| {
            let kept = self.values(score, coarse).filter(|&value| value <= 0.0);
            let margin = -kept.fold(f64::NEG_INFINITY, f64::max);
            let allowance = GAP_ALLOWANCE * self.difference(score, coarse, fine);
            margin > f64::MIN_POSITIVE && margin.is_finite() && margin <= allowance
        };
        fates().any(|[before, after]| before != after) || self.job.ranking.judged().any(is_close)
    }
}
