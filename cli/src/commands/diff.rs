use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use lstmcert_plant::PLANTS;
use lstmcert_results::read;

use crate::output::Format;
use crate::status::Status;
use crate::view;

/// Compare two results: settings, models that are new, gone or failed, verdicts and radii
///
/// Exits with 1 if a certificate that was safe no longer is, or a new model is not safe.
#[derive(Args)]
#[command(after_help = "Example:\n  lstmcert diff last-night.h5 tonight.h5")]
pub(crate) struct Diff {
    /// The earlier result
    #[arg(value_name = "OLD.h5")]
    old: PathBuf,
    /// The later one
    #[arg(value_name = "NEW.h5")]
    new: PathBuf,
    #[command(flatten)]
    format: Format,
}

impl Diff {
    pub(super) fn run(self) -> Result<Status> {
        let (old, new) = (read(&self.old, PLANTS)?, read(&self.new, PLANTS)?);
        let diff = lstmcert_results::diff::Diff::new(&old, &new);
        self.format.print(|| &diff, || view::diff::text(&diff))?;
        Ok(Status::shown(diff.passed))
    }
}
