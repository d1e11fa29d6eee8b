//! Models and plants that are only known as functions.

use std::fmt::Debug;

use crate::Error;
use crate::error::ensure;
use crate::kernel::{Outcomes, Stopped};
use crate::model::{Activation, Channel, Dense, Gate, Matrix, Model, Parts, Recurrent, Rnn, Usage};
use crate::reference::norm;
use crate::scenario::Scenarios;

/// About how many inputs and outputs one call handles.
const CALL: usize = 1 << 20;

/// A function from input sequences to outputs, which starts each sequence from its own state.
pub trait BlackBox: Debug + Send + Sync {
    /// The name that results know it by.
    fn name(&self) -> &str;

    /// Maps physical `inputs` of the `shape` sequences x steps x inputs to finite physical outputs:
    /// sequences x steps x outputs or, for a model on windows, sequences x outputs.
    ///
    /// `None` interrupts the run. The implementation keeps the reason for its caller.
    fn run(&self, inputs: &[f64], shape: [usize; 3]) -> Option<Vec<f64>>;
}

/// What stands in a study for a [`BlackBox`]: its channels and its window, with no weights to
/// speak of.
pub fn outline(inputs: Vec<Channel>, outputs: Vec<Channel>, usage: Usage) -> Result<Model, Error> {
    ensure!(!inputs.is_empty() && !outputs.is_empty(), "a model needs an input and an output");
    let zeros = |rows, columns| Matrix::from_fn(rows, columns, |_, _| 0.0);
    let gate = Gate { input: zeros(1, inputs.len()), recurrent: zeros(1, 1), bias: vec![0.0] };
    let stack = vec![Recurrent::Rnn(Rnn { gate, activation: Activation::Tanh })];
    let (weight, bias) = (zeros(outputs.len(), 1), vec![0.0; outputs.len()]);
    let head = vec![Dense { weight, bias, activation: Activation::Linear }];
    let mut parts = Parts::from_stack(Vec::new(), stack, head);
    (parts.inputs, parts.outputs, parts.usage) = (inputs, outputs, usage);
    Model::new(parts).map_err(|error| Error::new(error.to_string()))
}

/// Runs scenarios outside the kernel, since the model or its reference is a function.
#[derive(Clone, Copy)]
pub(super) struct Outside<'a> {
    pub(super) model: &'a Model,
    pub(super) scenarios: &'a Scenarios,
    /// What takes the place of the model's weights.
    pub(super) subject: Option<&'a dyn BlackBox>,
    pub(super) reference: Option<&'a dyn BlackBox>,
}

impl Outside<'_> {
    /// How many scenarios are worth one call.
    pub(super) fn batch(&self) -> usize {
        let channels = self.model.inputs.len() + self.model.outputs.len();
        (CALL / channels / self.scenarios.horizon() as usize).max(1)
    }

    pub(super) fn run(&self, indices: &[u64]) -> Result<Outcomes, Stopped> {
        let (width, first) = (self.model.outputs.len(), self.scenarios.burn_in());
        let (steps, counted) = (self.scenarios.horizon() as usize, self.counted());
        let mut outcomes = Outcomes::new(width);
        for indices in indices.chunks(self.batch()) {
            let inputs = self.scenarios.input_block(self.model, indices).map_err(|_| Stopped)?;
            let outputs = match self.subject {
                Some(function) => self.predict(function, &inputs)?,
                None => indices.iter().flat_map(|&index| self.simulate(index)).collect(),
            };
            let measured =
                self.reference.map(|function| self.call(function, &inputs, steps, steps));
            let measured = measured.transpose()?;
            for (at, run) in outputs.chunks(counted * width).enumerate() {
                let compare = |all: &Vec<f64>| {
                    comparison(run, &all[(at * steps + first as usize) * width..], width)
                };
                outcomes.push_run((first..).zip(run.chunks(width)), measured.as_ref().map(compare));
            }
        }
        Ok(outcomes)
    }

    /// The steps of a scenario whose outputs count.
    fn counted(&self) -> usize {
        (self.scenarios.horizon() - self.scenarios.burn_in()) as usize
    }

    fn simulate(&self, index: u64) -> impl Iterator<Item = f64> {
        self.scenarios.outputs(self.model, index).skip(self.scenarios.burn_in() as usize).flatten()
    }

    /// The normalised outputs that count, for the scenarios with these physical `inputs`.
    pub(super) fn predict(
        &self,
        function: &dyn BlackBox,
        inputs: &[f64],
    ) -> Result<Vec<f64>, Stopped> {
        let (steps, first) = (self.scenarios.horizon() as usize, self.scenarios.burn_in() as usize);
        let [taken, given] = [self.model.inputs.len(), self.model.outputs.len()];
        let Some(window) = self.model.usage.window().map(|window| window.min(steps)) else {
            let all = self.call(function, inputs, steps, steps)?;
            return Ok(all
                .chunks(steps * given)
                .flat_map(|run| &run[first * given..])
                .copied()
                .collect());
        };
        let windows = inputs.chunks(steps * taken).flat_map(|run| {
            (first + 1..=steps).map(move |end| &run[(end - window) * taken..end * taken])
        });
        let windows: Vec<&[f64]> = windows.collect();
        let calls = windows.chunks((CALL / (window * taken)).max(1));
        let calls = calls.map(|some| self.call(function, &some.concat(), window, 1));
        Ok(calls.collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// The normalised outputs for sequences of `steps` steps, of which each gives `rows` rows.
    fn call(
        &self,
        function: &dyn BlackBox,
        inputs: &[f64],
        steps: usize,
        rows: usize,
    ) -> Result<Vec<f64>, Stopped> {
        let (taken, channels) = (self.model.inputs.len(), &self.model.outputs);
        let shape = [inputs.len() / (steps * taken), steps, taken];
        let whole = |outputs: &Vec<f64>| outputs.len() == shape[0] * rows * channels.len();
        let outputs = function.run(inputs, shape).filter(whole).ok_or(Stopped)?;
        Ok(channels.iter().cycle().zip(outputs).map(|(channel, y)| channel.normalised(y)).collect())
    }
}

/// The peak of `measured`, and of its distance from `predicted`, over the latter's rows.
fn comparison(predicted: &[f64], measured: &[f64], width: usize) -> [f64; 2] {
    let rows = predicted.chunks(width).zip(measured.chunks(width));
    rows.fold([0.0; 2], |[peak, error], (predicted, measured)| {
        let squares = predicted.iter().zip(measured).map(|(y, z)| (y - z) * (y - z));
        [norm(measured).max(peak), squares.sum::<f64>().sqrt().max(error)]
    })
}
