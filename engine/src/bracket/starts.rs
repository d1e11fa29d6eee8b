//! Scenarios as the search's starting points.

use super::circuit::Circuit;
use super::problem::{Problem, Trajectory};
use super::work::{Pass, units};
use crate::Model;
use crate::scenario::Scenarios;

/// The share of the budget, and the memory in numbers, that optional starts may take.
const REPLAY_SHARE: f64 = 0.1;
const MOST_VALUES: usize = 4_000_000;

impl Problem {
    /// Starts from the `needed` scenarios and, as far as the budget goes, from the `optional` ones.
    pub(crate) fn start_from(
        &mut self,
        model: &Model,
        scenarios: &Scenarios,
        needed: impl Iterator<Item = u64>,
        optional: impl Iterator<Item = u64>,
    ) {
        let replay = self.domain.horizon as f64 * Pass::Replay.cost(&Circuit::new(model));
        let room = (MOST_VALUES / self.domain.trajectory_size())
            .min((REPLAY_SHARE * units(self.budget) / replay) as usize);
        let mut indices = Vec::new();
        for (index, needed) in needed.map(|at| (at, true)).chain(optional.map(|at| (at, false))) {
            if (needed || indices.len() < room) && !indices.contains(&index) {
                indices.push(index);
            }
        }
        let start = |index| Trajectory {
            initial: scenarios.initial_state(model, index),
            inputs: scenarios.inputs(index).collect(),
        };
        self.starts = indices.into_iter().map(start).collect();
    }
}
