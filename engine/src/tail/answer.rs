//! What is estimated, from what the repetitions found.

use serde::Serialize;

use super::curve::{Curves, Pooled};
use super::levels::Goal;
use super::splitting::Findings;
use crate::sample_size::Guarantee;

/// How far, relatively, rounding in `f32` moves a peak.
pub(super) const ROUNDING: f64 = 1e-5;

/// The estimated radius at one probability.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The probability that a scenario exceeds the radius.
    pub epsilon: f64,
    /// The peak of the normalised `|y|_2` that is exceeded so often.
    pub radius: f64,
    /// A 95% interval for the radius. Its upper end means nothing if the levels `stalled`.
    pub interval: [f64; 2],
    /// A 95% interval for the probability that `radius` is exceeded.
    pub epsilon_interval: [f64; 2],
    /// Whether no scenario was found beyond the radius, as at a plateau or the true worst case.
    pub stalled: bool,
    /// The `N` that would certify a radius at this `epsilon`.
    pub scenarios_to_certify: u64,
}

/// How often the limits are left, or a requirement fails.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Violation {
    /// The estimated probability; zero if no scenario left them.
    pub probability: f64,
    /// A 95% interval for it.
    pub interval: [f64; 2],
    /// Whether the levels ended short of the limits before the probability was negligible.
    pub stalled: bool,
    /// The worst scenario's normalised distance to the limits; negative outside them, and infinite if
    /// there are only requirements.
    pub margin: f64,
    /// That scenario's least robustness, if there are requirements.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub robustness: Option<f64>,
    /// The deepest violation that was found, and that holds in `f64`.
    pub witness: Option<Witness>,
}

/// A scenario that leaves the limits. [`Tail::witness_run`](super::Tail::witness_run) replays it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Witness {
    /// The step, from 0, at which it is furthest outside.
    pub step: u32,
    /// Its peak.
    pub radius: f64,
}

impl Curves {
    /// The radius at `epsilon`, with its interval, and the probability that it is exceeded.
    pub(super) fn quantile(&self, epsilon: f64) -> (f64, [f64; 2], Pooled) {
        let radius = self.radius(epsilon);
        let above = self.above(radius);
        // At a radius that many scenarios share, the two sides are measured by different samples.
        let factor = above.factor.max(self.above(radius.next_down()).factor);
        let [low, high] = [epsilon * factor, epsilon / factor].map(|it| self.radius(it));
        (radius, [low * (1.0 - ROUNDING), high * (1.0 + ROUNDING)], above)
    }
}

impl Findings {
    pub(super) fn estimate(&self, guarantee: &Guarantee) -> Estimate {
        let epsilon = guarantee.epsilon.get();
        let (radius, interval, above) = self.curves.quantile(epsilon);
        let stalled = self.curves.above(radius * (1.0 + ROUNDING)).mean == 0.0;
        let [low, high] = self.interval(above, Goal::Peak);
        Estimate {
            epsilon,
            radius,
            interval,
            epsilon_interval: [if stalled { 0.0 } else { low }, high],
            stalled,
            scenarios_to_certify: guarantee.scenarios,
        }
    }

    /// `floor` is the probability down to which the levels were to be followed.
    pub(super) fn violation(&self, floor: f64) -> Option<Violation> {
        let (pooled, worst) = (Pooled::of(&self.violations), self.worst.as_ref()?);
        let interval = self.interval(pooled, Goal::Excess);
        Some(Violation {
            probability: pooled.mean.min(1.0),
            interval,
            stalled: pooled.mean == 0.0 && interval[1] > floor,
            margin: worst.margin,
            robustness: worst.robustness,
            witness: (worst.score > 0.0)
                .then_some(Witness { step: worst.step, radius: worst.peak }),
        })
    }

    /// Repetitions that agree exactly, on nothing or on everything, still saw only so many samples.
    fn interval(&self, Pooled { mean, factor }: Pooled, goal: Goal) -> [f64; 2] {
        let blind = self.blind[goal as usize];
        let agree = factor < 1.0 + 1e-9;
        let ends =
            if agree { [mean - blind, mean + blind] } else { [mean / factor, mean * factor] };
        ends.map(|end| end.clamp(0.0, 1.0))
    }
}
