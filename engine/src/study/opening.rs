//! What is tried before a pass: an answer that needs none, and a look at whether `f32` will do.
//!
//! All of it depends on the job alone, so every shard of a study opens in the same way.

use rayon::prelude::*;

use super::certificate::Arithmetic;
use super::conclusion::conclude;
use super::job::Job;
use super::progress::{Pass, Stage};
use super::replay::{GAP_ALLOWANCE, Replay};
use super::revision::Revision;
use super::settling;
use super::shortcut::Shortcut;
use crate::kernel::{Float, Stopped};
use crate::reducer::{Score, Summary};

/// How many scenarios are run in both arithmetics before a pass.
const PROBE: u64 = 16;
/// A guarantee of fewer scenarios is screened whatever they show, since that costs so little.
const PROBED_FROM: u64 = 512;

impl Job<'_> {
    /// Whether [`open`](Self::open) has any work to do.
    pub(super) fn has_opening(&self) -> bool {
        self.settings.verdict_only || self.settings.settling.is_some() || self.looks_ahead()
    }

    /// The stage that the job starts in, if its pass begins at the scenario `first`.
    pub(super) fn open(self, first: u64) -> Result<Stage, Stopped> {
        if let Some(certificates) = settling::by_construction(&self) {
            return Ok(Stage::answered(certificates));
        }
        match self.settings.verdict_only.then(|| self.shortcut()).transpose()?.flatten() {
            Some(Shortcut::Answer(stage)) => Ok(stage),
            Some(Shortcut::ProvenFrom(step)) => {
                self.until(Some(step)).expect("only such steps are tried").first_pass(first)
            }
            None => self.first_pass(first),
        }
    }

    fn first_pass(&self, first: u64) -> Result<Stage, Stopped> {
        let Some(reason) = self.looks_ahead().then(|| self.probe()).transpose()?.flatten() else {
            return Ok(Stage::Sampling(Pass::new(self, self.first_float(), first, Vec::new())));
        };
        let counts = self.settings.guarantees.iter().map(|guarantee| guarantee.scenarios);
        let mut summary = self.empty_summary(0);
        let few = counts.clone().filter(|&count| count < PROBED_FROM).max().unwrap_or(0);
        self.sample(&mut summary, few)?;
        let cells = conclude(self, &summary, Float::F32)?.into_iter().zip(counts);
        let cells = cells.map(|(cell, count)| if count < PROBED_FROM { cell } else { Err(reason) });
        Ok(Stage::Sampling(Pass::new(self, Float::F64, first, cells.collect())))
    }

    fn looks_ahead(&self) -> bool {
        self.settings.revision() >= Revision::SECOND
            && self.arithmetic(self.first_float() == Float::F32) == Arithmetic::Screened
            && self.settings.scenarios() >= PROBED_FROM
    }

    /// Why the first scenarios show that screening would be in vain, if they do.
    fn probe(&self) -> Result<Option<Arithmetic>, Stopped> {
        let replay = Replay::new(self, Float::F32, (0..PROBE).collect())?;
        let lead = self.ranking.scores[0];
        let screened =
            (0..PROBE).map(|scenario| self.ranking.score(lead, replay.screened(scenario)));
        let (largest, gaps) = (screened.fold(0.0, f64::max), replay.gaps(0..PROBE));
        let is_magnified = match self.settings.settling {
            Some(_) => settling::is_magnified(gaps.largest, largest),
            None => gaps.are_magnified(largest) || self.is_error_within_rounding(&replay),
        };
        let overflows = largest.is_infinite().then_some(Arithmetic::RedoneForOverflow);
        Ok(overflows.or(is_magnified.then_some(Arithmetic::RedoneForGap)))
    }

    /// Whether the model is so near to its reference that `f32` cannot rank the distances.
    fn is_error_within_rounding(&self, replay: &Replay<'_>) -> bool {
        let score = Score::ModelError;
        if self.settings.revision() < Revision::THIRD || self.ranking.place(score).is_none() {
            return false;
        }
        let largest = (0..PROBE).map(|scenario| replay.score(score, scenario)).fold(0.0, f64::max);
        GAP_ALLOWANCE * replay.gap(score, 0..PROBE) > largest
    }

    /// Goes on to the scenario `end` in the first arithmetic, unless violations decide before.
    pub(super) fn sample(&self, summary: &mut Summary, end: u64) -> Result<(), Stopped> {
        while summary.seen.end < end && !self.is_decided(summary) {
            let (first, size) = (summary.seen.end, self.task_size(0));
            // Rounds grow with the scenarios seen, so that little is run beyond a violation.
            let tasks = (first / size / 4).clamp(1, 1024);
            let starts: Vec<u64> =
                (first..end).step_by(size as usize).take(tasks as usize).collect();
            let digest = |&start: &u64| {
                let empty = summary.digest(start, &self.ranking);
                self.fill(empty, self.first_float(), end.min(start + size))
            };
            let digests: Result<Vec<_>, _> = starts.par_iter().map(digest).collect();
            digests?.iter().for_each(|digest| summary.absorb(digest));
        }
        Ok(())
    }
}
