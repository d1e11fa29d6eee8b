//! Whether a model forgets its past: three sufficient tests, computed from the weights, and a
//! search for [`Evidence`] that it does not.
//!
//! A test that does not hold shows nothing: the model may still be stable.
//! `docs/methods/stability.md` gives the formulas.

mod check;
mod evidence;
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
pub use evidence::{Decay, Equilibria, Evidence, Oscillation, examine};
pub use layer::{LayerStability, Test, holds};
pub(crate) use norms::one_norm;
pub use stack::{assess, assess_from};
