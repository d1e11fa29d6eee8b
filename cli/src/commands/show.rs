use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use lstmcert_plant::PLANTS;
use lstmcert_results::Record;
use lstmcert_results::batch::Found;
use lstmcert_results::{holds_falsification, read_falsification};

use crate::status::Status;
use crate::view::{self, Circumstances, SweepOutput};

/// Print a stored result as its run did, and exit with that run's code
#[derive(Args)]
#[command(after_help = "Example:\n  lstmcert show sweep.h5 --csv sweep.csv")]
pub(crate) struct Show {
    /// What `verify`, `sweep`, `settle`, `validate`, `falsify` or `merge` wrote
    #[arg(value_name = "FILE.h5")]
    file: PathBuf,
    #[command(flatten)]
    output: SweepOutput,
}

impl Show {
    pub(super) fn run(self) -> Result<Status> {
        if holds_falsification(&self.file) {
            return self.output.print_falsification(&read_falsification(&self.file, PLANTS)?);
        }
        let record = Record::read(&self.file, PLANTS)?;
        let csv = self.output.csv_file(&[&self.file])?;
        match record {
            Record::Study(results) => {
                view::warnings::before(results.study(), true);
                self.output.print(&results, &Circumstances::default(), csv)
            }
            Record::Validation(validation) => {
                ensure!(
                    csv.is_none(),
                    "a validation has no table for --csv; --json has its errors"
                );
                view::validation::print(&validation, &Found::default(), &self.output.format)
            }
        }
    }
}
