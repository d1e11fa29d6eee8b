//! A network as a chain of stages, which is what every framework's reader produces.

mod affine;
mod assembly;
mod kinds;
mod stacked;

pub(crate) use affine::product;
pub(crate) use assembly::assemble;
pub(crate) use kinds::{MAX_STAGES, SUPPORTED, Stage};
pub(crate) use stacked::Stacked;
