//! Weights without a wiring, and the layers that their names and shapes show.

mod foreign;
mod keras;
mod modules;
mod named;
mod torch;

pub(crate) use keras::{keras_cell, keras_dense, keras_layers};
pub use named::{Module, Weights};
pub(crate) use named::{Prefix, is_training_state, is_weight};
pub(crate) use torch::torch_layers;
