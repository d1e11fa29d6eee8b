//! Poses the problem that goes with a scenario certificate.

use super::circuit::Circuit;
use super::interval::Interval;
use super::problem::{Budget, Domain, Limits, Problem, Trajectory};
use super::work::{Pass, units};
use crate::Error;
use crate::scenario::Scenarios;
use crate::study::Case;

/// The share of the budget, and the memory in numbers, that optional starts may take.
const REPLAY_SHARE: f64 = 0.1;
const MOST_VALUES: usize = 4_000_000;

impl Domain {
    /// The least domain that holds all `scenarios`, whose states start within `initial`.
    pub fn around(scenarios: &Scenarios, initial: f64) -> Self {
        let inputs = scenarios.input_box().into_iter().map(|[low, high]| Interval::new(low, high));
        let [horizon, burn_in] =
            [scenarios.horizon(), scenarios.burn_in()].map(|steps| steps as usize);
        Self { inputs: inputs.collect(), initial, horizon, burn_in }
    }
}

impl Problem {
    /// The worst case over the input box of `case`, against its safe limits.
    ///
    /// The search starts from the scenarios with the greatest radius and the worst violation; then,
    /// as far as the budget goes, from those that set each output's range and the next worst.
    pub fn of_case(case: &Case, budget: Budget) -> Result<Self, Error> {
        let Case { model, scenarios, settings, run, .. } = *case;
        let domain = Domain::around(scenarios, settings.excitation.initial);
        domain.check(model)?;

        let certificate = case.strictest();
        let witnesses = [certificate.radius_witness, certificate.witness()].map(|at| at.scenario);
        let needed = run.worst.first().into_iter().chain(&witnesses);
        let optional =
            certificate.range.iter().flat_map(|range| &range.scenarios).chain(&run.worst);
        let replay = domain.horizon as f64 * Pass::Replay.cost(&Circuit::new(model));
        let room = (MOST_VALUES / domain.trajectory_size())
            .min((REPLAY_SHARE * units(budget) / replay) as usize);
        let mut indices = Vec::new();
        for (&index, needed) in needed.map(|at| (at, true)).chain(optional.map(|at| (at, false))) {
            if (needed || indices.len() < room) && !indices.contains(&index) {
                indices.push(index);
            }
        }
        let start = |index| Trajectory {
            initial: scenarios.initial_state(model, index),
            inputs: scenarios.inputs(index).collect(),
        };
        Ok(Self {
            domain,
            starts: indices.into_iter().map(start).collect(),
            limits: limits(case),
            budget,
        })
    }
}

fn limits(case: &Case) -> Limits {
    let ranges = case.safe_limits().into_iter().zip(&case.model.outputs).map(|(range, output)| {
        range.map_or(Interval::ALL, |[low, high]| {
            Interval::new(output.normalised(low), output.normalised(high))
        })
    });
    let outputs = if case.settings.safe.is_empty() { Vec::new() } else { ranges.collect() };
    Limits { outputs, radius: case.settings.safe_radius }
}
