use std::path::PathBuf;
use std::slice;

use anyhow::{Context, Result};
use clap::Args;
use lstmcert_engine::bracket::{Budget, Verdict};
use lstmcert_formats::witness_csv;
use lstmcert_results::Contents;
use lstmcert_results::batch::Entry;
use lstmcert_results::document::Document;

use crate::arguments::Reading;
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
    /// The model: lstmcert JSON, PyTorch, safetensors, ONNX, Keras, RTNeural or NAM
    #[arg(value_name = "MODEL")]
    path: PathBuf,
    /// Work to spend, in seconds on two cores; the same budget gives the same numbers [default: 8]
    #[arg(long, value_name = "SECONDS", value_parser = values::budget)]
    budget: Option<Budget>,
    /// Save the input that sets the found radius, or the worst violation, for `simulate`
    #[arg(long, value_name = "FILE.csv")]
    witness: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    study: StudyFlags,
    #[command(flatten)]
    machine: MachineFlags,
}

impl Bracket {
    pub(super) fn run(self) -> Result<Status> {
        let runner = self.machine.start()?;
        let model = self.reading.read(&self.path)?;
        let entry = Entry::new(self.path.to_string_lossy(), model.clone());
        let inputs = self.study.inputs(slice::from_ref(&self.path));
        let witness_file =
            Destination::optional(Contents::Table, self.witness.as_deref(), &inputs)?;
        let budget = self.budget.unwrap_or_default();
        let request = self.study.request(self.reading.options().window)?;
        let study = request.single(entry, &mut output::warn)?;
        study.check_bracketable()?;

        view::warnings::before(&study, false);
        let (results, speed) = session::run(&runner, study)?;
        let (case, finding) =
            results.findings().next().with_context(|| view::failures(results.study()))?;
        view::warnings::after(&results);

        let result = {
            let (stop, _spinner) = (interrupt::flag()?, output::spinner("searching and proving"));
            case.bracket(budget, &stop).with_context(|| case.name.to_owned())?
        };

        let json =
            || case.bracket_document(&result, budget, Document::new(&results, speed.as_ref()));
        self.format.print(json, || view::bracket::text(case, finding, &result))?;
        if let Some(file) = witness_file {
            file.write(witness_csv(&model, &result.worst().replay(&model)))?;
        }
        if result.interrupted {
            output::note("interrupted; the bounds are sound, but looser than the budget allows");
            return Ok(Status::Interrupted);
        }
        Ok(Status::shown(result.verdict.is_none_or(|verdict| verdict == Verdict::ProvenSafe)))
    }
}
