//! The operations that a chain is made of.

use lstmcert_engine::model::{Activation, LayerState, MAX_LAYERS, Matrix, Recurrent};

use super::affine::Scaling;

/// What to do about a network that is not a chain of stages.
pub(crate) const SUPPORTED: &str = "lstmcert models a chain of dense layers and forward LSTM, GRU \
    or RNN layers; retrain in that form";

/// What to do about two paths that join.
pub(crate) const SKIPS: &str = "a skip connection is modelled only from the input to the output, \
    with no activation on its way and at most one after it; retrain in that form";

/// The most stages in a chain.
pub(crate) const MAX_STAGES: usize = 8 * MAX_LAYERS;

/// One operation on the vector of features, the same at every time step.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stage {
    Scale(Scaling),
    /// A product with this matrix. A bias is a [`Stage::Scale`] after it.
    Linear(Matrix),
    Activation(Activation),
    /// A leaky ReLU. A list of one slope stands for every feature.
    Leak(Vec<f64>),
    /// Clips every feature to a range, whose ends may be infinite.
    Clip([f64; 2]),
    /// A layer, and its start state unless that is zero.
    Recurrent(Box<Recurrent>, Option<LayerState>),
    /// The value of one step earlier, and zero at the first.
    Delay,
    /// Adds what these affine stages make of the chain's input.
    Skip(Vec<Stage>),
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

    /// The same recurrent layer, started in `state`. Other stages have no state.
    pub(crate) fn starting_from(self, state: LayerState) -> Self {
        let is_zero = state.x.iter().chain(&state.xi).all(|&value| value == 0.0);
        match self {
            Self::Recurrent(layer, _) => Self::Recurrent(layer, (!is_zero).then_some(state)),
            other => other,
        }
    }

    pub(crate) fn is_recurrent(&self) -> bool {
        matches!(self, Self::Recurrent(..))
    }

    pub(super) fn is_affine(&self) -> bool {
        matches!(self, Self::Scale(_) | Self::Linear(_) | Self::Activation(Activation::Linear))
    }

    /// The number of features that the stage takes, if it fixes one.
    pub(super) fn inputs(&self) -> Option<usize> {
        match self {
            Self::Scale(Scaling { gain, offset }) => {
                [gain.len(), offset.len()].into_iter().find(|&length| length != 1)
            }
            Self::Linear(matrix) => Some(matrix.columns()),
            Self::Recurrent(layer, _) => Some(layer.cell().inputs()),
            Self::Leak(slopes) => Some(slopes.len()).filter(|&length| length != 1),
            Self::Activation(_) | Self::Clip(_) | Self::Delay | Self::Skip(_) => None,
        }
    }
}

/// Why each well-known kind of layer is refused, and the way out.
pub(crate) mod refusals {
    pub(crate) const ATTENTION: &str =
        "attention and softmax are not modelled; retrain with a dense head on the last step";
    pub(crate) const BACKWARDS: &str = "a bidirectional or backward layer is not causal: its \
        output depends on future inputs. Retrain with forward layers";
    pub(crate) const CONVOLUTION: &str =
        "convolutions are not modelled; retrain with recurrent and dense layers alone";
    pub(crate) const LAYER_NORM: &str =
        "layer normalisation is not modelled; retrain without it, or with batch normalisation";
    pub(crate) const POOLING: &str = "pooling, and sums or means along an axis, are not \
        modelled; retrain with a dense head on the last step";
    pub(crate) const QUANTISED: &str =
        "quantised operators are not modelled; save the floating-point model";
}
