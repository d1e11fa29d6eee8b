//! The commands that describe the command line itself.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::status::Status;
use crate::{Cli, output};

/// Print a shell's completion script
#[derive(Args)]
#[command(after_help = "Example:\n  source <(lstmcert completions bash)")]
pub(crate) struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub(super) fn run(self) -> Result<Status> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "lstmcert", &mut script);
        output::print(&String::from_utf8(script)?)?;
        Ok(Status::Done)
    }
}

/// Write a man page for each command
#[derive(Args)]
#[command(after_help = "Example:\n  lstmcert man --out ~/.local/share/man/man1")]
pub(crate) struct Man {
    /// The folder for the pages
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Man {
    pub(super) fn run(self) -> Result<Status> {
        let written = std::fs::create_dir_all(&self.out)
            .and_then(|()| clap_mangen::generate_to(Cli::command(), &self.out));
        written.with_context(|| format!("cannot write to {}", self.out.display()))?;
        Ok(Status::Done)
    }
}
