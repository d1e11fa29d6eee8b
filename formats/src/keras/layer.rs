//! What each Keras layer without a state computes at inference.

use super::activation::{activation_layer, activation_option};
use super::call::Constant;
use super::config::{Layer, items, numbers};
use super::signal::{Form, Signal};
use super::weights::Weights;
use crate::error::{Fault, Result, ensure, fault};
use crate::stage::{SUPPORTED, Stage, refusals};
use crate::tensor::Budget;

/// The least deviation that `Normalization` divides by: `keras.config.epsilon()`.
const LEAST_DEVIATION: f64 = 1e-7;
const IDLE: [&str; 8] = [
    "InputLayer",
    "Identity",
    "Dropout",
    "SpatialDropout1D",
    "AlphaDropout",
    "GaussianDropout",
    "GaussianNoise",
    "ActivityRegularization",
];

/// One layer at work on a signal.
pub(super) struct Application<'a> {
    pub(super) layer: &'a Layer<'a>,
    pub(super) weights: &'a Weights<'a>,
    pub(super) constant: Option<Constant<'a>>,
    pub(super) signal: &'a mut Signal,
    pub(super) budget: &'a mut Budget,
    /// The slope of `hard_sigmoid`.
    pub(super) slope: f64,
}

impl Application<'_> {
    pub(super) fn run(mut self) -> Result<()> {
        let layer = self.layer;
        match layer.class {
            class if IDLE.contains(&class) => Ok(()),
            "Flatten" => self.signal.flatten(layer),
            "Reshape" => self.signal.reshape(layer),
            _ if self.signal.form == Form::Folded => Err(fault!(
                Unsupported,
                "works on features that Reshape dealt to several axes; retrain without that"
            )),
            "Squeeze" | "ExpandDims" | "Take" | "Cropping1D" => {
                self.signal.move_time_axis(layer, self.constant.map(|it| it.value))
            }
            _ if self.constant.is_some() => self.with_constant(),
            "Dense" => self.dense(),
            "PReLU" => {
                let slopes = self.weights.take(1, self.budget)?[0];
                let is_steady = slopes.shape.iter().rev().skip(1).all(|&size| size == 1);
                ensure!(is_steady, Unsupported, "has a slope for each step; use shared_axes=[1]");
                self.signal.chain.push(Stage::Leak(slopes.values.clone()))
            }
            "Rescaling" => {
                let scale = self.per_feature(layer.numbers("scale")?)?;
                let offset = self.per_feature(layer.numbers("offset")?)?;
                self.signal.chain.extend([Stage::times(scale), Stage::plus(offset)])
            }
            "Normalization" => self.normalization(),
            "BatchNormalization" | "BatchNormalizationV1" => self.batch_normalization(),
            class => match refusal(class) {
                Some(fault) => Err(fault),
                None => self.signal.chain.extend(activation_layer(layer, self.slope)?),
            },
        }
    }

    /// Indexing, or arithmetic with a constant.
    fn with_constant(&mut self) -> Result<()> {
        let Some(Constant { value, is_first }) = self.constant else { return Ok(()) };
        if ["GetItem", "SlicingOpLambda"].contains(&self.layer.class) {
            return self.signal.index(value, self.budget);
        }
        let refusal = || fault!(Unsupported, "is not modelled with this constant; {SUPPORTED}");
        let values = self.per_feature(numbers(value).ok_or_else(refusal)?)?;
        let each = values.iter().copied();
        self.signal.chain.extend(match (self.layer.class, is_first, &values[..]) {
            ("Add", ..) => vec![Stage::plus(each)],
            ("Multiply", ..) => vec![Stage::times(each)],
            ("Subtract", false, _) => vec![Stage::plus(each.map(|value| -value))],
            ("Subtract", true, _) => vec![Stage::times([-1.0]), Stage::plus(each)],
            ("Divide" | "TrueDivide", false, _) => vec![Stage::times(each.map(f64::recip))],
            ("Maximum", _, &[least]) => vec![Stage::Clip([least, f64::INFINITY])],
            ("Minimum", _, &[most]) => vec![Stage::Clip([f64::NEG_INFINITY, most])],
            _ => return Err(refusal()),
        })
    }

    /// Refuses a constant to whose length Keras would broadcast the data.
    fn per_feature(&self, values: Vec<f64>) -> Result<Vec<f64>> {
        let fits = values.len() == 1 || self.signal.width.is_none_or(|width| width == values.len());
        ensure!(fits, Unsupported, "repeats the data along an axis; {SUPPORTED}");
        Ok(values)
    }

    fn dense(&mut self) -> Result<()> {
        let arrays = self.weights.take(1 + usize::from(self.layer.has_bias()), self.budget)?;
        let (weight, bias) = (arrays[0].transposed_matrix()?, arrays.get(1));
        ensure!(
            bias.is_none_or(|bias| bias.shape == [weight.rows()]),
            Invalid,
            "its bias does not fit its kernel"
        );
        self.signal.width = Some(weight.rows());
        self.signal.chain.push(Stage::Linear(weight))?;
        self.signal.chain.extend(bias.map(|bias| Stage::plus(bias.values.iter().copied())))?;
        self.signal.chain.extend(activation_option(self.layer, self.slope)?)
    }

    /// Statistics along the time axis would make the model vary in time.
    fn check_feature_axis(&self) -> Result<()> {
        let axis = &self.layer.config["axis"];
        let is_global = axis.is_null() || items(axis).is_some_and(<[_]>::is_empty);
        let is_last = |axis| self.signal.is_feature_axis(axis);
        match is_global || self.layer.number("axis")?.is_some_and(is_last) {
            true => Ok(()),
            false => Err(self.layer.not_modelled("axis")),
        }
    }

    fn normalization(&mut self) -> Result<()> {
        self.check_feature_axis()?;
        let (mean, variance) = if self.layer.config["mean"].is_null() {
            // The third array counts the samples seen.
            let arrays = self.weights.take(3, self.budget)?;
            (arrays[0].values.clone(), arrays[1].values.clone())
        } else {
            (self.layer.numbers("mean")?, self.layer.numbers("variance")?)
        };
        ensure!(
            variance.iter().all(|&variance| variance >= 0.0),
            Invalid,
            "a variance is negative or NaN"
        );
        let deviation = variance.iter().map(|variance| variance.sqrt().max(LEAST_DEVIATION));
        self.signal.chain.extend(if self.layer.is_on("invert") {
            [Stage::times(deviation), Stage::plus(mean)]
        } else {
            [Stage::plus(mean.iter().map(|mean| -mean)), Stage::times(deviation.map(f64::recip))]
        })
    }

    fn batch_normalization(&mut self) -> Result<()> {
        self.check_feature_axis()?;
        let config = self.layer.config;
        let present = [config["scale"] != false, config["center"] != false, true, true];
        let count = present.iter().filter(|&&present| present).count();
        let mut arrays: [&[f64]; 4] = [&[1.0], &[0.0], &[], &[]];
        let slots = arrays.iter_mut().zip(present).filter(|(_, present)| *present);
        for ((slot, _), stored) in slots.zip(self.weights.take(count, self.budget)?) {
            *slot = &stored.values;
        }
        self.signal.chain.extend(Stage::batch_norm(arrays, self.layer.numbers("epsilon")?[0]))
    }
}

/// Why a well-known class of layer is refused.
pub(super) fn refusal(class: &str) -> Option<Fault> {
    let cause = match class {
        "Bidirectional" => refusals::BACKWARDS,
        "LayerNormalization" => refusals::LAYER_NORM,
        "Lambda" => "its function is Python code, which is never run; convert the model to ONNX",
        "Masking" => {
            "skipping masked steps is not modelled; save the same weights in a model without it"
        }
        "RepeatVector" => "an encoder with a decoder is not modelled; retrain as one chain",
        _ if class.contains("Conv") => refusals::CONVOLUTION,
        _ if class.contains("Attention") || class == "Softmax" => refusals::ATTENTION,
        _ if class.contains("Pooling") => refusals::POOLING,
        _ if class.starts_with("Quantize") => refusals::QUANTISED,
        _ => return None,
    };
    Some(fault!(Unsupported, "{cause}"))
}
