use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use lstmcert_engine::Model;
use lstmcert_engine::reference::{self, State};
use lstmcert_formats::{Table, to_csv};
use serde_json::json;

use super::Status;
use crate::arguments::ModelFile;
use crate::destination::Destination;
use crate::output::{self, Format};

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
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
    /// Write the CSV here [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
}

impl Simulate {
    pub(super) fn run(self) -> Result<Status> {
        let destination = Destination::optional(self.out.as_ref())?;
        if let Some(destination) = &destination {
            let mut sources = [&self.model.path, &self.data].into_iter().chain(&self.state);
            sources.try_for_each(|source| destination.spare(source))?;
        }
        let model = self.model.read()?;
        let table = Table::read(&self.data)?;
        let inputs = read_inputs(&table, &model, &self.inputs)?;
        let outputs = reference::simulate(&model, self.initial_state(&model, &table)?, &inputs);
        ensure_finite(&outputs, &self.data)?;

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

/// The physical inputs of `model` in `table`, with a warning for whatever is doubtful about them.
pub(crate) fn read_inputs(
    table: &Table,
    model: &Model,
    selectors: &[String],
) -> Result<Vec<Vec<f64>>> {
    let selection = table.input_columns(model, selectors)?;
    let rows = table.rows(&selection.columns)?;
    selection.warning.into_iter().for_each(output::warn);
    if let Some(step) = table.time_step() {
        let other = model.sample_time.filter(|&seconds| !step.agrees_with(seconds));
        if let Some(seconds) = other {
            output::warn(format_args!(
                "the table's time step is {} s, but the model's is {seconds} s; every row counts \
                 as one step",
                step.seconds
            ));
        }
        step.warning.into_iter().for_each(output::warn);
    }
    Ok(rows)
}

pub(super) fn ensure_finite(outputs: &[Vec<f64>], data: &Path) -> Result<()> {
    for (step, row) in outputs.iter().enumerate() {
        ensure!(
            row.iter().all(|value| value.is_finite()),
            "{}: the output at step {step} is not finite; check the inputs and the model's scaling",
            data.display()
        );
    }
    Ok(())
}
