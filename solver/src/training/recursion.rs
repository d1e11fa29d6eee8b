//! A linear model's difference equation and its derivatives, one step at a time.

use super::past::Past;
use crate::recent::Recent;

/// The degrees of one output's model. Its coefficients are `a_1` to `a_n`, then each input's `b_1`
/// to `b_m`, then the constant and the first value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Shape {
    pub(super) order: usize,
    pub(super) taps: usize,
    pub(super) inputs: usize,
    pub(super) output: usize,
}

impl Shape {
    pub(super) fn coefficients(self) -> usize {
        self.order + self.taps * self.inputs + 2
    }
}

/// The signals that the equation looks back on.
struct History {
    outputs: Recent,
    /// Row after row.
    inputs: Recent,
}

impl History {
    fn new(shape: Shape) -> Self {
        Self { outputs: Recent::new(shape.order), inputs: Recent::new(shape.taps * shape.inputs) }
    }

    /// What the coefficients of `A` and `B` multiply, with their places.
    fn regressors(&self, shape: Shape) -> impl Iterator<Item = (usize, f64)> {
        let own = self.outputs.values().iter().rev().take(shape.order).map(|y| -y).enumerate();
        let rows = self.inputs.values().rchunks(shape.inputs).take(shape.taps).enumerate();
        own.chain(rows.flat_map(move |(lag, row)| {
            (shape.order + lag..).step_by(shape.taps).zip(row.iter().copied())
        }))
    }
}

/// A run from rest.
pub(super) struct Recursion<'a> {
    pub(super) shape: Shape,
    x: &'a [f64],
    history: History,
    /// The output, without the first value.
    level: f64,
}

impl<'a> Recursion<'a> {
    pub(super) fn new(shape: Shape, x: &'a [f64]) -> Self {
        Self { shape, x, history: History::new(shape), level: x[x.len() - 2] }
    }

    /// The output, before the next input acts.
    pub(super) fn output(&self) -> f64 {
        self.level + self.x[self.x.len() - 1]
    }

    pub(super) fn regressors(&self) -> impl Iterator<Item = (usize, f64)> {
        self.history.regressors(self.shape)
    }

    /// Applies the input `u`, and goes on from a `measured` output or else from its own.
    pub(super) fn step(&mut self, u: &[f64], measured: Option<f64>) {
        self.history.outputs.push(measured.unwrap_or(self.level));
        u.iter().for_each(|&u| self.history.inputs.push(u));
        let terms = self.regressors().map(|(at, value)| self.x[at] * value);
        self.level = terms.sum::<f64>() + self.x[self.x.len() - 2];
    }
}

/// A free run's derivatives by its coefficients, which are its regressors passed through `1 / A`.
pub(super) struct Slopes<'a> {
    shape: Shape,
    x: &'a [f64],
    history: History,
    constant: Recent,
}

impl<'a> Slopes<'a> {
    pub(super) fn new(shape: Shape, x: &'a [f64]) -> Self {
        let history = History::new(Shape { taps: shape.taps.max(shape.order), ..shape });
        let mut constant = Recent::new(shape.order);
        constant.push(1.0);
        Self { shape, x, history, constant }
    }

    /// Sets all of `row` but the derivative by the first value, which is 1.
    pub(super) fn write(&self, row: &mut [f64]) {
        self.history.regressors(self.shape).for_each(|(at, value)| row[at] = value);
        row[self.x.len() - 2] = *self.constant.values().last().expect("it starts with a value");
    }

    /// Follows a step in which the run gave the `output`, and got the input `u`.
    pub(super) fn step(&mut self, u: &[f64], output: f64) {
        let a = &self.x[..self.shape.order];
        filter(a, &mut self.history.outputs, 1, output - self.x[self.x.len() - 1]);
        u.iter().for_each(|&u| filter(a, &mut self.history.inputs, self.shape.inputs, u));
        filter(a, &mut self.constant, 1, 1.0);
    }
}

/// Passes the next `value` of a column of `rows`, which are this `wide`, through `1 / A`.
fn filter(a: &[f64], rows: &mut Recent, wide: usize, value: f64) {
    let past = rows.values().iter().rev().skip(wide - 1).step_by(wide);
    let feedback: f64 = a.iter().zip(past).map(|(a, value)| a * value).sum();
    rows.push(value - feedback);
}

/// Whether all roots of `z^n + a_1 z^(n-1) + ... + a_n` are inside the unit circle, by the
/// Schur-Cohn recursion.
pub(super) fn is_stable(a: &[f64]) -> bool {
    let Some((&last, rest)) = a.split_last() else { return true };
    let pairs = rest.iter().zip(rest.iter().rev());
    let lower: Vec<f64> = pairs.map(|(a, b)| (a - last * b) / (1.0 - last * last)).collect();
    last.abs() < 1.0 && is_stable(&lower)
}

/// The responses of one output's model to a step of each input, from which its derivatives by the
/// levels of a past follow.
pub(super) struct StepResponses(Vec<Vec<f64>>);

impl StepResponses {
    /// Each response ends after so many `steps`, or sooner if it has settled.
    pub(super) fn new(shape: Shape, x: &[f64], steps: usize) -> Self {
        const SETTLED: f64 = 1e-13;
        let without_offsets = [&x[..x.len() - 2], &[0.0; 2]].concat();
        let response = |input| {
            let u: Vec<f64> = (0..shape.inputs).map(|at| f64::from(at == input)).collect();
            let mut run = Recursion::new(shape, &without_offsets);
            let (mut response, mut still) = (vec![0.0], 0);
            while response.len() <= steps && still <= shape.order + shape.taps {
                let before = run.output();
                run.step(&u, None);
                response.push(run.output());
                still = if (run.output() - before).abs() < SETTLED { still + 1 } else { 0 };
            }
            response
        };
        Self((0..shape.inputs).map(response).collect())
    }

    /// The first step at which a response has `1 - 1/e` of the greatest size of any.
    pub(super) fn rise_time(&self) -> usize {
        let greatest = self.0.iter().flatten().fold(0.0, |size: f64, y| size.max(y.abs()));
        let has_risen = |y: &f64| y.abs() >= (1.0 - std::f64::consts::E.recip()) * greatest;
        self.0.iter().filter_map(|response| response.iter().position(has_risen)).min().unwrap_or(0)
    }

    /// The output's derivatives by the levels of `past`, so many `steps` after it has ended.
    pub(super) fn by_levels(&self, past: Past, steps: usize) -> impl Iterator<Item = f64> {
        past.holds().into_iter().flat_map(move |[begin, end]| {
            self.0.iter().map(move |response| {
                let after = |steps: usize| response[steps.min(response.len() - 1)];
                after(begin + steps) - after(end + steps)
            })
        })
    }
}
