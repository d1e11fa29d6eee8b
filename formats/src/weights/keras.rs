//! Layers from Keras's arrays alone, recognised by their shapes.

use lstmcert_engine::model::{Activation, GateActivation, Matrix};

use crate::error::{Result, bail, ensure, quoted};
use crate::stage::{SUPPORTED, Stacked, Stage};
use crate::tensor::{Tensor, narrow_type};
use crate::wiring::{Body, Freedom, NamedLayer, UnwiredNetwork, words};

/// The default of `BatchNormalization`.
const EPSILON: f64 = 1e-3;

/// The layers of a file that `save_weights` wrote. They are in the model's order if `is_ordered`.
pub(crate) fn keras_layers(
    layers: Vec<(String, Vec<Tensor>)>,
    is_ordered: bool,
) -> Result<UnwiredNetwork> {
    let mut network = UnwiredNetwork::new(is_ordered);
    network.needs_run = true;
    network.narrow_type = narrow_type(layers.iter().flat_map(|(_, arrays)| arrays));
    for (name, arrays) in layers.iter().filter(|(_, arrays)| !arrays.is_empty()) {
        let layer = layer(name, arrays).map_err(|it| it.at(format!("layer {}", quoted(name))))?;
        network.layers.push(layer);
    }
    ensure!(!network.layers.is_empty(), Invalid, "holds no weights");
    network.finish()
}

fn layer(name: &str, arrays: &[Tensor]) -> Result<NamedLayer> {
    let is_called = |start: &str| words(name).iter().any(|word| word.starts_with(start));
    let ranks: Vec<usize> = arrays.iter().map(|array| array.shape.len()).collect();
    let values = |at: usize| &arrays[at].values[..];
    let are_alike = |count: usize| (0..count).all(|at| arrays[at].shape == arrays[0].shape);
    let kind = match ranks[..] {
        _ if is_called("bidirectional") => "is bidirectional, and so not causal",
        _ if is_called("attention") => "is attention",
        _ if is_called("embedding") => "is an embedding",
        [2] | [2, 1] => {
            let (weight, bias) = keras_dense(arrays)?;
            return Ok(NamedLayer::new(name, Body::Dense { weight, bias }));
        }
        [2, 2] | [2, 2, 1 | 2] => {
            let body = Body::Recurrent { stages: vec![keras_cell(arrays)?], freedom: Freedom::Any };
            return Ok(NamedLayer::new(name, body));
        }
        [1, 1, 1, 1] if are_alike(4) => {
            let statistics = [0, 1, 2, 3].map(|at| values(at).to_vec());
            return Ok(NamedLayer::batch_norm(name, statistics, EPSILON));
        }
        // `Normalization`: a mean, a variance and a count.
        [1, 1, 0] if are_alike(2) => {
            let gain: Vec<f64> = values(1).iter().map(|it| 1.0 / it.sqrt().max(1e-7)).collect();
            let offset = values(0).iter().zip(&gain).map(|(mean, gain)| -mean * gain).collect();
            return Ok(NamedLayer::new(name, Body::Norm { gain, offset }));
        }
        [2, 2, _, 2, 2, _] => "is bidirectional, and so not causal",
        [rank, ..] if rank > 2 => "is a convolution or attention",
        [1, 1] => "is a layer normalisation",
        _ => "has arrays that no dense or recurrent layer has",
    };
    bail!(Unsupported, "{kind}; {SUPPORTED}")
}

/// The weight and bias of a `Dense` layer.
pub(crate) fn keras_dense(arrays: &[Tensor]) -> Result<(Matrix, Option<Vec<f64>>)> {
    let ([kernel] | [kernel, _]) = arrays else {
        bail!(Invalid, "has {} arrays, not a kernel and a bias", arrays.len())
    };
    let (weight, bias) = (kernel.transposed_matrix()?, arrays.get(1).map(|it| it.values.clone()));
    let (found, expected) = (bias.as_ref().map_or(weight.rows(), Vec::len), weight.rows());
    ensure!(found == expected, Invalid, "has {found} biases for {expected} outputs");
    Ok((weight, bias))
}

/// An `LSTM`, `GRU` or `SimpleRNN` with the default activations.
pub(crate) fn keras_cell(arrays: &[Tensor]) -> Result<Stage> {
    let ([kernel, recurrent] | [kernel, recurrent, _]) = arrays else {
        bail!(Invalid, "has {} arrays, not two kernels and a bias", arrays.len())
    };
    let (input, recurrent) = (kernel.transposed_matrix()?, recurrent.transposed_matrix()?);
    // A GRU that resets after the product has a second row of biases.
    let (input_bias, recurrent_bias) = match arrays.get(2) {
        Some(bias) if bias.shape == [2, recurrent.rows()] => {
            let (first, second) = bias.values.split_at(recurrent.rows());
            (Some(first), Some(second))
        }
        bias => (bias.map(|bias| &bias.values[..]), None),
    };
    let stacked = Stacked { input: &input, recurrent: &recurrent, input_bias, recurrent_bias };
    let (sigmoid, tanh) = (GateActivation::Sigmoid, Activation::Tanh);
    match recurrent.rows() / recurrent.columns() {
        1 => stacked.rnn(tanh),
        3 => stacked.gru("zrn", sigmoid, tanh, input_bias.is_some() == recurrent_bias.is_some()),
        _ => stacked.lstm("ifco", sigmoid, tanh),
    }
}
