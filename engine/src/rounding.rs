//! What the weights say about rounding, before any scenario is run.
//!
//! A network that adds a large offset and later takes it away loses the digits in between. Replays
//! cannot be relied on to show that: a branch that the rounded network never enters leaves no trace
//! in the scenarios that lead. So a few steps are taken with intervals, each with an estimate of its
//! rounding error. Errors of different operations add as independent ones do, in squares; a sum of
//! their sizes would condemn every wide network.

use crate::model::equations::{Arithmetic, Pair};
use crate::model::{Activation, GateActivation, Matrix, Model};
use crate::reference::start_state;

/// Enough for an offset to enter the state, pass the recurrent weights and be read out.
const STEPS: usize = 3;
/// The kernel's curved activations are off by up to about this many roundings of 1.
const CURVE_ROUNDINGS: f64 = 4.0;

/// An estimate of what rounding does to a network's normalised outputs.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rounding {
    /// The largest error of an output.
    pub(crate) error: f64,
    /// The largest error of an output, as a share of the size which that output can reach.
    pub(crate) share: f64,
}

impl Rounding {
    /// For operations with the relative error `unit`, normalised inputs in the intervals `inputs`,
    /// and a state within `initial` of the start.
    pub(crate) fn of(model: &Model, inputs: &[[f64; 2]], initial: f64, unit: f64) -> Self {
        let mut arithmetic = Rounded { unit };
        let given = |ends: [f64; 2]| Value::between(ends, 0.0).rounded(unit);
        let around = |entries: Vec<f64>| {
            entries.into_iter().map(|entry| given([entry - initial, entry + initial])).collect()
        };
        let u: Vec<Value> = inputs.iter().copied().map(given).collect();
        let mut state: Vec<Pair<Vec<Value>>> = start_state(model)
            .into_iter()
            .map(|layer| [around(layer.x), around(layer.xi)])
            .collect();

        let mut worst = Self::default();
        for _ in 0..STEPS {
            state = model.advance(&mut arithmetic, &state, &u);
            let read = state.last().map_or(&u, |[_, xi]| xi);
            for y in model.read_out(&mut arithmetic, read, &u) {
                // `max` passes over the NaN of an output that is always 0, or has overflowed.
                worst.error = worst.error.max(y.error);
                worst.share = worst.share.max(y.error / y.size());
            }
        }
        worst
    }
}

/// The interval that a signal stays in, and the error with which it is computed.
#[derive(Clone, Copy)]
struct Value {
    low: f64,
    high: f64,
    error: f64,
}

impl Value {
    const ONE: Self = Self { low: 1.0, high: 1.0, error: 0.0 };

    fn between([low, high]: [f64; 2], error: f64) -> Self {
        Self { low, high, error }
    }

    fn size(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    fn rounded(self, unit: f64) -> Self {
        Self { error: in_squares(self.error, unit * self.size()), ..self }
    }

    fn negated(self) -> Self {
        Self { low: -self.high, high: -self.low, ..self }
    }

    fn plus(self, other: Self) -> Self {
        let ends = [self.low + other.low, self.high + other.high];
        Self::between(ends, in_squares(self.error, other.error))
    }

    fn times(self, other: Self) -> Self {
        let corners = [self.low, self.high].map(|end| [end * other.low, end * other.high]);
        let corners = corners.into_iter().flatten();
        let ends =
            [corners.clone().fold(f64::INFINITY, f64::min), corners.fold(f64::MIN, f64::max)];
        Self::between(ends, in_squares(self.error * other.size(), other.error * self.size()))
    }

    /// Through a rising `function` that is steepest at 0, or on all of one side of it.
    fn through(self, function: impl Fn(f64) -> f64) -> Self {
        let Self { low, high, error } = self;
        let moved = |z: f64| (function(z + error) - function(z - error)) / 2.0;
        let steepest = 0.0_f64.max(low).min(high);
        Self::between([function(low), function(high)], moved(steepest).max(moved(high)))
    }
}

fn in_squares(a: f64, b: f64) -> f64 {
    (a * a + b * b).sqrt()
}

/// Arithmetic on [`Value`]s, in which each operation has the relative error `unit`.
struct Rounded {
    unit: f64,
}

impl Rounded {
    fn curve(&self, z: Vec<Value>, function: impl Fn(f64) -> f64) -> Vec<Value> {
        let curved = |z: Value| {
            let y = z.through(&function);
            Value { error: in_squares(y.error, CURVE_ROUNDINGS * self.unit), ..y }
        };
        z.into_iter().map(curved).collect()
    }

    fn each(&self, operands: [&[Value]; 2], operation: fn(Value, Value) -> Value) -> Vec<Value> {
        let pairs = operands[0].iter().zip(operands[1]);
        pairs.map(|(&left, &right)| operation(left, right).rounded(self.unit)).collect()
    }
}

impl Arithmetic<'_> for Rounded {
    type Vector = Vec<Value>;

    fn affine(&mut self, products: &[(&Matrix, &Vec<Value>)], bias: Option<&[f64]>) -> Vec<Value> {
        let entry = |row: usize| {
            let bias = bias.map_or(0.0, |bias| bias[row]);
            let (mut low, mut high) = (bias, bias);
            let mut squares = (self.unit * bias).powi(2);
            for (matrix, vector) in products {
                for (weight, value) in matrix.row(row).iter().zip(*vector) {
                    let ends = [weight * value.low, weight * value.high];
                    low += ends[0].min(ends[1]);
                    high += ends[0].max(ends[1]);
                    squares += (weight * value.error).powi(2);
                    squares += (weight * self.unit * value.size()).powi(2);
                }
            }
            Value::between([low, high], squares.sqrt())
        };
        (0..products[0].0.rows()).map(entry).collect()
    }

    fn gate(&mut self, function: GateActivation, z: Vec<Value>) -> Vec<Value> {
        self.curve(z, |z| function.apply(z))
    }

    fn activation(&mut self, function: Activation, z: Vec<Value>) -> Vec<Value> {
        match function {
            Activation::Linear => z,
            Activation::Relu => z.into_iter().map(|z| z.through(|z| function.apply(z))).collect(),
            _ => self.curve(z, |z| function.apply(z)),
        }
    }

    fn sum(&mut self, left: &Vec<Value>, right: &Vec<Value>) -> Vec<Value> {
        self.each([left, right], Value::plus)
    }

    fn product(&mut self, left: &Vec<Value>, right: &Vec<Value>) -> Vec<Value> {
        self.each([left, right], Value::times)
    }

    fn remember(&mut self, kept: [&Vec<Value>; 2], added: [&Vec<Value>; 2]) -> Vec<Value> {
        let (kept, added) = (self.product(kept[0], kept[1]), self.product(added[0], added[1]));
        self.sum(&kept, &added)
    }

    fn blend(&mut self, update: &Vec<Value>, xi: &Vec<Value>, new: &Vec<Value>) -> Vec<Value> {
        let leak = update.iter().map(|update| Value::ONE.plus(update.negated())).collect();
        self.remember([update, xi], [&leak, new])
    }
}
