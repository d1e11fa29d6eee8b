//! Training's way in and out: its data from tables, and its JSON document and page.

use std::path::Path;

use lstmcert_formats::Table;
use lstmcert_formats::table::TimeStep;
use lstmcert_solver::{Data, Role, Series, Trace, Trained};
use serde::Serialize;

use lstmcert_engine::setting::{INPUTS, OUTPUTS, RESAMPLE, SAMPLE_TIME};

use crate::error::{Error, unusable};
use crate::report::fit::{Fit, Output, Run, Start};

/// The data, and what else was read of each of its records.
#[derive(Clone, Debug)]
pub struct Logs {
    /// What to train on.
    pub data: Data<Series>,
    /// What was read of each table, in two or three lines.
    pub summaries: Vec<String>,
    times: Vec<Option<Vec<f64>>>,
}

impl Logs {
    /// Takes columns, by name or number, from the training, validation and test `tables`. The first
    /// table names the channels. `warn` is told what is doubtful about those columns.
    pub fn new(
        tables: [&[Table]; 3],
        [inputs, outputs]: [&[String]; 2],
        warn: &mut dyn FnMut(String),
    ) -> Result<Self, Error> {
        let mut data = Data::default();
        let (mut summaries, mut times) = (Vec::new(), Vec::new());
        let mut possible_steps = Vec::new();
        for table in tables.into_iter().flatten() {
            let path = table.path();
            let (inputs, outputs) = (table.columns(inputs)?, table.columns(outputs)?);
            if outputs.iter().any(|column| inputs.contains(column)) {
                return Err(unusable!("a column cannot be in both {INPUTS} and {OUTPUTS}").at(path));
            }
            let found = (names(table, &inputs, 'u'), names(table, &outputs, 'y'));
            if data.training.is_empty() {
                (data.inputs, data.outputs) = found;
            } else {
                other_names(path, &found.0, &data.inputs).for_each(&mut *warn);
                other_names(path, &found.1, &data.outputs).for_each(&mut *warn);
            }
            let log = table.log(&inputs, &outputs)?;
            log.warnings.iter().cloned().for_each(&mut *warn);
            match log.time_step {
                Some(step) if !step.is_certain => possible_steps.push(step),
                step => {
                    data.sample_time = common_sample_time(data.sample_time, step.as_ref(), path)?
                }
            }
            let mut series = Series::new(path.display().to_string(), log.inputs, log.outputs);
            series.restarts = log.stretches.iter().map(|stretch| stretch.start).collect();
            data.training.push(series);
            summaries.push(log.summary);
            times.push(log.times);
        }
        // Columns that only may be the time give the step if they agree, and refuse nothing.
        let agree = |&seconds: &f64| possible_steps.iter().all(|step| step.agrees_with(seconds));
        let possible = possible_steps.first().map(|step| step.seconds).filter(agree);
        data.sample_time = data.sample_time.or(possible);
        data.validation = data.training.split_off(tables[0].len());
        data.test = data.validation.split_off(tables[1].len());
        Ok(Self { data, summaries, times })
    }

    /// The document of `lstmcert train --json`, but for the name of the model's file.
    pub fn document(&self, trained: &Trained) -> impl Serialize {
        #[derive(Serialize)]
        struct Document<'a, T> {
            #[serde(flatten)]
            trained: T,
            logs: &'a [String],
        }
        Document { trained: trained.document(), logs: &self.summaries }
    }

    /// The page that shows how the model, under this `name`, fits these logs.
    pub fn page(&self, trained: &Trained, name: &str) -> Result<String, Error> {
        let mut fit = Fit::new(format!("The fit of {name}"));
        let drawn =
            "The curves are the saved model's, from each experiment's own start.".to_owned();
        let scores = [trained.score_notes(), vec![drawn]].concat().join(" ");
        fit.notes = vec![trained.verdict(), scores, trained.solve_notes().join(" ")];
        fit.warnings.clone_from(&trained.warnings);
        fit.scores = trained.score_table();
        let traces = trained.traces(&self.data).map_err(|error| unusable!("{error}"))?;
        let traces = traces.into_iter().zip(&self.times);
        fit.runs = traces.map(|(trace, times)| self.drawing(trace, times.clone())).collect();
        for (number, start) in (1..).zip(&trained.starts) {
            let label = format!("{number}: weight decay {:.1e}", start.weight_decay);
            let mut curve = Start::new(label, start.losses.clone());
            curve.chosen = start.chosen;
            fit.starts.push(curve);
        }
        fit.page()
    }

    fn drawing(&self, trace: Trace<'_>, times: Option<Vec<f64>>) -> Run {
        let Series { name, inputs, outputs, .. } = trace.record;
        let role = match trace.role {
            Role::Training => "Training",
            Role::Validation => "Validation",
            Role::Test => "Test",
        };
        let mut run = Run::new(format!("{role}: {name}"));
        run.times = times;
        run.held_out = trace.held_out;
        run.unscored = trace.washouts;
        run.inputs = self.data.inputs.iter().cloned().zip(inputs.iter().cloned()).collect();
        for (at, (network, linear)) in trace.network.into_iter().zip(trace.linear).enumerate() {
            let mut output = Output::new(&self.data.outputs[at], outputs[at].clone(), network);
            output.linear = Some(linear);
            run.outputs.push(output);
        }
        run
    }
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
fn other_names(path: &Path, found: &[String], names: &[String]) -> impl Iterator<Item = String> {
    let others = found.iter().zip(names).filter(|(found, name)| !found.eq_ignore_ascii_case(name));
    others.map(move |(found, name)| {
        format!("{}: taking column {found:?} as {name:?}", path.display())
    })
}

/// The time step of a table with this `step` and of those before it, which had the step `so_far`.
fn common_sample_time(
    so_far: Option<f64>,
    step: Option<&TimeStep>,
    path: &Path,
) -> Result<Option<f64>, Error> {
    let Some(step) = step else { return Ok(so_far) };
    let seconds = so_far.unwrap_or(step.seconds);
    step.agrees_with(seconds).then_some(Some(seconds)).ok_or_else(|| {
        unusable!(
            "{}: its time step is {} s, but an earlier table's is {seconds} s; give {RESAMPLE}, or \
             {SAMPLE_TIME} if a time column is misread",
            path.display(),
            step.seconds
        )
    })
}
