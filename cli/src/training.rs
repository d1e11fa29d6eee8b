//! Training for a user: the data from tables, the progress bar, and the page that shows the fit.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

use anyhow::{Result, ensure};
use lstmcert_formats::Table;
use lstmcert_formats::table::{Log, TimeStep};
use lstmcert_results::report::fit::{Fit, Output, Run, Start};
use lstmcert_solver::{Data, Record, Role, Settings, Trace, Trained};

use crate::output;
use crate::tables::TableFlags;

pub(crate) fn run(data: &Data, settings: &Settings, stop: &AtomicBool) -> Result<Trained> {
    let bar = output::progress(0, "iterations");
    Ok(lstmcert_solver::train(data, settings, stop, |progress| {
        bar.set_length(progress.total as u64);
        bar.set_position(progress.done as u64);
        bar.set_message(format!("objective {:.2e}", progress.objective));
    })?)
}

/// The data, and what else was read of each of its records.
pub(crate) struct Logs {
    pub(crate) data: Data,
    pub(crate) summaries: Vec<String>,
    times: Vec<Option<Vec<f64>>>,
}

impl Logs {
    /// Reads the training, validation and test tables. The first one names the channels.
    pub(crate) fn read(
        paths: [&[PathBuf]; 3],
        [inputs, outputs]: [&[String]; 2],
        flags: &TableFlags,
    ) -> Result<Self> {
        let mut data = Data::new(Vec::new(), Vec::new(), Vec::new());
        let (mut summaries, mut times) = (Vec::new(), Vec::new());
        for path in paths.into_iter().flatten() {
            let table = flags.read(path)?;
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
            let log = table.log(&inputs, &outputs)?;
            log.warnings.iter().for_each(output::warn);
            data.sample_time = common_sample_time(data.sample_time, log.time_step.as_ref(), path)?;
            data.training.push(record(path, &log));
            summaries.push(log.summary);
            times.push(log.times);
        }
        data.validation = data.training.split_off(paths[0].len());
        data.test = data.validation.split_off(paths[1].len());
        Ok(Self { data, summaries, times })
    }

    /// The page that shows how the model at `path` fits these logs.
    pub(crate) fn page(&self, trained: &Trained, path: &Path) -> Result<String> {
        let mut fit = Fit::new(format!("The fit of {}", path.display()));
        let drawn = "The curves are the saved model's.".to_owned();
        let scores = [trained.score_notes(), vec![drawn]].concat().join(" ");
        fit.notes = vec![trained.verdict(), scores, trained.solve_notes().join(" ")];
        fit.warnings.clone_from(&trained.warnings);
        fit.scores = trained.score_table();
        let traces = trained.traces(&self.data)?.into_iter().zip(&self.times);
        fit.runs = traces.map(|(trace, times)| self.drawing(trace, times.clone())).collect();
        for (number, start) in (1..).zip(&trained.starts) {
            let label = format!("{number}: weight decay {:.1e}", start.weight_decay);
            let mut curve = Start::new(label, start.losses.clone());
            curve.chosen = start.chosen;
            fit.starts.push(curve);
        }
        Ok(fit.page()?)
    }

    fn drawing(&self, trace: Trace<'_>, times: Option<Vec<f64>>) -> Run {
        let Record { name, inputs, outputs, .. } = trace.record;
        let column = |rows: &[Vec<f64>], at: usize| rows.iter().map(|row| row[at]).collect();
        let role = match trace.role {
            Role::Training => "Training",
            Role::Validation => "Validation",
            Role::Test => "Test",
        };
        let mut run = Run::new(format!("{role}: {name}"));
        (run.times, run.held_out, run.unscored) = (times, trace.held_out, trace.washouts);
        let named = self.data.inputs.iter().enumerate();
        run.inputs = named.map(|(at, name)| (name.clone(), column(inputs, at))).collect();
        for (at, (network, linear)) in trace.network.into_iter().zip(trace.linear).enumerate() {
            let mut output = Output::new(&self.data.outputs[at], column(outputs, at), network);
            output.linear = Some(linear);
            run.outputs.push(output);
        }
        run
    }
}

fn record(path: &Path, log: &Log) -> Record {
    let mut record = Record::new(path.display().to_string(), Vec::new(), Vec::new());
    for experiment in log.experiments() {
        record.restarts.push(record.inputs.len());
        record.inputs.extend(experiment.inputs);
        record.outputs.extend(experiment.outputs);
    }
    record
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

/// The time step of a table with this `step` and of those before it, which had the step `so_far`.
fn common_sample_time(
    so_far: Option<f64>,
    step: Option<&TimeStep>,
    path: &Path,
) -> Result<Option<f64>> {
    let Some(step) = step else { return Ok(so_far) };
    let seconds = so_far.unwrap_or(step.seconds);
    ensure!(
        step.agrees_with(seconds),
        "{}: its time step is {} s, but an earlier table's is {seconds} s; give --resample",
        path.display(),
        step.seconds
    );
    Ok(Some(seconds))
}
