//! Running a study to its end, with or without a result file and its checkpoint.

use std::path::Path;
use std::time::Duration;

use lstmcert_engine::Study;
use lstmcert_engine::falsify::Falsification;
use lstmcert_engine::plant::Plant;
use lstmcert_engine::setting::RESUME;
use lstmcert_engine::study::{Progress, Results, Runner, Update};

pub use super::resuming::Saving;
use super::resuming::{Found, is_written};
use super::reuse::{Earlier, Reuse, Start};
use crate::error::unusable;
use crate::speed::advance;
pub use crate::speed::{Speed, Tally};
use crate::store::file::{self, check_storable};
use crate::{Checkpoint, Contents, Destination, Error, Peaks, Plan, write_part};

/// How a run ended.
#[derive(Debug)]
pub enum Ending {
    /// With the speed reached, if a pass was simulated.
    Finished(Box<Results>, Option<Speed>),
    /// A shard's part is written.
    Part,
    /// The runner's stop flag was raised. With a result file, the progress is saved.
    Interrupted,
}

/// Runs `study` without saving anything.
pub fn run(runner: &Runner, study: Study, watch: impl FnMut(Tally)) -> Result<Ending, Error> {
    run_reusing(runner, study, None, watch, drop)
}

/// As [`run`], with what an `earlier` result has of it. `notify` hears how much that is.
#[doc(hidden)]
pub fn run_reusing(
    runner: &Runner,
    study: Study,
    earlier: Option<&Earlier>,
    watch: impl FnMut(Tally),
    notify: impl FnMut(Notice),
) -> Result<Ending, Error> {
    earlier.map_or(Ok(()), |_| check_storable(&study))?;
    let plan = Plan { study: &study, shard: None, keep_peaks: false };
    let Start { mut progress, reuse, .. } = Start::of(plan, earlier)?;
    reuse.into_iter().map(Notice::Reuse).for_each(notify);
    Ok(match advance(runner, &study, &mut progress, watch, |_| Ok(()))? {
        (true, speed) => {
            Ending::Finished(Box::new(Results::from_progress(study, progress)?), speed)
        }
        (false, _) => Ending::Interrupted,
    })
}

/// What a run found on disk, that its user should hear of.
#[doc(hidden)]
#[derive(Debug)]
pub enum Notice {
    /// The file is finished, and there is nothing to do.
    Complete,
    /// A warning that saved work is damaged or of another run, and is done again.
    Damage(String),
    /// How much an earlier result spares.
    Reuse(Reuse),
}

/// A result file that this process alone may write.
#[derive(Debug)]
pub struct ResultFile {
    destination: Destination,
    checkpoint: Checkpoint,
}

impl ResultFile {
    /// Refuses a `path` that cannot be written, that another run has, or that is one of `inputs`.
    pub fn claim(path: &Path, inputs: &[&Path]) -> Result<Self, Error> {
        let destination = Destination::new(Contents::Results, path, inputs)?;
        if path.exists() && !path.is_file() {
            return Err(unusable!("cannot write {}: HDF5 needs a regular file", path.display()));
        }
        Ok(Self { destination, checkpoint: Checkpoint::lock(path, save_interval()?)? })
    }

    /// Where the file goes.
    pub fn destination(&self) -> &Destination {
        &self.destination
    }

    /// The progress beside it, for [`Parts::merge`](crate::Parts::merge).
    pub fn checkpoint(&mut self) -> &mut Checkpoint {
        &mut self.checkpoint
    }

    /// Whether [`run`](Self::run) has a finished file to accept or refuse, and no work to do
    /// unless that file is damaged.
    pub fn is_finished(&self, saving: Saving) -> bool {
        saving.resume && !self.checkpoint.has_progress() && is_written(self.destination.path())
    }

    /// Writes the end of a search for a violation, which has no progress to save.
    pub fn write_falsification(self, outcome: &Falsification) -> Result<(), Error> {
        self.destination.write_with(|path| file::falsification::write(path, outcome))
    }

    /// Runs `study`, or what is left of it, and writes the file.
    ///
    /// `plants` are those that a finished file may name as its reference.
    pub fn run(
        self,
        runner: &Runner,
        study: Study,
        saving: Saving,
        plants: &[&'static dyn Plant],
        watch: impl FnMut(Tally),
    ) -> Result<Ending, Error> {
        self.run_with_notices(runner, study, saving, plants, None, watch, drop)
    }

    /// As [`run`](Self::run), and tells `notify` what it finds on disk. With an `earlier` result to
    /// reuse, it resumes whatever it can and refuses nothing that another run has left.
    #[expect(clippy::too_many_arguments, reason = "those of `run`, and two more")]
    #[doc(hidden)]
    pub fn run_with_notices(
        mut self,
        runner: &Runner,
        study: Study,
        saving: Saving,
        plants: &[&'static dyn Plant],
        earlier: Option<&Earlier>,
        watch: impl FnMut(Tally),
        mut notify: impl FnMut(Notice),
    ) -> Result<Ending, Error> {
        check_storable(&study)?;
        let plan = Plan { study: &study, shard: runner.shard, keep_peaks: saving.keep_peaks };
        if runner.shard.is_some() {
            self.spare_finished_results()?;
        }
        let mut start = Start::of(plan, earlier)?;
        start.reuse.take().into_iter().map(Notice::Reuse).for_each(&mut notify);
        let path = self.destination.path();
        match Found::at(path, &self.checkpoint, plan, &start, saving, earlier, plants) {
            Found::Nothing => {}
            Found::Refusal(refusal) => return Err(refusal),
            Found::Damage(damage) => {
                notify(Notice::Damage(format!("a damaged file is made again: {damage}")))
            }
            Found::Complete => {
                notify(Notice::Complete);
                return Ok(match runner.shard {
                    Some(_) => Ending::Part,
                    None => Ending::Finished(Box::new(file::read(path, plants)?), None),
                });
            }
        }
        let identity = plan.identity().dealt(&start.progress);
        start.catch_up(match earlier {
            Some(_) => self.checkpoint.begin_anyway(plan, identity)?,
            None => self.checkpoint.begin_as(plan, identity)?,
        });
        self.checkpoint.warnings().into_iter().map(Notice::Damage).for_each(notify);
        if let Some((earlier, peaks)) = earlier.zip(self.checkpoint.peaks()) {
            earlier.copy_peaks(&start, peaks)?;
        }
        self.complete(runner, study, start.progress, watch)
    }

    /// Works on from `progress`, saving it as it goes, and writes the file.
    pub fn complete(
        mut self,
        runner: &Runner,
        study: Study,
        mut progress: Vec<Progress>,
        watch: impl FnMut(Tally),
    ) -> Result<Ending, Error> {
        let record = |update: &Update<'_>| self.checkpoint.record(update);
        let (done, speed) = advance(runner, &study, &mut progress, watch, record)
            .map_err(|error| self.with_advice(error))?;
        if !done {
            self.checkpoint.save(&progress).map_err(|error| self.with_advice(error))?;
            return Ok(Ending::Interrupted);
        }
        match self.write(runner, study, &progress, speed) {
            Ok(ending) => self.checkpoint.finish().map(|()| ending),
            Err(error) => {
                // If this fails too, the disk is full and the last save stands.
                let _ = self.checkpoint.save(&progress);
                Err(self.with_advice(error))
            }
        }
    }

    /// Adds to the `error` that ended a run how to go on, which depends on what reached the disk.
    fn with_advice(&self, error: Error) -> Error {
        match self.checkpoint.has_progress() {
            true => unusable!("{error}. Saved progress is kept: mend the cause, and add {RESUME}"),
            false => unusable!("{error}. No progress was saved: mend the cause, and start again"),
        }
    }

    /// Refuses to let one shard's part take the place of the results of a whole run.
    fn spare_finished_results(&self) -> Result<(), Error> {
        let path = self.destination.path();
        match file::holds_finished_results(path) {
            true => Err(unusable!(
                "{} holds finished results, and would be lost; write the shard's part to another \
                 file",
                path.display()
            )),
            false => Ok(()),
        }
    }

    fn write(
        &self,
        runner: &Runner,
        study: Study,
        progress: &[Progress],
        speed: Option<Speed>,
    ) -> Result<Ending, Error> {
        let (peaks, scratch) = (self.checkpoint.peaks(), self.checkpoint.result_scratch());
        peaks.map_or(Ok(()), Peaks::check)?;
        if let Some(shard) = runner.shard {
            self.spare_finished_results()?;
            self.destination
                .write_through(&scratch, |path| write_part(path, &study, shard, progress, peaks))?;
            return Ok(Ending::Part);
        }
        let results = Results::from_progress(study, progress.to_vec())?;
        // A run that certified nothing has failed, and must not replace earlier results.
        if results.evaluations().len() > 0 {
            self.destination.write_through(&scratch, |path| file::write(path, &results, peaks))?;
        }
        Ok(Ending::Finished(Box::new(results), speed))
    }
}

/// Three seconds, unless the environment says otherwise: a busy shared file system may want more.
fn save_interval() -> Result<Duration, Error> {
    let seconds =
        std::env::var("LSTMCERT_SAVE_SECONDS").map_or(Some(3.0), |text| text.parse().ok());
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or_else(|| unusable!("LSTMCERT_SAVE_SECONDS must be a number of seconds"))
}
