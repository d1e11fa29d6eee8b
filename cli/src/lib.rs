//! The `lstmcert` command: arguments, progress and printing.
//!
//! It is a library so that the Python package can install the same command.

mod advice;
mod arguments;
mod commands;
mod contents;
mod destination;
mod flags;
mod help;
mod interrupt;
mod output;
mod session;
mod status;
mod tables;
mod training;
mod view;

use std::ffi::OsString;

use clap::{CommandFactory, FromArgMatches, Parser};

#[doc(hidden)]
pub use advice::with_flags;
use commands::Command;
use status::Status;

/// Certify recurrent models of a plant, and the control loops around them
#[derive(Parser)]
#[command(
    name = "lstmcert",
    version,
    max_term_width = help::WIDTH,
    // So that `--amplitude -1` is refused for its value, and not taken for another flag.
    mut_subcommands = |command| help::of_command(command).allow_negative_numbers(true),
    after_help = "\
Examples:
  lstmcert verify examples/ph.json --safe pH=5:10
  lstmcert verify examples/ph_loop.toml
  lstmcert train log.csv --inputs q3 --outputs pH --out model.json

`lstmcert COMMAND -h` gives a command's examples and flags.
Exit codes: 0 done; 1 unsafe, not shown, undecided or a failed audit; 2 bad usage or input;
130 interrupted."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

/// Runs the command with these `arguments`, of which the first is its name, and returns its exit
/// code. It takes over the process: its streams, its signals and rayon's global pool.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let matches = help::of_program(Cli::command()).get_matches_from(arguments);
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let status = cli.command.run().unwrap_or_else(|error| {
        output::error(&error);
        Status::BadInput
    });
    status as u8
}
