//! A network's equations on traced numbers.

use std::collections::VecDeque;
use std::iter::zip;
use std::rc::Rc;

use super::number::Traced;
use super::tape::Tape;
use crate::formula::{Binary, Number};
use crate::model::equations::{Arithmetic, Pair};
use crate::model::{Activation, Cell, GateActivation, Matrix, Model};

type Vector<'t> = Rc<[Traced<'t>]>;

/// Runs a model as it is used, as a stream or on windows, like the reference
/// [`Predictor`](crate::reference::Predictor).
#[derive(Clone)]
pub(crate) struct TracedPredictor<'t> {
    tape: &'t Tape<'t>,
    model: &'t Model,
    /// For windows, this stays at the start.
    state: Vec<Pair<Vector<'t>>>,
    /// For windows, the latest inputs.
    history: VecDeque<Vector<'t>>,
}

impl<'t> TracedPredictor<'t> {
    /// Starts `model`, and each of its windows, in the state that has these `entries`.
    pub(crate) fn new(tape: &'t Tape<'t>, model: &'t Model, entries: &[Traced<'t>]) -> Self {
        let mut entries = entries.iter().copied();
        let mut take = |count| entries.by_ref().take(count).collect::<Vector<'t>>();
        let layer = |cell: Cell<'_>| [take(cell.memories()), take(cell.cells())];
        let state = model.recurrent().map(layer).collect();
        Self { tape, model, state, history: VecDeque::new() }
    }

    /// Applies the normalised input `u(k)` and returns the output `y(k)`.
    pub(crate) fn step(&mut self, u: &[Traced<'t>]) -> Vector<'t> {
        let (arithmetic, u) = (&mut OnTape(self.tape), Vector::from(u));
        if self.model.usage.window().is_none() {
            let (y, next) = self.model.step(arithmetic, &self.state, &u);
            self.state = next;
            return y;
        }
        self.pass(&u);
        let mut state = self.state.clone();
        for earlier in self.history.range(..self.history.len() - 1) {
            state = self.model.advance(arithmetic, &state, earlier);
        }
        self.model.step(arithmetic, &state, &u).0
    }

    /// Like [`step`](Self::step), when the output is not wanted.
    pub(crate) fn pass(&mut self, u: &[Traced<'t>]) {
        let Some(window) = self.model.usage.window() else {
            self.state = self.model.advance(&mut OnTape(self.tape), &self.state, &u.into());
            return;
        };
        if self.history.len() == window {
            self.history.pop_front();
        }
        self.history.push_back(u.into());
    }
}

struct OnTape<'t>(&'t Tape<'t>);

impl<'t> Arithmetic<'t> for OnTape<'t> {
    type Vector = Vector<'t>;

    fn affine(
        &mut self,
        products: &[(&'t Matrix, &Vector<'t>)],
        bias: Option<&'t [f64]>,
    ) -> Vector<'t> {
        let mut sums = bias.map_or_else(|| vec![0.0; products[0].0.rows()], <[f64]>::to_vec);
        for &(matrix, vector) in products {
            let values: Vec<f64> = vector.iter().map(|entry| entry.value()).collect();
            for (row, sum) in sums.iter_mut().enumerate() {
                *sum += dot(matrix.row(row), &values);
            }
            self.0.push_product(matrix, vector.iter().map(|entry| entry.node).collect());
        }
        sums.into_iter().map(|sum| Traced::variable(self.0, sum)).collect()
    }

    fn gate(&mut self, function: GateActivation, z: Vector<'t>) -> Vector<'t> {
        let apply = |z: &Traced<'t>| {
            let value = function.apply(z.value());
            z.map(value, function.slope(value))
        };
        z.iter().map(apply).collect()
    }

    fn activation(&mut self, function: Activation, z: Vector<'t>) -> Vector<'t> {
        let apply = |z: &Traced<'t>| {
            let value = function.apply(z.value());
            z.map(value, function.slope(z.value(), value))
        };
        if function == Activation::Linear { z } else { z.iter().map(apply).collect() }
    }

    fn sum(&mut self, left: &Vector<'t>, right: &Vector<'t>) -> Vector<'t> {
        entry_by_entry(Binary::Add, left, right)
    }

    fn product(&mut self, left: &Vector<'t>, right: &Vector<'t>) -> Vector<'t> {
        entry_by_entry(Binary::Multiply, left, right)
    }

    fn remember(&mut self, [f, x]: [&Vector<'t>; 2], [i, c]: [&Vector<'t>; 2]) -> Vector<'t> {
        let (kept, new) = (self.product(f, x), self.product(i, c));
        self.sum(&kept, &new)
    }

    fn blend(&mut self, z: &Vector<'t>, xi: &Vector<'t>, n: &Vector<'t>) -> Vector<'t> {
        let kept = self.product(z, &entry_by_entry(Binary::Subtract, xi, n));
        self.sum(n, &kept)
    }
}

fn entry_by_entry<'t>(function: Binary, left: &[Traced<'t>], right: &[Traced<'t>]) -> Vector<'t> {
    zip(left, right).map(|(left, &right)| left.binary(function, right)).collect()
}

/// Several partial sums, in a fixed order, let the compiler use vectors without changing a bit.
fn dot(left: &[f64], right: &[f64]) -> f64 {
    const SUMS: usize = 8;
    let ((left, left_rest), (right, right_rest)) =
        (left.as_chunks::<SUMS>(), right.as_chunks::<SUMS>());
    let mut sums = [0.0; SUMS];
    for (left, right) in zip(left, right) {
        for (sum, (left, right)) in zip(&mut sums, zip(left, right)) {
            *sum += left * right;
        }
    }
    sums.into_iter().chain(zip(left_rest, right_rest).map(|(left, right)| left * right)).sum()
}
