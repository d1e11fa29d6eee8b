//! A network as a chain of stages, which is what every framework's reader produces.

mod affine;
mod assembly;
mod chain;
mod function;
mod interface;
mod kinds;
mod piecewise;
mod stacked;

pub(crate) use affine::product;
pub(crate) use assembly::assemble;
pub(crate) use chain::Chain;
pub(crate) use function::Function;
pub(crate) use interface::{Interface, Start};
pub(crate) use kinds::{MAX_STAGES, SKIPS, SUPPORTED, Stage, refusals};
pub(crate) use stacked::Stacked;
