//! A network as a chain of stages, which is what every framework's reader produces.

mod assembly;

use lstmcert_engine::model::{Activation, Gate, GateActivation, Layer, MAX_LAYERS, Matrix};

pub(crate) use assembly::{assemble, product};

use crate::error::{Result, bail};

/// What to do about a network that is not a chain of stages.
pub(crate) const SUPPORTED: &str = "lstmcert models forward LSTM layers followed by dense layers, \
    with constant scaling; save that part alone, or retrain in that form";

/// The most stages in a chain.
pub(crate) const MAX_STAGES: usize = 8 * MAX_LAYERS;

/// One operation on the vector of features, the same at every time step.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stage {
    Scale(Scaling),
    /// A product with this matrix. A bias is a [`Stage::Scale`] after it.
    Linear(Matrix),
    Activation(Activation),
    Lstm(Box<Layer>),
    /// The value of one step earlier, and zero at the first.
    Delay,
}

/// `gain * value + offset`. A list of one number stands for every feature.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scaling {
    gain: Vec<f64>,
    offset: Vec<f64>,
}

impl Stage {
    pub(crate) fn times(gain: impl IntoIterator<Item = f64>) -> Self {
        Self::Scale(Scaling { gain: gain.into_iter().collect(), offset: vec![0.0] })
    }

    pub(crate) fn plus(offset: impl IntoIterator<Item = f64>) -> Self {
        Self::Scale(Scaling { gain: vec![1.0], offset: offset.into_iter().collect() })
    }

    /// Batch normalisation at inference, from its scale, shift, mean and variance.
    pub(crate) fn batch_norm(
        [scale, shift, mean, variance]: [&[f64]; 4],
        epsilon: f64,
    ) -> [Self; 4] {
        [
            Self::plus(mean.iter().map(|mean| -mean)),
            Self::times(variance.iter().map(|variance| 1.0 / (variance + epsilon).sqrt())),
            Self::times(scale.iter().copied()),
            Self::plus(shift.iter().copied()),
        ]
    }

    /// A layer from matrices that stack its gates in `order`, such as `"ifco"`, and from any number
    /// of biases, which add up.
    pub(crate) fn lstm(
        activation: GateActivation,
        order: &str,
        [input, recurrent]: [&Matrix; 2],
        biases: &[&[f64]],
    ) -> Result<Self> {
        let cells = recurrent.columns();
        let mut rows = biases.iter().map(|bias| bias.len()).chain([input.rows(), recurrent.rows()]);
        if let Some(found) = rows.find(|&rows| rows != 4 * cells) {
            bail!(
                Invalid,
                "{cells} cells need weights and biases of {} rows, not {found}",
                4 * cells
            );
        }
        let gates = Layer::GATE_LETTERS.map(|letter| {
            let first = cells * order.find(letter).expect("the order names every gate");
            let block = |stack: &Matrix| {
                Matrix::from_fn(cells, stack.columns(), |row, column| stack[(first + row, column)])
            };
            let bias = |row| biases.iter().fold(0.0, |sum, bias| sum + bias[first + row]);
            Gate {
                input: block(input),
                recurrent: block(recurrent),
                bias: (0..cells).map(bias).collect(),
            }
        });
        Ok(Self::Lstm(Box::new(Layer::new(activation, gates))))
    }

    /// The number of features that the stage takes, if it fixes one.
    fn inputs(&self) -> Option<usize> {
        match self {
            Self::Scale(Scaling { gain, offset }) => {
                [gain.len(), offset.len()].into_iter().find(|&length| length != 1)
            }
            Self::Linear(matrix) => Some(matrix.columns()),
            Self::Lstm(layer) => Some(layer.inputs()),
            Self::Activation(_) | Self::Delay => None,
        }
    }
}
