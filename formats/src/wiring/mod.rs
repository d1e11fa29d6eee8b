//! How weights are connected, which a file of weights does not show.
//!
//! An [`UnwiredNetwork`] holds the layers, and a [`Plan`] says what is done with them. The plan is
//! stated by the user, [guessed](guess) from names and shapes, or found by a [`search`] for the one
//! that reproduces a recorded run.

mod build;
mod choices;
mod constants;
mod evaluator;
mod evidence;
mod guess;
mod names;
mod operation;
mod order;
mod plan;
mod sample;
mod search;
mod uniform;
mod unwired;

pub(crate) use build::{assumption, build, confirmation};
pub(crate) use evidence::Finding;
pub(crate) use guess::{check_stated, guess, no_chain};
pub(crate) use names::words;
pub(crate) use order::{Order, possible_orders};
pub use plan::{Plan, PlanError};
pub(crate) use sample::{Sample, Sequence};
pub(crate) use search::search;
pub(crate) use unwired::{Body, Freedom, NamedLayer, UnwiredNetwork};
