use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use lstmcert_engine::Model;
use lstmcert_engine::reference::{self, State};
use lstmcert_formats::Table;
use lstmcert_formats::table::{Prediction, write_csv};
use serde::{Serialize, Serializer};

use crate::arguments::ModelFile;
use crate::contents::Contents;
use crate::destination::Destination;
use crate::output::{self, Format};
use crate::status::Status;
use crate::tables::TableFlags;

/// Run a model on a table of inputs, and write its outputs as CSV
#[derive(Args)]
#[command(after_help = "\
Examples:
  lstmcert simulate model.json log.csv --inputs q3 --out predicted.csv
  lstmcert simulate model.json witness.csv --state witness.csv")]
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
    /// Write the CSV here [default: standard output]
    #[arg(long, value_name = "FILE.csv")]
    out: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    table: TableFlags,
}

/// A list that is written as it is made.
struct List<I>(I);

impl<I: Iterator<Item: Serialize> + Clone> Serialize for List<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.clone())
    }
}

#[derive(Serialize)]
struct Document<'a, R> {
    outputs: Vec<&'a str>,
    rows: R,
    assumptions: &'a [String],
}

impl Simulate {
    pub(super) fn run(self) -> Result<Status> {
        let inputs = [&self.model.path, &self.data].into_iter().chain(&self.state);
        let inputs: Vec<_> = inputs.map(PathBuf::as_path).collect();
        let destination = Destination::optional(Contents::Table, self.out.as_deref(), &inputs)?;
        let model = self.model.read()?;
        let table = self.table.read(&self.data)?;
        let state = self.initial_state(&model, &table)?;
        let selection = table.input_columns(&model, &self.inputs)?;
        let prediction: Prediction = table.predict(&model, state, &selection.columns)?;
        selection.warning.iter().chain(&prediction.warnings).for_each(output::warn);

        let names: Vec<&str> = model.outputs.iter().map(|output| output.name.as_str()).collect();
        let csv = |file: &mut dyn Write, spell: fn(&str) -> String| -> io::Result<()> {
            write_csv(
                file,
                names.iter().map(|it| spell(it)),
                prediction.rows().map(|row| row.iter().copied()),
            )
        };
        if let Some(destination) = &destination {
            destination.write_with(|path| Ok(csv(&mut File::create(path)?, str::to_owned)?))?;
        }
        self.format.stream(
            || Document {
                outputs: names.clone(),
                rows: List(prediction.rows()),
                assumptions: &model.assumptions,
            },
            |stdout| if destination.is_some() { Ok(()) } else { csv(stdout, output::printable) },
        )?;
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
