//! The linear model that a network has to beat.
//!
//! Each output is `B(q) / A(q)` of the inputs and of a constant, from a first value of its own. It
//! is fitted like the network, to the error of its free run: an output-error model. It is stable,
//! and has feedthrough if the network has.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use super::merit::{Errors, Merit, ranked};
use super::scaling::{Episode, scored_values};
use crate::interior_point::{self, Constraints, GaussNewton, Limits, Problem};

/// The degrees of `A` and `B` that are tried. A long `B` makes room for a delay.
#[rustfmt::skip]
const DEGREES: [[usize; 2]; 16] = [
    [1, 1], [1, 3], [1, 6], [2, 2], [2, 3], [2, 4], [2, 6], [2, 12],
    [2, 24], [3, 3], [3, 5], [4, 4], [4, 8], [6, 6], [8, 8], [14, 14],
];
/// The first value counts as an error with this weight. It matters for a plant that is still on its
/// way after the washout; for any other, only this holds it near the mean.
const FIRST_VALUE_WEIGHT: f64 = 0.1;
/// The most coefficients that any but the first degrees may take.
const MOST_COEFFICIENTS: usize = 200;
/// How many parameters a coefficient counts for. A spare pole and zero can seek out the strongest
/// frequency of the noise, and so gain more by chance than Akaike's criterion allows for.
const COEFFICIENT_COST: f64 = 2.5;
const LIMITS: Limits = Limits { iterations: 30, tolerance: 1e-9 };
/// Rows of the Jacobian that are multiplied at once.
const BLOCK: usize = 256;

/// One output's model, in normalised units.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Transfer {
    shape: Shape,
    /// `a_1` to `a_n`, then each input's `b_1` to `b_m`, then the constant and the first value.
    coefficients: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Shape {
    order: usize,
    taps: usize,
    inputs: usize,
    output: usize,
}

impl Transfer {
    /// The model of `output` whose degrees the data supports best.
    pub(super) fn choose(
        [inputs, output]: [usize; 2],
        [fitted, held_out]: [&[Episode]; 2],
        stop: &AtomicBool,
    ) -> Self {
        let room = MOST_COEFFICIENTS.min(scored_values(fitted) as usize / 3);
        let shapes = DEGREES.map(|[order, taps]| Shape { order, taps, inputs, output });
        let wanted = |shape: &Shape| {
            shape.taps == 1 || (shape.coefficients() <= room && !stop.load(Ordering::Relaxed))
        };
        let fit = |shape| {
            let transfer = Self::first_guess(shape, fitted, stop).refitted(fitted, stop);
            let [fitted, held_out] = [fitted, held_out]
                .map(|episodes| Errors::new(&[shape.errors(&transfer.coefficients, episodes)]));
            let parameters = COEFFICIENT_COST * shape.coefficients() as f64;
            (Merit { fitted, held_out, parameters }, transfer)
        };
        let fits = shapes.into_par_iter().filter(wanted).map(fit).collect();
        ranked(fits).next().expect("the first degrees are always tried").1
    }

    /// The nearest minimum of the free run's error on `episodes`.
    pub(super) fn refitted(self, episodes: &[Episode], stop: &AtomicBool) -> Self {
        let problem = Fitting { shape: self.shape, criterion: Criterion::FreeRun, episodes, stop };
        Self { coefficients: problem.solve(self.coefficients), ..self }
    }

    pub(super) fn order(&self) -> usize {
        self.shape.order
    }

    /// The output at each step of a run from rest, for `inputs` row after row.
    pub(super) fn simulate(&self, inputs: &[f64]) -> Vec<f64> {
        self.shape.predict(&self.coefficients, inputs, None)
    }

    /// The best one-step predictor (ARX), with its poles drawn in until it is stable.
    fn first_guess(shape: Shape, episodes: &[Episode], stop: &AtomicBool) -> Self {
        let problem = Fitting { shape, criterion: Criterion::OneStep, episodes, stop };
        let mut coefficients = problem.solve(vec![0.0; shape.coefficients()]);
        while !is_stable(&coefficients[..shape.order]) {
            for (power, a) in (1..).zip(&mut coefficients[..shape.order]) {
                *a *= 0.98_f64.powi(power);
            }
        }
        Self { shape, coefficients }
    }
}

impl Shape {
    fn coefficients(self) -> usize {
        self.order + self.taps * self.inputs + 2
    }

    /// The output at each step: from its own past, or one step ahead of a `measured` one.
    fn predict(self, x: &[f64], inputs: &[f64], measured: Option<&[f64]>) -> Vec<f64> {
        let mut run = Vec::with_capacity(inputs.len() / self.inputs);
        for step in 0..inputs.len() / self.inputs {
            let past = measured.unwrap_or(&run);
            let terms = self.regressors(step, past, inputs).map(|(at, value)| x[at] * value);
            run.push(terms.sum::<f64>() + x[x.len() - 2]);
        }
        run.iter().map(|y| y + x[x.len() - 1]).collect()
    }

    /// What the coefficients of `A` and `B` multiply at `step`, with their places.
    fn regressors(
        self,
        step: usize,
        outputs: &[f64],
        inputs: &[f64],
    ) -> impl Iterator<Item = (usize, f64)> {
        let own = outputs[..step].iter().rev().take(self.order).map(|y| -y).enumerate();
        let rows = inputs[..step * self.inputs].rchunks(self.inputs).take(self.taps).enumerate();
        own.chain(rows.flat_map(move |(lag, row)| {
            (self.order + lag..).step_by(self.taps).zip(row.iter().copied())
        }))
    }

    fn errors(self, x: &[f64], episodes: &[Episode]) -> Vec<f64> {
        let of_episode = |episode| self.scored(episode, self.predict(x, &episode.inputs, None));
        episodes.iter().flat_map(of_episode).map(|(_, error)| error).collect()
    }

    /// The scored steps of `episode`, each with the error of `run`.
    fn scored(self, episode: &Episode, run: Vec<f64>) -> impl Iterator<Item = (usize, f64)> {
        let pairs = run.into_iter().zip(episode.targets(self.output)).enumerate();
        pairs.filter(|(_, (_, y))| !y.is_nan()).map(|(step, (yhat, y))| (step, yhat - y))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Criterion {
    OneStep,
    FreeRun,
}

/// The sum of squared errors, which is infinite for a free run that is unstable.
struct Fitting<'a> {
    shape: Shape,
    criterion: Criterion,
    episodes: &'a [Episode],
    stop: &'a AtomicBool,
}

impl Fitting<'_> {
    fn solve(&self, from: Vec<f64>) -> Vec<f64> {
        let solution = interior_point::solve(self, from.clone(), LIMITS, |_| ());
        solution.map_or(from, |solution| solution.variables)
    }

    /// For one-step predictions, the measured output, held wherever it is missing.
    fn measured(&self, episode: &Episode) -> Option<Vec<f64>> {
        let held = episode.output(self.shape.output).scan(0.0, |last, y| {
            *last = if y.is_nan() { *last } else { y };
            Some(*last)
        });
        (self.criterion == Criterion::OneStep).then(|| held.collect())
    }
}

impl Problem for Fitting<'_> {
    fn primary_variables(&self) -> usize {
        self.shape.coefficients()
    }

    fn objective(&self, x: &[f64]) -> f64 {
        if self.criterion == Criterion::FreeRun && !is_stable(&x[..self.shape.order]) {
            return f64::INFINITY;
        }
        let errors = self.episodes.iter().flat_map(|episode| {
            let run = self.shape.predict(x, &episode.inputs, self.measured(episode).as_deref());
            self.shape.scored(episode, run)
        });
        let errors = errors.map(|(_, error)| error).chain([FIRST_VALUE_WEIGHT * x[x.len() - 1]]);
        errors.map(|error| 0.5 * error * error).sum()
    }

    fn linearise(&self, x: &[f64], model: &mut GaussNewton) -> ControlFlow<()> {
        let (shape, width) = (self.shape, x.len());
        let (mut residuals, mut jacobian) = (Vec::new(), Vec::new());
        for episode in self.episodes {
            if self.stop.load(Ordering::Relaxed) {
                return ControlFlow::Break(());
            }
            let measured = self.measured(episode);
            let run = shape.predict(x, &episode.inputs, measured.as_deref());
            // A free run's derivatives are its regressors passed through `1 / A`.
            let (mut inputs, mut constant) = (episode.inputs.clone(), vec![1.0; run.len()]);
            let outputs = measured.unwrap_or_else(|| {
                let mut own: Vec<f64> = run.iter().map(|y| y - x[width - 1]).collect();
                filter(&x[..shape.order], &mut own, 1);
                filter(&x[..shape.order], &mut inputs, shape.inputs);
                filter(&x[..shape.order], &mut constant, 1);
                own
            });
            for (step, error) in shape.scored(episode, run) {
                let row = jacobian.len();
                jacobian.resize(row + width - 2, 0.0);
                jacobian.extend([constant[step], 1.0]);
                let regressors = shape.regressors(step, &outputs, &inputs);
                regressors.for_each(|(at, value)| jacobian[row + at] = value);
                residuals.push(error);
                if residuals.len() == BLOCK {
                    model.add(&residuals, &jacobian);
                    residuals.clear();
                    jacobian.clear();
                }
            }
        }
        model.add(&residuals, &jacobian);
        model.add_single(FIRST_VALUE_WEIGHT * x[width - 1], width - 1, FIRST_VALUE_WEIGHT);
        ControlFlow::Continue(())
    }

    fn constrain(&self, _: &[f64], _: &mut Constraints) {}
}

/// Passes each column of `rows`, which are this `wide`, through `1 / A`.
fn filter(a: &[f64], rows: &mut [f64], wide: usize) {
    for at in 0..rows.len() {
        let past = rows[..at].iter().rev().skip(wide - 1).step_by(wide);
        rows[at] -= a.iter().zip(past).map(|(a, value)| a * value).sum::<f64>();
    }
}

/// Whether all roots of `z^n + a_1 z^(n-1) + ... + a_n` are inside the unit circle, by the
/// Schur-Cohn recursion.
fn is_stable(a: &[f64]) -> bool {
    let Some((&last, rest)) = a.split_last() else { return true };
    let pairs = rest.iter().zip(rest.iter().rev());
    let lower: Vec<f64> = pairs.map(|(a, b)| (a - last * b) / (1.0 - last * last)).collect();
    last.abs() < 1.0 && is_stable(&lower)
}
