//! The network's equations in plain `f64`. Every faster path is tested against this one.

use serde::{Deserialize, Serialize};

use crate::model::{Layer, Model};

/// The state of one layer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LayerState {
    /// The cell state `x`.
    pub x: Vec<f64>,
    /// The layer's output `xi`.
    pub xi: Vec<f64>,
}

/// The state of a network: one entry per layer.
pub type State = Vec<LayerState>;

/// The state in which everything is zero.
pub fn zero_state(model: &Model) -> State {
    state_of(model, [])
}

/// The state with these [`entries`]. Any that are missing are zero.
pub fn state_of(model: &Model, entries: impl IntoIterator<Item = f64>) -> State {
    let mut entries = entries.into_iter().chain(std::iter::repeat(0.0));
    let mut take = |layer: &Layer| entries.by_ref().take(layer.cells()).collect();
    model.layers.iter().map(|layer| LayerState { x: take(layer), xi: take(layer) }).collect()
}

/// A state as one list: each layer's `x`, and then its `xi`.
pub fn entries(state: &State) -> impl Iterator<Item = f64> {
    state.iter().flat_map(|layer| layer.x.iter().chain(&layer.xi)).copied()
}

/// Steps a model through time, in normalised units.
#[derive(Clone, Debug)]
pub struct Stepper<'a> {
    model: &'a Model,
    state: State,
}

impl<'a> Stepper<'a> {
    /// Starts `model` in `state`.
    ///
    /// # Panics
    /// If `state` does not have the model's shape.
    pub fn new(model: &'a Model, state: State) -> Self {
        let shape = state.iter().map(|layer| [layer.x.len(), layer.xi.len()]);
        let fits = shape.eq(model.layers.iter().map(|layer| [layer.cells(); 2]));
        assert!(fits, "the state does not have the model's shape");
        Self { model, state }
    }

    /// The current state.
    pub fn state(&self) -> &State {
        &self.state
    }

    /// Applies the input `u(k)` and returns the output `y(k)`.
    ///
    /// # Panics
    /// If `u` does not have one value per input.
    pub fn step(&mut self, u: &[f64]) -> Vec<f64> {
        assert_eq!(u.len(), self.model.inputs.len(), "one value per input");
        let before = self.model.strictly_proper.then(|| self.output());
        let mut input = u;
        for (layer, state) in self.model.layers.iter().zip(&mut self.state) {
            advance(layer, input, state);
            input = &state.xi;
        }
        before.unwrap_or_else(|| self.output())
    }

    fn output(&self) -> Vec<f64> {
        let xi = self.state[self.state.len() - 1].xi.clone();
        self.model.head.iter().fold(xi, |values, dense| {
            let argument = |row| dense.weight.row_dot(row, &values) + dense.bias[row];
            (0..dense.bias.len()).map(|row| dense.activation.apply(argument(row))).collect()
        })
    }
}

fn advance(layer: &Layer, u: &[f64], state: &mut LayerState) {
    let sigma = |z| layer.gate_activation.apply(z);
    let xi = state.xi.clone();
    for cell in 0..layer.cells() {
        let [f, i, c, o] = layer.gates().map(|gate| gate.argument(cell, u, &xi));
        state.x[cell] = sigma(f) * state.x[cell] + sigma(i) * libm::tanh(c);
        state.xi[cell] = sigma(o) * libm::tanh(state.x[cell]);
    }
}

/// Runs `model` from `state`. `inputs` and the result have one row per step, in physical units.
///
/// # Panics
/// If `state` or a row of `inputs` does not have the model's shape.
pub fn simulate(model: &Model, state: State, inputs: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let mut stepper = Stepper::new(model, state);
    let step = |row: &Vec<f64>| {
        assert_eq!(row.len(), model.inputs.len(), "one value per input");
        let u: Vec<f64> =
            model.inputs.iter().zip(row).map(|(input, &u)| input.normalised(u)).collect();
        model.outputs.iter().zip(stepper.step(&u)).map(|(output, y)| output.physical(y)).collect()
    };
    inputs.iter().map(step).collect()
}

/// `|y|_2`.
pub(crate) fn norm(y: &[f64]) -> f64 {
    y.iter().map(|value| value * value).sum::<f64>().sqrt()
}
