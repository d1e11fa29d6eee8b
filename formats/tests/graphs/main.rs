//! The ONNX and Keras readers and the ONNX writer, through the crate's public interface.

mod damage;
mod export;
mod frameworks;
mod support;
