//! The JSON files of real-time inference: RTNeural's layers, NAM's list, and PyTorch's arrays.

mod arrays;
mod document;
mod nam;
mod rtneural;

pub(crate) use arrays::{Arrays, read_arrays};
pub(crate) use nam::read_nam;
pub(crate) use rtneural::read_layers;
