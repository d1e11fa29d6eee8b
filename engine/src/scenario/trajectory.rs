//! Scenarios run by the reference stepper.

use crate::model::{Channel, Model};
use crate::reference::{Predictor, State};

/// A run of a model, with one row of physical values per step.
#[derive(Clone, Debug, PartialEq)]
pub struct Trajectory {
    /// Where it starts.
    pub initial_state: State,
    /// `u(k)`.
    pub inputs: Vec<Vec<f64>>,
    /// `y(k)`.
    pub outputs: Vec<Vec<f64>>,
}

impl Trajectory {
    /// Runs `model` through normalised `inputs`.
    pub(super) fn of(
        model: &Model,
        initial_state: State,
        inputs: impl Iterator<Item = Vec<f64>>,
    ) -> Self {
        let mut predictor = Predictor::new(model, initial_state.clone());
        let step = |u: Vec<f64>| {
            (physical(&model.inputs, &u), physical(&model.outputs, &predictor.step(&u)))
        };
        let (inputs, outputs) = inputs.map(step).unzip();
        Self { initial_state, inputs, outputs }
    }

    /// The run up to its last finite output.
    pub(crate) fn while_finite(mut self) -> Self {
        let finite = self.outputs.iter().take_while(|y| y.iter().all(|y| y.is_finite())).count();
        self.inputs.truncate(finite);
        self.outputs.truncate(finite);
        self
    }
}

pub(super) fn physical(channels: &[Channel], row: &[f64]) -> Vec<f64> {
    channels.iter().zip(row).map(|(channel, &value)| channel.physical(value)).collect()
}

/// A model's outputs under some inputs, in normalised units. Skipped windows are not run.
pub(crate) struct Predictions<'a, I> {
    predictor: Predictor<'a>,
    inputs: I,
}

impl<'a, I> Predictions<'a, I> {
    pub(crate) fn new(model: &'a Model, state: State, inputs: I) -> Self {
        Self { predictor: Predictor::new(model, state), inputs }
    }
}

impl<I: Iterator<Item = Vec<f64>>> Iterator for Predictions<'_, I> {
    type Item = Vec<f64>;

    fn next(&mut self) -> Option<Vec<f64>> {
        Some(self.predictor.step(&self.inputs.next()?))
    }

    fn nth(&mut self, skipped: usize) -> Option<Vec<f64>> {
        self.inputs.by_ref().take(skipped).for_each(|u| self.predictor.pass(&u));
        self.next()
    }
}
