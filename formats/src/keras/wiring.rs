//! How a Keras model connects its layers.

use lstmcert_engine::model::Usage;
use serde_json::Value;

use super::layer::Layer;
use crate::error::{Result, bail, ensure, fault, listed, quoted};
use crate::stage::{MAX_STAGES, SUPPORTED};

/// The model's layers, in the order of its configuration.
pub(super) fn layers(model: &Value) -> Result<Vec<Layer<'_>>> {
    let class = model["class_name"].as_str().unwrap_or_default();
    ensure!(
        ["Sequential", "Functional", "Model"].contains(&class) && Layer::new(model).is_built_in(),
        Unsupported,
        "is a model of class {}, whose wiring is in its code; rebuild it as a Sequential or \
         Functional model, or convert it to ONNX",
        quoted(class)
    );
    // Before Keras 2.2.3, a Sequential model's configuration was the list itself.
    let list = model["config"].as_array().or_else(|| model["config"]["layers"].as_array());
    let list = list.ok_or_else(|| fault!(Invalid, "the Keras configuration lists no layers"))?;
    ensure!(list.len() <= MAX_STAGES, TooLarge, "has more than {MAX_STAGES} layers");
    Ok(list.iter().map(Layer::new).collect())
}

/// Refuses a Functional model unless each layer is called once, on the output of the one before.
pub(super) fn check_chain(model: &Value, layers: &[Layer]) -> Result<()> {
    if model["class_name"] == "Sequential" {
        return Ok(());
    }
    for pair in layers.windows(2) {
        let calls = &pair[1].entry["inbound_nodes"];
        let sources = references(calls);
        ensure!(
            sources == [(pair[0].name, 0, 0)],
            Unsupported,
            "{} takes [{}], and not just the first output of the layer before it. A branch, a \
             second input, a shared layer or a given initial state is not modelled: {SUPPORTED}",
            pair[1],
            listed(sources.iter().map(|source| source.0))
        );
        check_arguments(calls).map_err(|fault| fault.at(&pair[1]))?;
    }
    let outputs = references(&model["config"]["output_layers"]);
    ensure!(
        layers.last().is_some_and(|last| outputs == [(last.name, 0, 0)]),
        Unsupported,
        "has the outputs [{}]; save a model whose one output is its last layer's",
        listed(outputs.iter().map(|output| output.0))
    );
    Ok(())
}

/// Every `[layer, call, output]` inside `value`, which is how both Keras 2 and 3 name a tensor.
fn references(value: &Value) -> Vec<(&str, u64, u64)> {
    match value {
        Value::Array(items) => {
            let own = || {
                Some((items.first()?.as_str()?, items.get(1)?.as_u64()?, items.get(2)?.as_u64()?))
            };
            own().into_iter().chain(items.iter().flat_map(references)).collect()
        }
        Value::Object(entries) => entries.values().flat_map(references).collect(),
        _ => Vec::new(),
    }
}

/// Refuses a call such as `layer(x, training=True)`, which keeps dropout on.
fn check_arguments(calls: &Value) -> Result<()> {
    let keywords = calls[0].get("kwargs").unwrap_or(&calls[0][0][3]).as_object();
    let is_set = |value: &Value| !value.is_null() && *value != false;
    if let Some((key, _)) = keywords.into_iter().flatten().find(|(_, value)| is_set(value)) {
        bail!(Unsupported, "is called with the argument {}; call it without", quoted(key));
    }
    let positional = calls[0]["args"].as_array().into_iter().flatten().skip(1);
    ensure!(
        !positional.into_iter().any(is_set),
        Unsupported,
        "is called with further arguments; call it without"
    );
    Ok(())
}

/// The sequence length that the model fixes. A stateful model carries its state past it.
pub(super) fn usage(layers: &[Layer], every_step: bool) -> Result<Usage> {
    let keys = ["batch_shape", "batch_input_shape"];
    let shape =
        layers.first().and_then(|first| keys.iter().find_map(|key| first.config[key].as_array()));
    let Some(shape) = shape else {
        return Ok(if every_step { Usage::Stream } else { Usage::LastStep });
    };
    ensure!(
        shape.len() == 3,
        Unsupported,
        "its input has {} axes; it must have batch, time and features",
        shape.len()
    );
    let mut recurrent = layers.iter().filter(|layer| ["LSTM", "RNN"].contains(&layer.class));
    let stateful = recurrent.clone().any(|layer| layer.config["stateful"] == true);
    ensure!(
        recurrent.all(|layer| (layer.config["stateful"] == true) == stateful),
        Unsupported,
        "mixes stateful layers with layers that restart at each window; make them all one or the \
         other"
    );
    Ok(match shape[1].as_u64() {
        Some(steps) if !stateful && (!every_step || steps == 1) => Usage::of_window(steps as usize),
        None if !stateful && !every_step => Usage::LastStep,
        _ => Usage::Stream,
    })
}
