//! One model's errors, and the bounds that they earn.

use lstmcert_engine::Model;
use lstmcert_engine::model::history::{ErrorBound, History};
use lstmcert_engine::sample_size::{Guarantee, Probability};
use rayon::prelude::*;

use super::independence;
use super::settings::Settings;
use super::trial::Trial;
use crate::Error;

/// A model, with the bounds on its errors.
#[derive(Clone, Debug)]
pub struct Validated {
    pub(crate) trial: Trial,
    pub(crate) settings: Settings,
    /// For each input, the output that is fed back to it.
    sources: Vec<Option<usize>>,
    /// How sure each output's bound is.
    pub guarantee: Guarantee,
    /// The `epsilon` with which all hold together; `None` if the stretches are too few for any.
    pub epsilon_together: Option<f64>,
    /// One for each of the model's outputs.
    pub outputs: Vec<OutputErrors>,
}

/// How far the predictions of one output are from the plant, in physical units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OutputErrors {
    /// The output's name.
    pub name: String,
    /// The largest error of each stretch. It is infinite where the model overflows.
    pub errors: Vec<f64>,
    /// The `(k + 1)`-th largest of them.
    pub bound: f64,
    /// The stretch with the largest.
    pub worst: usize,
    /// The root of the mean squared error, over all predicted rows.
    pub rmse: f64,
    /// The standard deviation of the measurements in those rows.
    pub deviation: f64,
    /// The largest bound that the user accepts.
    pub limit: Option<f64>,
}

/// One output's errors over the predicted rows of one stretch.
#[derive(Clone, Copy, Default)]
struct Tally {
    largest: f64,
    squares: f64,
}

/// The size of an error, unless nothing was measured.
fn error(predicted: f64, measured: f64) -> Option<f64> {
    let size = (predicted - measured).abs();
    (!measured.is_nan()).then_some(if size.is_nan() { f64::INFINITY } else { size })
}

impl OutputErrors {
    /// The centred FIT: 100 for a perfect match, and 0 for the best constant.
    pub fn fit(&self) -> Option<f64> {
        Some(100.0 * (1.0 - self.rmse / self.deviation)).filter(|fit| fit.is_finite())
    }

    /// Whether the bound keeps its limit, if it has one.
    pub fn is_within(&self) -> Option<bool> {
        self.limit.map(|limit| self.bound <= limit)
    }
}

impl Validated {
    pub(super) fn new(trial: Trial, settings: &Settings, beta: Probability) -> Result<Self, Error> {
        let guarantee = settings.guarantee(trial.stretches.count(), beta)?;
        let limits = settings.limits(&trial.model)?;
        let mut validated = Self {
            settings: settings.clone(),
            sources: settings.sources(&trial.model)?,
            guarantee,
            epsilon_together: settings.epsilon_together(trial.model.outputs.len(), guarantee),
            outputs: Vec::new(),
            trial,
        };
        let tallies: Vec<_> =
            (0..validated.stretches()).into_par_iter().map(|at| validated.tally(at)).collect();
        let outputs = limits.into_iter().enumerate();
        validated.outputs =
            outputs.map(|(at, limit)| validated.output(at, &tallies, limit)).collect();
        Ok(validated)
    }

    fn tally(&self, stretch: usize) -> Vec<Tally> {
        let mut tallies = vec![Tally::default(); self.model().outputs.len()];
        for row in self.errors_by_step(stretch) {
            for (tally, error) in tallies.iter_mut().zip(row) {
                let error = error.unwrap_or(0.0);
                tally.largest = tally.largest.max(error);
                tally.squares += error * error;
            }
        }
        tallies
    }

    fn output(&self, at: usize, tallies: &[Vec<Tally>], limit: Option<f64>) -> OutputErrors {
        let errors: Vec<f64> = tallies.iter().map(|tallies| tallies[at].largest).collect();
        let mut order: Vec<usize> = (0..errors.len()).collect();
        order.sort_by(|&a, &b| errors[b].total_cmp(&errors[a]));
        let measured = || {
            let rows =
                |index| self.trial.stretches.get(index).measured().skip(self.settings.warm_up);
            (0..self.stretches()).flat_map(rows).map(|row| row[at]).filter(|y| !y.is_nan())
        };
        let count = measured().count() as f64;
        // Taken about the first value, so that a constant has no deviation at all.
        let first = measured().next().unwrap_or(0.0);
        let mean = first + measured().map(|y| y - first).sum::<f64>() / count;
        let squares: f64 = tallies.iter().map(|tallies| tallies[at].squares).sum();
        OutputErrors {
            name: self.model().outputs[at].name.clone(),
            bound: errors[order[self.settings.discard as usize]],
            worst: order[0],
            errors,
            rmse: (squares / count).sqrt(),
            deviation: (measured().map(|y| (y - mean) * (y - mean)).sum::<f64>() / count).sqrt(),
            limit,
        }
    }

    /// The name that results know the model by.
    pub fn name(&self) -> &str {
        &self.trial.name
    }

    /// The model.
    pub fn model(&self) -> &Model {
        &self.trial.model
    }

    /// `N`.
    pub fn stretches(&self) -> usize {
        self.trial.stretches.count()
    }

    /// The model's physical outputs for every row of a stretch, those of the warm-up included.
    pub(crate) fn run(&self, stretch: usize) -> Vec<Vec<f64>> {
        self.trial.run(stretch, 0, self.settings.warm_up, &self.sources)
    }

    /// For each predicted row of a stretch, the error of each output that was measured.
    pub(crate) fn errors_by_step(&self, stretch: usize) -> Vec<Vec<Option<f64>>> {
        let warm_up = self.settings.warm_up;
        let predicted = self.trial.run(stretch, warm_up, warm_up, &self.sources);
        let measured = self.trial.stretches.get(stretch).measured().skip(warm_up);
        let of_row = |(predicted, measured): (&Vec<f64>, &[f64])| {
            predicted.iter().zip(measured).map(|(&yhat, &y)| error(yhat, y)).collect()
        };
        predicted.iter().zip(measured).map(of_row).collect()
    }

    /// Orders models, the worst being the greatest. It is the bound; with several outputs, the largest
    /// bound in units of its own output's deviation.
    pub(super) fn severity(&self) -> f64 {
        let relative = |output: &OutputErrors| match output.deviation {
            deviation if deviation > 0.0 && self.outputs.len() > 1 => output.bound / deviation,
            _ => output.bound,
        };
        self.outputs.iter().map(relative).fold(0.0, f64::max)
    }

    /// Whether all bounds keep their limits, if any has one.
    pub fn is_within(&self) -> Option<bool> {
        self.outputs.iter().filter_map(OutputErrors::is_within).reduce(|a, b| a && b)
    }

    /// Whether every bound is finite, and keeps any limit.
    pub fn passes(&self) -> bool {
        self.is_within() != Some(false) && self.outputs.iter().all(|it| it.bound.is_finite())
    }

    /// Whether the logs are known to repeat data that the model was trained or chosen on.
    pub fn is_on_training_data(&self) -> bool {
        self.trial.seen > 0
    }

    /// The bounds as a model's history keeps them, without the warnings.
    pub(super) fn error_bound(&self) -> ErrorBound {
        let finite = |output: &OutputErrors| Some(output.bound).filter(|bound| bound.is_finite());
        ErrorBound {
            weights: self.model().weights_digest(),
            window: self.model().usage.window(),
            feedback: !self.settings.feedback.is_empty(),
            one_step_ahead: self.trial.is_one_step_ahead,
            warm_up: self.settings.warm_up,
            ahead: self.settings.ahead,
            sample_time: self.trial.stretches.sample_time,
            stretches: self.guarantee.scenarios,
            epsilon: self.guarantee.epsilon.get(),
            beta: self.guarantee.beta.get(),
            bounds: self.outputs.iter().map(finite).collect(),
            fit_centered: self.outputs.iter().map(OutputErrors::fit).collect(),
            on_training_data: self.is_on_training_data(),
            warnings: Vec::new(),
        }
    }

    /// The model, with these bounds in its history.
    pub fn with_bound(&self) -> Model {
        let bound = ErrorBound { warnings: self.sampling_doubts(), ..self.error_bound() };
        let history = History { validation: Some(bound), ..self.model().history.clone() };
        self.model().clone().with_history(history)
    }

    /// Signs that the stretches are not independent, or not alike.
    pub(crate) fn sampling_doubts(&self) -> Vec<String> {
        let doubts = |output: &OutputErrors| {
            independence::doubts(&output.name, &output.errors, self.outputs.len(), &self.settings)
        };
        self.outputs.iter().flat_map(doubts).collect()
    }
}
