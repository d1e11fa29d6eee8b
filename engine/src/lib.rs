//! The mathematics of lstmcert: LSTM models, their stability tests, and scenario certificates.

pub mod model;
pub mod reference;
pub mod stability;
#[cfg(test)]
mod testing;

pub use model::Model;
