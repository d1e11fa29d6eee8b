//! Running a study at a terminal: the flags for saving, the progress bar, and Ctrl-C.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::Args;
use lstmcert_engine::Study;
use lstmcert_engine::study::{Results, Runner};
use lstmcert_plant::PLANTS;
use lstmcert_results::reuse::Earlier;
use lstmcert_results::session::{self, Ending, Notice, ResultFile, Saving, Speed, Tally};
use serde_json::{Value, json};

use crate::destination::Reservation;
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
    /// Take from this earlier result whatever the run would only repeat. It may be --out itself, or
    /// not exist yet. Saved progress is then resumed, or moved aside if it is of another run
    #[arg(long, value_name = "OLD.h5")]
    pub(crate) reuse: Option<PathBuf>,
    /// Also store every scenario's peak, or every pair's settling time
    #[arg(long, requires = "out")]
    keep_peaks: bool,
}

impl SaveFlags {
    pub(crate) fn saving(&self) -> Saving {
        let mut saving = Saving::default();
        saving.resume = self.resume;
        saving.keep_peaks = self.keep_peaks;
        saving
    }

    /// Reads what --reuse names.
    pub(crate) fn earlier(&self) -> Result<Option<Earlier>> {
        Ok(self.reuse.as_ref().map(|path| Earlier::open(path, PLANTS)).transpose()?)
    }

    /// Runs `study` as the flags say, and gives the account of any reuse as JSON. `inputs` are the
    /// files that must not be overwritten.
    pub(crate) fn run(
        &self,
        runner: Runner,
        study: Study,
        inputs: &[&Path],
    ) -> Result<(Ending, Option<Value>)> {
        let (earlier, out) = (self.earlier()?, self.out.as_deref());
        if let Some(earlier) = &earlier {
            earlier.clear_damage(out, PLANTS)?.into_iter().for_each(output::warn);
        }
        let (earlier, mut account) = (earlier.as_ref(), None);
        let notify = |notice| match notice {
            Notice::Complete => out.into_iter().for_each(|path| {
                output::note(format_args!("{} is already complete", path.display()))
            }),
            Notice::Damage(warning) => output::warn(warning),
            Notice::Reuse(reuse) => {
                output::note(&reuse);
                account = Some(json!(reuse));
            }
        };
        let ending = match out {
            None => session::run_reusing(&runner, study, earlier, bar(), notify)?,
            Some(path) => {
                let (file, saving) = (claim(path, inputs)?, self.saving());
                saved(runner, |runner| {
                    file.run_with_notices(runner, study, saving, PLANTS, earlier, bar(), notify)
                })?
            }
        };
        Ok((ending, account))
    }
}

/// Takes the lock on a result file. A command comes to this after its other outputs.
pub(crate) fn claim(path: &Path, inputs: &[&Path]) -> Result<ResultFile> {
    let file = ResultFile::claim(path, inputs)?;
    Reservation::new(file.destination())?;
    Ok(file)
}

/// Does `work` that saves its progress, and lets Ctrl-C interrupt it.
pub(crate) fn saved(
    mut runner: Runner,
    work: impl FnOnce(&Runner) -> Result<Ending, lstmcert_results::Error>,
) -> Result<Ending> {
    runner.stop = interrupt::flag()?;
    let ending = work(&runner)?;
    if matches!(ending, Ending::Interrupted) {
        output::note("interrupted; progress is saved: repeat the command with --resume");
    }
    Ok(ending)
}

/// Runs `study` without saving anything.
pub(crate) fn run(runner: &Runner, study: Study) -> Result<(Results, Option<Speed>)> {
    match session::run(runner, study, bar())? {
        Ending::Finished(results, speed) => Ok((*results, speed)),
        Ending::Part | Ending::Interrupted => bail!("the run was interrupted"),
    }
}

/// Shows a run's progress, until it is dropped.
pub(crate) fn bar() -> impl FnMut(Tally) {
    let bar = output::progress(1, "scenarios");
    move |tally| {
        bar.set_length(tally.done.saturating_add(tally.remaining));
        bar.set_position(tally.done);
    }
}
