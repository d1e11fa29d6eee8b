//! The recurrent layers of Keras.

use lstmcert_engine::model::{Activation, GateActivation, Matrix};

use super::config::Layer;
use super::weights::Weights;
use crate::error::{Result, bail, ensure, quoted};
use crate::stage::refusals::BACKWARDS;
use crate::stage::{SUPPORTED, Stacked, Stage};
use crate::tensor::{Budget, Tensor};

pub(super) const CLASSES: [&str; 6] = ["LSTM", "GRU", "SimpleRNN", "RNN", "CuDNNLSTM", "CuDNNGRU"];

/// A stage for each cell of `layer`. `slope` is that of `hard_sigmoid`.
pub(super) fn stages(
    layer: &Layer,
    weights: &Weights,
    slope: f64,
    budget: &mut Budget,
) -> Result<Vec<Stage>> {
    ensure!(!layer.is_on("go_backwards"), Unsupported, "has go_backwards: {BACKWARDS}");
    layer.require("time_major", false)?;
    let cell = if layer.class == "RNN" { Layer::new(&layer.config["cell"]) } else { *layer };
    cell.check_built_in()?;
    let (cells, weights) = match cell.config["cells"].as_array() {
        Some(stack) if cell.class == "StackedRNNCells" && !stack.is_empty() => {
            let cells: Vec<Layer> = stack.iter().map(Layer::new).collect();
            let weights = weights.of_cells(&cells)?;
            (cells, weights)
        }
        _ => (vec![cell], weights.clone()),
    };
    let count = |cell: &Layer| 2 + usize::from(cell.has_bias());
    let mut arrays = weights.take(cells.iter().map(count).sum(), budget)?;
    let stage = |cell| stage(cell, &arrays.drain(..count(cell)).collect::<Vec<_>>(), slope);
    cells.iter().map(stage).collect()
}

/// `arrays` are the kernel, the recurrent kernel and any bias.
fn stage(cell: &Layer, arrays: &[&Tensor], slope: f64) -> Result<Stage> {
    cell.check_built_in()?;
    let is_cudnn = cell.class.starts_with("CuDNN");
    let activation = || {
        let activation = cell.function_name("activation").and_then(Activation::from_name);
        activation.ok_or_else(|| cell.not_modelled("activation"))
    };
    let squashing = || match cell.function_name("recurrent_activation") {
        _ if is_cudnn => Ok((GateActivation::Sigmoid, Activation::Tanh)),
        Some("sigmoid") => Ok((GateActivation::Sigmoid, activation()?)),
        Some("hard_sigmoid") => Ok((GateActivation::HardSigmoid { slope }, activation()?)),
        _ => Err(cell.not_modelled("recurrent_activation")),
    };
    let (mut input, mut recurrent) =
        (arrays[0].transposed_matrix()?, arrays[1].transposed_matrix()?);
    let (rows, cells) = (recurrent.rows(), recurrent.columns());
    if is_cudnn {
        (input, recurrent) = (from_cudnn(&input, cells)?, from_cudnn(&recurrent, cells)?);
    }
    let reset_after = is_cudnn || cell.is_on("reset_after");
    let (input_bias, recurrent_bias) = match arrays.get(2).map(|bias| &bias.values[..]) {
        Some(both) if reset_after => {
            let (first, second) = both.split_at(rows.min(both.len()));
            (Some(first), Some(second))
        }
        bias => (bias, None),
    };
    let stacked = Stacked { input: &input, recurrent: &recurrent, input_bias, recurrent_bias };
    match cell.class.trim_start_matches("CuDNN").trim_end_matches("Cell") {
        "LSTM" => squashing().and_then(|(gates, squash)| stacked.lstm("ifco", gates, squash)),
        "GRU" => {
            squashing().and_then(|(gates, squash)| stacked.gru("zrn", gates, squash, reset_after))
        }
        "SimpleRNN" => stacked.rnn(activation()?),
        _ => bail!(Unsupported, "has a cell of class {}; {SUPPORTED}", quoted(cell.class)),
    }
}

/// cuDNN reads each gate's block of a kernel as if it were stored with a row for each cell.
fn from_cudnn(stack: &Matrix, cells: usize) -> Result<Matrix> {
    ensure!(stack.rows().is_multiple_of(cells), Invalid, "its kernels do not fit each other");
    Ok(Matrix::from_fn(stack.rows(), stack.columns(), |row, column| {
        let (first, at) = (row - row % cells, row % cells * stack.columns() + column);
        stack[(first + at % cells, at / cells)]
    }))
}
