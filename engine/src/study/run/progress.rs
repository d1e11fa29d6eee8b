//! How far a study has got: what is saved to resume it, and what shards hand to a merge.
//!
//! Part files hold these types, so the order of their fields and variants is part of the result
//! format. Before changing them after a release, freeze a copy in `compat/parts.rs`.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::kernel::Float;
use crate::reducer::Summary;
use crate::study::members::Study;
use crate::study::pass::{Arithmetic, Cutoff, KeptPass, KeptPasses};
use crate::study::question::{Conclusion, Finding};
use crate::study::results::Results;
use crate::{Error, ErrorKind};

/// The state of one model at one amplitude. A study has one for each, amplitudes varying fastest.
///
/// It is opaque: save it with serde, and give it back to the same study.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Progress {
    pub(crate) stage: Stage,
    /// The whole passes of this run, and those of an earlier one that it may go on from.
    pub(super) kept: KeptPasses,
    /// The scenarios that a shard was [dealt](Study::deal). One that has them all concludes the job.
    pub(super) share: Option<Range<u64>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) enum Stage {
    #[default]
    Waiting,
    Sampling(Pass),
    Bracketing(Box<Conclusion>),
    Finished(Box<Conclusion>),
    Failed(String),
    /// A pass that has met the violation which decides the verdict, and needs no more scenarios.
    Halted(Pass),
}

/// A finding, or why screening could not give one.
pub(crate) type Cell = Result<Finding, Arithmetic>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Pass {
    pub(crate) float: Float,
    pub(crate) summary: Summary,
    /// In a second pass, what the first one gave.
    pub(crate) screened: Vec<Cell>,
    /// See [`Job::proven_from`](crate::study::pass::Job::proven_from).
    pub(crate) proven_from: Option<u32>,
    /// Those of the shorter passes that it went on from.
    pub(crate) cutoffs: Vec<Cutoff>,
}

impl Progress {
    pub(crate) fn at(stage: Stage) -> Self {
        Self { stage, ..Self::default() }
    }

    /// The progress of a job that an earlier run has done with other guarantees or, if its
    /// `conclusion` is given, with the same.
    #[doc(hidden)]
    pub fn reusing(kept: KeptPasses, conclusion: Option<Conclusion>) -> Self {
        let stage = conclusion.map_or(Stage::Waiting, |it| Stage::Finished(Box::new(it)));
        Self { stage, kept, share: None }
    }

    /// The scenarios that a shard was [dealt](Study::deal), if it was.
    #[doc(hidden)]
    pub fn share(&self) -> Option<Range<u64>> {
        self.share.clone()
    }

    /// Whether the job belongs to other shards alone.
    #[doc(hidden)]
    pub fn is_elsewhere(&self) -> bool {
        self.share.as_ref().is_some_and(Range::is_empty)
    }

    /// Whether the job has come to its end.
    #[doc(hidden)]
    pub fn is_finished(&self) -> bool {
        matches!(self.stage, Stage::Finished(_) | Stage::Failed(_))
    }

    /// Whether more of the job is done than in `other`.
    #[doc(hidden)]
    pub fn is_ahead_of(&self, other: &Self) -> bool {
        let extent = |progress: &Self| match &progress.stage {
            Stage::Waiting => (0, 0),
            Stage::Sampling(pass) | Stage::Halted(pass) => {
                (if pass.float == Float::F32 { 1 } else { 2 }, pass.summary.seen.end)
            }
            Stage::Bracketing(_) => (3, 0),
            Stage::Finished(_) | Stage::Failed(_) => (4, 0),
        };
        extent(self) > extent(other)
    }

    /// How many scenarios of `share` are still to be simulated, as far as is known.
    pub(super) fn left(&self, share: &Range<u64>) -> u64 {
        let kept = || self.kept.longest_within(share.end).filter(|_| share.start == 0);
        match &self.stage {
            Stage::Waiting => share.end - kept().unwrap_or(share.start),
            Stage::Sampling(pass) => share.end - pass.summary.seen.end,
            _ => 0,
        }
    }

    /// The kept pass that the current one can go on from, if that has not begun and will reach `end`.
    pub(super) fn take_shorter_pass(&mut self, end: u64) -> Option<KeptPass> {
        let Stage::Sampling(pass) = &self.stage else { return None };
        let kept = self.kept.get(pass.float).filter(|_| pass.summary.seen.end == 0)?;
        let fits = kept.proven_from == pass.proven_from
            && kept.summary.seen.end <= end
            && kept.summary.contenders.len() == pass.summary.contenders.len();
        fits.then(|| self.kept.take(pass.float)).flatten()
    }

    /// Moves on to `stage`, and keeps the pass that it follows if that has all its `scenarios`.
    pub(super) fn enter(&mut self, stage: Stage, scenarios: u64) {
        let Stage::Sampling(pass) = std::mem::replace(&mut self.stage, stage) else { return };
        let is_repeated = matches!(&self.stage, Stage::Sampling(next) if next.float == pass.float);
        if pass.summary.seen == (0..scenarios) && !is_repeated {
            let Pass { float, summary, proven_from, cutoffs, .. } = pass;
            self.kept.keep(KeptPass { float, proven_from, summary, cutoffs });
        }
    }

    /// Continues with `later`, the same job's progress in the next shard.
    pub fn append(&mut self, later: Self) -> Result<(), Error> {
        let disorder =
            || Error::new("the parts do not follow one another").of_kind(ErrorKind::Progress);
        if later.is_elsewhere() {
            return Ok(());
        }
        let reached = self.share.as_ref().map_or(0, |share| share.end);
        if later.share.as_ref().is_some_and(|share| share.start != reached) {
            return Err(disorder());
        }
        if matches!(self.stage, Stage::Waiting) {
            self.kept = later.kept;
        }
        let halts = matches!(later.stage, Stage::Halted(_));
        self.stage = match (std::mem::take(&mut self.stage), later.stage) {
            (Stage::Waiting, later) => later,
            (halted @ Stage::Halted(_), Stage::Sampling(_) | Stage::Halted(_)) => halted,
            (Stage::Finished(run), Stage::Finished(again)) if run == again => Stage::Finished(run),
            (failed @ Stage::Failed(_), Stage::Failed(_)) => failed,
            (Stage::Sampling(mut pass), Stage::Sampling(later) | Stage::Halted(later))
                if pass.summary.seen.end == later.summary.seen.start
                    && (pass.float, pass.proven_from) == (later.float, later.proven_from)
                    && pass.summary.is_like(&later.summary) =>
            {
                pass.summary.append(&later.summary);
                if halts { Stage::Halted(pass) } else { Stage::Sampling(pass) }
            }
            (unchanged, _) => {
                self.stage = unchanged;
                return Err(disorder());
            }
        };
        self.share = later.share.map(|share| 0..share.end);
        Ok(())
    }
}

impl Results {
    /// The results of a study that has run to its end. A model that failed at any amplitude moves
    /// to the study's failures.
    pub fn from_progress(study: Study, progress: Vec<Progress>) -> Result<Self, Error> {
        let mut errors = vec![None; study.members().len()];
        let mut finished = Vec::new();
        for (job, progress) in progress.into_iter().take(study.jobs()).enumerate() {
            let (member, _) = study.locate(job);
            match progress.stage {
                Stage::Finished(conclusion) => {
                    finished.push((member, (*conclusion, progress.kept)))
                }
                Stage::Failed(error) => {
                    errors[member].get_or_insert(error);
                }
                Stage::Waiting | Stage::Sampling(_) | Stage::Halted(_) | Stage::Bracketing(_) => {
                    let error = Error::new("the study has not run to its end");
                    return Err(error.of_kind(ErrorKind::Progress));
                }
            }
        }
        finished.retain(|&(member, _)| errors[member].is_none());
        let (conclusions, kept) = finished.into_iter().map(|(_, job)| job).unzip();
        let study = study.failing(|member| errors[member].take());
        Ok(Self::from_conclusions(study, conclusions)?.keeping(kept))
    }
}
