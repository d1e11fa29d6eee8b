use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use lstmcert_plant::PLANTS;
use serde_json::json;

use crate::contents::Contents;
use crate::destination::Destination;
use crate::output::Format;
use crate::status::Status;

/// Turn a result file into one self-contained HTML page
#[derive(Args)]
#[command(after_help = "Example:\n  lstmcert report sweep.h5 --out sweep.html")]
pub(crate) struct Report {
    /// What `verify`, `sweep`, `settle` or `merge` wrote
    #[arg(value_name = "FILE.h5")]
    file: PathBuf,
    /// The page [default: the result file's name, ending in .html]
    #[arg(long, value_name = "FILE.html")]
    out: Option<PathBuf>,
    /// Draw this model's figures; repeat for more [default: the worst and the best models]
    #[arg(long, value_name = "NAME")]
    model: Vec<String>,
    #[command(flatten)]
    format: Format,
}

impl Report {
    pub(super) fn run(self) -> Result<Status> {
        let results = lstmcert_results::read(&self.file, PLANTS)?;
        let path = self.out.unwrap_or_else(|| self.file.with_extension("html"));
        let page = Destination::new(Contents::Page, &path, &[&self.file])?;
        page.write(lstmcert_results::report::page_drawing(&results, &self.model)?)?;
        self.format.print(
            || json!({"out": path.to_string_lossy()}),
            || format!("Wrote {}\n", path.display()),
        )?;
        Ok(Status::Done)
    }
}
