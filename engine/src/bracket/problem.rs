//! What is asked, in normalised units.

use serde::{Deserialize, Serialize};

use super::interval::Interval;
use crate::error::ensure;
use crate::reference::{State, entries, state_of};
use crate::{Error, Model};

/// The most memory that one trajectory may take, and what each of its rows adds, in numbers.
const MAX_SEARCH_VALUES: usize = 700_000;
const ROW_OVERHEAD: usize = 6;

/// Every trajectory whose inputs stay in a box and whose state starts in another.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Domain {
    /// The range of each input, which may be a single point.
    pub(crate) inputs: Vec<Interval>,
    /// Every `x` and `xi` starts within this distance of zero.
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
    /// The safe set, if a verdict is wanted.
    pub(crate) limits: Limits,
    /// The work that the search and the proof may share.
    pub(crate) budget: Budget,
}

/// Refuses a `horizon` that is too long to bracket `model` over.
pub fn check_horizon(model: &Model, horizon: u32) -> Result<(), Error> {
    let longest = MAX_SEARCH_VALUES / (model.inputs.len() + ROW_OVERHEAD);
    ensure!(
        horizon as usize <= longest,
        "the search stores its trajectories, so for this model its horizon is at most \
         {longest} steps, not {horizon}; the proof covers all time whatever the horizon"
    );
    Ok(())
}

impl Domain {
    /// The memory that a trajectory of the whole horizon takes, in numbers.
    pub(super) fn trajectory_size(&self) -> usize {
        self.horizon * (self.inputs.len() + ROW_OVERHEAD)
    }
}

impl Trajectory {
    /// The nearest trajectory in `domain`.
    pub(super) fn confined(&self, model: &Model, domain: &Domain) -> Self {
        let initial = Interval::within(domain.initial);
        let row =
            |u: &Vec<f64>| u.iter().zip(&domain.inputs).map(|(&u, range)| range.clamp(u)).collect();
        let inputs = self.inputs.iter().take(domain.horizon).map(row).collect();
        let entries = entries(&self.initial).map(|entry| initial.clamp(entry));
        Self { initial: state_of(model, entries), inputs }
    }
}
