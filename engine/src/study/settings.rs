//! What a study asks.

use std::ops::Range;
use std::sync::Arc;

use super::black_box::BlackBox;
use super::revision::Revision;
use super::shard::Shard;
use crate::bracket::Budget;
use crate::error::ensure;
use crate::plant::{Counterpart, Plant};
use crate::sample_size::{Bound, Guarantee, Program};
use crate::scenario::{Excitation, Twins};
use crate::{Error, Limit, Model};

/// The most scenarios that a study may discard: the reducer holds about as many.
const MAX_DISCARD: u64 = 1_000_000;
/// The most steps that `f32` can count.
const MAX_F32_HORIZON: u32 = 1 << 24;
/// The most amplitudes, and the most guarantees, that a study may have.
pub const MAX_AXIS: usize = crate::sample_size::MAX_AXIS;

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
    /// Whether to certify the network under the kernel's `f32` rounding, and never redo a pass.
    pub always_f32: bool,
    /// Whether to run as the studies in version 1 files did: a plant implies `f64`, only a whole
    /// pass can show that screening is useless, and a bracket's search has no very short climbs.
    pub as_version_1: bool,
    /// The rules of the method, unless `as_version_1` is set.
    #[doc(hidden)]
    pub revision: Revision,
    /// A plant to run through the same inputs.
    pub reference: Option<&'static dyn Plant>,
    /// Or another model.
    pub reference_model: Option<Arc<Counterpart>>,
    /// Or any function, with the model's channels. Results that have one cannot be stored.
    pub reference_function: Option<Arc<dyn BlackBox>>,
    /// Whether to stop as soon as a proof or a violation decides the verdict.
    pub verdict_only: bool,
    /// Ask how soon each model forgets its past, in place of bounding its outputs.
    pub settling: Option<Settling>,
    /// Also bracket the worst case of each model and amplitude, with this much work for each.
    pub bracket: Option<Budget>,
}

/// How to ask whether a model forgets its past: with twins, which have independent pasts and then
/// the same input.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settling {
    /// The steps of each past.
    pub past: u32,
    /// How near the twins' normalised outputs must stay, in the Euclidean norm.
    pub tolerance: f64,
}

impl Default for Settling {
    fn default() -> Self {
        Self { past: 500, tolerance: 1e-3 }
    }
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
            always_f32: false,
            as_version_1: false,
            revision: Revision::CURRENT,
            reference: None,
            reference_model: None,
            reference_function: None,
            verdict_only: false,
            settling: None,
            bracket: None,
        }
    }
}

impl Settings {
    /// The scenario program of the radius, which sizes the guarantees.
    pub fn program(&self) -> Result<Program, Error> {
        Program::new(self.bound, 1, self.discard)
    }

    /// The rules by which the study is run.
    #[doc(hidden)]
    pub fn revision(&self) -> Revision {
        if self.as_version_1 { Revision::FIRST } else { self.revision }
    }

    /// The largest `N` of any guarantee.
    pub fn scenarios(&self) -> u64 {
        self.guarantees.iter().map(|guarantee| guarantee.scenarios).max().unwrap_or(0)
    }

    /// The scenarios that `shard` runs of each pass; without one, all.
    pub fn share(&self, shard: Option<Shard>) -> Range<u64> {
        shard.map_or(0..self.scenarios(), |shard| shard.share(self.scenarios()))
    }

    /// How the scenarios of `model` are drawn: windows have a default horizon and start of their own.
    pub fn excitation_for(&self, model: &Model) -> Excitation {
        match &self.reference_model {
            Some(other) => other.excitation_for(model, &self.excitation).for_model(model),
            None => self.excitation.for_model(model),
        }
    }

    /// Whether there are safe limits.
    pub fn is_limited(&self) -> bool {
        self.safe_radius.is_some() || !self.safe.is_empty()
    }

    /// The name of the plant, model or function that the models are compared with.
    pub fn reference_name(&self) -> Option<&str> {
        let model = || self.reference_model.as_ref().map(|model| model.name.as_str());
        let function = || self.reference_function.as_ref().map(|function| function.name());
        self.reference.map(|plant| plant.name()).or_else(model).or_else(function)
    }

    /// How many statements a certificate makes, each at its own `beta`.
    ///
    /// They are the radius and the ranges; the verdict and the violation probability; the
    /// reference's radius and the error. With twins, each regime has its settling time and its
    /// probability of staying apart.
    pub fn statements(&self) -> usize {
        let pairs =
            [true, self.settling.is_some(), self.is_limited(), self.reference_name().is_some()];
        2 * pairs.into_iter().filter(|&made| made).count()
    }

    /// Refuses questions that cannot be asked together.
    fn check_questions(&self) -> Result<(), Error> {
        let references = [
            self.reference.is_some(),
            self.reference_model.is_some(),
            self.reference_function.is_some(),
        ];
        let references = references.into_iter().filter(|&given| given).count();
        let needs_bounds = references > 0 || self.bracket.is_some();
        ensure!(references <= 1, "a study has one reference at most");
        ensure!(!(self.always_f32 && self.always_f64), "the precision is f32 or f64, not both");
        ensure!(
            !self.always_f32 || self.excitation.horizon <= MAX_F32_HORIZON,
            "in f32 alone the horizon is at most {MAX_F32_HORIZON} steps"
        );
        ensure!(
            !self.verdict_only || self.is_limited(),
            "a verdict needs safe limits: give --safe or --safe-radius"
        );
        ensure!(
            !(self.verdict_only && needs_bounds),
            "a reference or a bracket needs the whole pass, so it cannot go with --verdict-only"
        );
        ensure!(
            self.settling.is_none() || !(needs_bounds || self.is_limited()),
            "settling is asked without safe limits, a reference or a bracket"
        );
        ensure!(
            self.settling.is_none() || self.excitation.burn_in == 0,
            "a settling time counts from the first common step, so it takes no burn-in"
        );
        Ok(())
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
        self.check_questions()?;
        let program = self.program()?;
        self.guarantees.iter().try_for_each(|&guarantee| program.check(guarantee))?;
        self.amplitudes
            .iter()
            .try_for_each(|&amplitude| self.excitation.validate_for_any_model(amplitude))?;
        self.settling.map_or(Ok(()), |it| Twins::validate(it.past, it.tolerance))?;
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
