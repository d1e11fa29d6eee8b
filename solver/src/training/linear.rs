//! The linear model that a network has to beat.
//!
//! Each output is `B(q) / A(q)` of the inputs and of a constant, from a first value of its own. It
//! is fitted like the network, to the error of its free run after a fitted past: an output-error
//! model. It is stable, and has feedthrough if the network has.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use faer::MatRef;
use rayon::prelude::*;

use super::assessment::Fitted;
use super::episode::{Episode, level_blocks, scored_values};
use super::evidence::{SLIGHT_TRUST, noise_power};
use super::free_run::{FreeRun, HeldOut};
use super::merit::{Merit, ranked};
use super::past::{FIRST_LEVEL_WEIGHT, level_weight};
use super::realisation::{self, StateSpace};
use super::recursion::{Recursion, Shape, Slopes, StepResponses, is_stable};
use super::scaling::Scaling;
use crate::error::Error;
use crate::interior_point::{Blocks, Constraints, GaussNewton, Limits, Problem, solve_scaled};

/// The degrees of `A` and `B` that are tried. A long `B` makes room for a delay.
#[rustfmt::skip]
const DEGREES: [[usize; 2]; 16] = [
    [1, 1], [1, 3], [1, 6], [2, 2], [2, 3], [2, 4], [2, 6], [2, 12],
    [2, 24], [3, 3], [3, 5], [4, 4], [4, 8], [6, 6], [8, 8], [14, 14],
];
/// The first value counts as an error with this weight. It matters for a plant that is still on its
/// way at the end of the past; for any other, only this holds it near the mean.
const FIRST_VALUE_WEIGHT: f64 = 0.1;
/// The most coefficients that any but the first degrees may take.
const MOST_COEFFICIENTS: usize = 200;
/// How many parameters a coefficient counts for. A spare pole and zero can seek out the strongest
/// frequency of the noise, and so gain more by chance than Akaike's criterion allows for.
const COEFFICIENT_COST: f64 = 2.5;
const LIMITS: Limits = Limits { iterations: 30, tolerance: 1e-6 };
/// Rows of the Jacobian that are multiplied at once.
const BLOCK: usize = 256;

/// One output's model, in normalised units.
#[derive(Clone)]
pub(super) struct Transfer {
    shape: Shape,
    /// The coefficients, and then the levels of each training experiment's past.
    variables: Vec<f64>,
    level_weight: f64,
}

impl Transfer {
    /// The model of `output` whose degrees the data supports best.
    pub(super) fn choose(
        [inputs, output]: [usize; 2],
        fitted: &[Episode],
        held_out: &HeldOut<'_>,
        stop: &AtomicBool,
    ) -> Self {
        let room = MOST_COEFFICIENTS.min(scored_values(fitted) as usize / 3);
        let shapes = DEGREES.map(|[order, taps]| Shape { order, taps, inputs, output });
        let wanted = |shape: &Shape| {
            shape.taps == 1 || (shape.coefficients() <= room && !stop.load(Ordering::Relaxed))
        };
        let fit = |shape| {
            let transfer = Self::first_guess(shape, fitted, stop).refitted(fitted, stop);
            let (equation, levels) = transfer.equation();
            let merit = Merit {
                fitted: equation.errors(fitted, levels),
                held_out: held_out.errors(&equation, levels),
                parameters: COEFFICIENT_COST * shape.coefficients() as f64,
            };
            (merit, (merit, transfer))
        };
        let fits = shapes.into_par_iter().filter(wanted).map(fit).collect();
        let (_, (merit, best)) = ranked(fits, Merit::fitted_correlation)
            .next()
            .expect("the first degrees are always tried");
        let optimism = merit.held_out.mean_square / merit.fitted.mean_square;
        let level_weight = level_weight(noise_power(merit.fitted, optimism, SLIGHT_TRUST));
        Self { level_weight, ..best }.refitted(fitted, stop)
    }

    /// The nearest minimum of the free run's error on `episodes`.
    pub(super) fn refitted(self, episodes: &[Episode], stop: &AtomicBool) -> Self {
        let problem =
            OutputError { shape: self.shape, level_weight: self.level_weight, episodes, stop };
        Self { variables: solve_scaled(&problem, self.variables, LIMITS), ..self }
    }

    /// Its equation, and the levels of the pasts.
    fn equation(&self) -> (Equation<'_>, &[f64]) {
        Equation::split(self.shape, self.level_weight, &self.variables)
    }

    /// The steps in which its largest step response covers 63% of its way.
    pub(super) fn response_time(&self) -> usize {
        const LONGEST: usize = 2000;
        StepResponses::new(self.shape, self.equation().0.coefficients, LONGEST).rise_time()
    }

    pub(super) fn order(&self) -> usize {
        self.shape.order
    }

    /// The best one-step predictor (ARX), with its poles drawn in until it is stable.
    fn first_guess(shape: Shape, episodes: &[Episode], stop: &AtomicBool) -> Self {
        let mut variables = solve_scaled(
            &OneStep { shape, episodes, stop },
            vec![0.0; shape.coefficients()],
            LIMITS,
        );
        while !is_stable(&variables[..shape.order]) {
            for (power, a) in (1..).zip(&mut variables[..shape.order]) {
                *a *= 0.98_f64.powi(power);
            }
        }
        variables.resize(shape.coefficients() + level_blocks(episodes).variables(), 0.0);
        Self { shape, variables, level_weight: FIRST_LEVEL_WEIGHT }
    }
}

/// The model with these `transfers` as its outputs, which were fitted to `episodes`.
pub(super) fn fitted(
    transfers: &[Transfer],
    scaling: &Scaling,
    episodes: &[Episode],
) -> Result<Fitted, Error> {
    let (systems, levels): (Vec<_>, Vec<_>) = transfers
        .iter()
        .map(|transfer| transfer.equation())
        .map(|(equation, levels)| (StateSpace::new(equation.shape, equation.coefficients), levels))
        .unzip();
    let start = |(number, episode): (usize, &Episode)| {
        realisation::state(systems.iter().zip(&levels).map(|(system, levels)| {
            let past = episode.past.steps(episode.levels_among(levels, number));
            system.state_after(past.map(|(_, inputs)| inputs))
        }))
    };
    let starts = episodes.iter().enumerate().map(start).collect();
    scaling.fitted(realisation::network(&systems, scaling.inputs.len()), starts)
}

/// One output's difference equation.
#[derive(Clone, Copy)]
struct Equation<'a> {
    shape: Shape,
    coefficients: &'a [f64],
    level_weight: f64,
}

impl<'a> Equation<'a> {
    /// The equation and the levels among the `variables`.
    fn split(shape: Shape, level_weight: f64, variables: &'a [f64]) -> (Self, &'a [f64]) {
        let (coefficients, levels) = variables.split_at(shape.coefficients());
        (Self { shape, coefficients, level_weight }, levels)
    }

    /// Runs through the past and then through `episode`. Before each step, `observe` is shown the
    /// output, the step's inputs and, if it is scored, its number in the episode and its error.
    fn follow(
        self,
        episode: &Episode,
        levels: &[f64],
        mut observe: impl FnMut(f64, &[f64], Option<(usize, f64)>),
    ) {
        let mut run = Recursion::new(self.shape, self.coefficients);
        for (_, inputs) in episode.past.steps(levels) {
            observe(run.output(), inputs, None);
            run.step(inputs, None);
        }
        let (mut cursor, mut number) = (episode.cursor(), 0);
        while let Some(step) = cursor.next_step() {
            let error = step.target(self.shape.output).map(|y| (number, run.output() - y));
            observe(run.output(), step.inputs, error);
            run.step(step.inputs, None);
            number += 1;
        }
    }
}

fn first_value_error(coefficients: &[f64]) -> f64 {
    FIRST_VALUE_WEIGHT * coefficients[coefficients.len() - 1]
}

fn add_first_value(coefficients: &[f64], model: &mut GaussNewton) {
    model.add_single(first_value_error(coefficients), coefficients.len() - 1, FIRST_VALUE_WEIGHT);
}

impl FreeRun for Equation<'_> {
    fn level_weight(&self) -> f64 {
        self.level_weight
    }

    fn for_each_error(
        &self,
        episode: &Episode,
        levels: &[f64],
        mut observe: impl FnMut(usize, f64),
    ) {
        self.follow(episode, levels, |_, _, scored| {
            if let Some((_, error)) = scored {
                observe(self.shape.output, error);
            }
        });
    }
}

/// The squared errors of the free run, which are infinite for an unstable one.
struct OutputError<'a> {
    shape: Shape,
    level_weight: f64,
    episodes: &'a [Episode<'a>],
    stop: &'a AtomicBool,
}

impl Problem for OutputError<'_> {
    fn primary_variables(&self) -> usize {
        self.shape.coefficients()
    }

    fn local_variables(&self) -> Blocks {
        level_blocks(self.episodes)
    }

    fn objective(&self, x: &[f64]) -> f64 {
        if !is_stable(&x[..self.shape.order]) {
            return f64::INFINITY;
        }
        let (equation, levels) = Equation::split(self.shape, self.level_weight, x);
        0.5 * (equation.sum_of_squares(self.episodes, levels)
            + first_value_error(equation.coefficients).powi(2))
    }

    fn linearise(&self, x: &[f64], model: &mut GaussNewton) -> ControlFlow<()> {
        let (equation, levels) = Equation::split(self.shape, self.level_weight, x);
        let Equation { shape, coefficients, level_weight } = equation;
        let longest = self.episodes.iter().map(|it| it.past.length() + it.steps()).max();
        let responses = StepResponses::new(shape, coefficients, longest.unwrap_or(0));
        let width = self.local_variables().size + coefficients.len();
        for (number, episode) in self.episodes.iter().enumerate() {
            if self.stop.load(Ordering::Relaxed) {
                return ControlFlow::Break(());
            }
            let (mut residuals, mut jacobian) = (Vec::new(), Vec::new());
            let mut add = |residuals: &mut Vec<f64>, jacobian: &mut Vec<f64>| {
                let columns = MatRef::from_column_major_slice(jacobian, width, residuals.len());
                model.add_local(number, residuals, columns);
                residuals.clear();
                jacobian.clear();
            };
            let mut slopes = Slopes::new(shape, coefficients);
            equation.follow(episode, episode.levels_among(levels, number), |output, u, scored| {
                if let Some((step, error)) = scored {
                    jacobian.extend(responses.by_levels(episode.past, step));
                    slopes.write(new_row(&mut jacobian, shape));
                    residuals.push(error);
                }
                slopes.step(u, output);
                if residuals.len() == BLOCK {
                    add(&mut residuals, &mut jacobian);
                }
            });
            add(&mut residuals, &mut jacobian);
        }
        add_first_value(coefficients, model);
        for (variable, level) in (coefficients.len()..).zip(levels) {
            model.add_single(level_weight * level, variable, level_weight);
        }
        ControlFlow::Continue(())
    }

    fn constrain(&self, _: &[f64], _: &mut Constraints) {}
}

/// The squared errors of predictions that go by the measured outputs. They need no past.
struct OneStep<'a> {
    shape: Shape,
    episodes: &'a [Episode<'a>],
    stop: &'a AtomicBool,
}

impl OneStep<'_> {
    /// Shows `observe` the predictor and its error, at each row that has enough rows before it.
    fn follow(&self, x: &[f64], episode: &Episode, mut observe: impl FnMut(&Recursion<'_>, f64)) {
        let Shape { order, taps, output, .. } = self.shape;
        let (mut run, mut cursor) = (Recursion::new(self.shape, x), episode.cursor());
        let (mut held, mut number) = (0.0, 0);
        while let Some(step) = cursor.next_step() {
            if let Some(y) = step.target(output) {
                if number > order.max(taps) {
                    observe(&run, run.output() - y);
                }
                held = y;
            }
            run.step(step.inputs, Some(held));
            number += 1;
        }
    }
}

impl Problem for OneStep<'_> {
    fn primary_variables(&self) -> usize {
        self.shape.coefficients()
    }

    fn objective(&self, x: &[f64]) -> f64 {
        let mut sum = first_value_error(x).powi(2);
        for episode in self.episodes {
            self.follow(x, episode, |_, error| sum += error * error);
        }
        0.5 * sum
    }

    fn linearise(&self, x: &[f64], model: &mut GaussNewton) -> ControlFlow<()> {
        let (mut residuals, mut jacobian) = (Vec::new(), Vec::new());
        for episode in self.episodes {
            if self.stop.load(Ordering::Relaxed) {
                return ControlFlow::Break(());
            }
            self.follow(x, episode, |run, error| {
                let row = new_row(&mut jacobian, self.shape);
                run.regressors().for_each(|(at, value)| row[at] = value);
                residuals.push(error);
                if residuals.len() == BLOCK {
                    model.add(&residuals, &jacobian);
                    residuals.clear();
                    jacobian.clear();
                }
            });
        }
        model.add(&residuals, &jacobian);
        add_first_value(x, model);
        ControlFlow::Continue(())
    }

    fn constrain(&self, _: &[f64], _: &mut Constraints) {}
}

/// Appends derivatives by the coefficients: 1 for the constant and the first value, and else 0.
fn new_row(jacobian: &mut Vec<f64>, shape: Shape) -> &mut [f64] {
    let first = jacobian.len();
    jacobian.resize(first + shape.coefficients() - 2, 0.0);
    jacobian.extend([1.0; 2]);
    &mut jacobian[first..]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::training::past::Past;
    use crate::training::settings::Settings;
    use crate::training::tests::{central_difference, data_of};

    fn assert_gradient_matches_differences(problem: &impl Problem) {
        let mut found = GaussNewton::new(problem);
        let x: Vec<_> = (1..=found.gradient.nrows()).map(|at| 0.2 * (at as f64).sin()).collect();
        assert!(problem.linearise(&x, &mut found).is_continue());
        for at in 0..x.len() {
            let slope = central_difference(|x| vec![problem.objective(x)], &x, at)[0];
            assert!((found.gradient[at] - slope).abs() < 1e-4, "variable {at}");
        }
    }

    /// From the very first row, when some regressors do not exist yet, to well past what is kept.
    #[test]
    fn the_gradient_matches_differences_for_both_criteria() {
        let data = data_of(&[2500, 40]).to_series().unwrap();
        let spans = data.split(0).unwrap().training;
        for ([order, taps], feedthrough) in [([3, 2], false), ([2, 5], true)] {
            let settings = Settings { feedthrough, ..Settings::default() };
            let scaling = Scaling::new(&data, &spans, &settings).unwrap();
            let (episodes, stop) =
                (&Episode::all(&scaling, Past::new(2, 1.0), &spans), &false.into());
            let shape = Shape { order, taps, inputs: 2, output: 1 };
            assert_gradient_matches_differences(&OutputError {
                shape,
                level_weight: 0.3,
                episodes,
                stop,
            });
            assert_gradient_matches_differences(&OneStep { shape, episodes, stop });
        }
    }
}
