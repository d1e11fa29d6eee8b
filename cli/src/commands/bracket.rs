use std::path::PathBuf;
use std::slice;

use anyhow::{Context, Result};
use clap::Args;
use lstmcert_engine::bracket::{Budget, Verdict, check_horizon};
use lstmcert_formats::witness_csv;
use serde_json::json;

use crate::arguments::ModelFile;
use crate::contents::Contents;
use crate::destination::Destination;
use crate::flags::{MachineFlags, StudyFlags, values};
use crate::output::{self, Format};
use crate::status::Status;
use crate::{interrupt, session, view};

/// Bracket the true worst case over every input: a search from below, a proof from above
#[derive(Args)]
#[command(
    after_help = "Example:\n  lstmcert bracket model.json --safe pH=5:10 --witness worst.csv"
)]
pub(crate) struct Bracket {
    #[command(flatten)]
    model: ModelFile,
    /// Work to spend, in seconds on two cores; the same budget gives the same numbers [default: 8]
    #[arg(long, value_name = "SECONDS", value_parser = values::budget)]
    budget: Option<Budget>,
    /// Save the input that sets the found radius, or the worst violation, for `simulate`
    #[arg(long, value_name = "FILE.csv")]
    witness: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    study: StudyFlags,
    #[command(flatten)]
    machine: MachineFlags,
}

impl Bracket {
    pub(super) fn run(self) -> Result<Status> {
        let runner = self.machine.start()?;
        let model = self.model.read()?;
        let inputs = self.study.inputs(slice::from_ref(&self.model.path));
        let witness_file =
            Destination::optional(Contents::Table, self.witness.as_deref(), &inputs)?;
        let budget = self.budget.unwrap_or_default();
        let settings = self.study.single(&model)?;
        // What cannot be bracketed is refused before any scenario runs.
        check_horizon(&model, settings.excitation.horizon)?;

        let study = StudyFlags::study_of(settings, &self.model.path, model)?;
        view::warnings::before(&study, false);
        let (results, speed) = session::run(&runner, study)?;
        let (case, certificate) =
            results.certificates().next().with_context(|| view::failures(results.study()))?;
        view::warnings::after(&results);

        let result = {
            let (stop, _spinner) = (interrupt::flag()?, output::spinner("searching and proving"));
            case.bracket(budget, &stop).with_context(|| case.name.to_owned())?
        };

        let json = || {
            let mut document = view::bracket::json(case.model, &result);
            document["scenario"] = certificate.radius.into();
            document["budget"] = budget.seconds().into();
            document["study"] = json!(view::json::results(&results, speed.as_ref()));
            document
        };
        self.format.print(json, || view::bracket::text(case, certificate, &result))?;
        if let Some(file) = witness_file {
            file.write(witness_csv(case.model, &result.worst().replay(case.model)))?;
        }
        if result.interrupted {
            output::note("interrupted; the bounds are sound, but looser than the budget allows");
            return Ok(Status::Interrupted);
        }
        Ok(Status::shown(result.verdict.is_none_or(|verdict| verdict == Verdict::ProvenSafe)))
    }
}
