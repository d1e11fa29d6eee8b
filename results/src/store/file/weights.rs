//! `/models/weights/<m>`: one dataset for each layer of one model.

use lstmcert_engine::Model;
use lstmcert_engine::model::{
    Activation, Cell, Dense, Gate, GateActivation, Gru, Layer, Matrix, Parts, Recurrent, Reset, Rnn,
};
use lstmcert_engine::reference::{entries, state_of};

use super::reader::Reader;
use super::value::row;
use super::writer::Writer;
use crate::Error;
use crate::error::unusable;

/// The kinds of recurrent layer, with their numbers of gates.
const KINDS: [(&str, usize); 4] = [("lstm", 4), ("gru", 3), ("gru_reset_after", 3), ("rnn", 1)];

pub(super) fn kind(cell: Cell<'_>) -> &'static str {
    let place = match cell {
        Cell::Lstm(..) => 0,
        Cell::Gru(Gru { resets: Reset::Before, .. }) => 1,
        Cell::Gru(_) => 2,
        Cell::Rnn(_) => 3,
    };
    KINDS[place].0
}

/// What the arrays over all models say of one model's layers.
pub(super) struct Outline<'a> {
    pub(super) front: &'a [String],
    pub(super) kinds: &'a [String],
    pub(super) activations: &'a [String],
    /// 0 for a sigmoid.
    pub(super) slopes: &'a [f64],
    pub(super) head: &'a [String],
}

pub(super) fn write(group: &Writer, model: &Model) -> Result<(), Error> {
    for (index, cell) in model.recurrent().enumerate() {
        let gates = cell.gates();
        let rows = gates.iter().flat_map(|(_, gate)| {
            let row =
                |at| [gate.input.row(at), gate.recurrent.row(at), &gate.bias[at..=at]].concat();
            (0..cell.cells()).flat_map(row)
        });
        let shape = [gates.len(), cell.cells(), cell.inputs() + cell.cells() + 1];
        group.write(&format!("layer_{index}"), &shape, rows)?;
        if let Cell::Gru(Gru { resets: Reset::After { bias }, .. }) = cell {
            group.write_list(&format!("recurrent_bias_{index}"), bias.iter().copied())?;
        }
    }
    for (name, layers) in [("front", &model.front), ("head", &model.head)] {
        for (index, Dense { weight, bias, .. }) in layers.iter().enumerate() {
            let rows = (0..weight.rows()).flat_map(|at| [weight.row(at), &bias[at..=at]].concat());
            group.write(
                &format!("{name}_{index}"),
                &[weight.rows(), weight.columns() + 1],
                rows,
            )?;
        }
    }
    if let Some(skip) = &model.skip {
        group.write("skip", &[skip.rows(), skip.columns()], skip.entries().iter().copied())?;
    }
    model.start.as_ref().map_or(Ok(()), |start| group.write_list("start", entries(start)))
}

pub(super) fn read(group: &Reader, outline: &Outline<'_>) -> Result<Parts, Error> {
    let layers = outline.kinds.iter().zip(outline.activations).zip(outline.slopes).enumerate();
    let stack = layers.map(|(index, ((kind, name), &slope))| {
        recurrent(group, index, kind, activation(name)?, slope)
    });
    let chain = |name, activations: &[String]| -> Result<Vec<Dense>, Error> {
        let layer = |(index, function): (usize, &String)| {
            dense(group, &format!("{name}_{index}"), activation(function)?)
        };
        activations.iter().enumerate().map(layer).collect()
    };
    let stack = stack.collect::<Result<_, _>>()?;
    let mut parts =
        Parts::from_stack(chain("front", outline.front)?, stack, chain("head", outline.head)?);
    if group.has("skip") {
        let [rows, columns] = group.shape("skip")?;
        parts.skip = Some(block(&group.read("skip", &[rows, columns])?, columns, 0, columns));
    }
    if group.has("start") {
        let shaped = Model::new(parts.clone()).map_err(Error::inconsistent)?;
        parts.start = Some(state_of(&shaped, group.read("start", &[parts.state_size()])?));
    }
    Ok(parts)
}

pub(super) fn activation(name: &str) -> Result<Activation, Error> {
    Activation::from_name(name).ok_or_else(|| unusable!("the activation {name:?} is unknown"))
}

/// So many `columns`, from the `first`, of rows that have this `width`.
fn block(values: &[f64], width: usize, first: usize, columns: usize) -> Matrix {
    let rows = values.len() / width.max(1);
    Matrix::from_fn(rows, columns, |at, column| row(values, at, width)[first + column])
}

fn dense(group: &Reader, name: &str, activation: Activation) -> Result<Dense, Error> {
    let [rows, width] = group.shape(name)?;
    let inputs = width.checked_sub(1).ok_or_else(|| unusable!("{name} has no columns"))?;
    let values = group.read(name, &[rows, width])?;
    let bias = block(&values, width, inputs, 1).entries().to_vec();
    Ok(Dense { weight: block(&values, width, 0, inputs), bias, activation })
}

fn recurrent(
    group: &Reader,
    index: usize,
    kind: &str,
    activation: Activation,
    slope: f64,
) -> Result<Recurrent, Error> {
    let known = KINDS.into_iter().find(|(name, _)| *name == kind);
    let (_, gates) = known.ok_or_else(|| unusable!("the kind of layer {kind:?} is unknown"))?;
    let name = format!("layer_{index}");
    let [_, cells, width] = group.shape(&name)?;
    let inputs =
        width.checked_sub(cells + 1).ok_or_else(|| unusable!("{name} has too few columns"))?;
    let values = group.read(&name, &[gates, cells, width])?;
    let gate = |at| {
        let block = |first, columns| block(row(&values, at, cells * width), width, first, columns);
        let bias = block(width - 1, 1).entries().to_vec();
        Gate { input: block(0, inputs), recurrent: block(inputs, cells), bias }
    };
    let gate_activation =
        if slope == 0.0 { GateActivation::Sigmoid } else { GateActivation::HardSigmoid { slope } };
    let gru = |resets| {
        let [update, reset, candidate] = std::array::from_fn(gate);
        Recurrent::Gru(Gru { gate_activation, activation, update, reset, candidate, resets })
    };
    Ok(match kind {
        "lstm" => {
            Recurrent::Lstm(Layer::new(gate_activation, std::array::from_fn(gate)), activation)
        }
        "rnn" => Recurrent::Rnn(Rnn { gate: gate(0), activation }),
        "gru" => gru(Reset::Before),
        _ => gru(Reset::After { bias: group.read(&format!("recurrent_bias_{index}"), &[cells])? }),
    })
}
