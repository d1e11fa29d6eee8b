//! How far a study has got: what is saved to resume it, and what shards hand to a merge.
//!
//! Part files hold these types, so the order of their fields and variants is part of the result
//! format. Before changing them after a release, freeze a copy in `compat/parts.rs`.

use serde::{Deserialize, Serialize};

use crate::kernel::Float;
use crate::reducer::Summary;
use crate::study::members::Study;
use crate::study::pass::Arithmetic;
use crate::study::question::{Conclusion, Finding};
use crate::study::results::Results;
use crate::{Error, ErrorKind};

/// The state of one model at one amplitude. A study has one for each, amplitudes varying fastest.
///
/// It is opaque: save it with serde, and give it back to the same study.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Progress(pub(crate) Stage);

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
}

impl Progress {
    /// Continues with `later`, the same job's progress in the next shard.
    pub fn append(&mut self, later: Self) -> Result<(), Error> {
        let halts = matches!(later.0, Stage::Halted(_));
        self.0 = match (std::mem::take(&mut self.0), later.0) {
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
                self.0 = unchanged;
                return Err(
                    Error::new("the parts do not follow one another").of_kind(ErrorKind::Progress)
                );
            }
        };
        Ok(())
    }
}

impl Results {
    /// The results of a study that has run to its end. A model that failed at any amplitude moves
    /// to the study's failures.
    pub fn from_progress(mut study: Study, progress: Vec<Progress>) -> Result<Self, Error> {
        let amplitudes = study.specification().amplitudes.len();
        let mut errors = vec![None; study.members().len()];
        let mut conclusions = Vec::new();
        for (job, Progress(stage)) in progress.into_iter().take(study.jobs()).enumerate() {
            match stage {
                Stage::Finished(conclusion) => conclusions.push((job / amplitudes, *conclusion)),
                Stage::Failed(error) => {
                    errors[job / amplitudes].get_or_insert(error);
                }
                Stage::Waiting | Stage::Sampling(_) | Stage::Halted(_) | Stage::Bracketing(_) => {
                    let error = Error::new("the study has not run to its end");
                    return Err(error.of_kind(ErrorKind::Progress));
                }
            }
        }
        conclusions.retain(|&(member, _)| errors[member].is_none());
        study.fail(|member| errors[member].take());
        Self::from_conclusions(study, conclusions.into_iter().map(|(_, it)| it).collect())
    }
}
