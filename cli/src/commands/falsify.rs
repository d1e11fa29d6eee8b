use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use lstmcert_engine::falsify::{self, Effort};
use lstmcert_formats::definition_csv;
use lstmcert_results::request::Request;
use lstmcert_results::{Contents, report};

use crate::arguments::Reading;
use crate::destination::Destination;
use crate::flags::scenario::ScenarioFlags;
use crate::flags::study::{LimitFlags, VariantFlags};
use crate::flags::values;
use crate::flags::{MachineFlags, RequirementFlags};
use crate::output::{self, Format};
use crate::status::Status;
use crate::{interrupt, session, view};

/// Search for a run that breaks a requirement or leaves the safe limits
///
/// Exits with 1 if it finds one. Finding none is neither a proof nor a certificate.
#[derive(Args)]
#[command(after_help = "\
Example:
  lstmcert falsify model.json --require 'abs(diff(pH)) < 0.5' --runs 1000 --witness worst.csv")]
pub(crate) struct Falsify {
    /// The model: lstmcert JSON, PyTorch, safetensors, ONNX, Keras, RTNeural or .nam; or a system (.toml)
    #[arg(value_name = "MODEL")]
    path: PathBuf,
    /// The most simulations, of which a gradient counts as three [default: a few seconds' worth]
    #[arg(long, value_name = "N", value_parser = values::count::<u64>)]
    runs: Option<u64>,
    /// Go on after the first violation, for the worst one
    #[arg(long)]
    keep_going: bool,
    /// Save the least robust run, violating or not, for `simulate`
    #[arg(long, value_name = "FILE.csv")]
    witness: Option<PathBuf>,
    /// Store the result with its model and its witness, for `audit`, `report` and `show`
    #[arg(long, value_name = "FILE.h5")]
    out: Option<PathBuf>,
    /// Save a page that shows the run, and the robustness against the runs
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    requirements: RequirementFlags,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    scenarios: ScenarioFlags,
    #[command(flatten)]
    variant: VariantFlags,
    #[command(flatten)]
    machine: MachineFlags,
}

impl Falsify {
    pub(super) fn run(self) -> Result<Status> {
        let mut runner = self.machine.start()?;
        let study = self.request()?.single(self.reading.entry(&self.path)?, &mut output::warn)?;
        let inputs: Vec<&Path> =
            [&self.path].into_iter().chain(&self.scenarios.log).map(AsRef::as_ref).collect();
        let witness = Destination::optional(Contents::Table, self.witness.as_deref(), &inputs)?;
        let page = Destination::optional(Contents::Page, self.report.as_deref(), &inputs)?;
        let out = self.out.as_ref().map(|path| session::claim(path, &inputs)).transpose()?;

        view::warnings::before(&study, false);
        runner.stop = interrupt::flag()?;
        let mut effort = Effort::default();
        effort.runs = self.runs;
        effort.keep_going = self.keep_going;
        let bar = output::progress(self.runs.unwrap_or(1), "runs");
        let watch = move |done, most| {
            bar.set_length(most);
            bar.set_position(done);
        };
        let Some(outcome) = falsify::search(study, effort, &runner, watch)? else {
            return Ok(Status::Interrupted);
        };
        outcome.warnings_after().iter().for_each(output::warn);
        self.format.print(|| &outcome, || view::falsification::text(&outcome))?;

        if let Some(file) = witness {
            file.write(definition_csv(outcome.definition(), outcome.witness_run()))?;
        }
        if let Some(file) = out {
            file.write_falsification(&outcome)?;
        }
        if let Some(file) = page {
            file.write(report::falsification::page(&outcome)?)?;
        }
        Ok(Status::shown(!outcome.found))
    }

    fn request(&self) -> Result<Request> {
        let mut request = Request::default();
        self.scenarios.fill(&mut request)?;
        self.limits.fill(&mut request);
        self.variant.fill(&mut request);
        self.requirements.fill(&mut request)?;
        Ok(request)
    }
}
