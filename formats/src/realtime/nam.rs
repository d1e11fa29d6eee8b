//! The LSTMs of Neural Amp Modeler, whose weights are one flat list.

use lstmcert_engine::model::{
    Activation, GateActivation, LayerState, MAX_LAYERS, Matrix, Parts, Usage,
};

use super::document::{self, count, sample_time};
use crate::error::{Result, bail, ensure, fault, quoted};
use crate::stage::{self, SUPPORTED, Stacked, Stage};

pub(crate) fn read_nam(text: &str) -> Result<Parts> {
    let file = document::parse(text)?;
    match file["architecture"].as_str().unwrap_or_default() {
        "LSTM" | "CatLSTM" => {}
        name @ ("WaveNet" | "CatWaveNet" | "ConvNet") => {
            bail!(Unsupported, "is a NAM {name}, which is made of convolutions; {SUPPORTED}")
        }
        name => bail!(Unsupported, "has the NAM architecture {}; {SUPPORTED}", quoted(name)),
    }
    let size = |key| {
        let size = count(&file["config"], key)?.filter(|&size| size > 0);
        size.ok_or_else(|| fault!(Invalid, "its config needs a positive {key}"))
    };
    let (mut inputs, cells, layers) =
        (size("input_size")?, size("hidden_size")?, size("num_layers")?);
    let outputs = count(&file["config"], "out_channels")?.unwrap_or(1);
    ensure!(layers <= MAX_LAYERS, TooLarge, "has more than {MAX_LAYERS} layers");
    let weights = document::tensor(&file["weights"]).map_err(|fault| fault.at("weights"))?.values;
    let taken = inputs + (layers - 1) * cells;
    let expected = 4 * cells * taken + layers * cells * (4 * cells + 6) + outputs * (cells + 1);
    let found = weights.len();
    ensure!(found == expected, Invalid, "has {found} weights, but its config needs {expected}");

    let (mut rest, mut stages) = (&weights[..], Vec::new());
    let mut take = |count| rest.split_off(..count).expect("the weights were counted");
    for _ in 0..layers {
        // Each row has its weights for the input, and then those for `h`.
        let (width, rows) = (inputs + cells, 4 * cells);
        let both = take(rows * width);
        let block = |first, columns| {
            Matrix::from_fn(rows, columns, |row, column| both[row * width + first + column])
        };
        let (input, recurrent) = (&block(0, inputs), &block(inputs, cells));
        let stacked =
            Stacked { input, recurrent, input_bias: Some(take(rows)), recurrent_bias: None };
        let (xi, x) = (take(cells).to_vec(), take(cells).to_vec());
        let layer = stacked.lstm("ifco", GateActivation::Sigmoid, Activation::Tanh)?;
        stages.push(layer.starting_from(LayerState { x, xi }));
        inputs = cells;
    }
    let head = take(outputs * cells);
    stages.push(Stage::Linear(Matrix::from_fn(outputs, cells, |row, column| {
        head[row * cells + column]
    })));
    stages.push(Stage::plus(take(outputs).to_vec()));

    let mut parts = stage::assemble(stages.iter())?;
    parts.usage = Usage::Stream;
    parts.sample_time = sample_time(&file["sample_rate"]);
    Ok(parts)
}
