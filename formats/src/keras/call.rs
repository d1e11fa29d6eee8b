//! How a Functional model calls one of its layers.

use serde_json::Value;

use super::config::{Layer, items};
use crate::error::{Result, bail, quoted};

/// A layer's name, and which of its outputs is meant.
pub(super) type Reference<'a> = (&'a str, usize);

#[derive(Default)]
pub(super) struct Call<'a> {
    pub(super) tensors: Vec<Reference<'a>>,
    pub(super) constant: Option<Constant<'a>>,
}

/// The operand of an operation that is no tensor: a number, or what stands in Python's brackets.
#[derive(Clone, Copy)]
pub(super) struct Constant<'a> {
    pub(super) value: &'a Value,
    /// Whether it comes before the tensor, as in `1 - x`.
    pub(super) is_first: bool,
}

/// The operations that may have one.
const WITH_CONSTANT: [&str; 10] = [
    "GetItem",
    "SlicingOpLambda",
    "Take",
    "Add",
    "Subtract",
    "Multiply",
    "Divide",
    "TrueDivide",
    "Maximum",
    "Minimum",
];

impl<'a> Call<'a> {
    /// Refuses an argument that is no tensor, such as `training=True`, which keeps dropout on.
    pub(super) fn of(layer: &Layer<'a>) -> Result<Self> {
        let call = match items(&layer.entry["inbound_nodes"]) {
            Some([call]) => call,
            Some([_, ..]) => bail!(Unsupported, "is called more than once; use a layer for each"),
            _ => bail!(Invalid, "is never called"),
        };
        let mut parsed = Self { tensors: references(call), constant: None };
        for (at, (name, argument)) in arguments(call).into_iter().enumerate() {
            let may_be_constant = WITH_CONSTANT.contains(&layer.class)
                && parsed.constant.is_none()
                && parsed.tensors.len() == 1;
            match name {
                "" | "key" | "slice_spec" if may_be_constant && references(argument).is_empty() => {
                    parsed.constant = Some(Constant { value: argument, is_first: at == 0 });
                }
                "" | "initial_state" | "x1" | "x2" | "y" if is_tensors(argument) => {}
                "name" => {}
                _ if !is_set(argument) => {}
                "" => bail!(Unsupported, "is called with a constant; use a Rescaling layer"),
                _ => bail!(
                    Unsupported,
                    "is called with the argument {}; call it without",
                    quoted(name)
                ),
            }
        }
        Ok(parsed)
    }
}

/// Each argument with its keyword, which is empty for a positional one.
fn arguments<'a>(call: &'a Value) -> Vec<(&'a str, &'a Value)> {
    let keywords = |map: &'a Value| {
        map.as_object().into_iter().flatten().map(|(name, value)| (name.as_str(), value))
    };
    let positional = |list: &'a [Value]| list.iter().map(|value| ("", value));
    match call.as_array() {
        // Keras 2 lists the tensors, each followed by the keywords. A lone one may stand bare.
        Some(list) => {
            let list = if call[0].is_string() { std::slice::from_ref(call) } else { list };
            positional(list).chain(list.iter().flat_map(|tensor| keywords(&tensor[3]))).collect()
        }
        None => positional(items(&call["args"]).unwrap_or_default())
            .chain(keywords(&call["kwargs"]))
            .collect(),
    }
}

/// Both Keras 2 and 3 name a tensor as `[layer, call, output]`.
fn reference(value: &Value) -> Option<Reference<'_>> {
    let named = value["config"].get("keras_history").unwrap_or(value);
    let [layer, call, output, ..] = items(named)? else { return None };
    call.as_u64().and(layer.as_str()).zip(output.as_u64()?.try_into().ok())
}

/// Every tensor that is named inside `value`.
pub(super) fn references(value: &Value) -> Vec<Reference<'_>> {
    match value {
        Value::Array(list) => {
            reference(value).into_iter().chain(list.iter().flat_map(references)).collect()
        }
        Value::Object(entries) => entries.values().flat_map(references).collect(),
        _ => Vec::new(),
    }
}

fn is_tensors(value: &Value) -> bool {
    reference(value).is_some() || items(value).is_some_and(|list| list.iter().all(is_tensors))
}

fn is_set(value: &Value) -> bool {
    items(value).map_or(!value.is_null() && *value != false, |list| list.iter().any(is_set))
}
