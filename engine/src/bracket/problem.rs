//! What is asked, in normalised units.

use serde::{Deserialize, Serialize};

use super::circuit::Circuit;
use super::interval::{Interval, ROUNDING};
use crate::error::ensure;
use crate::reference::State;
use crate::{Error, Model};

/// The most memory that one trajectory may take, and what each of its rows adds, in numbers.
const MAX_SEARCH_VALUES: usize = 700_000;
pub(super) const ROW_OVERHEAD: usize = 6;

/// Every trajectory whose inputs stay in a box and whose state starts in another.
///
/// Of a model that is run on windows, only the last step of each window counts. A horizon below
/// the window's length shortens the window.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Domain {
    /// The range of each input, which may be a single point.
    pub(crate) inputs: Vec<Interval>,
    /// Every `x` and `xi` starts within this distance of the model's start state.
    pub(crate) initial: f64,
    /// The search looks at the outputs `y(0) .. y(horizon - 1)`. The proof covers all time.
    pub(crate) horizon: usize,
    /// The search ignores the outputs before this step. The proof covers them too.
    pub(crate) burn_in: usize,
}

/// An initial state and the inputs that follow it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Trajectory {
    /// The state before the first step.
    pub initial: State,
    /// One row per step.
    pub inputs: Vec<Vec<f64>>,
}

/// The safe set. Its boundary is safe.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Limits {
    /// A range for each output, whose ends may be infinite; or empty, for no such limits.
    pub(crate) outputs: Vec<Interval>,
    /// The greatest safe `|y|_2`.
    pub(crate) radius: Option<f64>,
}

/// An amount of work, given as the seconds that it takes on two cores of a reference machine.
///
/// No clock is read, so the same budget gives the same result on any machine.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "f64", into = "f64")]
pub struct Budget(f64);

impl Budget {
    /// The largest budget: a day.
    pub(super) const MAX_SECONDS: f64 = 86_400.0;

    /// The budget in seconds.
    pub fn seconds(self) -> f64 {
        self.0
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self(8.0)
    }
}

impl TryFrom<f64> for Budget {
    type Error = Error;

    fn try_from(seconds: f64) -> Result<Self, Error> {
        let most = Self::MAX_SECONDS;
        ensure!((0.0..=most).contains(&seconds), "the budget must be 0 to {most} s, not {seconds}");
        Ok(Self(seconds))
    }
}

impl From<Budget> for f64 {
    fn from(budget: Budget) -> Self {
        budget.0
    }
}

/// A request to [`bracket`](super::bracket).
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Problem {
    /// The trajectories in question.
    pub(crate) domain: Domain,
    /// Where the search starts, besides its own guesses. It reports no less than these reach.
    /// Whatever lies outside the domain is first moved to its edge.
    pub(crate) starts: Vec<Trajectory>,
    /// The numbers of free steps that the search's climbs take in turn.
    pub(crate) spans: &'static [usize],
    /// The safe set, if a verdict is wanted.
    pub(crate) limits: Limits,
    /// The work that the search and the proof may share.
    pub(crate) budget: Budget,
}

/// Refuses a `horizon` that is too long to bracket `model` over.
pub fn check_horizon(model: &Model, horizon: u32) -> Result<(), Error> {
    let longest = MAX_SEARCH_VALUES / (model.inputs.len() + ROW_OVERHEAD);
    let horizon = model.usage.window().unwrap_or(usize::MAX).min(horizon as usize);
    ensure!(
        horizon <= longest,
        "the search stores its trajectories, so for this model its horizon is at most \
         {longest} steps, not {horizon}; the proof covers all time whatever the horizon"
    );
    Ok(())
}

impl Limits {
    /// The greatest safe values of `-y` and of `y` for each output in turn, then of `|y|_2`.
    pub(super) fn ceilings(&self, outputs: usize) -> Vec<f64> {
        let ranges = (0..outputs).map(|at| self.outputs.get(at).copied().unwrap_or(Interval::ALL));
        let ends = ranges.flat_map(|range| [-range.low, range.high]);
        ends.chain([self.radius.unwrap_or(f64::INFINITY)]).collect()
    }

    /// For each of the circuit's goals, the greatest bound that shows these limits to be kept.
    pub(super) fn levels(&self, circuit: &Circuit) -> Vec<f64> {
        let (outputs, radius) = (circuit.outputs.len(), self.radius.unwrap_or(f64::INFINITY));
        let ends = self.ceilings(outputs).into_iter().take(2 * outputs).map(|end| end.min(radius));
        // This leaves room for rounding the root up.
        let square = circuit.squared_radius.map(|_| radius * radius * (1.0 - 4.0 * ROUNDING));
        ends.chain(square).collect()
    }
}
