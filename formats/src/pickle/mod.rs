//! Python's pickles, read as data.
//!
//! A pickle is a program that builds objects by calling whatever it names. Here a call is only
//! written down, as an [`Object::Call`], so no name in a file has any effect.

mod machine;
mod object;

pub(crate) use machine::load;
pub(crate) use object::{Pickle, Value};
