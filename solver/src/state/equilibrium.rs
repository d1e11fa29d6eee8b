//! The state that a held input leaves unchanged.

use std::ops::ControlFlow;

use lstmcert_engine::Model;
use lstmcert_engine::model::State;
use lstmcert_engine::reference::{Stepper, entries, start_state, state_of};

use super::derivatives::{Dual, DualStepper};
use super::normalised_input;
use crate::error::Error;
use crate::interior_point::{self, Constraints, GaussNewton, Limits, Problem};

/// The most steps for which the model is left to settle, before the solver takes over.
const MOST_STEPS: usize = 20_000;
/// The model has settled once a step moves its state by less than this.
const SETTLED: f64 = 1e-7;
/// The most that a step may move an equilibrium, as a share of the state's size.
const TOLERANCE: f64 = 1e-11;
/// A state beyond this size has run away. Rounding could make it look unchanged.
const LARGEST_STATE: f64 = 1e8;
const LIMITS: Limits = Limits { iterations: 100, tolerance: 1e-18 };

/// The state that stays as it is while `input` is held.
///
/// Where there are several, it is the one to which the model settles from its start state. If the
/// model does not settle, it is an unstable one, or an error if none is found.
pub fn equilibrium(model: &Model, input: &[f64]) -> Result<State, Error> {
    let problem = Rest { model, input: &normalised_input(model, input)? };
    let start: Vec<f64> = entries(&start_state(model)).collect();
    if start.is_empty() {
        return Ok(start_state(model));
    }
    let solve = |from| interior_point::solve(&problem, from, LIMITS, |_| ()).ok();
    let mut found = [problem.settled(start.clone()), start].into_iter().filter_map(solve);
    let solution = found.find(|solution| problem.is_solved_by(&solution.variables));
    solution.map(|solution| state_of(model, solution.variables)).ok_or_else(|| {
        Error(format!(
            "no equilibrium was found for the input {input:?}: under it the model keeps moving, as \
             an integrator or an oscillator does"
        ))
    })
}

/// The residuals are what one step adds to the state.
struct Rest<'a> {
    model: &'a Model,
    input: &'a [f64],
}

impl Rest<'_> {
    fn next(&self, state: &[f64]) -> Vec<f64> {
        let mut stepper = Stepper::new(self.model, state_of(self.model, state.iter().copied()));
        stepper.step(self.input);
        entries(stepper.state()).collect()
    }

    fn settled(&self, mut state: Vec<f64>) -> Vec<f64> {
        for _ in 0..MOST_STEPS {
            let next = self.next(&state);
            let is_moving = squared_distance(&next, &state) > SETTLED * SETTLED;
            state = next;
            if !is_moving {
                break;
            }
        }
        state
    }

    fn is_solved_by(&self, state: &[f64]) -> bool {
        let size = state.iter().fold(1.0, |size: f64, entry| size.max(entry.abs()));
        size < LARGEST_STATE
            && squared_distance(&self.next(state), state).sqrt() <= TOLERANCE * size
    }
}

impl Problem for Rest<'_> {
    fn primary_variables(&self) -> usize {
        self.model.state_size()
    }

    fn objective(&self, state: &[f64]) -> f64 {
        0.5 * squared_distance(&self.next(state), state)
    }

    fn linearise(&self, state: &[f64], model: &mut GaussNewton) -> ControlFlow<()> {
        let size = state.len();
        let mut stepper =
            DualStepper::new(self.model, Dual::variables(state.to_vec(), size, 0), size);
        stepper.step_with_constant(self.input);
        let mut change = stepper.state();
        for (at, entry) in state.iter().enumerate() {
            change.values[at] -= entry;
            change.slopes[at * size + at] -= 1.0;
        }
        model.add(&change.values, &change.slopes);
        ControlFlow::Continue(())
    }

    fn constrain(&self, _: &[f64], _: &mut Constraints) {}
}

fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}
