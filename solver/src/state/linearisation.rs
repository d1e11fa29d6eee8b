//! The linear model that holds near one state and input.

use lstmcert_engine::Model;
use lstmcert_engine::model::{Matrix, State};
use lstmcert_engine::reference::entries;

use super::derivatives::{Dual, DualStepper};
use super::normalised_input;
use crate::error::{Error, require};

/// `dx(k+1) = A dx(k) + B du(k)` and `dy(k) = C dx(k) + D du(k)`, for small deviations of the
/// state's [`entries`], the physical inputs and the physical outputs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Linearisation {
    /// `A`: states x states.
    pub a: Matrix,
    /// `B`: states x inputs.
    pub b: Matrix,
    /// `C`: outputs x states.
    pub c: Matrix,
    /// `D`: outputs x inputs. It is zero for a strictly proper model.
    pub d: Matrix,
}

/// The derivatives of one [`step`](super::step) from `state` under `input`.
pub fn linearise(model: &Model, state: &State, input: &[f64]) -> Result<Linearisation, Error> {
    let (states, inputs, outputs) = (model.state_size(), model.inputs.len(), model.outputs.len());
    let state: Vec<f64> = entries(state).collect();
    require(state.len() == states, || {
        format!("the state has {} entries, but the model's has {states}", state.len())
    })?;
    let directions = states + inputs;
    let mut stepper = DualStepper::new(model, Dual::variables(state, directions, 0), directions);
    let output =
        stepper.step(&Dual::variables(normalised_input(model, input)?, directions, states));
    let next = stepper.state();

    let by_state = |of: &Dual, row, entry| of.slopes[row * directions + entry];
    let by_input = |of: &Dual, row, input: usize| {
        of.slopes[row * directions + states + input] / model.inputs[input].scale
    };
    let scale = |output: usize| model.outputs[output].scale;
    Ok(Linearisation {
        a: Matrix::from_fn(states, states, |row, entry| by_state(&next, row, entry)),
        b: Matrix::from_fn(states, inputs, |row, input| by_input(&next, row, input)),
        c: Matrix::from_fn(outputs, states, |row, entry| {
            scale(row) * by_state(&output, row, entry)
        }),
        d: Matrix::from_fn(outputs, inputs, |row, input| {
            scale(row) * by_input(&output, row, input)
        }),
    })
}
