//! What makes [`Parts`] a model.

use std::collections::HashSet;

use super::{Cell, Channel, Dense, GateActivation, Gru, MAX_WINDOW, Matrix, Parts, Reset, State};

/// The most cells, inputs or outputs that one layer may have.
pub const MAX_WIDTH: usize = 4096;
/// The most recurrent layers, and the most dense layers, that a model may have.
pub const MAX_LAYERS: usize = 64;
/// The largest size of a weight. It keeps every gate's argument finite, even in `f32`.
const MAX_WEIGHT: f64 = 1e15;
/// A hard sigmoid's slope multiplies the weights, so it has a limit too.
const MAX_SLOPE: f64 = 100.0;

/// Why some [`Parts`] are not a model.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{place} {problem}")]
pub struct ModelError {
    place: String,
    problem: String,
}

type Checked = Result<(), ModelError>;

fn require(holds: bool, place: &str, problem: impl FnOnce() -> String) -> Checked {
    if holds { Ok(()) } else { Err(ModelError { place: place.to_owned(), problem: problem() }) }
}

pub(super) fn validate(parts: &Parts) -> Checked {
    require(parts.layers.is_empty() || parts.stack.is_empty(), "the model", || {
        "has both `layers` and a `stack`; its recurrent layers belong in one of them".into()
    })?;
    if parts.is_feed_forward() {
        feed_forward(parts)?;
    } else {
        count("the model", parts.recurrent().count(), "recurrent layers", MAX_LAYERS)?;
    }
    for dense in [&parts.front, &parts.head] {
        count("the model", dense.len().max(1), "dense layers", MAX_LAYERS)?;
    }
    channels(&parts.inputs, "input")?;
    channels(&parts.outputs, "output")?;
    if let Some(time) = parts.sample_time {
        positive("sample_time", time)?;
    }
    require(parts.window != Some(0), "window", || "is 0; it must be at least 1".into())?;
    count("the window", parts.usage.window().unwrap_or(1), "steps", MAX_WINDOW)?;

    let (inputs, outputs) = (parts.inputs.len(), parts.outputs.len());
    let mut width = dense_layers("front", &parts.front, inputs, None)?;
    for (number, cell) in (1..).zip(parts.recurrent()) {
        width = recurrent_layer(&format!("layer {number}"), cell, width)?;
    }
    width = dense_layers("head", &parts.head, width, Some(outputs))?;
    require(width == outputs, "the model", || {
        format!("has no head, so it needs {width} outputs, but it has {outputs}")
    })?;
    if let Some(skip) = &parts.skip {
        matrix("skip", skip, outputs, inputs)?;
        require(!parts.strictly_proper, "the model", || {
            "is strictly proper, so it cannot have a skip from input to output".into()
        })?;
    }
    parts.start.as_ref().map_or(Ok(()), |start| start_state(parts, start))
}

fn feed_forward(parts: &Parts) -> Checked {
    require(!parts.head.is_empty(), "the model", || "has no layers".into())?;
    require(!parts.strictly_proper && parts.start.is_none(), "the model", || {
        "has no recurrent layers, so it cannot be strictly proper or have a start state".into()
    })
}

/// Checks a chain of dense layers, of which the last gives any `outputs`. Returns its width.
fn dense_layers(
    name: &str,
    layers: &[Dense],
    mut width: usize,
    outputs: Option<usize>,
) -> Result<usize, ModelError> {
    for (number, dense) in (1..).zip(layers) {
        let place = format!("{name} layer {number}");
        let rows = outputs.filter(|_| number == layers.len()).unwrap_or(dense.bias.len());
        count(&place, rows, "outputs", MAX_WIDTH)?;
        matrix(&format!("{place}: weight"), &dense.weight, rows, width)?;
        vector(&format!("{place}: bias"), &dense.bias, rows)?;
        width = rows;
    }
    Ok(width)
}

/// Checks one layer and returns its number of cells.
fn recurrent_layer(place: &str, cell: Cell<'_>, inputs: usize) -> Result<usize, ModelError> {
    // The size that most of the arrays agree on, so that the odd one out is the one blamed.
    let gates = cell.gates();
    let sizes = gates.iter().map(|(_, it)| [it.input.rows(), it.recurrent.rows(), it.bias.len()]);
    let sizes: Vec<_> = sizes.flatten().collect();
    let votes = |size: &usize| sizes.iter().filter(|other| *other == size).count();
    let cells = sizes.iter().copied().max_by_key(votes).unwrap_or(0);

    count(place, cells, "cells", MAX_WIDTH)?;
    if let Some(GateActivation::HardSigmoid { slope }) = cell.gate_activation() {
        require(slope > 0.0 && slope <= MAX_SLOPE, place, || {
            format!("has the gate_slope {slope}; it must be positive and at most {MAX_SLOPE}")
        })?;
    }
    for (letter, gate) in gates {
        matrix(&format!("{place}: W_{letter}"), &gate.input, cells, inputs)?;
        matrix(&format!("{place}: U_{letter}"), &gate.recurrent, cells, cells)?;
        vector(&format!("{place}: b_{letter}"), &gate.bias, cells)?;
    }
    if let Cell::Gru(Gru { resets: Reset::After { bias }, .. }) = cell {
        vector(&format!("{place}: the recurrent bias"), bias, cells)?;
    }
    Ok(cells)
}

fn start_state(parts: &Parts, start: &State) -> Checked {
    let layers = parts.recurrent().count();
    require(start.len() == layers, "the start state", || {
        format!("has {} layers, expected {layers}", start.len())
    })?;
    for (number, (cell, state)) in (1..).zip(parts.recurrent().zip(start)) {
        vector(&format!("layer {number}: the start of x"), &state.x, cell.memories())?;
        vector(&format!("layer {number}: the start of xi"), &state.xi, cell.cells())?;
    }
    Ok(())
}

fn channels(channels: &[Channel], kind: &str) -> Checked {
    count("the model", channels.len(), &format!("{kind}s"), MAX_WIDTH)?;
    let mut names = HashSet::new();
    for Channel { name, center, scale } in channels {
        let place = format!("{kind} {name:?}");
        let printable = !name.trim().is_empty() && !name.contains(char::is_control);
        require(printable, &place, || "needs a name, without control characters".into())?;
        require(names.insert(name), &place, || "is named twice".into())?;
        require(center.is_finite(), &place, || format!("has center {center}; it must be finite"))?;
        positive(&format!("{place}: scale"), *scale)?;
    }
    Ok(())
}

fn count(place: &str, found: usize, what: &str, most: usize) -> Checked {
    require((1..=most).contains(&found), place, || {
        format!("has {found} {what}; from 1 to {most} are supported")
    })
}

fn positive(place: &str, value: f64) -> Checked {
    require(value > 0.0 && value.is_finite(), place, || {
        format!("is {value}; it must be positive and finite")
    })
}

fn matrix(place: &str, matrix: &Matrix, rows: usize, columns: usize) -> Checked {
    require((matrix.rows(), matrix.columns()) == (rows, columns), place, || {
        format!("is {} x {}, expected {rows} x {columns}", matrix.rows(), matrix.columns())
    })?;
    weights(place, matrix.entries(), |at| {
        format!("row {}, column {}", at / columns + 1, at % columns + 1)
    })
}

fn vector(place: &str, values: &[f64], length: usize) -> Checked {
    require(values.len() == length, place, || {
        format!("has {} entries, expected {length}", values.len())
    })?;
    weights(place, values, |at| format!("entry {}", at + 1))
}

fn weights(place: &str, values: &[f64], position: impl Fn(usize) -> String) -> Checked {
    values.iter().enumerate().try_for_each(|(at, value)| {
        require(value.abs() <= MAX_WEIGHT, place, || {
            let position = position(at);
            format!("holds {value:e} at {position}; weights must be finite, at most {MAX_WEIGHT:e}")
        })
    })
}

#[cfg(test)]
mod tests {
    use crate::model::{Matrix, Model, Parts};
    use crate::testing::small_model;

    fn refusal(damage: impl FnOnce(&mut Parts)) -> String {
        let mut parts = small_model(1).into_parts();
        damage(&mut parts);
        Model::new(parts).unwrap_err().to_string()
    }

    #[test]
    fn the_array_of_the_wrong_shape_is_the_one_named() {
        let narrow =
            refusal(|parts| parts.layers[0].input.recurrent = Matrix::from_fn(3, 2, |_, _| 0.0));
        assert_eq!(narrow, "layer 1: U_i is 3 x 2, expected 3 x 3");
        let long = refusal(|parts| parts.layers[0].forget.bias.push(0.0));
        assert_eq!(long, "layer 1: b_f has 4 entries, expected 3");
    }

    #[test]
    fn a_weight_that_is_not_finite_is_located() {
        let message = refusal(|parts| parts.head[0].weight[(0, 2)] = f64::NAN);
        assert!(
            message.starts_with("head layer 1: weight holds NaN at row 1, column 3"),
            "{message}"
        );
    }

    #[test]
    fn a_scale_must_be_positive() {
        assert!(refusal(|parts| parts.outputs[0].scale = -1.0).contains("must be positive"));
    }
}
