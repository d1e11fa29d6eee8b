//! A model as the text of its file.

use lstmcert_engine::Model;
use lstmcert_engine::model::{
    Activation, Cell, Channel, Dense, GateActivation, LayerState, Matrix, Reset, Usage, Wiring,
};
use serde_json::Value;

use super::schema::{
    Array, FORMAT, File, FileChannel, FileDense, FileLayer, FileState, FileUsage, RESET_BIAS, Rows,
};

/// The text of `model`'s JSON file: in the oldest version that can describe the model.
pub fn model_to_json(model: &Model) -> String {
    let channels = |list: &[Channel]| {
        list.iter()
            .map(|c| FileChannel {
                name: c.name.clone(),
                center: c.center,
                scale: c.scale,
                ..Default::default()
            })
            .collect()
    };
    let dense = |dense: &Dense| FileDense {
        weight: rows(&dense.weight),
        bias: dense.bias.clone(),
        activation: dense.activation.name().into(),
    };
    let state = |LayerState { x, xi }: &LayerState| FileState { x: x.clone(), xi: xi.clone() };
    let mut file = File {
        format: FORMAT.into(),
        version: 1,
        strictly_proper: model.strictly_proper,
        sample_time: model.sample_time,
        window: model.window.filter(|_| matches!(model.usage, Usage::Unstated | Usage::Stream)),
        usage: match model.usage {
            Usage::LastStep => Some(FileUsage::LastStep),
            Usage::Windows(steps) => Some(FileUsage::Windows(steps)),
            Usage::Stream if model.window.is_some() => Some(FileUsage::Stream),
            _ => None,
        },
        assumptions: model.assumptions.clone(),
        inputs: channels(&model.inputs),
        outputs: channels(&model.outputs),
        front: model.front.iter().map(dense).collect(),
        layers: model.recurrent().map(layer).collect(),
        start: model.start.as_ref().map(|start| start.iter().map(state).collect()),
        head: model.head.iter().map(dense).collect(),
        skip: model.skip.as_ref().map(rows),
        output_activation: name_unless(Activation::Linear, model.output_activation),
        history: model.history.clone(),
        ..Default::default()
    };
    // Version 1 shows a stream by having no window, and the wiring by its assumptions.
    let shows_wiring = model.wiring == Wiring::implied_by(&model.assumptions);
    let needed = file.needed_version().map(|(version, _)| version);
    if let Some(version) = needed.or((!shows_wiring).then_some(2)) {
        file.version = version;
        file.wiring = Some(model.wiring.name().into());
        file.usage = file.usage.or((model.usage == Usage::Stream).then_some(FileUsage::Stream));
    }
    let document = serde_json::to_value(file).expect("a model holds only text and finite numbers");
    laid_out(&document, 0) + "\n"
}

fn rows(matrix: &Matrix) -> Rows {
    (0..matrix.rows()).map(|row| matrix.row(row).to_vec()).collect()
}

fn name_unless(usual: Activation, activation: Activation) -> Option<String> {
    (activation != usual).then(|| activation.name().into())
}

fn layer(cell: Cell<'_>) -> FileLayer {
    let mut file = FileLayer {
        kind: cell.kind().to_lowercase(),
        activation: name_unless(Activation::Tanh, cell.activation()),
        ..Default::default()
    };
    (file.gate_activation, file.gate_slope) = match cell.gate_activation() {
        None => (None, None),
        Some(GateActivation::Sigmoid) => (Some("sigmoid".into()), None),
        Some(GateActivation::HardSigmoid { slope }) => (Some("hard_sigmoid".into()), Some(slope)),
    };
    for (letter, gate) in cell.gates() {
        file.arrays.extend([
            (format!("W_{letter}"), Array::Matrix(rows(&gate.input))),
            (format!("U_{letter}"), Array::Matrix(rows(&gate.recurrent))),
            (format!("b_{letter}"), Array::Vector(gate.bias.clone())),
        ]);
    }
    if let Cell::Gru(gru) = cell {
        file.reset = Some(match &gru.resets {
            Reset::Before => "before".into(),
            Reset::After { bias } => {
                file.arrays.push((RESET_BIAS.into(), Array::Vector(bias.clone())));
                "after".into()
            }
        });
    }
    file
}

/// Indented JSON that keeps a list of numbers on one line, so that a matrix looks like one.
fn laid_out(value: &Value, depth: usize) -> String {
    let block = |open, lines: Vec<String>, close| {
        let indent = " ".repeat(depth);
        format!("{open}\n {indent}{}\n{indent}{close}", lines.join(&format!(",\n {indent}")))
    };
    match value {
        Value::Array(items) if items.iter().all(Value::is_number) => {
            format!("[{}]", items.iter().map(Value::to_string).collect::<Vec<_>>().join(", "))
        }
        Value::Array(items) => {
            block('[', items.iter().map(|item| laid_out(item, depth + 1)).collect(), ']')
        }
        Value::Object(entries) => {
            let line = |(key, value)| format!("\"{key}\": {}", laid_out(value, depth + 1));
            block('{', entries.iter().map(line).collect(), '}')
        }
        _ => value.to_string(),
    }
}
