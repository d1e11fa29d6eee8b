//! What is known about one edge of a graph.

use std::rc::Rc;

use super::signal::Signal;
use crate::error::{Result, bail};
use crate::stage::SUPPORTED;
use crate::tensor::Tensor;

#[derive(Clone, Debug)]
pub(super) enum Value {
    /// Independent of the values of the graph's inputs.
    Constant(Rc<Tensor>),
    Signal(Signal),
    /// The final states of several layers, joined along an axis.
    States {
        axis: usize,
        layers: Vec<Signal>,
    },
    /// In a `Loop`, the number of iterations so far, plus this.
    Count(f64),
    /// In a `Loop`, whether the number of iterations so far is less than this.
    Until(f64),
}

impl Value {
    pub(super) fn shape(&self) -> Vec<usize> {
        match self {
            Self::Constant(tensor) => tensor.shape.clone(),
            Self::Signal(signal) => signal.shape(),
            Self::States { axis, layers } => {
                let mut shape = layers[0].shape();
                shape[*axis] = layers.len();
                shape
            }
            Self::Count(_) | Self::Until(_) => Vec::new(),
        }
    }

    pub(super) fn is_constant(&self) -> bool {
        matches!(self, Self::Constant(_))
    }

    /// The value of a constant with no axes.
    pub(super) fn number(&self) -> Option<f64> {
        match self {
            Self::Constant(tensor) if tensor.shape.is_empty() => Some(tensor.values[0]),
            _ => None,
        }
    }

    pub(super) fn signal(&self) -> Result<Signal> {
        match self {
            Self::Signal(signal) => Ok(signal.clone()),
            Self::States { .. } => {
                bail!(Unsupported, "uses the final states of several layers at once; {SUPPORTED}")
            }
            _ => {
                bail!(Unsupported, "takes the data as another operand than its first; {SUPPORTED}")
            }
        }
    }
}

impl From<Tensor> for Value {
    fn from(tensor: Tensor) -> Self {
        Self::Constant(Rc::new(tensor))
    }
}
