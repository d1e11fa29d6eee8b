use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use lstmcert_results::monitor::{Monitoring, Request};

use crate::flags::FormulaFlags;
use crate::output::{self, Format};
use crate::status::Status;
use crate::tables::TableFlags;

/// Judge a measured log against requirements over time, and take measures such as overshoot
///
/// A formula names the log's columns. The exit code is 1 if a requirement fails.
#[derive(Args)]
#[command(after_help = "\
Examples:
  lstmcert monitor log.csv --require 'abs(diff(pH)) < 0.5' --measure 'rms(pH - 7)'
  lstmcert monitor log.csv --require 'recovers=pH > 8 implies eventually[0, 900s](pH < 8)'")]
pub(crate) struct Monitor {
    /// The log: text, a MATLAB file or an .xlsx workbook
    log: PathBuf,
    #[command(flatten)]
    formulas: FormulaFlags,
    /// Rows at the start that do not count
    #[arg(long, value_name = "STEPS", default_value = "0")]
    burn_in: u32,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    table: TableFlags,
}

impl Monitor {
    pub(super) fn run(self) -> Result<Status> {
        let mut request = Request::default();
        request.formulas = self.formulas.parse()?;
        request.sample_time = self.table.sample_time;
        request.burn_in = self.burn_in;
        let monitoring = request.run(&self.table.options().read(&self.log)?)?;
        monitoring.warnings.iter().for_each(output::warn);
        self.format.print(|| &monitoring, || text(&monitoring))?;
        Ok(Status::shown(monitoring.holds))
    }
}

fn text(monitoring: &Monitoring) -> String {
    let [requirements, measures] = monitoring.tables().map(|rows| output::table(&rows));
    let notes = monitoring.notes().into_iter().map(|note| note + "\n").collect();
    let paragraphs = [requirements, measures, notes].into_iter().filter(|it| !it.is_empty());
    paragraphs.collect::<Vec<_>>().join("\n")
}
