mod comparison;
mod system;
mod warm_up;

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{ArgGroup, Args};
use lstmcert_engine::Model;
use lstmcert_engine::closed_loop::FreeRun;
use lstmcert_engine::reference::{self, State};
use lstmcert_formats::Table;
use lstmcert_formats::table::{Prediction, Simulated, write_csv};
use lstmcert_results::designs::{self, Axis};
use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::arguments::ModelFile;
use crate::contents::Contents;
use crate::destination::Destination;
use crate::flags::values;
use crate::output::{self, Format};
use crate::status::Status;
use crate::tables::TableFlags;
use comparison::Scored;

/// Run a model or a system on a table of inputs, and write its outputs as CSV
#[derive(Args)]
#[command(group(ArgGroup::new("comparing").args(["compare", "report"]).multiple(true)))]
#[command(group(ArgGroup::new("measuring").args(["compare", "report", "warm_up"]).multiple(true)))]
#[command(after_help = "\
Examples:
  lstmcert simulate model.json log.csv --inputs q3 --out predicted.csv
  lstmcert simulate model.json log.csv --compare --report fit.html --out predicted.csv
  lstmcert simulate model.json log.csv --warm-up 50 --compare --out predicted.csv
  lstmcert simulate model.json witness.csv --state witness.csv
  lstmcert simulate loop.toml witness.csv")]
pub(crate) struct Simulate {
    #[command(flatten)]
    model: ModelFile,
    /// The inputs in physical units, one row per step
    data: PathBuf,
    /// The input columns, by name or by number from 1 [default: the model's input names]
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',')]
    inputs: Vec<String>,
    /// Start from the state saved in this witness file [default: the model's start state]
    #[arg(long, value_name = "FILE.csv")]
    state: Option<PathBuf>,
    /// Estimate the state from the inputs and the measured outputs of so many first rows, and run
    /// free from there
    #[arg(long, value_name = "ROWS", conflicts_with = "state")]
    #[arg(value_parser = values::count::<usize>)]
    warm_up: Option<usize>,
    /// Run the model on its own predictions: this output becomes this input, whose column is read
    /// only until there is a prediction. Repeat per input
    #[arg(long, value_name = "OUTPUT=INPUT", conflicts_with = "warm_up")]
    feedback: Vec<String>,
    /// Fix a system's parameter, or a block's setting such as valve.kp. Repeat per name
    #[arg(long, value_name = "NAME=VALUE", value_parser = values::axis)]
    set: Vec<Axis>,
    /// Write the CSV here [default: standard output]
    #[arg(long, value_name = "FILE.csv")]
    out: Option<PathBuf>,
    /// Add the time and the measured outputs to the CSV, and print the scores (to standard error,
    /// if the CSV goes to standard output)
    #[arg(long)]
    compare: bool,
    /// Compare, and draw measured against predicted in this page
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// The columns of the measured outputs [default: the model's output names]
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',', requires = "measuring")]
    outputs: Vec<String>,
    /// Rows that are not scored: at the start, and after each gap, restart or missing input
    /// [default: those of --warm-up, or 0]
    #[arg(long, value_name = "ROWS", requires = "comparing")]
    washout: Option<usize>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    table: TableFlags,
}

#[derive(Serialize)]
struct Document<'a, R, C> {
    outputs: Vec<&'a str>,
    rows: R,
    assumptions: &'a [String],
    #[serde(flatten)]
    compared: Option<C>,
}

#[derive(Serialize)]
struct Compared<'a, R> {
    time: Option<&'a [f64]>,
    measured: R,
    scores: Value,
}

/// A list that is written as it is made: a log may have millions of rows.
struct List<I>(I);

impl<I: Iterator<Item: Serialize> + Clone> Serialize for List<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.clone())
    }
}

impl Simulate {
    pub(super) fn run(self) -> Result<Status> {
        let read = [&self.model.path, &self.data].into_iter().chain(&self.state);
        let read: Vec<_> = read.map(PathBuf::as_path).collect();
        let out = Destination::optional(Contents::Table, self.out.as_deref(), &read)?;
        let page = Destination::optional(Contents::Page, self.report.as_deref(), &read)?;
        if let Some(system) = self.model.system()? {
            ensure!(
                self.inputs.is_empty()
                    && self.state.is_none()
                    && self.warm_up.is_none()
                    && !self.compare
                    && page.is_none(),
                "a system takes its columns by name and its start from the first row, and cannot yet \
                 be compared with a log: leave out --inputs, --state, --warm-up, --compare and --report"
            );
            ensure!(
                self.feedback.is_empty(),
                "--feedback is for a lone model, and not for a system"
            );
            let system = designs::apply(&system, &self.model.path, designs::only(&self.set)?)?;
            return system::run(&system, &self.table.read(&self.data)?, out.as_ref(), &self.format);
        }
        ensure!(self.set.is_empty(), "--set is for a system, and this is a lone model");
        let model = self.model.read()?;
        let closed = || FreeRun::named(model.clone(), &self.feedback);
        let free_run = (!self.feedback.is_empty()).then(closed).transpose()?;
        let simulated = free_run.as_ref().map_or(Simulated::from(&model), Simulated::from);
        let table = self.table.read(&self.data)?;
        let selection = table.input_columns(&model, &self.inputs)?;
        let inputs = &selection.columns;
        selection.warning.iter().for_each(output::warn);
        let warm_up = self.warm_up.unwrap_or(0);
        let state = if warm_up > 0 {
            let outputs = table.output_columns(&model, &self.outputs)?;
            warm_up::estimated_start(&model, &table, [inputs, &outputs], warm_up)?
        } else {
            self.initial_state(&model, &table)?
        };

        if !self.compare && page.is_none() {
            let prediction = table.predict_as(simulated, state, inputs)?;
            prediction.warnings.iter().for_each(output::warn);
            return self.write(&model, &prediction, None, out.as_ref());
        }
        let outputs = table.output_columns(&model, &self.outputs).or_else(|error| {
            let run = free_run.as_ref().filter(|_| self.outputs.is_empty());
            run.and_then(|run| fed_columns(run, inputs)).ok_or(error)
        })?;
        let comparison = table.compare_as(simulated, state, inputs, &outputs)?;
        let prediction = &comparison.prediction;
        prediction.warnings.iter().for_each(output::warn);
        let scored = Scored::new(&model, &comparison, self.washout.unwrap_or(warm_up))?;
        if let Some(page) = page {
            let title = format!("{} on {}", self.model.path.display(), self.data.display());
            let warnings = [table.warnings(), prediction.warnings.clone()].concat();
            page.write(scored.page(title, &table, inputs, warm_up, warnings)?)?;
        }
        self.write(&model, prediction, Some(&scored), out.as_ref())
    }

    fn write(
        &self,
        model: &Model,
        prediction: &Prediction,
        scored: Option<&Scored<'_>>,
        out: Option<&Destination>,
    ) -> Result<Status> {
        let names = || model.outputs.iter().map(|output| output.name.as_str());
        let csv = |file: &mut dyn Write, spell: fn(&str) -> String| -> io::Result<()> {
            let rows = prediction.rows().map(|row| row.iter().copied());
            match scored {
                Some(it) => write_csv(file, it.header().iter().map(|name| spell(name)), it.rows()),
                None => write_csv(file, names().map(spell), rows),
            }
        };
        if let Some(out) = out {
            out.write_with(|path| Ok(csv(&mut File::create(path)?, str::to_owned)?))?;
        }
        let json = || Document {
            outputs: names().collect(),
            rows: List(prediction.rows()),
            assumptions: &model.assumptions,
            compared: scored.map(|scored| Compared {
                time: scored.comparison.times.as_deref(),
                measured: List(scored.comparison.measured()),
                scores: scored.json(),
            }),
        };
        let scores = scored.map(|scored| output::printable(&output::table(&scored.table())));
        self.format.stream(json, |stdout| {
            if out.is_some() {
                return stdout.write_all(scores.unwrap_or_default().as_bytes());
            }
            csv(stdout, output::printable)?;
            scores.iter().for_each(|scores| output::note(scores.trim_end()));
            Ok(())
        })?;
        Ok(Status::Done)
    }

    fn initial_state(&self, model: &Model, data: &Table) -> Result<State> {
        let saved = match &self.state {
            Some(path) if *path == self.data => data.initial_state(model)?,
            Some(path) => Table::read(path)?.initial_state(model)?,
            None => None,
        };
        let start = if model.start.is_some() { "the model's start state" } else { "zero" };
        match &self.state {
            Some(path) if saved.is_none() => output::warn(format_args!(
                "{} holds no initial state, so this run starts from {start}",
                path.display()
            )),
            None if data.has_initial_state() => output::warn(format_args!(
                "this run starts from {start}, not from the state saved in {0}; to replay the \
                 witness, add --state {0}",
                self.data.display()
            )),
            _ => {}
        }
        Ok(saved.unwrap_or_else(|| reference::start_state(model)))
    }
}

/// For each output, the column of the input that it feeds, if all do. A forecaster's log seldom has
/// the same measurement twice.
fn fed_columns(run: &FreeRun, inputs: &[usize]) -> Option<Vec<usize>> {
    let column = |output| run.feedback().iter().find(|it| it.output == output);
    (0..run.model().outputs.len()).map(|output| Some(inputs[column(output)?.input])).collect()
}
