//! `lstmcert tail`.

use anyhow::{Result, bail};
use clap::Args;

use crate::status::Status;

/// Estimate the far tail
#[derive(Args)]
pub(crate) struct Tail {}

impl Tail {
    pub(crate) fn run(self) -> Result<Status> {
        bail!("tail is not built yet")
    }
}
