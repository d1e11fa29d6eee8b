//! One layer's entry in a Keras configuration.

use std::fmt;

use serde_json::Value;

use crate::error::{Fault, Result, bail, ensure, fault, quoted};
use crate::stage::MAX_STAGES;
use crate::tensor::Element;

const MAX_BYTES: usize = 4 << 20;

pub(super) fn parse(json: &[u8]) -> Result<Value> {
    ensure!(
        json.len() <= MAX_BYTES,
        TooLarge,
        "the Keras configuration is larger than the limit of {} MiB",
        MAX_BYTES >> 20
    );
    serde_json::from_slice(json)
        .map_err(|error| fault!(Invalid, "the Keras configuration is damaged: {error}"))
}

/// A layer, a cell or a model.
#[derive(Clone, Copy)]
pub(super) struct Layer<'a> {
    pub(super) entry: &'a Value,
    pub(super) config: &'a Value,
    pub(super) class: &'a str,
    pub(super) name: &'a str,
}

impl<'a> Layer<'a> {
    pub(super) fn new(entry: &'a Value) -> Self {
        let (config, class) = (&entry["config"], entry["class_name"].as_str().unwrap_or_default());
        let name = entry["name"].as_str().or(config["name"].as_str()).unwrap_or_default();
        Self { entry, config, class, name }
    }

    /// Refuses a user's class, even one with the name of Keras's own.
    pub(super) fn check_built_in(&self) -> Result<()> {
        let package = |module: &str| matches!(module.split('.').next(), Some("keras" | "tf_keras"));
        ensure!(
            self.entry.get("module").is_none_or(|module| module.as_str().is_some_and(package)),
            Unsupported,
            "is a custom class, whose function is in its code; convert the model to ONNX"
        );
        Ok(())
    }

    pub(super) fn is_model(&self) -> bool {
        ["Sequential", "Functional", "Model"].contains(&self.class)
    }

    /// A model's layers, in the order of its configuration.
    pub(super) fn layers(&self) -> Result<Vec<Self>> {
        // Before Keras 2.2.3, a Sequential model's configuration was the list itself.
        let list = self.config.as_array().or(self.config["layers"].as_array());
        let list =
            list.ok_or_else(|| fault!(Invalid, "the Keras configuration lists no layers"))?;
        ensure!(list.len() <= MAX_STAGES, TooLarge, "has more than {MAX_STAGES} layers");
        Ok(list.iter().map(Self::new).collect())
    }

    /// The shape that an input or a Sequential model states, with the batch axis first.
    pub(super) fn input_shape(&self) -> Option<Vec<Option<usize>>> {
        let of_first_layer = || self.layers().ok()?.first()?.input_shape();
        let keys = ["batch_shape", "batch_input_shape", "build_input_shape"];
        let size = |size: &Value| size.as_u64()?.try_into().ok().filter(|&size| size > 0);
        let own = || keys.iter().find_map(|key| items(&self.config[key]));
        of_first_layer().or_else(|| Some(own()?.iter().map(size).collect()))
    }

    /// The 16-bit type in which the layer's policy makes it compute, if any.
    pub(super) fn narrow_type(&self) -> Result<Option<Element>> {
        let policy = &self.config["dtype"];
        let name = policy.as_str().or(policy["config"]["name"].as_str());
        Ok(match name {
            Some("bfloat16" | "mixed_bfloat16") => Some(Element::BF16),
            Some("float16" | "mixed_float16") => Some(Element::F16),
            Some("float32" | "float64") => None,
            None if policy.is_null() => None,
            _ => bail!(
                Unsupported,
                "is quantised, or computes in whole numbers; save the floating-point model"
            ),
        })
    }

    pub(super) fn is_on(&self, key: &str) -> bool {
        self.config[key] == true
    }

    pub(super) fn has_bias(&self) -> bool {
        self.config["use_bias"] != false
    }

    /// Refuses an option that is set to anything but its `usual` value.
    pub(super) fn require(&self, key: &str, usual: impl Into<Value>) -> Result<()> {
        let (found, usual) = (&self.config[key], usual.into());
        let same =
            *found == usual || found.as_f64().is_some_and(|found| usual.as_f64() == Some(found));
        if found.is_null() || same { Ok(()) } else { Err(self.not_modelled(key)) }
    }

    pub(super) fn not_modelled(&self, key: &str) -> Fault {
        fault!(Unsupported, "{} is not modelled; retrain with another", self.shown(key))
    }

    /// An option and its value, for a message.
    pub(super) fn shown(&self, key: &str) -> String {
        let setting = format!("{}={}", key.escape_debug(), self.config[key]);
        setting.chars().take(100).collect()
    }

    /// The name of the function in an option, if it is one of Keras's own.
    pub(super) fn function_name(&self, key: &str) -> Option<&'a str> {
        let function = Self::new(&self.config[key]);
        match function.class {
            "function" => function.check_built_in().ok().and(function.config.as_str()),
            _ => self.config[key].as_str(),
        }
    }

    /// An option that holds one number, or one per feature.
    pub(super) fn numbers(&self, key: &str) -> Result<Vec<f64>> {
        numbers(&self.config[key]).ok_or_else(|| self.not_modelled(key))
    }

    /// An option that holds one number, or else none.
    pub(super) fn number(&self, key: &str) -> Result<Option<f64>> {
        if self.config[key].is_null() {
            return Ok(None);
        }
        match self.numbers(key)?[..] {
            [number] => Ok(Some(number)),
            _ => Err(self.not_modelled(key)),
        }
    }
}

impl fmt::Display for Layer<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "layer {} of class {}", quoted(self.name), quoted(self.class))
    }
}

/// The items of a list, or of a tuple as either version of Keras writes it.
pub(super) fn items(value: &Value) -> Option<&[Value]> {
    let list = match value["class_name"].as_str() {
        Some("__tuple__") => value.get("items").unwrap_or(&value["config"]["value"]),
        _ => value,
    };
    Some(list.as_array()?)
}

/// One number, or a list of them that varies along the last axis alone.
pub(super) fn numbers(value: &Value) -> Option<Vec<f64>> {
    match (items(value), value) {
        (Some([]), _) => None,
        (Some([only]), _) => numbers(only),
        (Some(items), _) => items.iter().map(Value::as_f64).collect(),
        // A serialised array or tensor.
        (_, Value::Object(_)) => numbers(&value["config"]["value"]),
        _ => Some(vec![value.as_f64()?]),
    }
}
