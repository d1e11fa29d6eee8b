//! Whether a model forgets its past: three sufficient tests, computed from the weights.
//!
//! A test that does not hold shows nothing: the model may still be stable. `docs/stability.md`
//! gives the formulas.

mod check;
#[doc(hidden)]
pub mod formulas;
mod gru;
mod layer;
mod lstm;
mod norms;
mod rnn;
mod stack;
#[cfg(test)]
mod tests;

pub use check::{Check, InputBound};
pub use layer::{LayerStability, Test, holds};
pub(crate) use norms::one_norm;
pub use stack::{assess, assess_from};
