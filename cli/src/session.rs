//! Running a study for a user: the progress bar, checkpoints, Ctrl-C, and the result file.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use clap::Args;
use lstmcert_engine::Study;
use lstmcert_engine::decimal::rounded;
use lstmcert_engine::study::{Progress, Results, Runner, Update};
use lstmcert_plant::PLANTS;
use lstmcert_results::{Checkpoint, Plan};
use serde_json::{Value, json};

use crate::contents::Contents;
use crate::destination::Destination;
use crate::{interrupt, output};

#[derive(Args)]
#[command(next_help_heading = "Saving")]
pub(crate) struct SaveFlags {
    /// Write the results to this HDF5 file, and save progress beside it meanwhile
    #[arg(long, value_name = "FILE.h5")]
    pub(crate) out: Option<PathBuf>,
    /// Go on from the progress saved for --out, if there is any
    #[arg(long, requires = "out")]
    resume: bool,
    /// Also store every scenario's peak
    #[arg(long, requires = "out")]
    keep_peaks: bool,
}

impl SaveFlags {
    /// Runs `study` as the flags say. `inputs` are the files that must not be overwritten.
    pub(crate) fn run(&self, runner: Runner, study: Study, inputs: &[&Path]) -> Result<Ending> {
        let Some(path) = &self.out else {
            return run(&runner, study)
                .map(|(results, speed)| Ending::Finished(Box::new(results), speed));
        };
        let mut file = ResultFile::claim(path, inputs)?;
        let plan = Plan { study: &study, shard: runner.shard, keep_peaks: self.keep_peaks };
        if file.checkpoint.has_progress() {
            let folder = file.checkpoint.folder().display();
            ensure!(
                self.resume,
                "{folder} holds an unfinished run: add --resume to go on with it, or delete it to \
                 start again"
            );
        } else if self.resume && path.exists() {
            plan.check_finished(path, PLANTS)
                .context("cannot resume; leave out --resume to replace the file")?;
            output::note(format_args!("{} is already complete", path.display()));
            return Ok(match runner.shard {
                Some(_) => Ending::Part,
                None => Ending::Finished(Box::new(lstmcert_results::read(path, PLANTS)?), None),
            });
        }
        let progress = file.checkpoint.begin(plan)?;
        file.complete(runner, study, progress)
    }
}

/// How a run ended.
pub(crate) enum Ending {
    /// With the speed reached, if anything was simulated.
    Finished(Box<Results>, Option<Speed>),
    /// A shard's part is written.
    Part,
    Interrupted,
}

/// Runs `study` without saving anything.
pub(crate) fn run(runner: &Runner, study: Study) -> Result<(Results, Option<Speed>)> {
    let mut progress = vec![Progress::default(); study.jobs()];
    let (_, speed) = advance(runner, &study, &mut progress, |_| Ok(()))?;
    Ok((Results::from_progress(study, progress)?, speed))
}

/// A result file that this process alone may write.
pub(crate) struct ResultFile {
    destination: Destination,
    pub(crate) checkpoint: Checkpoint,
}

impl ResultFile {
    pub(crate) fn claim(path: &Path, inputs: &[&Path]) -> Result<Self> {
        let destination = Destination::new(Contents::Results, path, inputs)?;
        ensure!(
            !path.exists() || path.is_file(),
            "cannot write {}: HDF5 needs a regular file",
            path.display()
        );
        Ok(Self { destination, checkpoint: Checkpoint::lock(path, save_interval()?)? })
    }

    /// Works on from `progress`, saving it as it goes, and writes the file.
    pub(crate) fn complete(
        mut self,
        mut runner: Runner,
        study: Study,
        mut progress: Vec<Progress>,
    ) -> Result<Ending> {
        let resumable =
            |error| anyhow!("{error:#}. Saved progress is kept: mend the cause, and add --resume");
        runner.stop = interrupt::flag()?;
        let (done, speed) =
            advance(&runner, &study, &mut progress, |update| Ok(self.checkpoint.record(update)?))
                .map_err(resumable)?;
        if !done {
            self.checkpoint.save(&progress)?;
            output::note("interrupted; progress is saved: repeat the command with --resume");
            return Ok(Ending::Interrupted);
        }
        match self.write(&runner, study, &progress, speed) {
            Ok(ending) => Ok(self.checkpoint.finish().map(|()| ending)?),
            Err(error) => {
                // If this fails too, the disk is full and the last save stands.
                let _ = self.checkpoint.save(&progress);
                Err(resumable(error))
            }
        }
    }

    fn write(
        &self,
        runner: &Runner,
        study: Study,
        progress: &[Progress],
        speed: Option<Speed>,
    ) -> Result<Ending> {
        let peaks = self.checkpoint.peaks();
        if let Some(shard) = runner.shard {
            self.destination.write_with(|path| {
                Ok(lstmcert_results::write_part(path, &study, shard, progress, peaks)?)
            })?;
            return Ok(Ending::Part);
        }
        let results = Results::from_progress(study, progress.to_vec())?;
        // A run that certified nothing has failed, and must not replace earlier results.
        if results.cases().len() > 0 {
            self.destination
                .write_with(|path| Ok(lstmcert_results::write(path, &results, peaks)?))?;
        }
        Ok(Ending::Finished(Box::new(results), speed))
    }
}

/// Three seconds, unless the environment says otherwise: a busy shared file system may want more.
fn save_interval() -> Result<Duration> {
    let seconds =
        std::env::var("LSTMCERT_SAVE_SECONDS").map_or(Some(3.0), |text| text.parse().ok());
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .context("LSTMCERT_SAVE_SECONDS must be a number of seconds")
}

/// Returns whether the study is done, and the speed.
fn advance(
    runner: &Runner,
    study: &Study,
    progress: &mut [Progress],
    mut record: impl FnMut(&Update<'_>) -> Result<()>,
) -> Result<(bool, Option<Speed>)> {
    let (start, bar) = (Instant::now(), output::progress(1, "scenarios"));
    let done = runner.advance(study, progress, |update| {
        bar.set_length(
            (bar.position() + update.peaks.len() as u64).saturating_add(update.remaining),
        );
        bar.inc(update.peaks.len() as u64);
        record(&update)
    })?;
    let steps = bar.position() as f64 * f64::from(study.settings().excitation.horizon);
    let speed = Speed {
        steps,
        time: start.elapsed(),
        instructions: runner.instructions.name(),
        threads: rayon::current_num_threads(),
    };
    Ok((done, (steps > 0.0).then_some(speed)))
}

/// What a run simulated, and in what time.
pub(crate) struct Speed {
    steps: f64,
    time: Duration,
    instructions: &'static str,
    threads: usize,
}

impl Speed {
    fn rate(&self) -> f64 {
        self.steps / self.time.as_secs_f64()
    }

    pub(crate) fn json(&self) -> Value {
        json!({
            "seconds": self.time.as_secs_f64(),
            "steps_per_second": self.rate(),
            "simd": self.instructions,
            "threads": self.threads,
        })
    }

    pub(crate) fn text(&self) -> String {
        let (rate, seconds) = (rounded(self.rate() / 1e6, 3), rounded(self.time.as_secs_f64(), 2));
        format!(
            "{rate} million scenario-steps a second ({seconds} s, {}, {} threads)",
            self.instructions, self.threads
        )
    }
}
