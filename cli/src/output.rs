//! The terminal: results on stdout; errors, warnings and progress on stderr.

use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, StdoutLock, Write};

use anyhow::{Context, Result};
use clap::Args;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;

use crate::advice::{WithFlags, with_flags};

#[derive(Args)]
pub(crate) struct Format {
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

impl Format {
    /// Prints a result in the form that the user asked for.
    pub(crate) fn print<J: Serialize>(
        &self,
        json: impl FnOnce() -> J,
        text: impl FnOnce() -> String,
    ) -> Result<()> {
        self.stream(json, |stdout| stdout.write_all(printable(&text()).as_bytes()))
    }

    /// As [`print`](Self::print), for a text too long to be held. `write` makes it [`printable`].
    pub(crate) fn stream<J: Serialize>(
        &self,
        json: impl FnOnce() -> J,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        if !self.json {
            return to_stdout(|stdout| write(stdout));
        }
        to_stdout(|stdout| {
            serde_json::to_writer_pretty(WithFlags(&mut *stdout), &json())?;
            writeln!(stdout)
        })
    }
}

pub(crate) fn print(text: &str) -> Result<()> {
    to_stdout(|stdout| stdout.write_all(text.as_bytes()))
}

/// A reader that has gone away is not an error.
fn to_stdout(write: impl FnOnce(&mut BufWriter<StdoutLock<'_>>) -> io::Result<()>) -> Result<()> {
    let mut stdout = BufWriter::new(io::stdout().lock());
    match write(&mut stdout).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}

pub(crate) fn error(error: &anyhow::Error) {
    note(format_args!("error: {error:#}"));
}

pub(crate) fn warn(message: impl Display) {
    note(format_args!("warning: {message}"));
}

pub(crate) fn note(message: impl Display) {
    // With stderr closed there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{}", printable(&message.to_string()));
}

/// Spells the settings, and keeps names from files from sending escape sequences to the terminal.
pub(crate) fn printable(text: &str) -> String {
    with_flags(text)
        .replace(|character: char| character.is_control() && character != '\n', "\u{fffd}")
}

/// A bar that shows only on a terminal, and clears itself when dropped.
pub(crate) fn progress(total: u64, unit: &str) -> ProgressBar {
    let template = format!(
        "{{bar:30}} {{percent}}%  {{human_pos}} {unit}  {{per_sec:0}}  {{eta}} left  {{msg}}"
    );
    let style =
        ProgressStyle::with_template(&template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(total).with_style(style).with_finish(ProgressFinish::AndClear)
}

/// As [`progress`], for work whose end cannot be foreseen.
pub(crate) fn spinner(message: &'static str) -> ProgressBar {
    let spinner = ProgressBar::new_spinner().with_message(message);
    spinner.enable_steady_tick(std::time::Duration::from_millis(100));
    spinner.with_finish(ProgressFinish::AndClear)
}

/// Lines up `rows` in columns.
pub(crate) fn table(rows: &[Vec<String>]) -> String {
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    let width = |column| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell: &String| cell.chars().count())
            .max()
    };
    let widths: Vec<usize> = (0..columns).filter_map(width).collect();
    let line = |row: &Vec<String>| {
        let cells: String =
            row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        format!("{}\n", cells.trim_end())
    };
    rows.iter().map(line).collect()
}
