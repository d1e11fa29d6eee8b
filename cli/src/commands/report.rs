use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use lstmcert_plant::PLANTS;
use lstmcert_results::{Record, holds_falsification, read_falsification, report};
use serde_json::json;

use crate::contents::Contents;
use crate::destination::Destination;
use crate::output::Format;
use crate::status::Status;

/// Turn result files into one self-contained HTML page
///
/// Several files must be about one model, or about one system and its networks.
#[derive(Args)]
#[command(after_help = "\
Examples:
  lstmcert report certificate.h5 settle.h5 error.h5 --out to-sign.html
  lstmcert report sweep.h5 --out sweep.html")]
pub(crate) struct Report {
    /// What `verify`, `sweep`, `settle`, `validate`, `falsify` or `merge` wrote
    #[arg(value_name = "FILE.h5", required = true)]
    files: Vec<PathBuf>,
    /// The page [default: the first file's name, ending in .html]
    #[arg(long, value_name = "FILE.html")]
    out: Option<PathBuf>,
    /// Draw this model's figures; repeat for more. With several files, take this model from each
    /// that has many [default: the worst and the best models]
    #[arg(long, value_name = "NAME")]
    model: Vec<String>,
    #[command(flatten)]
    format: Format,
}

impl Report {
    pub(super) fn run(self) -> Result<Status> {
        let html = self.html()?;
        let path = self.out.unwrap_or_else(|| self.files[0].with_extension("html"));
        let inputs: Vec<_> = self.files.iter().map(PathBuf::as_path).collect();
        let page = Destination::new(Contents::Page, &path, &inputs)?;
        page.write(html)?;
        self.format.print(
            || json!({"out": path.to_string_lossy()}),
            || format!("Wrote {}\n", path.display()),
        )?;
        Ok(Status::Done)
    }

    /// A search for a violation has a page of its own, and joins no other.
    fn html(&self) -> Result<String> {
        if let ([file], []) = (&self.files[..], &self.model[..])
            && holds_falsification(file)
        {
            return Ok(report::falsification::page(&read_falsification(file, PLANTS)?)?);
        }
        let read =
            |path: &PathBuf| Ok((Some(path.display().to_string()), Record::read(path, PLANTS)?));
        let records = self.files.iter().map(read).collect::<Result<Vec<_>>>()?;
        Ok(report::page_of(&records, &self.model)?)
    }
}
