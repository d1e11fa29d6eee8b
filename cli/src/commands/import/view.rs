//! An imported network, for the user to recognise, and its check.

use std::path::{Path, PathBuf};

use lstmcert_engine::Model;
use lstmcert_engine::model::{
    Activation, Cell, Channel, Dense, GateActivation, Gru, Reset, Usage, Wiring,
};
use lstmcert_formats::import::{Check, Import, Mismatch};

use crate::output;

/// A longer list of channels is shown by its ends, and a longer telling input only by its size.
const MAX_ROWS: usize = 12;

pub(super) struct View<'a> {
    pub(super) import: &'a Import,
    pub(super) out: &'a Path,
    /// The files of the runs.
    pub(super) tables: &'a [PathBuf],
    /// Where a telling input is written.
    pub(super) telling_input: Option<&'a Path>,
}

impl View<'_> {
    pub(super) fn text(&self) -> String {
        let Import { model, plan, check, .. } = self.import;
        let mut rows = outline(model);
        if let Some(plan) = plan {
            let status = if self.import.agrees() { model.wiring.name() } else { "nearest" };
            rows.push(row("wiring", format!("{status}: --wiring {plan}")));
        }
        let mut text = output::table(&rows) + "\n";
        if let Some(check) = check {
            text += &self.comparison(check);
        }
        match check {
            Some(check) if !check.agrees => text + &self.advice(check),
            _ => text + &self.next_step() + &format!("Wrote {}.\n", self.out.display()),
        }
    }

    fn comparison(&self, check: &Check) -> String {
        let Mismatch { difference, run, line, output, expected, found, .. } = &check.mismatch;
        let verdict = if check.agrees { "passed" } else { "FAILED" };
        let table = match self.tables {
            [_] => "the table".into(),
            tables => tables[*run].display().to_string(),
        };
        let tried = match (check.tried, check.agrees) {
            (1, _) => String::new(),
            (tried, true) => format!("{tried} wirings were tried.\n"),
            (tried, false) => format!("None of the {tried} wirings that were tried fits.\n"),
        };
        format!(
            "Check {verdict}: the largest difference is {difference:.1e} of the output's size, \
             where {:e} is allowed.\nAt line {}, {output} is {expected} in {table} and {found} \
             here.\n{tried}\n",
            check.tolerance,
            line.unwrap_or_default()
        )
    }

    fn advice(&self, check: &Check) -> String {
        let advice = if check.mismatch.difference <= check.tolerance {
            "Among so many wirings, one may come this near by chance: record more outputs, or more \
             digits."
        } else if self.import.plan.is_some() {
            "Check the scaling, and that the table is one run from the start state, in eval mode. \
             If the network does something else, export it to ONNX, which records that."
        } else {
            "Check the scaling, and that the table is one run from the start state."
        };
        format!("Nothing was written. {advice}\n")
    }

    /// How to confirm a wiring that is still assumed.
    fn next_step(&self) -> String {
        let Import { model, plan, check, .. } = self.import;
        if model.wiring != Wiring::Assumed || plan.is_none() {
            return String::new();
        }
        let Some(check) = check else {
            return "To confirm the wiring, add --check with one recorded run.\n".into();
        };
        let mut text: String =
            check.rivals.iter().map(|it| format!("The run also fits --wiring {it}\n")).collect();
        let rerun = "Record your network's output for it, and give that run as a second --check.";
        text += &match (&check.telling_input, self.telling_input) {
            (Some(_), Some(path)) => {
                format!("The input in {} tells them apart.\n{rerun}\n", path.display())
            }
            (Some(rows), None) => format!(
                "This input tells them apart, and --telling-input FILE.csv writes it:\n{}{rerun}\n",
                levels(&model.inputs, rows)
            ),
            (None, _) if check.rivals.is_empty() => String::new(),
            (None, _) => "No input was found that tells them apart.\n".into(),
        };
        text + "If you know the wiring, state it with --wiring, and the run confirms it.\n\n"
    }
}

fn row(role: &str, text: String) -> Vec<String> {
    vec![role.into(), text]
}

/// An input as the levels that it holds, if they are few.
fn levels(inputs: &[Channel], rows: &[Vec<f64>]) -> String {
    let holds: Vec<_> = rows.chunk_by(|a, b| a == b).collect();
    if holds.len().max(inputs.len()) > MAX_ROWS {
        return format!("  {} steps of {} inputs\n", rows.len(), inputs.len());
    }
    let line = |hold: &&[Vec<f64>]| {
        let values =
            inputs.iter().zip(&hold[0]).map(|(it, value)| format!("{} = {value:.4}", it.name));
        format!("  {} x  {}\n", hold.len(), values.collect::<Vec<_>>().join(", "))
    };
    holds.iter().map(line).collect()
}

/// The network from its inputs to its outputs.
fn outline(model: &Model) -> Vec<Vec<String>> {
    let dense = |Dense { weight, activation, .. }: &Dense| {
        row("dense", format!("{} to {}, {}", weight.columns(), weight.rows(), activation.name()))
    };
    let last = Some(model.output_activation).filter(|&it| it != Activation::Linear);
    let mut rows = channels("input", &model.inputs);
    rows.extend(model.front.iter().map(dense));
    rows.extend(model.recurrent().map(|cell| row(cell.kind(), recurrent(cell))));
    rows.extend(model.head.iter().map(dense));
    rows.extend(model.skip.as_ref().map(|_| row("skip", "from the input to the output".into())));
    rows.extend(last.map(|activation| row("then", activation.name().into())));
    rows.extend(channels("output", &model.outputs));
    rows.extend(model.start.as_ref().map(|_| row("start", "a learned state".into())));
    rows.extend(model.usage.window().map(|steps| row("window", format!("{steps} steps"))));
    let fixed = model.window.filter(|_| model.usage == Usage::Stream);
    rows.extend(
        fixed.map(|steps| row("length", format!("{steps} steps in the file; run as a stream"))),
    );
    rows
}

fn channels(role: &str, channels: &[Channel]) -> Vec<Vec<String>> {
    let channel = |Channel { name, center, scale }: &Channel| {
        row(role, format!("{name}: center {center}, scale {scale}"))
    };
    let mut rows: Vec<_> = channels.iter().map(channel).collect();
    if rows.len() > MAX_ROWS {
        let hidden = 3..rows.len() - 1;
        rows.splice(
            hidden.clone(),
            [row(role, format!("... {} more, which --json lists", hidden.len()))],
        );
    }
    rows
}

fn recurrent(cell: Cell<'_>) -> String {
    let mut text = format!("{} cells", cell.cells());
    if cell.activation() != Activation::Tanh || matches!(cell, Cell::Rnn(_)) {
        text += &format!(", {}", cell.activation().name());
    }
    if let Some(GateActivation::HardSigmoid { .. }) = cell.gate_activation() {
        text += ", hard sigmoid gates";
    }
    if let Cell::Gru(Gru { resets: Reset::Before, .. }) = cell {
        text += ", reset before the product";
    }
    text
}
