use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use lstmcert_plant::PLANTS;

use crate::status::Status;
use crate::view::{self, Circumstances, SweepOutput};

/// Print a stored result as its run did, and exit with that run's code
#[derive(Args)]
#[command(after_help = "Example:\n  lstmcert show sweep.h5 --csv sweep.csv")]
pub(crate) struct Show {
    /// What `verify`, `sweep`, `settle` or `merge` wrote
    #[arg(value_name = "FILE.h5")]
    file: PathBuf,
    #[command(flatten)]
    output: SweepOutput,
}

impl Show {
    pub(super) fn run(self) -> Result<Status> {
        let results = lstmcert_results::read(&self.file, PLANTS)?;
        let csv = self.output.csv_file(&[&self.file])?;
        view::warnings::before(results.study(), true);
        self.output.print(&results, &Circumstances::default(), csv)
    }
}
