//! A domain as it applies to one model: around its start state, and cut to one of its windows.

use super::interval::Interval;
use super::problem::{Domain, Trajectory};
use crate::Model;
use crate::reference::{entries, start_state, state_of};

/// The trajectories that the search and the proof range over, each run as a stream.
#[derive(Clone, Debug)]
pub(super) struct Region {
    pub(super) inputs: Vec<Interval>,
    /// Where each entry of the state starts.
    pub(super) start: Vec<Interval>,
    /// The search looks at the steps from `burn_in` to `horizon - 1`.
    pub(super) horizon: usize,
    pub(super) burn_in: usize,
    /// Whether step `horizon - 1` is all that the proof must cover too.
    pub(super) is_window: bool,
}

impl Region {
    pub(super) fn new(model: &Model, domain: &Domain) -> Self {
        let window = model.usage.window().map(|steps| steps.min(domain.horizon));
        let around = |center| Interval::around(center, domain.initial);
        Self {
            inputs: domain.inputs.clone(),
            start: entries(&start_state(model)).map(around).collect(),
            horizon: window.unwrap_or(domain.horizon),
            burn_in: window.map_or(domain.burn_in, |steps| steps - 1),
            is_window: window.is_some(),
        }
    }

    /// The trajectory of this region that is nearest to `trajectory`.
    pub(super) fn confine(&self, model: &Model, trajectory: &Trajectory) -> Trajectory {
        let row =
            |u: &Vec<f64>| u.iter().zip(&self.inputs).map(|(&u, range)| range.clamp(u)).collect();
        let inputs = trajectory.inputs.iter().take(self.horizon).map(row).collect();
        let initial = entries(&trajectory.initial).zip(&self.start);
        let initial = state_of(model, initial.map(|(entry, range)| range.clamp(entry)));
        Trajectory { initial, inputs }
    }
}
