//! What a run does about the work that earlier runs have left in the place of its result file.

use std::path::Path;

use lstmcert_engine::Study;
use lstmcert_engine::plant::Plant;
use lstmcert_engine::setting::{RESUME, REUSE};
use lstmcert_engine::study::Progress;

use super::reuse::{Earlier, Start};
use crate::error::unusable;
use crate::store::file::{self, Part};
use crate::{Checkpoint, Error, Plan};

/// What a run does with its result file.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Saving {
    /// Whether to go on from saved progress, and to accept a finished file of the same study.
    pub resume: bool,
    /// Whether to store every scenario's peak.
    pub keep_peaks: bool,
}

pub(super) fn is_written(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| file.len() > 0)
}

/// What a run finds in the place of its result file, before it looks into any saved progress.
pub(super) enum Found {
    /// Nothing that keeps it from starting.
    Nothing,
    /// The file that it would write.
    Complete,
    /// A damaged file, which it makes again.
    Damage(Error),
    /// Work that it would lose.
    Refusal(Error),
}

impl Found {
    pub(super) fn at(
        path: &Path,
        checkpoint: &Checkpoint,
        plan: Plan<'_>,
        start: &Start,
        saving: Saving,
        earlier: Option<&Earlier>,
        plants: &[&'static dyn Plant],
    ) -> Self {
        let resumes = saving.resume || earlier.is_some();
        if checkpoint.has_progress() && !resumes {
            return Self::Refusal(unusable!(
                "{} holds an unfinished run: add {RESUME} or {REUSE} to go on with it, or delete it \
                 to start again",
                checkpoint.folder().display()
            ));
        }
        // A file that is itself reused gives all its jobs, under today's names.
        let is_reused = earlier.is_some_and(|earlier| earlier.is_at(path));
        if !resumes || checkpoint.has_progress() || !is_written(path) || is_reused {
            return Self::Nothing;
        }
        if let Some(damage) = file::damage(path, plants) {
            return Self::Damage(damage);
        }
        match (Self::check(path, plan, start, earlier.is_some(), plants), earlier) {
            (Ok(()), _) => Self::Complete,
            (Err(_), Some(_)) => Self::Nothing,
            (Err(error), None) => Self::Refusal(unusable!(
                "cannot resume; leave out {RESUME} to replace the file, or give {REUSE} to compute \
                 only what has changed: {error}"
            )),
        }
    }

    /// Refuses a finished file that is not what a run from `start` would write. A file of an earlier
    /// revision of the method will do unless the run `is_reusing`.
    fn check(
        path: &Path,
        plan: Plan<'_>,
        start: &Start,
        is_reusing: bool,
        plants: &[&'static dyn Plant],
    ) -> Result<(), Error> {
        plan.check_finished(path, plants)?;
        let shares = |all: &[Progress]| -> Vec<_> {
            all.iter().filter(|it| !it.is_elsewhere()).map(Progress::share).collect()
        };
        let revision = |study: &Study| study.specification().method.revision;
        let is_same = match plan.shard {
            Some(_) => {
                let part = Part::read(path, plants)?;
                let mut jobs = part.jobs_in(plan.study).into_iter().zip(&part.progress);
                shares(&part.progress) == shares(&start.progress)
                    && jobs.all(|(job, own)| start.progress[job].share() == own.share())
            }
            None => {
                !is_reusing || revision(&file::read_study(path, plants)?.0) == revision(plan.study)
            }
        };
        is_same
            .then_some(())
            .ok_or_else(|| unusable!("it was made with other jobs, or by other rules").at(path))
    }
}
