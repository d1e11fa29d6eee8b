//! Keras models: `.keras` archives, and the `.h5` files of Keras 2 and 3.

mod hdf5_file;
mod layer;
mod string_heap;
mod wiring;

use std::collections::HashMap;

use lstmcert_engine::model::{GateActivation, Parts};
use serde_json::Value;

use crate::archive::Archive;
use crate::error::{Result, bail, ensure, fault, quoted};
use crate::stage;
use crate::tensor::Tensor;
use hdf5_file::Hdf5File;
use layer::{Chain, Layer};

const MAX_CONFIGURATION_BYTES: usize = 4 << 20;

pub(crate) fn read_archive(bytes: &[u8]) -> Result<Parts> {
    let mut archive = Archive::open(bytes)?;
    let metadata = parse(&archive.read("metadata.json")?)?;
    let configuration = parse(&archive.read("config.json")?)?;
    let mut file = Hdf5File::open(&archive.read("model.weights.h5")?)?;
    // The archive numbers layers within their class, whatever their names.
    let mut counts: HashMap<String, usize> = HashMap::new();
    let weights = |layer: &Layer| {
        let class = snake_case(layer.class);
        let count = counts.entry(class.clone()).or_default();
        let key = if *count == 0 { class } else { format!("{class}_{count}") };
        *count += 1;
        file.archived_weights(&key)
    };
    interpret(&configuration, metadata["keras_version"].as_str().unwrap_or_default(), weights)
}

pub(crate) fn read_hdf5(bytes: &[u8]) -> Result<Parts> {
    for name in ["model_config", "keras_version", "weight_names"] {
        string_heap::check(bytes, name)?;
    }
    let mut file = Hdf5File::open(bytes)?;
    let Some(configuration) = file.text("model_config")? else {
        bail!(
            Unsupported,
            "is HDF5, but has no Keras model_config. Weights alone do not show the layers: save \
             the whole model, with model.save(\"model.keras\")"
        )
    };
    let version = file.text("keras_version")?.unwrap_or_default();
    interpret(&parse(configuration.as_bytes())?, &version, |layer| file.named_weights(layer.name))
}

fn parse(json: &[u8]) -> Result<Value> {
    ensure!(
        json.len() <= MAX_CONFIGURATION_BYTES,
        TooLarge,
        "the Keras configuration is larger than the limit of {} MiB",
        MAX_CONFIGURATION_BYTES >> 20
    );
    serde_json::from_slice(json)
        .map_err(|error| fault!(Invalid, "the Keras configuration is damaged: {error}"))
}

/// `weights` is asked for each layer in turn, and gives its arrays in Keras's order.
fn interpret(
    model: &Value,
    version: &str,
    mut weights: impl FnMut(&Layer) -> Result<Vec<Tensor>>,
) -> Result<Parts> {
    let slope = match version.split('.').next() {
        Some("2") => 0.2,
        Some("3") => 1.0 / 6.0,
        _ => bail!(
            Unsupported,
            "was saved by Keras {}; save it again with Keras 2 or 3",
            quoted(version)
        ),
    };
    let layers = wiring::layers(model)?;
    let mut chain = Chain::new(GateActivation::HardSigmoid { slope });
    for layer in &layers {
        let pushed = weights(layer).and_then(|weights| chain.push(layer, &weights));
        pushed.map_err(|fault| fault.at(layer))?;
    }
    wiring::check_chain(model, &layers)?;
    let mut parts = stage::assemble(chain.stages.iter())?;
    parts.usage = wiring::usage(&layers, chain.is_sequence)?;
    Ok(parts)
}

/// Keras's own rule: `TimeDistributed` is `time_distributed`, and `LSTM` is `lstm`.
fn snake_case(class: &str) -> String {
    let letters: Vec<char> = class.chars().collect();
    let mut name = String::new();
    for (at, letter) in letters.iter().enumerate() {
        let beside_lower = |at: usize| letters.get(at).is_some_and(char::is_ascii_lowercase);
        if at > 0 && letter.is_ascii_uppercase() && (beside_lower(at - 1) || beside_lower(at + 1)) {
            name.push('_');
        }
        name.push(letter.to_ascii_lowercase());
    }
    name
}
