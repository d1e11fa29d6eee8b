//! A linear model's difference equation and its derivatives, one step at a time.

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
struct Past {
    outputs: Recent,
    /// Row after row.
    inputs: Recent,
}

impl Past {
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
    past: Past,
    /// The output, without the first value.
    level: f64,
}

impl<'a> Recursion<'a> {
    pub(super) fn new(shape: Shape, x: &'a [f64]) -> Self {
        Self { shape, x, past: Past::new(shape), level: x[x.len() - 2] }
    }

    /// The output, before the next input acts.
    pub(super) fn output(&self) -> f64 {
        self.level + self.x[self.x.len() - 1]
    }

    pub(super) fn regressors(&self) -> impl Iterator<Item = (usize, f64)> {
        self.past.regressors(self.shape)
    }

    /// Applies the input `u`, and goes on from a `measured` output or else from its own.
    pub(super) fn step(&mut self, u: &[f64], measured: Option<f64>) {
        self.past.outputs.push(measured.unwrap_or(self.level));
        u.iter().for_each(|&u| self.past.inputs.push(u));
        let terms = self.regressors().map(|(at, value)| self.x[at] * value);
        self.level = terms.sum::<f64>() + self.x[self.x.len() - 2];
    }
}

/// A free run's derivatives by its coefficients, which are its regressors passed through `1 / A`.
pub(super) struct Slopes<'a> {
    shape: Shape,
    x: &'a [f64],
    past: Past,
    constant: Recent,
}

impl<'a> Slopes<'a> {
    pub(super) fn new(shape: Shape, x: &'a [f64]) -> Self {
        let past = Past::new(Shape { taps: shape.taps.max(shape.order), ..shape });
        let mut constant = Recent::new(shape.order);
        constant.push(1.0);
        Self { shape, x, past, constant }
    }

    /// Sets all of `row` but the derivative by the first value, which is 1.
    pub(super) fn write(&self, row: &mut [f64]) {
        self.past.regressors(self.shape).for_each(|(at, value)| row[at] = value);
        row[self.x.len() - 2] = *self.constant.values().last().expect("it starts with a value");
    }

    /// Follows a step in which the run gave the `output`, and got the input `u`.
    pub(super) fn step(&mut self, u: &[f64], output: f64) {
        let a = &self.x[..self.shape.order];
        filter(a, &mut self.past.outputs, 1, output - self.x[self.x.len() - 1]);
        u.iter().for_each(|&u| filter(a, &mut self.past.inputs, self.shape.inputs, u));
        filter(a, &mut self.constant, 1, 1.0);
    }
}

/// Passes the next `value` of a column of `rows`, which are this `wide`, through `1 / A`.
fn filter(a: &[f64], rows: &mut Recent, wide: usize, value: f64) {
    let past = rows.values().iter().rev().skip(wide - 1).step_by(wide);
    let feedback: f64 = a.iter().zip(past).map(|(a, value)| a * value).sum();
    rows.push(value - feedback);
}
