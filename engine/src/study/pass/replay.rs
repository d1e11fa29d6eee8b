//! Running a pass's leading scenarios again, and measuring what rounding did to them.

use rayon::prelude::*;

use super::arithmetic::Arithmetic;
use super::job::Job;
use super::score::Score;
use crate::kernel::{Float, Outcome, Outcomes, Stopped};
use crate::system::closed_loop::ClosedLoop;

/// A gap above this share of the radius marks a model that magnifies rounding.
pub(crate) const LARGE_GAP: f64 = 1e-4;
/// So does a gap above this share, if it is also this many times the median scenario's. Where a few
/// of those replayed magnify rounding a little, one of the others may magnify it without limit.
pub(crate) const OUTLYING_GAP: f64 = 1e-5;
const OUTLIER: f64 = 16.0;
/// The first scenarios are always replayed, so that the gap is not measured on extremes alone.
pub(crate) const AUDIT_SAMPLE: u64 = 8;
/// What two `f64` computations of a well-behaved model may differ by, relative to the result.
pub(crate) const AGREEMENT: f64 = 1e-9;
/// Scenarios that were not replayed are trusted to be within this many measured gaps of `f64`.
pub(crate) const GAP_ALLOWANCE: f64 = 8.0;

/// Some scenarios in `f64` and, after a pass in `f32`, in that again.
pub(crate) struct Replay<'a> {
    job: &'a Job<'a>,
    /// Ascending.
    scenarios: Vec<u64>,
    double: Outcomes,
    single: Option<Outcomes>,
}

impl<'a> Replay<'a> {
    /// `float` is that of the pass.
    pub(crate) fn new(
        job: &'a Job<'a>,
        float: Float,
        scenarios: Vec<u64>,
    ) -> Result<Self, Stopped> {
        let run = |float| {
            // The smallest pieces that waste no lane, so that every thread helps.
            let pieces = scenarios.par_chunks(job.lanes(float)).map(|some| job.locate(float, some));
            let mut outcomes = Outcomes::default();
            pieces.collect::<Result<Vec<_>, _>>()?.into_iter().for_each(|it| outcomes.append(it));
            Ok(outcomes)
        };
        let (double, single) =
            rayon::join(|| run(Float::F64), || (float == Float::F32).then(|| run(float)));
        Ok(Self { job, double: double?, single: single.transpose()?, scenarios })
    }

    fn row(&self, scenario: u64) -> usize {
        self.scenarios.partition_point(|&other| other < scenario)
    }

    /// The scenario as a certificate reports it.
    pub(crate) fn reported(&self, scenario: u64) -> Outcome<'_> {
        match self.job.certified_float() {
            Float::F32 => self.screened(scenario),
            Float::F64 => self.double.get(self.row(scenario)),
        }
    }

    /// The scenario as the pass saw it.
    pub(crate) fn screened(&self, scenario: u64) -> Outcome<'_> {
        self.single.as_ref().unwrap_or(&self.double).get(self.row(scenario))
    }

    /// A score of the scenario as it is reported.
    pub(crate) fn score(&self, score: Score, scenario: u64) -> f64 {
        self.job.ranking.score(score, self.reported(scenario))
    }

    /// Corrects the pass's `count` of the scenarios whose `score` exceeds `level`, by some of those
    /// replayed.
    pub(crate) fn recount(
        &self,
        count: u64,
        (score, level): (Score, f64),
        scenarios: impl IntoIterator<Item = u64>,
    ) -> u64 {
        let counts = |outcome| u64::from(self.job.ranking.score(score, outcome) > level);
        scenarios.into_iter().fold(count, |count, scenario| {
            (count + counts(self.reported(scenario)))
                .saturating_sub(counts(self.screened(scenario)))
        })
    }

    /// The arithmetic of the pass, if it was the first.
    pub(crate) fn arithmetic(&self) -> Arithmetic {
        self.job.arithmetic(if self.single.is_some() { Float::F32 } else { Float::F64 })
    }

    /// The largest gap of one score over some of the replayed `scenarios`.
    pub(crate) fn gap(&self, score: Score, scenarios: impl IntoIterator<Item = u64>) -> f64 {
        let of_scenario = |scenario| {
            let both = [self.double.get(self.row(scenario)), self.screened(scenario)];
            match both.map(|outcome| self.job.ranking.score(score, outcome)) {
                [double, single] if double == single => 0.0,
                [double, single] => (double - single).abs(),
            }
        };
        scenarios.into_iter().map(of_scenario).fold(0.0, f64::max)
    }

    /// Of all scores that are in the units of the first, over some of the replayed `scenarios`, at
    /// least one.
    pub(crate) fn gaps(&self, scenarios: impl IntoIterator<Item = u64>) -> Gaps {
        let is_measured = |score: &&Score| {
            matches!(
                score,
                Score::Extreme(_) | Score::Monitored(_) | Score::Settling(_) | Score::Slowest
            )
        };
        let of_scenario = |scenario| {
            let measured = self.job.ranking.scores.iter().filter(is_measured);
            measured.map(|&score| self.gap(score, [scenario])).fold(0.0, f64::max)
        };
        let mut gaps: Vec<f64> = scenarios.into_iter().map(of_scenario).collect();
        gaps.sort_by(f64::total_cmp);
        let switches = self.job.definition.closed_loop().is_some_and(ClosedLoop::switches);
        let usual = switches.then(|| gaps[gaps.len() - 1 - gaps.len() / 10]);
        Gaps { median: gaps[gaps.len() / 2], usual, largest: gaps[gaps.len() - 1] }
    }
}

/// How far the replayed scenarios' scores lie from where the pass put them.
pub(crate) struct Gaps {
    median: f64,
    /// If the system switches, the gap that no more than a tenth of the scenarios exceed.
    usual: Option<f64>,
    pub(crate) largest: f64,
}

impl Gaps {
    pub(crate) fn are_magnified(&self, radius: f64) -> bool {
        let largest = self.usual.unwrap_or(self.largest);
        let is_outlier = largest > OUTLIER * self.median;
        largest > radius * if is_outlier { OUTLYING_GAP } else { LARGE_GAP }
    }

    /// Whether the system switches, and rounding has made some scenario jump.
    pub(crate) fn have_jumped(&self, radius: f64) -> bool {
        self.usual.is_some() && self.largest > OUTLYING_GAP * radius
    }
}
