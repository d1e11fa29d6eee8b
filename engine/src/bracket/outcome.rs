//! What is answered, in normalised units.

use serde::{Deserialize, Serialize};

use super::interval::{Interval, ROUNDING};
use super::problem::Trajectory;
use crate::{Model, reference, scenario};

/// The worst case, from below and from above.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bracket {
    /// What some trajectory reaches, between the burn-in and the horizon, or at a window's end.
    pub found: Reach,
    /// The trajectory that reaches the found radius.
    pub witness: Witness,
    /// What no trajectory exceeds at any time, or at a window's end. Infinite if nothing is proven.
    pub proven: Reach,
    /// The radius that plain interval arithmetic proves.
    pub interval_radius: f64,
    /// The radius that the paper's ISS-Lyapunov function gives, where its test holds.
    pub lyapunov_radius: Option<f64>,
    /// `None` if no limits were set.
    pub verdict: Option<Verdict>,
    /// If the verdict is [`Verdict::Unsafe`], the trajectory that passes a limit by the most.
    pub violation: Option<Witness>,
    /// Whether the stop flag was raised. The bounds are then sound, but cannot be repeated.
    pub interrupted: bool,
}

/// How far the outputs go.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Reach {
    /// The greatest `|y|_2`.
    pub radius: f64,
    /// The least and the greatest value of each output.
    pub range: Vec<Interval>,
}

/// A trajectory on which the reference stepper gives a reported value.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Witness {
    /// The initial state, and the inputs `u(0) .. u(step)`.
    pub trajectory: Trajectory,
    /// The `k` of the output `y(k)` in question.
    pub step: usize,
}

/// Whether the outputs keep to the safe set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Verdict {
    /// No trajectory ever leaves it.
    ProvenSafe,
    /// The search found a trajectory that leaves it.
    Unsafe,
    /// The search found no violation, and the proof is too loose to rule one out.
    Undecided,
}

impl Bracket {
    /// The violation if there is one, and otherwise the witness of the found radius.
    pub fn worst(&self) -> &Witness {
        self.violation.as_ref().unwrap_or(&self.witness)
    }
}

impl Witness {
    /// The trajectory in physical units, with its outputs.
    pub fn replay(&self, model: &Model) -> scenario::Trajectory {
        let Trajectory { initial, inputs } = &self.trajectory;
        let physical = |u: &Vec<f64>| {
            model.inputs.iter().zip(u).map(|(input, &u)| input.physical(u)).collect()
        };
        let inputs: Vec<Vec<f64>> = inputs.iter().map(physical).collect();
        let outputs = reference::simulate(model, initial.clone(), &inputs);
        scenario::Trajectory { initial_state: initial.clone(), inputs, outputs }
    }
}

impl Verdict {
    /// The verdict in words.
    pub fn name(self) -> &'static str {
        match self {
            Self::ProvenSafe => "proven safe",
            Self::Unsafe => "unsafe",
            Self::Undecided => "undecided",
        }
    }
}

impl Reach {
    /// From the greatest values of `-y` and `y` for each output in turn, then of `|y|_2`.
    pub(super) fn new(values: &[f64]) -> Self {
        let range = values.chunks_exact(2).map(|ends| Interval::new(-ends[0], ends[1])).collect();
        Self { radius: values[values.len() - 1], range }
    }
}

/// A bound on `|y|_2` within `ranges`.
pub(super) fn corner(ranges: &[Interval]) -> f64 {
    match ranges {
        [only] => only.magnitude(),
        _ => root(ranges.iter().map(|range| range.magnitude() * range.magnitude()).sum()),
    }
}

/// The square root of a sum of squares, rounded up.
pub(super) fn root(squares: f64) -> f64 {
    (squares + f64::MIN_POSITIVE).sqrt() * (1.0 + ROUNDING)
}
