//! The linear model that a network has to beat.
//!
//! Each output is `B(q) / A(q)` of the inputs and of a constant, from a first value of its own. It
//! is fitted like the network, to the error of its free run: an output-error model. It is stable,
//! and has feedthrough if the network has.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use super::episode::{Episode, scored_values};
use super::merit::{Merit, ranked};
use super::recursion::{Recursion, Shape, Slopes};
use crate::correlation::{Correlator, Errors};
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
    coefficients: Vec<f64>,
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
            let [fitted, held_out] = [fitted, held_out].map(|episodes| transfer.errors(episodes));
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

    /// A run from rest.
    pub(super) fn start(&self) -> Recursion<'_> {
        Recursion::new(self.shape, &self.coefficients)
    }

    fn errors(&self, episodes: &[Episode]) -> Errors {
        let mut errors = Correlator::default();
        for episode in episodes {
            for_each_error(self.start(), Criterion::FreeRun, episode, |error| errors.add(error));
        }
        Errors::new(&[errors])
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

#[derive(Clone, Copy, PartialEq)]
enum Criterion {
    OneStep,
    FreeRun,
}

/// Takes `run` through `episode`. Before each step, `observe` is shown the run, the step's inputs
/// and, if it is scored, the error.
fn follow(
    mut run: Recursion<'_>,
    criterion: Criterion,
    episode: &Episode,
    mut observe: impl FnMut(&Recursion<'_>, &[f64], Option<f64>),
) {
    let (output, mut cursor, mut held) = (run.shape.output, episode.cursor(), 0.0);
    while let Some(step) = cursor.next_step() {
        observe(&run, step.inputs, step.target(output).map(|y| run.output() - y));
        // One-step predictions go by the measured output, held wherever it is missing.
        held = if step.outputs[output].is_nan() { held } else { step.outputs[output] };
        run.step(step.inputs, (criterion == Criterion::OneStep).then_some(held));
    }
}

fn for_each_error(
    run: Recursion<'_>,
    criterion: Criterion,
    episode: &Episode,
    mut observe: impl FnMut(f64),
) {
    follow(run, criterion, episode, |_, _, error| {
        if let Some(error) = error {
            observe(error);
        }
    });
}

/// The sum of squared errors, which is infinite for a free run that is unstable.
struct Fitting<'a> {
    shape: Shape,
    criterion: Criterion,
    episodes: &'a [Episode<'a>],
    stop: &'a AtomicBool,
}

impl Fitting<'_> {
    fn solve(&self, from: Vec<f64>) -> Vec<f64> {
        let solution = interior_point::solve(self, from.clone(), LIMITS, |_| ());
        solution.map_or(from, |solution| solution.variables)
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
        let mut sum = 0.0;
        let mut add = |error: f64| sum += 0.5 * error * error;
        for episode in self.episodes {
            for_each_error(Recursion::new(self.shape, x), self.criterion, episode, &mut add);
        }
        add(FIRST_VALUE_WEIGHT * x[x.len() - 1]);
        sum
    }

    fn linearise(&self, x: &[f64], model: &mut GaussNewton) -> ControlFlow<()> {
        let (shape, width) = (self.shape, x.len());
        let (mut residuals, mut jacobian) = (Vec::new(), Vec::new());
        for episode in self.episodes {
            if self.stop.load(Ordering::Relaxed) {
                return ControlFlow::Break(());
            }
            let mut slopes = (self.criterion == Criterion::FreeRun).then(|| Slopes::new(shape, x));
            follow(Recursion::new(shape, x), self.criterion, episode, |run, u, error| {
                if let Some(error) = error {
                    let row = jacobian.len();
                    jacobian.resize(row + width - 2, 0.0);
                    jacobian.extend([1.0; 2]);
                    match &slopes {
                        Some(slopes) => slopes.write(&mut jacobian[row..]),
                        None => run.regressors().for_each(|(at, value)| jacobian[row + at] = value),
                    }
                    residuals.push(error);
                }
                if let Some(slopes) = &mut slopes {
                    slopes.step(u, run.output());
                }
                if residuals.len() == BLOCK {
                    model.add(&residuals, &jacobian);
                    residuals.clear();
                    jacobian.clear();
                }
            });
        }
        model.add(&residuals, &jacobian);
        model.add_single(FIRST_VALUE_WEIGHT * x[width - 1], width - 1, FIRST_VALUE_WEIGHT);
        ControlFlow::Continue(())
    }

    fn constrain(&self, _: &[f64], _: &mut Constraints) {}
}

/// Whether all roots of `z^n + a_1 z^(n-1) + ... + a_n` are inside the unit circle, by the
/// Schur-Cohn recursion.
fn is_stable(a: &[f64]) -> bool {
    let Some((&last, rest)) = a.split_last() else { return true };
    let pairs = rest.iter().zip(rest.iter().rev());
    let lower: Vec<f64> = pairs.map(|(a, b)| (a - last * b) / (1.0 - last * last)).collect();
    last.abs() < 1.0 && is_stable(&lower)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::training::scaling::Scaling;
    use crate::training::tests::{central_difference, data_of};

    /// From the very first row, when some regressors do not exist yet, to well past what is kept.
    #[test]
    fn the_gradient_matches_differences_for_both_criteria() {
        let data = data_of(&[2500, 40]).to_series().unwrap();
        let spans = data.split(0).unwrap().training;
        for (criterion, [order, taps], feedthrough) in
            [(Criterion::FreeRun, [3, 2], false), (Criterion::OneStep, [2, 5], true)]
        {
            let scaling = Scaling::new(&data, &spans, feedthrough).unwrap();
            let (episodes, stop) = (&Episode::all(&scaling, &spans), &false.into());
            let shape = Shape { order, taps, inputs: 2, output: 1 };
            let problem = Fitting { shape, criterion, episodes, stop };
            let x: Vec<_> = (1..=shape.coefficients()).map(|at| 0.2 * (at as f64).sin()).collect();
            let mut found = GaussNewton::new(x.len());
            assert!(problem.linearise(&x, &mut found).is_continue());
            for at in 0..x.len() {
                let slope = central_difference(|x| vec![problem.objective(x)], &x, at)[0];
                assert!((found.gradient[at] - slope).abs() < 1e-4, "coefficient {at}");
            }
        }
    }
}
