use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use lstmcert_engine::Model;
use lstmcert_engine::reference::{self, State};
use lstmcert_formats::{Table, to_csv};
use serde_json::json;

use crate::arguments::ModelFile;
use crate::contents::Contents;
use crate::destination::Destination;
use crate::output::{self, Format};
use crate::status::Status;
use crate::tables;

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
    /// Start from the state saved in this witness file [default: the zero state]
    #[arg(long, value_name = "FILE.csv")]
    state: Option<PathBuf>,
    /// Write the CSV here [default: standard output]
    #[arg(long, value_name = "FILE.csv")]
    out: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
}

impl Simulate {
    pub(super) fn run(self) -> Result<Status> {
        let inputs = [&self.model.path, &self.data].into_iter().chain(&self.state);
        let inputs: Vec<_> = inputs.map(PathBuf::as_path).collect();
        let destination = Destination::optional(Contents::Table, self.out.as_deref(), &inputs)?;
        let model = self.model.read()?;
        let table = tables::read(&self.data)?;
        let state = self.initial_state(&model, &table)?;
        let outputs = tables::simulate(&model, state, &table, &self.inputs)?;

        let names: Vec<&str> = model.outputs.iter().map(|output| output.name.as_str()).collect();
        let csv = || to_csv(&names, outputs.iter().map(|row| row.iter().copied()));
        if let Some(destination) = &destination {
            destination.write(csv())?;
        }
        self.format.print(
            || json!({"outputs": names, "rows": outputs, "assumptions": model.assumptions}),
            || if destination.is_some() { String::new() } else { csv() },
        )?;
        Ok(Status::Done)
    }

    fn initial_state(&self, model: &Model, data: &Table) -> Result<State> {
        let saved = match &self.state {
            Some(path) if *path == self.data => data.initial_state(model)?,
            Some(path) => Table::read(path)?.initial_state(model)?,
            None => None,
        };
        match &self.state {
            Some(path) if saved.is_none() => output::warn(format_args!(
                "{} holds no initial state, so this run starts from zero",
                path.display()
            )),
            None if data.has_initial_state() => output::warn(format_args!(
                "this run starts from zero, not from the state saved in {0}; to replay the \
                 witness, add --state {0}",
                self.data.display()
            )),
            _ => {}
        }
        Ok(saved.unwrap_or_else(|| reference::zero_state(model)))
    }
}
