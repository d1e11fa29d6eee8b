//! A model run in plain `f64`. Every faster path is tested against this one.

use std::collections::VecDeque;

use crate::model::equations::{Pair, Plain};
use crate::model::{Cell, Model};
pub use crate::model::{LayerState, State};

/// The state in which everything is zero.
pub fn zero_state(model: &Model) -> State {
    state_of(model, [])
}

/// The state in which the model starts: its learned one, or else zero.
pub fn start_state(model: &Model) -> State {
    model.start.clone().unwrap_or_else(|| zero_state(model))
}

/// The state with these [`entries`]. Any that are missing are zero.
pub fn state_of(model: &Model, entries: impl IntoIterator<Item = f64>) -> State {
    let mut entries = entries.into_iter().chain(std::iter::repeat(0.0));
    let mut take = |count| entries.by_ref().take(count).collect();
    let layer = |cell: Cell<'_>| LayerState { x: take(cell.memories()), xi: take(cell.cells()) };
    model.recurrent().map(layer).collect()
}

/// A state as one list: each layer's `x`, and then its `xi`.
pub fn entries(state: &State) -> impl Iterator<Item = f64> {
    state.iter().flat_map(|layer| layer.x.iter().chain(&layer.xi)).copied()
}

/// Steps a network through time as a stream, in normalised units. [`Predictor`] also knows windows.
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
        let fits = shape.eq(model.recurrent().map(|cell| [cell.memories(), cell.cells()]));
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
        let u = u.to_vec();
        let old: Vec<Pair<_>> = self.state.drain(..).map(|layer| [layer.x, layer.xi]).collect();
        let (y, new) = self.model.step(&mut Plain, &old, &u);
        self.state.extend(new.into_iter().map(|[x, xi]| LayerState { x, xi }));
        y
    }
}

/// Runs a model as it is used, in normalised units: as a stream, or restarted for each window.
#[derive(Clone, Debug)]
pub struct Predictor<'a> {
    /// For windows, this stays at the start.
    stepper: Stepper<'a>,
    /// For windows, the latest inputs.
    history: VecDeque<Vec<f64>>,
    /// Until the window slides: a run through so many of those inputs, which the next can go on from.
    first_run: Option<(Stepper<'a>, usize)>,
}

impl<'a> Predictor<'a> {
    /// Starts `model`, and each of its windows, in `state`.
    ///
    /// # Panics
    /// If `state` does not have the model's shape.
    pub fn new(model: &'a Model, state: State) -> Self {
        let stepper = Stepper::new(model, state);
        let first_run = model.usage.window().map(|_| (stepper.clone(), 0));
        Self { stepper, history: VecDeque::new(), first_run }
    }

    /// Applies the input `u(k)` and returns the output `y(k)`. Until a window is full, that comes
    /// from the shorter history.
    ///
    /// # Panics
    /// If `u` does not have one value per input.
    pub fn step(&mut self, u: &[f64]) -> Vec<f64> {
        if self.stepper.model.usage.window().is_none() {
            return self.stepper.step(u);
        }
        self.pass(u);
        let mut fresh = (self.stepper.clone(), 0);
        let (run, done) = self.first_run.as_mut().unwrap_or(&mut fresh);
        let new = std::mem::replace(done, self.history.len())..;
        self.history.range(new).fold(Vec::new(), |_, u| run.step(u))
    }

    /// Like [`step`](Self::step), when the output is not wanted. That spares a window its run.
    pub fn pass(&mut self, u: &[f64]) {
        let Some(window) = self.stepper.model.usage.window() else {
            self.stepper.step(u);
            return;
        };
        if self.history.len() == window {
            self.history.pop_front();
            self.first_run = None;
        }
        self.history.push_back(u.to_vec());
    }
}

/// Runs `model` from `state`, as a [`Predictor`] does. `inputs` and the result have one row per
/// step, in physical units.
///
/// # Panics
/// If `state` or a row of `inputs` does not have the model's shape.
pub fn simulate(model: &Model, state: State, inputs: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let mut predictor = Predictor::new(model, state);
    let step = |row: &Vec<f64>| {
        assert_eq!(row.len(), model.inputs.len(), "one value per input");
        let u: Vec<f64> =
            model.inputs.iter().zip(row).map(|(input, &u)| input.normalised(u)).collect();
        let y = predictor.step(&u);
        model.outputs.iter().zip(y).map(|(output, y)| output.physical(y)).collect()
    };
    inputs.iter().map(step).collect()
}

/// `|y|_2`.
pub(crate) fn norm(y: &[f64]) -> f64 {
    y.iter().map(|value| value * value).sum::<f64>().sqrt()
}
