//! Vectorised arithmetic, and a network run with it.
//!
//! Scenarios lie in the lanes of the vectors, so no operation crosses lanes and a scenario's result
//! cannot depend on its neighbours.

mod activation;
mod affine;
mod block;
mod cell;
mod dense;
mod dispatch;
mod feed;
mod lanes;
mod network;
mod outcomes;
mod overflow;
mod pack;
mod predictor;
mod stepper;
mod stop;

use std::sync::atomic::AtomicBool;

pub(crate) use activation::Approximation;
pub(crate) use block::{Block, Rows};
pub use dispatch::InstructionSet;
pub(crate) use dispatch::{Vectorised, call, outlined};
pub(crate) use feed::Feed;
pub(crate) use network::{Network, Networks, Number, blocks};
pub(crate) use outcomes::{Column, Outcome, Outcomes};
pub(crate) use pack::{Pack, Real};
pub(crate) use predictor::Predictor;
pub(crate) use stepper::Stepper;
pub(crate) use stop::{Stop, Stopped};

/// A multiple of every instruction set's pack size: blocks of this many scenarios waste no lane.
pub(crate) const BLOCK: u64 = 64;

/// The kernel's number type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Float {
    F32,
    F64,
}

impl Float {
    /// The largest relative error of one rounding.
    pub(crate) fn unit(self) -> f64 {
        (if self == Self::F32 { f32::EPSILON.into() } else { f64::EPSILON }) / 2.0
    }

    pub(crate) fn size(self) -> usize {
        if self == Self::F32 { size_of::<f32>() } else { size_of::<f64>() }
    }
}

/// How work uses the machine. Nothing here changes a result.
#[derive(Clone, Copy)]
pub(crate) struct Machine<'a> {
    pub(crate) instructions: InstructionSet,
    pub(crate) stop: Stop<'a>,
}

impl Default for Machine<'_> {
    fn default() -> Self {
        static NEVER: AtomicBool = AtomicBool::new(false);
        Self { instructions: InstructionSet::default(), stop: Stop(&NEVER) }
    }
}

impl Machine<'_> {
    /// How many scenarios run together. Fewer take at least half as long.
    pub(crate) fn lanes(self, float: Float) -> usize {
        (self.instructions.pack_size() / float.size()).max(1)
    }
}
