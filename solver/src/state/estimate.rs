//! The most probable state, given a stretch of inputs and measured outputs.
//!
//! The unknown is the state at the stretch's first row. It minimises the free run's squared errors
//! over the variance of the noise, plus its squared distance under the [prior](super::prior).

use std::ops::ControlFlow;

use lstmcert_engine::Model;
use lstmcert_engine::model::State;
use lstmcert_engine::reference::{Stepper, entries, start_state, state_of};

use super::derivatives::{Dual, DualStepper};
use super::prior::{Prior, reachable_states, state_at_rest};
use super::{normalised, normalised_input};
use crate::correlation::{Correlator, Errors};
use crate::error::{Error, require};
use crate::interior_point::{self, Constraints, GaussNewton, Limits, Problem};

/// The solves of one estimate. Each takes the size of the noise from the errors of the one before.
const SOLVES: usize = 3;
const LIMITS: Limits = Limits { iterations: 25, tolerance: 1e-2 };
/// The noise that is assumed, in normalised units, where the rows are too few to show it.
const ASSUMED_NOISE: f64 = 0.02;
/// About so many values can be matched by the choice of the state alone, whatever their noise.
const MATCHED_VALUES: f64 = 4.0;
/// The rows on which the members of the ensemble are compared, as starts for the solver.
const SCREENED_ROWS: usize = 200;
/// Once the state's derivatives are below this, later rows cannot tell anything of the start.
const FORGOTTEN: f64 = 1e-12;
/// Rows of the Jacobian that are multiplied at once.
const BLOCK: usize = 256;

/// Estimates one model's state from measurements. Make it once, and use it for any number of
/// stretches and on any threads: an estimate depends on its own rows only.
#[derive(Clone, Debug)]
pub struct Estimator {
    model: Model,
    reachable: Vec<Vec<f64>>,
}

/// The state at both ends of a stretch of rows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The state before the first row's input acts. A run from it matches the measured rows at least
    /// as well as one from the model's start state.
    pub start: State,
    /// The state after the last row's input has acted, from which to predict.
    pub end: State,
}

impl Estimator {
    /// Finds out which states `model` reaches, in a few thousand steps.
    pub fn new(model: &Model) -> Self {
        let reachable = if carries_state(model) { reachable_states(model) } else { Vec::new() };
        Self { model: model.clone(), reachable }
    }

    /// The state that explains `outputs` best, among those like the ones that the model reaches.
    ///
    /// Both lists have a row for each step. An output that is NaN was not measured. With no
    /// measurement the model starts in its start state. So does a model on windows, whatever was
    /// measured: to go on from its rows, simulate them again from [`Estimate::start`].
    pub fn estimate(&self, inputs: &[Vec<f64>], outputs: &[Vec<f64>]) -> Result<Estimate, Error> {
        let model = &self.model;
        let rows = Rows::new(model, inputs, outputs)?;
        let mut start = start_state(model);
        if carries_state(model) && rows.measurements() > 0 {
            let fitted = state_of(model, self.fit(&rows));
            if rows.prefers(&fitted, &start) {
                start = fitted;
            }
        }
        let mut stepper = Stepper::new(model, start.clone());
        if carries_state(model) {
            for input in &rows.inputs {
                stepper.step(input);
            }
        }
        require(entries(stepper.state()).all(f64::is_finite), || {
            "the model's state overflows within these rows; check the inputs and the model's scaling"
                .into()
        })?;
        Ok(Estimate { start, end: stepper.state().clone() })
    }

    /// The entries of the most probable first state.
    fn fit(&self, rows: &Rows<'_>) -> Vec<f64> {
        // Many records begin at rest. That state also widens the prior to inputs beyond the range.
        let start: Vec<f64> = entries(&start_state(&self.model)).collect();
        let at_rest = state_at_rest(&self.model, &rows.inputs[0]);
        let members = [&start].into_iter().chain(&at_rest).chain(&self.reachable);
        let ensemble: Vec<&[f64]> = members.map(Vec::as_slice).collect();
        let prior = &Prior::new(&ensemble);

        // A model may have several basins, so the solver starts from the member that fits best.
        let misfits = ensemble.iter().map(|member| rows.misfit(member, SCREENED_ROWS));
        let best = misfits.enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
        let first = prior.coordinates_of(best.map_or(0, |(member, _)| member));

        let spare_values = (rows.measurements() as f64 - MATCHED_VALUES).max(1.0);
        // The more values there are to show the noise, the less of it needs to be assumed.
        let least_noise = ASSUMED_NOISE / (spare_values * spare_values);
        let (mut coordinates, mut noise) = (first, ASSUMED_NOISE / spare_values);
        for _ in 0..SOLVES {
            let problem = Posterior { rows, prior, noise };
            match interior_point::solve(&problem, coordinates, LIMITS, |_| ()) {
                Ok(solution) => coordinates = solution.variables,
                Err(_) => return start,
            }
            let errors = rows.errors(&prior.state(&coordinates));
            let variance = errors.mean_square * errors.count / spare_values;
            noise = libm::hypot(least_noise, (variance * errors.correlation_time).sqrt());
        }
        prior.state(&coordinates)
    }
}

fn carries_state(model: &Model) -> bool {
    model.usage.window().is_none() && model.state_size() > 0
}

/// A stretch of a log, normalised.
struct Rows<'m> {
    model: &'m Model,
    inputs: Vec<Vec<f64>>,
    outputs: Vec<Vec<f64>>,
}

impl<'m> Rows<'m> {
    fn new(model: &'m Model, inputs: &[Vec<f64>], outputs: &[Vec<f64>]) -> Result<Self, Error> {
        require(inputs.len() == outputs.len(), || {
            format!("there are {} rows of inputs, but {} of outputs", inputs.len(), outputs.len())
        })?;
        require(!outputs.iter().flatten().any(|y| y.is_infinite()), || {
            "a measured output is infinite; mark a missing one with NaN".into()
        })?;
        let inputs = inputs.iter().map(|row| normalised_input(model, row));
        let outputs = outputs.iter().map(|row| normalised(&model.outputs, row, "output"));
        Ok(Self {
            model,
            inputs: inputs.collect::<Result<_, _>>()?,
            outputs: outputs.collect::<Result<_, _>>()?,
        })
    }

    fn measurements(&self) -> usize {
        self.outputs.iter().flatten().filter(|y| !y.is_nan()).count()
    }

    /// Shows `observe` each error in the first `rows` of a run from `start`, with its output's number.
    fn for_each_error(&self, start: &[f64], rows: usize, mut observe: impl FnMut(usize, f64)) {
        let mut run = Stepper::new(self.model, state_of(self.model, start.iter().copied()));
        for (input, measured) in self.inputs.iter().zip(&self.outputs).take(rows) {
            for (output, (predicted, y)) in run.step(input).into_iter().zip(measured).enumerate() {
                if !y.is_nan() {
                    observe(output, predicted - y);
                }
            }
        }
    }

    /// The sum of the squared errors in the first `rows`. It is infinite for a run that overflows.
    fn misfit(&self, start: &[f64], rows: usize) -> f64 {
        let mut sum = 0.0;
        self.for_each_error(start, rows, |_, error| sum += error * error);
        if sum.is_nan() { f64::INFINITY } else { sum }
    }

    fn errors(&self, start: &[f64]) -> Errors {
        let mut outputs = vec![Correlator::default(); self.model.outputs.len()];
        self.for_each_error(start, usize::MAX, |output, error| outputs[output].add(error));
        Errors::new(&outputs)
    }

    /// Whether a run from `fitted` is nearer to the measurements than one from `plain`, both in
    /// normalised and in physical units.
    fn prefers(&self, fitted: &State, plain: &State) -> bool {
        let [fitted, plain] = [fitted, plain].map(|start| {
            let (mut normalised, mut physical) = (0.0, 0.0);
            let start: Vec<f64> = entries(start).collect();
            self.for_each_error(&start, usize::MAX, |output, error| {
                normalised = libm::hypot(normalised, error);
                physical = libm::hypot(physical, error * self.model.outputs[output].scale);
            });
            [normalised, physical]
        });
        fitted.iter().zip(plain).all(|(&fitted, plain)| fitted < plain)
    }
}

/// The negative logarithm of the probability of the prior's coordinates, given the rows.
struct Posterior<'a> {
    rows: &'a Rows<'a>,
    prior: &'a Prior,
    /// The deviation of white noise that would hide the state as well as the errors do.
    noise: f64,
}

impl Problem for Posterior<'_> {
    fn primary_variables(&self) -> usize {
        self.prior.directions.len()
    }

    fn objective(&self, coordinates: &[f64]) -> f64 {
        let misfit = self.rows.misfit(&self.prior.state(coordinates), usize::MAX);
        0.5 * (misfit / (self.noise * self.noise) + coordinates.iter().map(|z| z * z).sum::<f64>())
    }

    fn linearise(&self, coordinates: &[f64], model: &mut GaussNewton) -> ControlFlow<()> {
        let Self { rows, prior, noise } = *self;
        let count = coordinates.len();
        let start = Dual::new(prior.state(coordinates), count, |at, j| prior.directions[j][at]);
        let mut stepper = DualStepper::new(rows.model, start, count);
        let (mut residuals, mut jacobian) = (Vec::new(), Vec::new());
        for (input, measured) in rows.inputs.iter().zip(&rows.outputs) {
            let predicted = stepper.step_with_constant(input);
            for (output, y) in measured.iter().enumerate().filter(|(_, y)| !y.is_nan()) {
                residuals.push((predicted.values[output] - y) / noise);
                let slopes = &predicted.slopes[output * count..][..count];
                jacobian.extend(slopes.iter().map(|slope| slope / noise));
            }
            if residuals.len() >= BLOCK {
                model.add(&residuals, &jacobian);
                residuals.clear();
                jacobian.clear();
            }
            if stepper.slopes_are_within(FORGOTTEN) {
                break;
            }
        }
        model.add(&residuals, &jacobian);
        for (variable, &z) in coordinates.iter().enumerate() {
            model.add_single(z, variable, 1.0);
        }
        ControlFlow::Continue(())
    }

    fn constrain(&self, _: &[f64], _: &mut Constraints) {}
}
