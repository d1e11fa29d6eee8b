//! RTNeural's list of layers, which have Keras's arrays, with the keys that AIDA-X adds.

use lstmcert_engine::model::{Activation, Cell, Gru, Parts, Reset, Usage};
use serde_json::Value;

use super::document::{self, count, first_inputs, number, sample_time};
use crate::error::{Result, bail, ensure, fault, quoted};
use crate::stage::{self, MAX_STAGES, SUPPORTED, Stage};
use crate::tensor::Tensor;
use crate::weights::{keras_cell, keras_dense};
use crate::wiring::Body;

pub(crate) fn read_layers(text: &str) -> Result<Parts> {
    let file = document::parse(text)?;
    let layers =
        file["layers"].as_array().ok_or_else(|| fault!(Invalid, "layers is not a list"))?;
    ensure!(layers.len() <= MAX_STAGES, TooLarge, "has more than {MAX_STAGES} layers");
    let mut network = Vec::new();
    for (number, layer) in (1..).zip(layers) {
        network.extend(stages(layer).map_err(|fault| fault.at(format!("layer {number}")))?);
    }
    let bare = stage::assemble(network.iter())?;
    let (inputs, outputs) = (bare.inputs.len(), bare.outputs.len());
    let declared = file["in_shape"].as_array().and_then(|shape| shape.last()?.as_f64());
    ensure!(
        declared == Some(inputs as f64),
        Invalid,
        "in_shape does not end in its {inputs} inputs"
    );

    // The gains are in decibels. The first input is the signal, and any others are knobs.
    let gain = |key| number(&file, key).map(|level| 10_f64.powf(level.unwrap_or(0.0) / 20.0));
    let (input_gain, output_gain) = (gain("in_gain")?, gain("out_gain")?);
    let amplifier = Stage::times((0..inputs).map(|at| if at == 0 { input_gain } else { 1.0 }));
    network.insert(0, amplifier.clone());
    if let Some(count @ 1..) = count(&file, "in_skip")? {
        network.push(Stage::Skip(vec![amplifier, first_inputs(count, inputs, outputs)?]));
    }
    network.push(Stage::times([output_gain]));

    let mut parts = stage::assemble(network.iter())?;
    parts.usage = Usage::Stream;
    parts.sample_time =
        [&file, &file["metadata"]].iter().find_map(|it| sample_time(&it["samplerate"]));
    Ok(parts)
}

fn stages(layer: &Value) -> Result<Vec<Stage>> {
    let arrays = layer["weights"].as_array().into_iter().flatten().map(document::tensor);
    let arrays = arrays.collect::<Result<Vec<_>>>()?;
    let kind = layer["type"].as_str().ok_or_else(|| fault!(Invalid, "has no type"))?;
    let activation = match layer["activation"].as_str().unwrap_or_default() {
        "" => Activation::Linear,
        name => Activation::from_name(name).ok_or_else(|| {
            fault!(Unsupported, "has the activation {}; {SUPPORTED}", quoted(name))
        })?,
    };
    let mut stages = match kind {
        "lstm" | "gru" => return recurrent(kind, activation, &arrays).map(|layer| vec![layer]),
        "dense" | "time-distributed-dense" => {
            let (weight, bias) = keras_dense(&arrays)?;
            Body::Dense { weight, bias }.stages()
        }
        "batchnorm" => return batch_norm(layer, &arrays),
        "activation" => Vec::new(),
        // The exporter's name for an input or dropout layer, which RTNeural passes over.
        "unknown" if arrays.is_empty() && activation == Activation::Linear => Vec::new(),
        _ if kind.starts_with("conv") => bail!(Unsupported, "is a convolution; {SUPPORTED}"),
        _ => bail!(Unsupported, "has the type {}; {SUPPORTED}", quoted(kind)),
    };
    stages.push(Stage::Activation(activation));
    Ok(stages)
}

/// RTNeural's cells use tanh and sigmoid, and its GRU resets after the product.
fn recurrent(kind: &str, activation: Activation, arrays: &[Tensor]) -> Result<Stage> {
    ensure!(
        [Activation::Linear, Activation::Tanh].contains(&activation),
        Ambiguous,
        "was trained with {}, but RTNeural runs it with tanh; give the Keras model, or empty its \
         \"activation\"",
        activation.name()
    );
    let stage = keras_cell(arrays)?;
    let fits = match &stage {
        Stage::Recurrent(layer, _) => match layer.cell() {
            Cell::Gru(Gru { resets: Reset::Before, .. }) => false,
            cell => cell.kind().eq_ignore_ascii_case(kind),
        },
        _ => false,
    };
    ensure!(fits, Invalid, "its weights do not have the shapes of RTNeural's {kind}");
    Ok(stage)
}

fn batch_norm(layer: &Value, arrays: &[Tensor]) -> Result<Vec<Stage>> {
    let width = arrays.first().map_or(0, |array| array.values.len());
    let are_alike = width > 0 && arrays.iter().all(|array| array.shape == [width]);
    let (ones, zeros) = (vec![1.0; width], vec![0.0; width]);
    let values: Vec<&[f64]> = arrays.iter().map(|array| &array.values[..]).collect();
    let values = match values[..] {
        [mean, variance] if are_alike => [&ones, &zeros, mean, variance],
        [scale, shift, mean, variance] if are_alike => [scale, shift, mean, variance],
        _ => bail!(Invalid, "needs two or four lists of one length"),
    };
    let epsilon = number(layer, "epsilon")?.ok_or_else(|| fault!(Invalid, "has no epsilon"))?;
    Ok(Stage::batch_norm(values, epsilon).into())
}
