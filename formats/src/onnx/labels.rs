//! What a model knows that a graph cannot hold, kept in the file's metadata. None of it changes
//! the function.

use lstmcert_engine::model::{Channel, Parts, Usage};
use serde::{Deserialize, Serialize};

use super::proto::StringEntry;

const KEY: &str = "lstmcert";

#[derive(Serialize, Deserialize)]
struct Labels {
    inputs: Vec<String>,
    outputs: Vec<String>,
    sample_time: Option<f64>,
    window: Option<usize>,
    assumptions: Vec<String>,
}

pub(super) fn save(parts: &Parts) -> StringEntry {
    let names =
        |channels: &[Channel]| channels.iter().map(|channel| channel.name.clone()).collect();
    let labels = Labels {
        inputs: names(&parts.inputs),
        outputs: names(&parts.outputs),
        sample_time: parts.sample_time,
        window: parts.window,
        assumptions: parts.assumptions.clone(),
    };
    StringEntry { key: KEY.into(), value: serde_json::json!(labels).to_string() }
}

/// Applies the labels in `metadata`, unless the graph has since been edited to another shape.
pub(super) fn restore(metadata: &[StringEntry], parts: &mut Parts) {
    let entry = metadata.iter().find(|entry| entry.key == KEY);
    let labels = entry.and_then(|entry| serde_json::from_str::<Labels>(&entry.value).ok());
    let fits = |labels: &Labels| {
        (labels.inputs.len(), labels.outputs.len()) == (parts.inputs.len(), parts.outputs.len())
    };
    let Some(labels) = labels.filter(fits) else { return };
    let channels = parts.inputs.iter_mut().chain(&mut parts.outputs);
    for (channel, name) in channels.zip(labels.inputs.into_iter().chain(labels.outputs)) {
        channel.name = name;
    }
    parts.sample_time = labels.sample_time;
    if labels.window.is_some() {
        (parts.window, parts.usage) = (labels.window, Usage::Unstated);
    }
    parts.assumptions.extend(labels.assumptions);
}
