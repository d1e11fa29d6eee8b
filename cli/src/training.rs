//! Training for a user: the data from tables, and the progress bar.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

use anyhow::{Result, ensure};
use lstmcert_formats::Table;
use lstmcert_solver::{Data, Record, Settings, Trained};

use crate::{output, tables};

pub(crate) fn run(data: &Data, settings: &Settings, stop: &AtomicBool) -> Result<Trained> {
    let bar = output::progress(0, "iterations");
    Ok(lstmcert_solver::train(data, settings, stop, |progress| {
        bar.set_length(progress.total as u64);
        bar.set_position(progress.done as u64);
        bar.set_message(format!("objective {:.2e}", progress.objective));
    })?)
}

/// Reads every table. The first one names the channels.
pub(crate) fn read(
    training: &[PathBuf],
    validation: &[PathBuf],
    [inputs, outputs]: [&[String]; 2],
) -> Result<Data> {
    let mut data = Data::new(Vec::new(), Vec::new(), Vec::new());
    for path in training.iter().chain(validation) {
        let table = tables::read(path)?;
        let (inputs, outputs) = (table.columns(inputs)?, table.columns(outputs)?);
        ensure!(
            !outputs.iter().any(|column| inputs.contains(column)),
            "{}: a column cannot be in both --inputs and --outputs",
            path.display()
        );
        let found = (names(&table, &inputs, 'u'), names(&table, &outputs, 'y'));
        if data.training.is_empty() {
            (data.inputs, data.outputs) = found;
        } else {
            warn_of_other_names(path, &found.0, &data.inputs);
            warn_of_other_names(path, &found.1, &data.outputs);
        }
        data.sample_time = common_sample_time(data.sample_time, &table, path)?;
        let name = path.display().to_string();
        data.training.push(Record::new(name, table.rows(&inputs)?, table.rows(&outputs)?));
    }
    data.validation = data.training.split_off(training.len());
    Ok(data)
}

/// The headings of `columns`; `u1`, `y1` and so on where there are none.
fn names(table: &Table, columns: &[usize], letter: char) -> Vec<String> {
    let name = |(number, &column): (usize, &usize)| match table.names()[column].as_str() {
        "" => format!("{letter}{number}"),
        heading => heading.replace(char::is_control, " "),
    };
    (1..).zip(columns).map(name).collect()
}

/// Columns that are chosen by number may be different signals in different files.
fn warn_of_other_names(path: &Path, found: &[String], names: &[String]) {
    for (found, name) in found.iter().zip(names).filter(|(a, b)| !a.eq_ignore_ascii_case(b)) {
        output::warn(format_args!("{}: taking column {found:?} as {name:?}", path.display()));
    }
}

/// The time step of `table` and of the tables before it, which had the step `so_far`.
fn common_sample_time(so_far: Option<f64>, table: &Table, path: &Path) -> Result<Option<f64>> {
    let Some(step) = table.time_step() else { return Ok(so_far) };
    let seconds = so_far.unwrap_or(step.seconds);
    ensure!(
        step.agrees_with(seconds),
        "{}: its time step is {} s, but an earlier table's is {seconds} s; resample one of them",
        path.display(),
        step.seconds
    );
    Ok(Some(seconds))
}
