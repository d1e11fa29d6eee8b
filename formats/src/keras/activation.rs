//! The activations of Keras: by name, as layers, and as calls of `keras.ops`.
//!
//! Each function takes the `slope` of `hard_sigmoid`, which depends on the version of Keras.

use lstmcert_engine::model::Activation;

use super::config::Layer;
use crate::error::{Result, fault};
use crate::stage::{Function, SUPPORTED, Stage};

/// The slope of the function `leaky_relu`. The layer `LeakyReLU` states its own.
const LEAK: f64 = 0.2;

/// The option `activation` of a layer, which holds a function or another layer.
pub(super) fn activation_option(layer: &Layer, slope: f64) -> Result<Vec<Stage>> {
    let inner = Layer::new(&layer.config["activation"]);
    match layer.function_name("activation") {
        Some(name) => named(name, slope).ok_or_else(|| layer.not_modelled("activation")),
        None if inner.config.is_object() && inner.check_built_in().is_ok() => {
            activation_layer(&inner, slope).map_err(|fault| fault.at("its activation"))
        }
        None => Err(layer.not_modelled("activation")),
    }
}

/// A layer or an operation that is an activation. Any other is refused.
pub(super) fn activation_layer(layer: &Layer, slope: f64) -> Result<Vec<Stage>> {
    let required = |key| layer.number(key)?.ok_or_else(|| layer.not_modelled(key));
    let function = match layer.class {
        "Activation" => return activation_option(layer, slope),
        "ReLU" => return relu(layer),
        "Negative" => return Ok(vec![Stage::times([-1.0])]),
        "LeakyReLU" | "LeakyRelu" => {
            let stated = layer.number("alpha")?.map_or_else(|| required("negative_slope"), Ok);
            Function::leaky_relu(stated?)
        }
        "ELU" | "Elu" => Function::elu(layer.number("alpha")?.unwrap_or(1.0)),
        "Clip" => {
            let least = layer.number("x_min")?.unwrap_or(f64::NEG_INFINITY);
            let most = layer.number("x_max")?.unwrap_or(f64::INFINITY);
            Function::clip(least, most).ok_or_else(|| layer.not_modelled("x_min"))?
        }
        _ => {
            let stages = name_of_operation(layer).and_then(|name| named(name, slope));
            return stages
                .ok_or_else(|| fault!(Unsupported, "this class is not modelled; {SUPPORTED}"));
        }
    };
    Ok(function.stages())
}

/// The function of an operation without parameters: of `keras.ops`, or of TensorFlow in Keras 2.
fn name_of_operation(layer: &Layer) -> Option<&'static str> {
    let is_of_tensorflow = layer.class == "TFOpLambda";
    Some(match if is_of_tensorflow { layer.config["function"].as_str()? } else { layer.class } {
        "Relu" | "nn.relu" => "relu",
        "Relu6" | "nn.relu6" => "relu6",
        "nn.elu" => "elu",
        "Tanh" | "math.tanh" => "tanh",
        "Sigmoid" | "math.sigmoid" => "sigmoid",
        "HardSigmoid" => "hard_sigmoid",
        "HardTanh" => "hard_tanh",
        _ => return None,
    })
}

fn named(name: &str, slope: f64) -> Option<Vec<Stage>> {
    Some(match name {
        "leaky_relu" => Function::LeakyRelu(LEAK).stages(),
        "relu6" => vec![Stage::Clip([0.0, 6.0])],
        "hard_tanh" => vec![Stage::Clip([-1.0, 1.0])],
        "hard_sigmoid" => vec![Stage::times([slope]), Stage::plus([0.5]), Stage::Clip([0.0, 1.0])],
        _ => vec![Stage::Activation(Activation::from_name(name)?)],
    })
}

fn relu(layer: &Layer) -> Result<Vec<Stage>> {
    layer.require("threshold", 0.0)?;
    let mut stages = match layer.number("negative_slope")?.unwrap_or(0.0) {
        slope @ 0.0.. => Function::leaky_relu(slope).stages(),
        _ => return Err(layer.not_modelled("negative_slope")),
    };
    match layer.number("max_value")? {
        Some(most @ 0.0..) => stages.push(Stage::Clip([f64::NEG_INFINITY, most])),
        Some(_) => return Err(layer.not_modelled("max_value")),
        None => {}
    }
    Ok(stages)
}
