//! One module per command. Each parses, calls a library and prints.

mod audit;
mod bracket;
mod check;
mod diff;
mod export;
mod falsify;
mod generate;
mod import;
mod inspect;
mod manual;
mod merge;
mod monitor;
mod paper;
mod report;
mod samples;
mod settle;
mod show;
mod simulate;
mod sweep;
mod tail;
mod train;
mod validate;
mod verify;

use anyhow::Result;
use clap::Subcommand;

use crate::status::Status;

#[derive(Subcommand)]
pub(crate) enum Command {
    Verify(verify::Verify),
    #[command(visible_alias = "batch")]
    Sweep(sweep::Sweep),
    Falsify(falsify::Falsify),
    Bracket(bracket::Bracket),
    Tail(tail::Tail),
    Check(check::Check),
    Settle(settle::Settle),
    Samples(samples::Samples),
    Train(train::Train),
    Validate(validate::Validate),
    Simulate(simulate::Simulate),
    Monitor(monitor::Monitor),
    Inspect(inspect::Inspect),
    Import(import::Import),
    Export(export::Export),
    Show(show::Show),
    Diff(diff::Diff),
    Report(report::Report),
    Audit(audit::Audit),
    Merge(merge::Merge),
    Generate(generate::Generate),
    Paper(paper::Paper),
    Completions(manual::Completions),
    Man(manual::Man),
}

impl Command {
    pub(crate) fn run(self) -> Result<Status> {
        match self {
            Self::Verify(command) => command.run(),
            Self::Sweep(command) => command.run(),
            Self::Falsify(command) => command.run(),
            Self::Bracket(command) => command.run(),
            Self::Tail(command) => command.run(),
            Self::Check(command) => command.run(),
            Self::Settle(command) => command.run(),
            Self::Samples(command) => command.run(),
            Self::Train(command) => command.run(),
            Self::Validate(command) => command.run(),
            Self::Simulate(command) => command.run(),
            Self::Monitor(command) => command.run(),
            Self::Inspect(command) => command.run(),
            Self::Import(command) => command.run(),
            Self::Export(command) => command.run(),
            Self::Show(command) => command.run(),
            Self::Diff(command) => command.run(),
            Self::Report(command) => command.run(),
            Self::Audit(command) => command.run(),
            Self::Merge(command) => command.run(),
            Self::Generate(command) => command.run(),
            Self::Paper(command) => command.run(),
            Self::Completions(command) => command.run(),
            Self::Man(command) => command.run(),
        }
    }
}
