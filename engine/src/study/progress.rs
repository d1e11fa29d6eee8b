//! How far a study has got: what is saved to resume it, and what shards hand to a merge.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::conclusion::{Cell, conclude, gap_to_reference, run};
use super::job::Job;
use super::{Certificate, Run};
use crate::Error;
use crate::error::ensure;
use crate::kernel::{Float, Simulator, Stopped};
use crate::reducer::Summary;

/// One of several equal parts of every pass of a study.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: u32,
    count: u32,
}

impl Shard {
    /// Part `index`, from 0, of `count`.
    pub fn new(index: u32, count: u32) -> Result<Self, Error> {
        ensure!(index < count, "there is no shard {index} of {count}: they count from 0 to N - 1");
        Ok(Self { index, count })
    }

    /// Which part this is, from 0.
    pub fn index(self) -> u32 {
        self.index
    }

    /// How many parts there are.
    pub fn count(self) -> u32 {
        self.count
    }

    /// This part's share of a pass of `scenarios`.
    pub(super) fn share(self, scenarios: u64) -> Range<u64> {
        let edge =
            |index| (u128::from(scenarios) * u128::from(index) / u128::from(self.count)) as u64;
        edge(self.index)..edge(self.index + 1)
    }
}

/// The state of one model at one amplitude. A study has one for each, amplitudes varying fastest.
///
/// It is opaque: save it with serde, and give it back to the same study.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Progress(pub(super) Stage);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) enum Stage {
    #[default]
    Waiting,
    Sampling(Pass),
    Bracketing(Box<Run>),
    Finished(Box<Run>),
    Failed(String),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Pass {
    pub(super) float: Float,
    pub(super) summary: Summary,
    /// In a second pass, what the first one gave.
    screened: Vec<Cell>,
}

impl Progress {
    /// Continues with `later`, the same job's progress in the next shard.
    pub fn append(&mut self, later: Self) -> Result<(), Error> {
        match (&mut self.0, later.0) {
            (Stage::Waiting, later) => self.0 = later,
            (Stage::Sampling(pass), Stage::Sampling(later))
                if pass.summary.seen.end == later.summary.seen.start =>
            {
                pass.summary.append(&later.summary);
            }
            _ => return Err(Error("the parts do not follow one another".into())),
        }
        Ok(())
    }
}

impl Stage {
    /// What follows the certificates of a study that also brackets.
    pub(super) fn bracketed(
        job: &Job<'_>,
        mut run: Box<Run>,
        stop: &AtomicBool,
    ) -> Result<Self, Stopped> {
        match job.settings.bracket.map(|budget| job.bracket(&run, budget, stop)).transpose() {
            Ok(Some(bracket)) if bracket.interrupted => return Err(Stopped),
            Ok(bracket) => run.bracket = bracket,
            Err(error) => return Ok(Self::Failed(error.to_string())),
        }
        Ok(Self::Finished(run))
    }
}

impl Pass {
    pub(super) fn first(job: &Job<'_>, scenario: u64) -> Self {
        Self {
            float: job.first_float(),
            summary: job.empty_summary(scenario),
            screened: Vec::new(),
        }
    }

    /// What follows this complete pass: the certificates, a failure, or a second pass in `f64`.
    pub(super) fn next_stage(
        &self,
        job: &Job<'_>,
        simulator: &Simulator<'_>,
    ) -> Result<Stage, Stopped> {
        if let (Float::F64, Some(scenario)) = (self.float, self.summary.first_overflow) {
            return Ok(Stage::Failed(format!(
                "scenario {scenario} gives an output that is not finite, even in f64"
            )));
        }
        let mut cells = conclude(job, simulator, &self.summary, self.float)?;
        if self.float == Float::F64 {
            self.settle(job, cells.iter_mut().flatten());
        }
        Ok(match cells.iter().cloned().collect::<Result<Vec<_>, _>>() {
            Ok(certificates)
                if certificates
                    .iter()
                    .flat_map(|certificate| &certificate.range)
                    .any(|range| !(range.high - range.low).is_finite()) =>
            {
                Stage::Failed("an output is not finite in physical units; check its scale".into())
            }
            Ok(certificates) => {
                let run = Box::new(run(job, &self.summary, certificates));
                if job.settings.bracket.is_some() {
                    Stage::Bracketing(run)
                } else {
                    Stage::Finished(run)
                }
            }
            Err(_) => Stage::Sampling(Self {
                float: Float::F64,
                summary: job.empty_summary(0),
                screened: cells,
            }),
        })
    }

    /// Completes the certificates of an `f64` pass. Those that screening had settled stand, so that
    /// a cell does not depend on which others were asked for.
    fn settle<'c>(&self, job: &Job<'_>, certificates: impl Iterator<Item = &'c mut Certificate>) {
        let mut gaps = HashMap::new();
        for (place, certificate) in certificates.enumerate() {
            match self.screened.get(place) {
                Some(Ok(settled)) => *certificate = settled.clone(),
                unsettled => {
                    certificate.rounding = *gaps
                        .entry(certificate.radius_witness.scenario)
                        .or_insert_with(|| gap_to_reference(job, certificate));
                    if let Some(&Err(reason)) = unsettled {
                        certificate.arithmetic = reason;
                    }
                }
            }
        }
    }
}
