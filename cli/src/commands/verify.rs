use std::path::PathBuf;
use std::slice;

use anyhow::{Context, Result, ensure};
use clap::Args;

use crate::arguments::ModelFile;
use crate::contents::Contents;
use crate::destination::Destination;
use crate::flags::{MachineFlags, StudyFlags};
use crate::output::Format;
use crate::session::{Ending, SaveFlags};
use crate::status::Status;
use crate::view::{self, certificate};

/// A witness file is built in memory.
const MAX_WITNESS_STEPS: u32 = 1_000_000;

/// Bound a model's outputs with random scenarios, and judge them against safe limits
#[derive(Args)]
#[command(after_help = "\
Example:
  lstmcert verify model.json --safe pH=5:10 --epsilon 1e-3 --out certificate.h5")]
pub(crate) struct Verify {
    #[command(flatten)]
    model: ModelFile,
    /// Save the scenario that sets the radius, or the worst violation, for `simulate`
    #[arg(long, value_name = "FILE.csv")]
    witness: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    study: StudyFlags,
    #[command(flatten)]
    saving: SaveFlags,
    #[command(flatten)]
    machine: MachineFlags,
}

impl Verify {
    pub(super) fn run(self) -> Result<Status> {
        let runner = self.machine.start()?;
        let model = self.model.read()?;
        let settings = self.study.single(&model)?;
        let inputs = self.study.inputs(slice::from_ref(&self.model.path));
        let witness_file =
            Destination::optional(Contents::Table, self.witness.as_deref(), &inputs)?;
        if witness_file.is_some() {
            ensure!(
                settings.excitation.horizon <= MAX_WITNESS_STEPS,
                "--witness needs a horizon of at most {MAX_WITNESS_STEPS} steps"
            );
            ensure!(self.witness != self.saving.out, "--witness and --out name the same file");
        }

        let study = StudyFlags::study_of(settings, &self.model.path, model)?;
        view::warnings::before(&study, false);
        let Ending::Finished(results, speed) = self.saving.run(runner, study, &inputs)? else {
            return Ok(Status::Interrupted);
        };
        let (case, found) =
            results.certificates().next().with_context(|| view::failures(results.study()))?;

        view::warnings::after(&results);
        self.format.print(
            || view::json::results(&results, speed.as_ref()),
            || {
                certificate::text(case, found)
                    + &certificate::fields("Speed", speed.iter().map(|speed| speed.text()))
            },
        )?;
        if let Some(file) = witness_file {
            let witness = case.scenarios.trajectory(case.model, found.witness().scenario);
            file.write(lstmcert_formats::witness_csv(case.model, &witness))?;
        }
        Ok(view::status(&results))
    }
}
