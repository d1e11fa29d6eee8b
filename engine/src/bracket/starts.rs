//! Scenarios as the search's starting points.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::circuit::Circuit;
use super::problem::{Problem, ROW_OVERHEAD, Trajectory};
use super::record::Record;
use super::region::Region;
use super::work::{Pass, units};
use crate::Model;
use crate::reference::State;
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
        let region = Region::new(model, &self.domain);
        let runs = self.domain.horizon - region.horizon + 1;
        let replay = (runs * region.horizon) as f64 * Pass::Replay.cost(&Circuit::new(model));
        let size = region.horizon * (region.inputs.len() + ROW_OVERHEAD);
        let room = (MOST_VALUES / size).min((REPLAY_SHARE * units(self.budget) / replay) as usize);
        let mut indices = Vec::new();
        for (index, needed) in needed.map(|at| (at, true)).chain(optional.map(|at| (at, false))) {
            if (needed || indices.len() < room) && !indices.contains(&index) {
                indices.push(index);
            }
        }
        let starts = indices.into_par_iter().flat_map_iter(|index| {
            let (initial, inputs) =
                (scenarios.initial_state(model, index), scenarios.inputs(index));
            match region.is_window {
                true => worst_windows(model, &initial, inputs, region.horizon),
                false => vec![Trajectory { initial, inputs: inputs.collect() }],
            }
        });
        self.starts = starts.collect();
    }
}

/// Of the windows of `steps` steps along `inputs`, those that set the radius or an output's range.
fn worst_windows(
    model: &Model,
    initial: &State,
    inputs: impl Iterator<Item = Vec<f64>>,
    steps: usize,
) -> Vec<Trajectory> {
    let mut latest = VecDeque::new();
    let records = inputs.filter_map(|u| {
        latest.push_back(u);
        (latest.len() == steps).then(|| {
            let inputs = latest.iter().cloned().collect();
            latest.pop_front();
            Record::of(model, Trajectory { initial: initial.clone(), inputs }, steps - 1)
        })
    });
    records.reduce(Record::merged).map_or(Vec::new(), |record| record.trajectories())
}
