//! Gradients through formulas, equations and networks, by reverse-mode differentiation.
//!
//! All three are written over arithmetic traits. Run with [`Traced`] numbers, they note each
//! operation on a [`Tape`]. One pass back along it then gives the derivative of a result with respect
//! to every variable, for about the price of the run itself.

mod network;
mod number;
mod tape;

pub(crate) use network::TracedPredictor;
pub(crate) use number::Traced;
pub(crate) use tape::Tape;
