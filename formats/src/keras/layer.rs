//! What each class of Keras layer computes at inference.

use std::fmt;

use lstmcert_engine::model::{Activation, GateActivation};
use serde_json::Value;

use crate::error::{Fault, Result, bail, ensure, fault, quoted};
use crate::stage::{SUPPORTED, Stage};
use crate::tensor::Tensor;

/// The least deviation that `Normalization` divides by: `keras.config.epsilon()`.
const LEAST_DEVIATION: f64 = 1e-7;

/// One entry of a configuration's list of layers.
pub(super) struct Layer<'a> {
    pub(super) entry: &'a Value,
    pub(super) config: &'a Value,
    pub(super) class: &'a str,
    pub(super) name: &'a str,
}

impl<'a> Layer<'a> {
    pub(super) fn new(entry: &'a Value) -> Self {
        let (config, class) = (&entry["config"], entry["class_name"].as_str().unwrap_or_default());
        Self { entry, config, class, name: config["name"].as_str().unwrap_or_default() }
    }

    /// Whether this is Keras's own class, and not a user's of the same name.
    pub(super) fn is_built_in(&self) -> bool {
        let package = |module: &str| matches!(module.split('.').next(), Some("keras" | "tf_keras"));
        self.entry.get("module").is_none_or(|module| module.as_str().is_some_and(package))
    }

    /// Refuses an option that is set to anything but its `usual` value.
    fn require(&self, key: &str, usual: impl Into<Value>) -> Result<()> {
        let (found, usual) = (&self.config[key], usual.into());
        let same =
            *found == usual || found.as_f64().is_some_and(|found| usual.as_f64() == Some(found));
        if found.is_null() || same { Ok(()) } else { Err(self.not_modelled(key)) }
    }

    fn not_modelled(&self, key: &str) -> Fault {
        let value: String = self.config[key].to_string().chars().take(200).collect();
        fault!(Unsupported, "{key}={value} is not modelled; {SUPPORTED}")
    }

    fn activation(&self) -> Result<Stage> {
        let activation = self.config["activation"].as_str().and_then(Activation::from_name);
        activation.map(Stage::Activation).ok_or_else(|| self.not_modelled("activation"))
    }

    /// An option that holds one number, or one per feature.
    fn numbers(&self, key: &str) -> Result<Vec<f64>> {
        fn flatten(value: &Value) -> Option<Vec<f64>> {
            match value {
                Value::Array(items) if items.len() == 1 => flatten(&items[0]),
                Value::Array(items) => items.iter().map(Value::as_f64).collect(),
                // A serialised array or tensor.
                Value::Object(_) => flatten(&value["config"]["value"]),
                _ => Some(vec![value.as_f64()?]),
            }
        }
        flatten(&self.config[key])
            .filter(|list| !list.is_empty())
            .ok_or_else(|| self.not_modelled(key))
    }

    /// Splits off the bias, which is last if the layer has one.
    fn with_bias<'w, const N: usize>(
        &self,
        weights: &'w [Tensor],
    ) -> Result<(&'w [Tensor; N], Option<&'w [f64]>)> {
        let has_bias = self.config["use_bias"] != false;
        check_count(weights, N + usize::from(has_bias))?;
        let (matrices, bias) = weights.split_first_chunk().expect("the count was checked");
        Ok((matrices, bias.first().map(|bias| &bias.values[..])))
    }
}

impl fmt::Display for Layer<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "layer {} of class {}", quoted(self.name), quoted(self.class))
    }
}

fn check_count(weights: &[Tensor], expected: usize) -> Result<()> {
    let found = weights.len();
    ensure!(
        found == expected,
        Unsupported,
        "has {found} arrays of weights, expected {expected}; save it again, without quantisation"
    );
    Ok(())
}

/// The stages of the layers so far.
pub(super) struct Chain {
    pub(super) stages: Vec<Stage>,
    /// What `hard_sigmoid` means in the version of Keras that saved the file.
    hard_sigmoid: GateActivation,
    /// Whether the signal still has its time axis.
    pub(super) is_sequence: bool,
}

impl Chain {
    pub(super) fn new(hard_sigmoid: GateActivation) -> Self {
        Self { stages: Vec::new(), hard_sigmoid, is_sequence: true }
    }

    pub(super) fn push(&mut self, layer: &Layer, weights: &[Tensor]) -> Result<()> {
        ensure!(
            layer.is_built_in(),
            Unsupported,
            "is a custom layer, whose function is in its code; {SUPPORTED}"
        );
        match layer.class {
            "InputLayer"
            | "Identity"
            | "Dropout"
            | "SpatialDropout1D"
            | "AlphaDropout"
            | "GaussianDropout"
            | "GaussianNoise"
            | "ActivityRegularization" => {}
            "Flatten" if !self.is_sequence => {}
            "LSTM" => self.push_lstm(layer, layer, weights)?,
            "RNN" => {
                let cell = Layer::new(&layer.config["cell"]);
                ensure!(
                    cell.class == "LSTMCell" && cell.is_built_in(),
                    Unsupported,
                    "has a cell of class {}; {SUPPORTED}",
                    quoted(cell.class)
                );
                self.push_lstm(layer, &cell, weights)?;
            }
            "TimeDistributed" => {
                self.push_each_step(&Layer::new(&layer.config["layer"]), weights)?
            }
            "Dense" => {
                let ([kernel], bias) = layer.with_bias(weights)?;
                let weight = kernel.transposed_matrix()?;
                ensure!(
                    bias.is_none_or(|bias| bias.len() == weight.rows()),
                    Invalid,
                    "its bias does not fit its kernel"
                );
                self.stages.push(Stage::Linear(weight));
                self.stages.extend(bias.map(|bias| Stage::plus(bias.to_vec())));
                self.stages.push(layer.activation()?);
            }
            "Activation" => self.stages.push(layer.activation()?),
            "ReLU" => {
                layer.require("max_value", Value::Null)?;
                layer.require("negative_slope", 0.0)?;
                layer.require("threshold", 0.0)?;
                self.stages.push(Stage::Activation(Activation::Relu));
            }
            "ELU" => {
                layer.require("alpha", 1.0)?;
                self.stages.push(Stage::Activation(Activation::Elu));
            }
            "Rescaling" => self.stages.extend([
                Stage::times(layer.numbers("scale")?),
                Stage::plus(layer.numbers("offset")?),
            ]),
            "Normalization" => self.push_normalization(layer, weights)?,
            "BatchNormalization" => self.push_batch_normalization(layer, weights)?,
            "Bidirectional" => bail!(
                Unsupported,
                "is not causal: its output depends on future inputs. Retrain with forward LSTM \
                 layers"
            ),
            "Add" | "Concatenate" | "Multiply" | "Average" | "Subtract" => {
                bail!(Unsupported, "joins two paths, as a skip connection does; {SUPPORTED}")
            }
            _ => bail!(Unsupported, "this class is not modelled; {SUPPORTED}"),
        }
        Ok(())
    }

    fn push_each_step(&mut self, inner: &Layer, weights: &[Tensor]) -> Result<()> {
        ensure!(self.is_sequence, Invalid, "is given no sequence");
        self.is_sequence = false;
        self.push(inner, weights).map_err(|fault| fault.at(inner))?;
        self.is_sequence = true;
        Ok(())
    }

    fn push_lstm(&mut self, layer: &Layer, cell: &Layer, weights: &[Tensor]) -> Result<()> {
        ensure!(self.is_sequence, Invalid, "is given no sequence");
        layer.require("go_backwards", false)?;
        layer.require("time_major", false)?;
        ensure!(
            cell.config["activation"] == "tanh",
            Unsupported,
            "{}",
            cell.not_modelled("activation").message
        );
        let gates = match cell.config["recurrent_activation"].as_str() {
            Some("sigmoid") => GateActivation::Sigmoid,
            Some("hard_sigmoid") => self.hard_sigmoid,
            _ => return Err(cell.not_modelled("recurrent_activation")),
        };
        let ([kernel, recurrent], bias) = cell.with_bias(weights)?;
        let matrices = [&kernel.transposed_matrix()?, &recurrent.transposed_matrix()?];
        self.stages.push(Stage::lstm(gates, "ifco", matrices, bias.as_slice())?);
        self.is_sequence = layer.config["return_sequences"] == true;
        Ok(())
    }

    /// Statistics along the time axis would make the model vary in time.
    fn check_feature_axis(&self, layer: &Layer) -> Result<()> {
        let last = if self.is_sequence { 2.0 } else { 1.0 };
        let axis = &layer.config["axis"];
        let is_global = axis.is_null() || axis.as_array().is_some_and(Vec::is_empty);
        let is_last = || layer.numbers("axis").is_ok_and(|axes| axes == [-1.0] || axes == [last]);
        if is_global || is_last() { Ok(()) } else { Err(layer.not_modelled("axis")) }
    }

    fn push_normalization(&mut self, layer: &Layer, weights: &[Tensor]) -> Result<()> {
        self.check_feature_axis(layer)?;
        let (mean, variance) = if layer.config["mean"].is_null() {
            // The third array counts the samples seen.
            check_count(weights, 3)?;
            (weights[0].values.clone(), weights[1].values.clone())
        } else {
            (layer.numbers("mean")?, layer.numbers("variance")?)
        };
        ensure!(
            variance.iter().all(|&variance| variance >= 0.0),
            Invalid,
            "a variance is negative or NaN"
        );
        let deviation = variance.iter().map(|variance| variance.sqrt().max(LEAST_DEVIATION));
        self.stages.extend(if layer.config["invert"] == true {
            [Stage::times(deviation), Stage::plus(mean)]
        } else {
            [Stage::plus(mean.iter().map(|mean| -mean)), Stage::times(deviation.map(f64::recip))]
        });
        Ok(())
    }

    fn push_batch_normalization(&mut self, layer: &Layer, weights: &[Tensor]) -> Result<()> {
        self.check_feature_axis(layer)?;
        let present = [layer.config["scale"] != false, layer.config["center"] != false, true, true];
        check_count(weights, present.iter().filter(|&&present| present).count())?;
        let mut arrays: [&[f64]; 4] = [&[1.0], &[0.0], &[], &[]];
        let slots = arrays.iter_mut().zip(present).filter(|(_, present)| *present);
        slots.zip(weights).for_each(|((slot, _), stored)| *slot = &stored.values);
        self.stages.extend(Stage::batch_norm(arrays, layer.numbers("epsilon")?[0]));
        Ok(())
    }
}
