//! The state in which a log began, from the measurements in its first rows.

use anyhow::{Result, ensure};
use lstmcert_engine::Model;
use lstmcert_engine::reference::{State, start_state};
use lstmcert_formats::Table;
use lstmcert_solver::state::Estimator;

use crate::output;

/// The state before the first row that best explains the first `rows` of these columns.
pub(super) fn estimated_start(
    model: &Model,
    table: &Table,
    [inputs, outputs]: [&[usize]; 2],
    rows: usize,
) -> Result<State> {
    if let Some(steps) = model.usage.window() {
        output::warn(format_args!(
            "the model is restarted for each window of {steps} steps, so measurements cannot \
             change its state; --window 0 runs it as a stream"
        ));
        return Ok(start_state(model));
    }
    let (path, plain) =
        (table.path().display(), table.compare(model, start_state(model), inputs, outputs)?);
    let measured: Vec<Vec<f64>> = plain.measured().take(rows).map(<[f64]>::to_vec).collect();
    ensure!(
        measured.len() == rows,
        "{path} has {} rows, too few for a --warm-up of {rows}",
        measured.len()
    );
    ensure!(
        measured.iter().flatten().any(|y| !y.is_nan()),
        "{path} has no measured output in the {rows} rows of the --warm-up"
    );
    if let Some(step) = plain.starts.iter().find(|step| (1..rows).contains(step)) {
        output::warn(format_args!(
            "the --warm-up runs across a gap or a missing input before step {step}, so its state \
             may be poor"
        ));
    }

    // As in the run itself, a missing input keeps its last value, and begins at its center.
    let signals = table.signals(inputs)?;
    let mut held: Vec<f64> = model.inputs.iter().map(|input| input.center).collect();
    let held_row = |row: usize| {
        for (held, signal) in held.iter_mut().zip(&signals).filter(|(_, it)| !it[row].is_nan()) {
            *held = signal[row];
        }
        held.clone()
    };
    let applied: Vec<Vec<f64>> = (0..rows).map(held_row).collect();
    Ok(Estimator::new(model).estimate(&applied, &measured)?.start)
}
