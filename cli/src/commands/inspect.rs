//! `lstmcert inspect`.

use anyhow::{Result, bail};
use clap::Args;

use crate::status::Status;

/// Show what is understood of a log
#[derive(Args)]
pub(crate) struct Inspect {}

impl Inspect {
    pub(crate) fn run(self) -> Result<Status> {
        bail!("inspect is not built yet")
    }
}
