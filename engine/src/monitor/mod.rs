//! Monitors watch the channels of a system step by step, in the lanes, and end with a few numbers
//! for each scenario.
//!
//! A number that a formula can express needs no new monitor: it is a measure. To add one, give it a
//! file here that implements [`Watcher`] and a variant of [`Monitor`], and list it in
//! `study/question/bounds/mod.rs`. Its scores are then ranked, replayed, stored, audited and reported
//! under their names. An option must ask for it, since older results have no such scores.

mod distance;
mod extremes;
mod formulas;
mod limits;
mod watcher;

use pulp::Simd;

use distance::Distance;
pub(crate) use distance::{REFERENCE_ERROR, REFERENCE_RADIUS};
pub(crate) use extremes::Extreme;
use extremes::Extremes;
use formulas::FormulaWatcher;
pub(crate) use formulas::{FormulaColumns, Formulas};
pub use limits::Limits;
pub(crate) use limits::SafeSet;
pub(crate) use watcher::{NamedScore, Watcher};

use crate::kernel::{Number, Pack};

/// What is watched.
#[derive(Clone, Debug)]
pub(crate) enum Monitor {
    /// Each [`Extreme`] of so many outputs. This one comes first.
    Extremes { outputs: usize },
    /// The peak of a reference's outputs, and of their distance from the system's.
    Distance,
    /// Requirements and measures.
    Formulas(Formulas),
}

impl Monitor {
    /// Its scores, in the order of their columns. Extremes and formulas are known by
    /// their places instead.
    pub(crate) fn scores(&self) -> Vec<NamedScore> {
        match self {
            Self::Extremes { .. } | Self::Formulas(_) => Vec::new(),
            Self::Distance => distance::scores(),
        }
    }

    pub(crate) fn columns(&self) -> usize {
        match self {
            Self::Extremes { outputs } => Extreme::all(*outputs).count(),
            Self::Formulas(formulas) => formulas.width(),
            _ => self.scores().len(),
        }
    }

    /// The first step whose outputs it needs.
    pub(crate) fn first_step(&self, burn_in: u32) -> u32 {
        match self {
            Self::Formulas(formulas) => formulas.first_step(),
            _ => burn_in,
        }
    }

    /// A watcher of the steps from `burn_in` on. If it `locates`, it reports steps too.
    pub(crate) fn watcher<R: Number, S: Simd, const TILE: usize>(
        &self,
        simd: S,
        burn_in: u32,
        locates: bool,
    ) -> Box<dyn Watcher<Pack<R, S, TILE>> + '_> {
        match self {
            Self::Extremes { outputs } => Box::new(Extremes::new(simd, *outputs, burn_in, locates)),
            Self::Distance => Box::new(Distance::new(simd, burn_in)),
            Self::Formulas(formulas) => {
                Box::new(FormulaWatcher::new(simd, formulas, Pack::zero(simd), locates))
            }
        }
    }
}
