//! Users' tables, with a warning for whatever is doubtful about them.

use std::path::Path;

use anyhow::{Result, ensure};
use lstmcert_engine::Model;
use lstmcert_engine::plant::Plant;
use lstmcert_engine::reference::{self, State};
use lstmcert_formats::Table;
use lstmcert_plant::{PhReactor, Record};

use crate::output;

pub(crate) fn read(path: &Path) -> Result<Table> {
    let table = Table::read(path)?;
    table.warnings().into_iter().for_each(output::warn);
    Ok(table)
}

/// The physical outputs of `model` for the inputs in `table`, in the columns that `selectors` name.
pub(crate) fn simulate(
    model: &Model,
    state: State,
    table: &Table,
    selectors: &[String],
) -> Result<Vec<Vec<f64>>> {
    let selection = table.input_columns(model, selectors)?;
    let inputs = table.rows(&selection.columns)?;
    selection.warning.into_iter().for_each(output::warn);
    if let Some((step, seconds)) = table.time_step().zip(model.sample_time)
        && !step.agrees_with(seconds)
    {
        output::warn(format_args!(
            "the table's time step is {} s, but the model's is {seconds} s; every row counts as \
             one step",
            step.seconds
        ));
    }
    let outputs = reference::simulate(model, state, &inputs);
    for (step, row) in outputs.iter().enumerate() {
        ensure!(
            row.iter().all(|value| value.is_finite()),
            "{}: the output at step {step} is not finite; check the inputs and the model's scaling",
            table.path().display()
        );
    }
    Ok(outputs)
}

pub(crate) fn ph_csv(record: &Record) -> String {
    let rows = (0_u32..).zip(record.inputs.iter().zip(&record.outputs));
    let rows = rows.map(|(step, (input, output))| {
        [f64::from(step) * PhReactor.sample_time(), input[0], output[0]]
    });
    lstmcert_formats::to_csv(["t", PhReactor::INPUT, PhReactor::OUTPUT], rows)
}
