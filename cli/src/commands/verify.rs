use std::path::PathBuf;
use std::slice;

use anyhow::{Context, Result, ensure};
use clap::Args;
use lstmcert_engine::study::MAX_WITNESS_STEPS;
use lstmcert_formats::definition_csv;
use lstmcert_results::Contents;
use lstmcert_results::document::Document;
use lstmcert_results::session::Ending;

use crate::arguments::Reading;
use crate::destination::Destination;
use crate::flags::{MachineFlags, StudyFlags};
use crate::output::{self, Format};
use crate::session::SaveFlags;
use crate::status::Status;
use crate::view::{self, certificate};

/// Bound a model's outputs with random scenarios, and judge them against safe limits
#[derive(Args)]
#[command(after_help = "\
Example:
  lstmcert verify model.json --safe pH=5:10 --epsilon 1e-3 --out certificate.h5")]
pub(crate) struct Verify {
    /// The model: lstmcert JSON, PyTorch, safetensors, ONNX, Keras, RTNeural or .nam; or a system (.toml)
    #[arg(value_name = "MODEL")]
    path: PathBuf,
    /// Give only the verdict, as soon as a proof or a violation decides it
    #[arg(long)]
    verdict_only: bool,
    /// Save the scenario that sets the radius, or the worst violation, for `simulate`
    #[arg(long, value_name = "FILE.csv")]
    witness: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    reading: Reading,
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
        let entry = self.reading.entry(&self.path)?;
        let mut request = self.study.request(self.reading.options().window)?;
        request.verdict_only = self.verdict_only;
        let study = request.single(entry, &mut output::warn)?;
        let inputs = self.study.inputs(slice::from_ref(&self.path));
        let witness_file =
            Destination::optional(Contents::Table, self.witness.as_deref(), &inputs)?;
        if witness_file.is_some() {
            let interface = study.members()[0].definition.interface();
            ensure!(
                study.specification().excitation_for(interface).horizon <= MAX_WITNESS_STEPS,
                "--witness needs a horizon of at most {MAX_WITNESS_STEPS} steps"
            );
        }

        view::warnings::before(&study, false);
        let (Ending::Finished(results, speed), reuse) = self.saving.run(runner, study, &inputs)?
        else {
            return Ok(Status::Interrupted);
        };
        let (case, found) =
            results.findings().next().with_context(|| view::failures(results.study()))?;

        view::warnings::after(&results);
        self.format.print(
            || Document::new(&results, speed.as_ref()).with_reuse(reuse.as_ref()),
            || {
                certificate::text(case, found)
                    + &certificate::fields("Speed", speed.iter().map(ToString::to_string))
            },
        )?;
        if let Some(file) = witness_file {
            match case.witness_run(found)? {
                Some(run) => file.write(definition_csv(case.definition, &run))?,
                None => output::warn("the verdict alone has no witness to save, since it is safe"),
            }
        }
        Ok(view::status(&results))
    }
}
