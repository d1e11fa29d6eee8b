//! What a study asks.

use std::ops::Range;

use super::Shard;
use crate::bracket::Budget;
use crate::error::ensure;
use crate::plant::Plant;
use crate::sample_size::{Bound, Guarantee, Program};
use crate::scenario::Excitation;
use crate::{Error, Limit};

/// The most scenarios that a study may discard: the reducer holds about as many.
const MAX_DISCARD: u64 = 1_000_000;
/// The most amplitudes, and the most guarantees, that a study may have.
pub const MAX_AXIS: usize = 10_000;

/// What a study asks of each of its models.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Bounds on the normalised inputs that have no range of their own.
    pub amplitudes: Vec<f64>,
    /// The `(epsilon, beta, N)` cells. All come from one pass of the largest `N`.
    pub guarantees: Vec<Guarantee>,
    /// The inequality that the guarantees satisfy.
    pub bound: Bound,
    /// `k`: how many of the worst scenarios the radius and the verdict leave out.
    pub discard: u64,
    /// How scenarios are drawn.
    pub excitation: Excitation,
    /// Physical limits on outputs, for a verdict. One end may be infinite.
    pub safe: Vec<Limit>,
    /// A limit on the normalised `|y|_2`, for a verdict.
    pub safe_radius: Option<f64>,
    /// Whether to run every scenario in `f64`, without screening in `f32`.
    pub always_f64: bool,
    /// A plant to run through the same inputs. This implies `f64`.
    pub reference: Option<&'static dyn Plant>,
    /// Also bracket the worst case of each model and amplitude, with this much work for each.
    pub bracket: Option<Budget>,
}

/// The paper's guarantee and scenarios, at amplitude 1, without a verdict.
impl Default for Settings {
    fn default() -> Self {
        Self {
            amplitudes: vec![1.0],
            guarantees: vec![Guarantee::default()],
            bound: Bound::Exact,
            discard: 0,
            excitation: Excitation::default(),
            safe: Vec::new(),
            safe_radius: None,
            always_f64: false,
            reference: None,
            bracket: None,
        }
    }
}

impl Settings {
    /// The scenario program of the radius, which sizes the guarantees.
    pub fn program(&self) -> Result<Program, Error> {
        Program::new(self.bound, 1, self.discard)
    }

    /// The largest `N` of any guarantee.
    pub fn scenarios(&self) -> u64 {
        self.guarantees.iter().map(|guarantee| guarantee.scenarios).max().unwrap_or(0)
    }

    /// The scenarios that `shard` runs of each pass; without one, all.
    pub fn share(&self, shard: Option<Shard>) -> Range<u64> {
        shard.map_or(0..self.scenarios(), |shard| shard.share(self.scenarios()))
    }

    /// Checks all that does not depend on a model.
    pub fn validate(&self) -> Result<(), Error> {
        for (name, count) in
            [("amplitudes", self.amplitudes.len()), ("guarantees", self.guarantees.len())]
        {
            ensure!(
                (1..=MAX_AXIS).contains(&count),
                "a study has 1 to {MAX_AXIS} {name}, not {count}"
            );
        }
        ensure!(
            self.discard <= MAX_DISCARD,
            "a study discards at most {MAX_DISCARD} scenarios, not {}",
            self.discard
        );
        let program = self.program()?;
        self.guarantees.iter().try_for_each(|&guarantee| program.check(guarantee))?;
        self.amplitudes.iter().try_for_each(|&amplitude| self.excitation.validate(amplitude))?;
        for limit in &self.safe {
            limit.validate()?;
            ensure!(
                limit.low.is_finite() || limit.high.is_finite(),
                "the safe limits of {:?} need a finite end",
                limit.name
            );
        }
        let radius = self.safe_radius.unwrap_or(0.0);
        ensure!(
            radius >= 0.0 && radius.is_finite(),
            "the safe radius must be finite and not negative, not {radius}"
        );
        Ok(())
    }
}
