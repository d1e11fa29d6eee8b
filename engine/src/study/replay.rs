//! Running a pass's leading scenarios again in `f64`, and measuring what rounding did to them.

use rayon::prelude::*;

use super::job::Job;
use crate::kernel::{BLOCK, Extreme, Float, Outcome, Outcomes, Simulator, Stopped};

/// A gap above this share of the radius marks a model that magnifies rounding.
const LARGE_GAP: f64 = 1e-4;
/// So does a gap above this share, if it is also this many times the median scenario's. Where a few
/// of those replayed magnify rounding a little, one of the others may magnify it without limit.
const OUTLYING_GAP: f64 = 1e-5;
const OUTLIER: f64 = 16.0;

/// Some scenarios in `f64` and, after a screening pass, in `f32` again.
pub(super) struct Replay {
    /// Ascending.
    scenarios: Vec<u64>,
    outputs: usize,
    double: Outcomes,
    single: Option<Outcomes>,
}

impl Replay {
    pub(super) fn new(
        job: &Job<'_>,
        simulator: &Simulator<'_>,
        float: Float,
        scenarios: Vec<u64>,
    ) -> Result<Self, Stopped> {
        let outputs = job.model.outputs.len();
        let run = |float| {
            let blocks: Result<Vec<_>, _> = scenarios
                .par_chunks(BLOCK as usize)
                .map(|block| simulator.run(float, block))
                .collect();
            let mut outcomes = Outcomes::new(outputs);
            blocks?.into_iter().for_each(|block| outcomes.append(block));
            Ok(outcomes)
        };
        let (double, single) =
            rayon::join(|| run(Float::F64), || (float == Float::F32).then(|| run(float)));
        Ok(Self { double: double?, single: single.transpose()?, scenarios, outputs })
    }

    fn row(&self, scenario: u64) -> usize {
        self.scenarios.partition_point(|&other| other < scenario)
    }

    pub(super) fn double(&self, scenario: u64) -> Outcome<'_> {
        self.double.get(self.row(scenario))
    }

    /// The scenario as the pass saw it.
    pub(super) fn screened(&self, scenario: u64) -> Outcome<'_> {
        self.single.as_ref().unwrap_or(&self.double).get(self.row(scenario))
    }

    /// Whether the pass was in `f32`.
    pub(super) fn follows_screening(&self) -> bool {
        self.single.is_some()
    }

    /// Over some of the replayed `scenarios`, at least one.
    pub(super) fn gaps(&self, scenarios: impl IntoIterator<Item = u64>) -> Gaps {
        let of_scenario = |scenario| {
            let (double, screened) = (self.double(scenario), self.screened(scenario));
            let gaps = Extreme::all(self.outputs)
                .map(|extreme| (double.value(extreme) - screened.value(extreme)).abs());
            if double.is_finite() { gaps.fold(0.0, f64::max) } else { f64::INFINITY }
        };
        let mut gaps: Vec<f64> = scenarios.into_iter().map(of_scenario).collect();
        gaps.sort_by(f64::total_cmp);
        Gaps { median: gaps[gaps.len() / 2], largest: gaps[gaps.len() - 1] }
    }
}

/// How far the replayed scenarios' extremes lie from where the pass put them.
pub(super) struct Gaps {
    median: f64,
    pub(super) largest: f64,
}

impl Gaps {
    pub(super) fn are_magnified(&self, radius: f64) -> bool {
        let is_outlier = self.largest > OUTLIER * self.median;
        self.largest > radius * if is_outlier { OUTLYING_GAP } else { LARGE_GAP }
    }
}
