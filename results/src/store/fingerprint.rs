//! Checksums of models and of numbers.

use lstmcert_engine::Model;
use lstmcert_engine::closed_loop::ClosedLoop;
use lstmcert_engine::model::{Cell, Dense, GateActivation, Gru, Reset};
use lstmcert_engine::reference::entries;
use sha2::{Digest, Sha256};

/// The SHA-256 of all that decides a model's outputs. Result files hold it, so it never changes.
pub fn fingerprint(model: &Model) -> String {
    let channels = model.inputs.iter().chain(&model.outputs);
    let mut outline =
        format!("{} {} {}", model.inputs.len(), model.outputs.len(), model.strictly_proper);
    let mut numbers: Vec<f64> =
        channels.clone().flat_map(|channel| [channel.center, channel.scale]).collect();
    outline.extend(channels.map(|channel| format!("\n{}", channel.name)));
    for cell in model.recurrent() {
        let gates = cell.gate_activation().unwrap_or(GateActivation::Sigmoid);
        outline += &format!("\n{} {}", cell.cells(), gates == GateActivation::Sigmoid);
        numbers.push(gates.largest_slope());
        for (_, gate) in cell.gates() {
            numbers.extend([gate.input.entries(), gate.recurrent.entries(), &gate.bias].concat());
        }
    }
    add_dense(&model.head, &mut outline, &mut numbers);
    if !model.is_plain_lstm() {
        for cell in model.recurrent() {
            outline += &format!("\n{} {}", cell.kind(), cell.activation().name());
            if let Cell::Gru(Gru { resets: Reset::After { bias }, .. }) = cell {
                outline += " after";
                numbers.extend(bias);
            }
        }
        add_dense(&model.front, &mut outline, &mut numbers);
        let (skip, start) = (model.skip.is_some(), model.start.is_some());
        outline += &format!("\n{skip} {start} {}", model.output_activation.name());
        numbers.extend(model.skip.iter().flat_map(|skip| skip.entries()));
        numbers.extend(model.start.iter().flat_map(entries));
    }
    outline.extend(model.usage.window().map(|steps| format!("\nwindows of {steps}")));
    hex_digest(numbers.into_iter(), &outline)
}

/// The SHA-256 of a system's text and of its networks. Result files hold it, so it never changes.
pub(crate) fn system_fingerprint(system: &ClosedLoop) -> String {
    let mut hasher = Sha256::new_with_prefix(system.text());
    hasher.update(system.design().to_string());
    system.networks().iter().for_each(|network| hasher.update(fingerprint(&network.model)));
    hex(hasher)
}

fn add_dense(layers: &[Dense], outline: &mut String, numbers: &mut Vec<f64>) {
    for dense in layers {
        *outline += &format!("\n{} {}", dense.bias.len(), dense.activation.name());
        numbers.extend(dense.weight.entries().iter().chain(&dense.bias));
    }
}

pub(crate) fn hex_digest(numbers: impl Iterator<Item = f64>, text: &str) -> String {
    let mut hasher = Sha256::new_with_prefix(text);
    numbers.for_each(|number| hasher.update(number.to_le_bytes()));
    hex(hasher)
}

pub(crate) fn hex(hasher: Sha256) -> String {
    hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}
