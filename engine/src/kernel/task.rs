//! What is asked of each scenario, and what that costs.

use crate::model::{Cell, Model};
use crate::plant::{Pairing, Partner};
use crate::scenario::{Scenarios, Twins};

/// An activation, in multiply-adds.
const ACTIVATION: usize = 8;
/// A step of a plant, in multiply-adds.
const PLANT: u64 = 3000;

/// What is run for a scenario.
#[derive(Clone, Debug)]
pub(crate) enum Task<'a> {
    /// The model, for its extremes.
    Alone,
    /// A reference as well, for [`comparison`](super::Outcome::comparison).
    Beside(Box<Pairing<'a>>),
    /// Only twins, for [`settling`](super::Outcome::settling). The extremes are zero.
    Twins(Box<Twins>),
}

impl Task<'_> {
    /// The cost of one scenario in multiply-adds, roughly. Twins that settle cost less.
    pub(crate) fn cost(&self, model: &Model, scenarios: &Scenarios) -> u64 {
        let horizon = u64::from(scenarios.horizon());
        let besides = match self {
            Self::Alone => 0,
            Self::Beside(pairing) => match &pairing.partner {
                Partner::Plant(_) => PLANT * horizon,
                Partner::Model(matched) => run_cost(matched.model, horizon, pairing.burn_in()),
            },
            Self::Twins(twins) => {
                return run_cost(model, 2 * u64::from(twins.past()) + 4 * horizon, 0);
            }
        };
        run_cost(model, horizon, scenarios.burn_in()).saturating_add(besides)
    }
}

fn run_cost(model: &Model, horizon: u64, burn_in: u32) -> u64 {
    let layer = |cell: Cell<'_>| {
        let sums = cell.gates().len() * cell.cells();
        sums * (cell.inputs() + cell.cells() + ACTIVATION) + cell.memories() * ACTIVATION
    };
    let dense = model.front.iter().chain(&model.head).map(|dense| &dense.weight);
    let products = dense.chain(&model.skip).map(|matrix| matrix.entries().len());
    let step = model.recurrent().map(layer).chain(products).sum::<usize>() as u64;
    let steps = match model.usage.window().map(|window| window as u64) {
        Some(window) if window < horizon => window * (horizon - u64::from(burn_in)),
        _ => horizon,
    };
    step.saturating_mul(steps)
}
