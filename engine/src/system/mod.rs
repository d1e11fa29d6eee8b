//! What is run. A system has named channels, scenarios that say what is random, and a way to step a
//! pack of those scenarios, whose channels the monitors then watch.
//!
//! To add a kind, give it a file here that implements [`System`] and [`Stepping`], and a variant of
//! [`Definition`] if users give it in a new form.

pub mod closed_loop;
mod compared;
mod definition;
mod function;
mod interface;
mod latent;
mod model;
#[cfg(test)]
mod tests;
mod twins;

pub use definition::{Definition, Reference};
pub use function::{BlackBox, Function};
#[cfg(doc)]
use interface::Stepping;
pub(crate) use interface::{Batch, System};
pub(crate) use latent::LatentSystem;
pub(crate) use model::LoneModel;
pub(crate) use twins::{Approach, TwinModels};
