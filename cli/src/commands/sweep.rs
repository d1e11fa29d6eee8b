use anyhow::Result;
use clap::Args;
use lstmcert_engine::bracket::Budget;

use crate::flags::{BatchFlags, Given, StudyFlags, values};
use crate::status::Status;

/// Certify many models, amplitudes and guarantees in one resumable run
///
/// --epsilon, --beta, --scenarios and --amplitude take lists: a,b,c or FIRST:LAST:STEP.
#[derive(Args)]
#[command(after_help = "\
Examples:
  lstmcert sweep models/ --epsilon 1e-2,1e-3 --beta 1e-6,1e-9 --amplitude 0.5,1 --out sweep.h5
  lstmcert sweep loop.toml --set valve.kp=0.5:3:0.5 --set valve.ki=0.01,0.025,0.05
  lstmcert sweep fleet.toml --out tonight.h5 --reuse last-night.h5")]
pub(crate) struct Sweep {
    #[command(flatten)]
    given: Given,
    /// Give only the verdicts, each as soon as a proof or a violation decides it
    #[arg(long)]
    verdict_only: bool,
    /// Also bracket the true worst case of each model and amplitude, as `bracket` does
    #[arg(long)]
    bracket: bool,
    /// Work for each bracket, in seconds on two cores [default: 8]
    #[arg(long, value_name = "SECONDS", value_parser = values::budget, requires = "bracket")]
    budget: Option<Budget>,
    #[command(flatten)]
    study: StudyFlags,
    #[command(flatten, next_help_heading = None)]
    batch: BatchFlags,
}

impl Sweep {
    pub(super) fn run(self) -> Result<Status> {
        let mut request = self.study.request(self.batch.reading.options().window)?;
        request.verdict_only = self.verdict_only;
        request.bracket = self.bracket.then(|| self.budget.unwrap_or_default());
        let prepared = self.batch.prepare(&request, &self.given, &self.study.inputs(&[]))?;
        Ok(self.batch.run(prepared)?.0)
    }
}
