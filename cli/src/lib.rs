//! The `lstmcert` command: arguments, progress and printing.
//!
//! It is a library so that the Python package can install the same command.

mod advice;
mod arguments;
mod commands;
mod contents;
mod destination;
mod flags;
mod interrupt;
mod output;
mod session;
mod status;
mod tables;
mod training;
mod view;

use std::ffi::OsString;

use clap::Parser;

#[doc(hidden)]
pub use advice::with_flags;
use commands::Command;
use status::Status;

/// Certify recurrent models of dynamical systems
#[derive(Parser)]
#[command(
    name = "lstmcert",
    version,
    max_term_width = 100,
    // So that `--amplitude -1` is refused for its value, and not taken for another flag.
    mut_subcommands = |command| with_whole_examples(command).allow_negative_numbers(true),
    after_help = "\
Example:
  lstmcert paper --out paper
  lstmcert verify paper/model.json --safe pH=5:10

Exit codes: 0 done; 1 unsafe, not shown, undecided or a failed audit; 2 bad usage or input; 130 interrupted."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

/// Keeps a narrow terminal from breaking the examples that end a command's help. clap wraps
/// `after_help`, but not the text of a template.
fn with_whole_examples(command: clap::Command) -> clap::Command {
    let Some(examples) = command.get_after_help().map(ToString::to_string) else { return command };
    let usual = "{about-with-newline}\n{usage-heading} {usage}\n\n{all-args}";
    command.help_template(format!("{usual}\n\n{examples}"))
}

/// Runs the command with these `arguments`, of which the first is its name, and returns its exit
/// code. It takes over the process: its streams, its signals and rayon's global pool.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let status = Cli::parse_from(arguments).command.run().unwrap_or_else(|error| {
        output::error(&error);
        Status::BadInput
    });
    status as u8
}
