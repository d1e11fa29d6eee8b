//! One module per command. Each parses, calls a library and prints.

mod check;
mod simulate;

use anyhow::Result;
use clap::Subcommand;

/// How a command ended, as its exit code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Done = 0,
    /// Unsafe, undecided, a required test not shown, or a failed audit.
    NotShown = 1,
    BadInput = 2,
    Interrupted = 130,
}

impl Status {
    pub(crate) fn shown(holds: bool) -> Self {
        if holds { Self::Done } else { Self::NotShown }
    }
}

#[derive(Subcommand)]
pub(crate) enum Command {
    Check(check::Check),
    Simulate(simulate::Simulate),
}

impl Command {
    pub(crate) fn run(self) -> Result<Status> {
        match self {
            Self::Check(command) => command.run(),
            Self::Simulate(command) => command.run(),
        }
    }
}
