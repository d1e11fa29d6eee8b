//! `/models`.
//!
//! HDF5 is slow to make objects, so all that can be is an array over the models, and each model's
//! own group has just one dataset per layer.

use lstmcert_engine::Model;
use lstmcert_engine::model::{
    Activation, Channel, Dense, Gate, GateActivation, Layer, Matrix, Parts,
};
use lstmcert_engine::study::Subject;

use super::node::{Node, Value, padded, row};
use crate::Error;
use crate::error::unusable;
use crate::identity::fingerprint;

pub(super) fn write(group: &Node, subjects: &[Subject]) -> Result<(), Error> {
    let models = || subjects.iter().map(|subject| &subject.model);
    group.write_list("name", subjects.iter().map(|subject| subject.name.clone()))?;
    group.write_list("sha256", models().map(fingerprint))?;
    group.write_list("strictly_proper", models().map(|model| model.strictly_proper))?;
    group.write_list("sample_time", models().map(|model| model.sample_time.unwrap_or(f64::NAN)))?;
    group.write_list("window", models().map(|model| model.window.unwrap_or(0) as u64))?;
    write_rows(
        group,
        "assumptions",
        models().map(|model| model.assumptions.clone()),
        String::new(),
    )?;
    write_channels(&group.create("inputs")?, models().map(|model| &model.inputs[..]))?;
    write_channels(&group.create("outputs")?, models().map(|model| &model.outputs[..]))?;

    let slope = |layer: &Layer| match layer.gate_activation {
        GateActivation::Sigmoid => 0.0,
        GateActivation::HardSigmoid { slope } => slope,
    };
    write_rows(
        group,
        "hard_sigmoid_slope",
        models().map(|model| model.layers.iter().map(slope).collect()),
        f64::NAN,
    )?;
    let activations =
        |model: &Model| model.head.iter().map(|dense| dense.activation.name().to_owned()).collect();
    write_rows(group, "head_activation", models().map(activations), String::new())?;

    let weights = group.create("weights")?;
    models()
        .enumerate()
        .try_for_each(|(index, model)| write_weights(&weights.create(&index.to_string())?, model))
}

pub(super) fn read(group: &Node) -> Result<Vec<Subject>, Error> {
    let names: Vec<String> = group.read_list("name")?;
    let count = names.len();
    let fingerprints: Vec<String> = group.read("sha256", &[count])?;
    let strictly_proper = group.read("strictly_proper", &[count])?;
    let sample_time: Vec<f64> = group.read("sample_time", &[count])?;
    let window: Vec<u64> = group.read("window", &[count])?;
    let assumptions = read_rows(group, "assumptions", count, String::is_empty)?;
    let (inputs, outputs) = (
        read_channels(&group.open("inputs")?, count)?,
        read_channels(&group.open("outputs")?, count)?,
    );
    let slopes = read_rows(group, "hard_sigmoid_slope", count, |slope: &f64| slope.is_nan())?;
    let activations = read_rows(group, "head_activation", count, String::is_empty)?;
    let weights = group.open("weights")?;

    let subject = |(at, name): (usize, String)| {
        let mut parts =
            read_weights(&weights.open(&at.to_string())?, &slopes[at], &activations[at])?;
        (parts.inputs, parts.outputs) = (inputs[at].clone(), outputs[at].clone());
        parts.strictly_proper = strictly_proper[at];
        parts.sample_time = Some(sample_time[at]).filter(|time| !time.is_nan());
        parts.window = Some(window[at] as usize).filter(|&window| window > 0);
        parts.assumptions = assumptions[at].clone();
        let model =
            Model::new(parts).map_err(|error| Error::Inconsistent(format!("{name}: {error}")))?;
        if fingerprint(&model) != fingerprints[at] {
            return Err(Error::Inconsistent(format!(
                "a weight or scale of {name} has changed: the model does not match its checksum"
            )));
        }
        Ok(Subject { name, model })
    };
    names.into_iter().enumerate().map(subject).collect()
}

/// Rows of different lengths, as one array filled up with `filler`.
fn write_rows<T: Value + Clone>(
    group: &Node,
    name: &str,
    rows: impl Iterator<Item = Vec<T>>,
    filler: T,
) -> Result<(), Error> {
    let rows: Vec<_> = rows.collect();
    let width = rows.iter().map(Vec::len).max().unwrap_or(0);
    group.write(
        name,
        &[rows.len(), width],
        rows.into_iter().flat_map(|row| padded(row, width, filler.clone())),
    )
}

fn read_rows<T: Value + Clone>(
    group: &Node,
    name: &str,
    count: usize,
    is_filler: impl Fn(&T) -> bool,
) -> Result<Vec<Vec<T>>, Error> {
    let [_, width] = group.shape(name)?;
    let values = group.read(name, &[count, width])?;
    Ok((0..count)
        .map(|at| {
            row(&values, at, width).iter().filter(|value| !is_filler(value)).cloned().collect()
        })
        .collect())
}

fn write_channels<'a>(
    group: &Node,
    models: impl Iterator<Item = &'a [Channel]> + Clone,
) -> Result<(), Error> {
    write_rows(
        group,
        "name",
        models.clone().map(|list| list.iter().map(|channel| channel.name.clone()).collect()),
        String::new(),
    )?;
    write_rows(
        group,
        "center",
        models.clone().map(|list| list.iter().map(|channel| channel.center).collect()),
        f64::NAN,
    )?;
    write_rows(
        group,
        "scale",
        models.map(|list| list.iter().map(|channel| channel.scale).collect()),
        f64::NAN,
    )
}

fn read_channels(group: &Node, count: usize) -> Result<Vec<Vec<Channel>>, Error> {
    let numbers = |name| read_rows(group, name, count, |value: &f64| value.is_nan());
    let (names, centers, scales) =
        (read_rows(group, "name", count, String::is_empty)?, numbers("center")?, numbers("scale")?);
    let of_model = |at: usize| {
        names[at]
            .iter()
            .zip(&centers[at])
            .zip(&scales[at])
            .map(|((name, &center), &scale)| Channel::new(name, center, scale))
            .collect()
    };
    Ok((0..count).map(of_model).collect())
}

fn write_weights(group: &Node, model: &Model) -> Result<(), Error> {
    for (index, layer) in model.layers.iter().enumerate() {
        let rows = |gate: &Gate| -> Vec<f64> {
            (0..layer.cells())
                .flat_map(|cell| {
                    [gate.input.row(cell), gate.recurrent.row(cell), &gate.bias[cell..=cell]]
                        .concat()
                })
                .collect()
        };
        group.write(
            &format!("layer_{index}"),
            &[4, layer.cells(), layer.inputs() + layer.cells() + 1],
            layer.gates().map(rows).concat(),
        )?;
    }
    for (index, Dense { weight, bias, .. }) in model.head.iter().enumerate() {
        let rows = (0..weight.rows()).flat_map(|row| [weight.row(row), &bias[row..=row]].concat());
        group.write(&format!("head_{index}"), &[weight.rows(), weight.columns() + 1], rows)?;
    }
    Ok(())
}

fn read_weights(group: &Node, slopes: &[f64], activations: &[String]) -> Result<Parts, Error> {
    let layer = |(index, &slope): (usize, &f64)| {
        let name = format!("layer_{index}");
        let [_, cells, width] = group.shape(&name)?;
        let inputs =
            width.checked_sub(cells + 1).ok_or_else(|| unusable!("{name} has too few columns"))?;
        let values = group.read(&name, &[4, cells, width])?;
        let gate = |gate| {
            let block = |first, columns| {
                Matrix::from_fn(cells, columns, |cell, column| {
                    row(&values, gate * cells + cell, width)[first + column]
                })
            };
            Gate {
                input: block(0, inputs),
                recurrent: block(inputs, cells),
                bias: block(width - 1, 1).entries().to_vec(),
            }
        };
        let activation = if slope == 0.0 {
            GateActivation::Sigmoid
        } else {
            GateActivation::HardSigmoid { slope }
        };
        Ok(Layer::new(activation, std::array::from_fn(gate)))
    };
    let dense = |(index, activation): (usize, &String)| {
        let name = format!("head_{index}");
        let [rows, width] = group.shape(&name)?;
        let inputs = width.checked_sub(1).ok_or_else(|| unusable!("{name} has no columns"))?;
        let values = group.read(&name, &[rows, width])?;
        Ok(Dense {
            weight: Matrix::from_fn(rows, inputs, |at, column| row(&values, at, width)[column]),
            bias: (0..rows).map(|at| row(&values, at, width)[inputs]).collect(),
            activation: Activation::from_name(activation)
                .ok_or_else(|| unusable!("the activation {activation:?} is unknown"))?,
        })
    };
    let layers = slopes.iter().enumerate().map(layer).collect::<Result<_, Error>>()?;
    Ok(Parts::new(layers, activations.iter().enumerate().map(dense).collect::<Result<_, Error>>()?))
}
