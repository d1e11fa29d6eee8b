//! What a model knows that a graph cannot hold, kept in the file's metadata. None of it changes
//! the function.

use lstmcert_engine::model::{Channel, Parts, Usage, Wiring};
use serde::{Deserialize, Serialize};

use super::proto::StringEntry;

const KEY: &str = "lstmcert";
/// The usages that a graph which gives every step does not show.
const DOUBTS: [(&str, Usage); 2] = [("unstated", Usage::Unstated), ("last_step", Usage::LastStep)];

#[derive(Serialize, Deserialize)]
struct Labels {
    inputs: Vec<String>,
    outputs: Vec<String>,
    sample_time: Option<f64>,
    /// As in version 1 of the model format: a length, with no word on how the model is run.
    window: Option<usize>,
    /// The length that the source file of a stream fixed.
    fixed_steps: Option<usize>,
    usage: Option<String>,
    wiring: Option<String>,
    assumptions: Vec<String>,
}

pub(super) fn save(parts: &Parts) -> StringEntry {
    let names =
        |channels: &[Channel]| channels.iter().map(|channel| channel.name.clone()).collect();
    let labels = Labels {
        inputs: names(&parts.inputs),
        outputs: names(&parts.outputs),
        sample_time: parts.sample_time,
        window: parts.window.filter(|_| parts.usage == Usage::Unstated),
        fixed_steps: parts.window.filter(|_| parts.usage == Usage::Stream),
        usage: DOUBTS.iter().find(|doubt| doubt.1 == parts.usage).map(|doubt| doubt.0.into()),
        wiring: Some(parts.wiring.name().into()),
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
    if parts.usage == Usage::Stream {
        let doubt = DOUBTS.iter().find(|doubt| Some(doubt.0) == labels.usage.as_deref());
        let doubt = doubt.map(|doubt| doubt.1).or(labels.window.map(|_| Usage::Unstated));
        parts.usage = doubt.unwrap_or(Usage::Stream);
        parts.window = labels.window.or(parts.window).or(labels.fixed_steps);
    }
    let wiring = labels.wiring.as_deref().and_then(Wiring::from_name);
    parts.wiring = wiring.unwrap_or_else(|| Wiring::implied_by(&labels.assumptions));
    parts.assumptions.extend(labels.assumptions);
}
