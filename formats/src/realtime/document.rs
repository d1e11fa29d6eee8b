//! Others' JSON as a tree, within a limit, and the values that these formats share.

use lstmcert_engine::model::{MAX_WIDTH, Matrix};
use serde_json::Value;

use crate::error::{Result, bail, ensure, fault};
use crate::json;
use crate::stage::Stage;
use crate::tensor::{Element, Tensor};

/// The most values in a document. Each takes far more memory than its text.
const MAX_VALUES: usize = 4_000_000;

pub(super) fn parse(text: &str) -> Result<Value> {
    let values = text.bytes().filter(|byte| b",[{".contains(byte)).count();
    ensure!(values <= MAX_VALUES, TooLarge, "has more than {MAX_VALUES} values");
    serde_json::from_str(text).map_err(|error| json::explain(&error, text))
}

/// A number, or lists of numbers nested evenly.
pub(super) fn tensor(value: &Value) -> Result<Tensor> {
    let (mut shape, mut level) = (Vec::new(), vec![value]);
    while let Some(length) = level.first().and_then(|first| first.as_array()).map(Vec::len) {
        let lists = level.iter().map(|it| it.as_array().filter(|list| list.len() == length));
        let lists: Option<Vec<_>> = lists.collect();
        let Some(lists) = lists else { bail!(Invalid, "has rows of different lengths") };
        shape.push(length);
        level = lists.into_iter().flatten().collect();
    }
    let values: Option<Vec<f64>> = level.into_iter().map(Value::as_f64).collect();
    let values = values.ok_or_else(|| fault!(Invalid, "has a value that is not a number"))?;
    Tensor::new(shape, values, Element::F64)
}

/// The number under `key`, if there is one. A Boolean counts as 0 or 1.
pub(super) fn number(object: &Value, key: &str) -> Result<Option<f64>> {
    match &object[key] {
        Value::Null => Ok(None),
        Value::Bool(flag) => Ok(Some((*flag).into())),
        Value::Number(number) => Ok(number.as_f64()),
        _ => bail!(Invalid, "{key} is not a number"),
    }
}

/// The number of values or layers under `key`, if there is one.
pub(super) fn count(object: &Value, key: &str) -> Result<Option<usize>> {
    let Some(count) = number(object, key)? else { return Ok(None) };
    let is_count = count.fract() == 0.0 && (0.0..=MAX_WIDTH as f64).contains(&count);
    ensure!(is_count, Invalid, "{key} is {count}; it must be a whole number up to {MAX_WIDTH}");
    Ok(Some(count as usize))
}

/// The time between steps, from a rate in hertz that some files write as text.
pub(super) fn sample_time(rate: &Value) -> Option<f64> {
    let rate = rate.as_f64().or_else(|| rate.as_str()?.parse().ok())?;
    Some(rate.recip()).filter(|time| time.is_normal() && *time > 0.0)
}

/// The matrix that adds the first `count` inputs to the outputs: one to each, or one to all.
pub(super) fn first_inputs(count: usize, inputs: usize, outputs: usize) -> Result<Stage> {
    ensure!(
        count <= inputs && (count == 1 || count == outputs),
        Invalid,
        "adds {count} of its {inputs} inputs to {outputs} outputs"
    );
    Ok(Stage::Linear(Matrix::from_fn(outputs, inputs, |row, column| {
        (row % count == column).into()
    })))
}
