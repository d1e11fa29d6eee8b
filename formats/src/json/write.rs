//! A model as the text of its file.

use lstmcert_engine::Model;
use lstmcert_engine::model::{Channel, Dense, GateActivation, Layer, Matrix};
use serde_json::Value;

use super::schema::{FORMAT, File, FileChannel, FileDense, FileLayer, Rows, VERSION};

/// The text of `model`'s JSON file.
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
    let file = File {
        format: FORMAT.into(),
        version: VERSION,
        strictly_proper: model.strictly_proper,
        sample_time: model.sample_time,
        window: model.window,
        assumptions: model.assumptions.clone(),
        inputs: channels(&model.inputs),
        outputs: channels(&model.outputs),
        layers: model.layers.iter().map(layer).collect(),
        head: model.head.iter().map(dense).collect(),
        ..Default::default()
    };
    let document = serde_json::to_value(file).expect("a model holds only text and finite numbers");
    laid_out(&document, 0) + "\n"
}

fn rows(matrix: &Matrix) -> Rows {
    (0..matrix.rows()).map(|row| matrix.row(row).to_vec()).collect()
}

fn layer(layer: &Layer) -> FileLayer {
    let [f, i, c, o] = layer.gates();
    let gate_slope = (layer.gate_activation != GateActivation::Sigmoid)
        .then(|| layer.gate_activation.largest_slope());
    FileLayer {
        kind: "lstm".into(),
        gate_activation: if gate_slope.is_some() { "hard_sigmoid" } else { "sigmoid" }.into(),
        gate_slope,
        W_f: rows(&f.input),
        U_f: rows(&f.recurrent),
        b_f: f.bias.clone(),
        W_i: rows(&i.input),
        U_i: rows(&i.recurrent),
        b_i: i.bias.clone(),
        W_c: rows(&c.input),
        U_c: rows(&c.recurrent),
        b_c: c.bias.clone(),
        W_o: rows(&o.input),
        U_o: rows(&o.recurrent),
        b_o: o.bias.clone(),
    }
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
