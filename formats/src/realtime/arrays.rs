//! A PyTorch state dict as JSON: bare, or under `state_dict` beside a `model_data`.

use lstmcert_engine::model::{Parts, Usage};
use serde_json::{Map, Value};

use super::document::{self, count, first_inputs, sample_time};
use crate::error::{Result, fault, quoted};
use crate::stage::{self, Stage};
use crate::weights::{Weights, is_weight, torch_layers};

pub(crate) enum Arrays {
    /// `model_data` names a network that is known.
    Described(Box<Parts>),
    Alone(Weights),
}

pub(crate) fn read_arrays(text: &str) -> Result<Arrays> {
    let file = document::parse(text)?;
    let mut entries = file.as_object().into_iter().flatten();
    let nested = entries.find(|(key, _)| key.ends_with("state_dict") && !key.contains("optim"));
    let arrays = nested.map_or(&file, |(_, arrays)| arrays).as_object();
    let arrays = arrays.ok_or_else(|| fault!(Invalid, "its state_dict is not an object"))?;
    let mut weights = Weights::new();
    for (name, value) in arrays {
        match document::tensor(value) {
            // A bare state dict may have settings beside its arrays.
            Ok(tensor) => weights.push(name.clone(), tensor, nested.is_none() && !value.is_array()),
            Err(fault) if is_weight(name) => return Err(fault.at(quoted(name))),
            Err(_) => {}
        }
    }
    let description = &file["model_data"];
    match count(description, "skip")? {
        Some(skip) if is_simple(description, arrays) => simple(weights, description, skip),
        skip => {
            // The networks of that toolkit have a skip by default, and `RecNet` one in each block.
            let model = description["model"].as_str();
            if skip.map_or(model == Some("SimpleRNN"), |skip| skip > 0) || model == Some("RecNet") {
                weights.add_operation("skip");
            }
            Ok(Arrays::Alone(weights))
        }
    }
}

/// Whether this is CoreAudioML's `SimpleRNN`: `lin(rec(u))`, plus the first `skip` inputs.
fn is_simple(description: &Value, arrays: &Map<String, Value>) -> bool {
    description["model"] == "SimpleRNN"
        && arrays.contains_key("lin.weight")
        && arrays
            .keys()
            .all(|name| is_weight(name) && (name.starts_with("rec.") || name.starts_with("lin.")))
}

fn simple(weights: Weights, description: &Value, skip: usize) -> Result<Arrays> {
    let network = torch_layers(weights)?;
    let mut stages = [network.stages_of("rec")?, network.stages_of("lin")?].concat();
    let mut parts = stage::assemble(stages.iter())?;
    if skip > 0 {
        stages.push(Stage::Skip(vec![first_inputs(
            skip,
            parts.inputs.len(),
            parts.outputs.len(),
        )?]));
        parts = stage::assemble(stages.iter())?;
    }
    parts.usage = Usage::Stream;
    parts.sample_time =
        ["sample_rate", "samplerate"].iter().find_map(|key| sample_time(&description[key]));
    Ok(Arrays::Described(Box::new(parts)))
}
