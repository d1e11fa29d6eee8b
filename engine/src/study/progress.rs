//! How far a study has got: what is saved to resume it, and what shards hand to a merge.
//!
//! Part files hold these types, so the order of their fields and variants is part of the result
//! format.

use serde::{Deserialize, Serialize};

use super::certificate::{Arithmetic, Certificate, Run};
use crate::kernel::Float;
use crate::reducer::Summary;
use crate::{Error, ErrorKind};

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
    /// A pass that has met the violation which decides the verdict, and needs no more scenarios.
    Halted(Pass),
}

impl Stage {
    /// The end of a job that needs no pass for its `certificates`.
    pub(super) fn answered(certificates: Vec<Certificate>) -> Self {
        Self::Finished(Box::new(Run { certificates, ..Run::default() }))
    }
}

/// A certificate, or why screening could not give one.
pub(super) type Cell = Result<Certificate, Arithmetic>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Pass {
    pub(super) float: Float,
    pub(super) summary: Summary,
    /// In a second pass, what the first one gave.
    pub(super) screened: Vec<Cell>,
    /// See [`Job::proven_from`](super::job::Job::proven_from).
    pub(super) proven_from: Option<u32>,
}

/// [`Progress`] as the part files of version 1 hold it.
#[doc(hidden)]
#[derive(Debug, Deserialize)]
pub struct Version1Progress(Version1Stage);

/// A shard of version 1 went no further than its first pass.
#[derive(Debug, Deserialize)]
enum Version1Stage {
    Waiting,
    Sampling(Float, Summary, Vec<Cell>),
}

impl From<Version1Progress> for Progress {
    fn from(Version1Progress(stage): Version1Progress) -> Self {
        Self(match stage {
            Version1Stage::Waiting => Stage::Waiting,
            Version1Stage::Sampling(float, summary, screened) => {
                Stage::Sampling(Pass { float, summary, screened, proven_from: None })
            }
        })
    }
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
                    && (pass.float, pass.proven_from) == (later.float, later.proven_from) =>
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
