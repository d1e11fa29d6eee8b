//! A model under a held input: a map from a state to the next, with its derivative.

use crate::model::equations::{Arithmetic, Pair, Plain};
use crate::model::{Activation, Channel, GateActivation, Matrix, Model};
use crate::reference::{State, Stepper, entries, state_of};

/// What a step costs for each entry of the state besides its weights, in multiply-adds.
const ENTRY_COST: usize = 200;

/// States are lists of [`entries`], and the input is normalised.
#[derive(Clone, Copy)]
pub(super) struct Held<'a> {
    pub(super) model: &'a Model,
    pub(super) input: &'a [f64],
}

impl Held<'_> {
    /// Moves `state` on by a step, and returns that step's outputs.
    pub(super) fn step(self, state: &mut Vec<f64>) -> Vec<f64> {
        let mut stepper = Stepper::new(self.model, self.state(state));
        let outputs = stepper.step(self.input);
        *state = entries(stepper.state()).collect();
        outputs
    }

    /// The state `steps` steps after `state`.
    pub(super) fn after(self, steps: usize, state: &[f64]) -> Vec<f64> {
        let mut stepper = Stepper::new(self.model, self.state(state));
        (0..steps).for_each(|_| drop(stepper.step(self.input)));
        entries(stepper.state()).collect()
    }

    /// The derivative of [`after`](Self::after) at `state`, along `direction`.
    pub(super) fn derivative(self, steps: usize, state: &[f64], direction: &[f64]) -> Vec<f64> {
        let layers = self.state(state).into_iter().zip(self.state(direction));
        let start = layers.map(|(at, along)| [[at.x, along.x], [at.xi, along.xi]]).collect();
        let u = [self.input.to_vec(), vec![0.0; self.input.len()]];
        let step = |state: Vec<Pair<_>>, _| self.model.advance(&mut Tangent, &state, &u);
        let end = (0..steps).fold(start, step);
        end.into_iter().flatten().flat_map(|[_, change]| change).collect()
    }

    pub(super) fn state(self, entries: &[f64]) -> State {
        state_of(self.model, entries.iter().copied())
    }

    pub(super) fn physical_input(self) -> Vec<f64> {
        physical(&self.model.inputs, self.input)
    }

    /// The multiply-adds of a step, roughly.
    pub(super) fn cost(self) -> usize {
        let gates = self.model.recurrent().flat_map(|cell| cell.gates());
        let gates = gates.flat_map(|(_, gate)| [&gate.input, &gate.recurrent]);
        let dense = self.model.front.iter().chain(&self.model.head).map(|dense| &dense.weight);
        let weights: usize = gates.chain(dense).map(|matrix| matrix.entries().len()).sum();
        weights + ENTRY_COST * self.model.state_size()
    }
}

pub(super) fn physical(channels: &[Channel], values: &[f64]) -> Vec<f64> {
    channels.iter().zip(values).map(|(channel, &value)| channel.physical(value)).collect()
}

/// Values, each with its derivative along one direction.
struct Tangent;

type Dual = [Vec<f64>; 2];

impl Tangent {
    fn curve([z, dz]: Dual, value: impl Fn(f64) -> f64, slope: impl Fn(f64, f64) -> f64) -> Dual {
        let y: Vec<f64> = z.iter().map(|&z| value(z)).collect();
        let dy = (0..z.len()).map(|at| slope(z[at], y[at]) * dz[at]).collect();
        [y, dy]
    }
}

impl Arithmetic<'_> for Tangent {
    type Vector = Dual;

    fn affine(&mut self, products: &[(&Matrix, &Dual)], bias: Option<&[f64]>) -> Dual {
        [(0, bias), (1, None)].map(|(part, bias)| {
            let products = products.iter().map(|&(matrix, vector)| (matrix, &vector[part]));
            Plain.affine(&products.collect::<Vec<_>>(), bias)
        })
    }

    fn gate(&mut self, function: GateActivation, z: Dual) -> Dual {
        Self::curve(z, |z| function.apply(z), |_, value| function.slope(value))
    }

    fn activation(&mut self, function: Activation, z: Dual) -> Dual {
        Self::curve(z, |z| function.apply(z), |z, value| function.slope(z, value))
    }

    fn sum(&mut self, left: &Dual, right: &Dual) -> Dual {
        [0, 1].map(|part| Plain.sum(&left[part], &right[part]))
    }

    fn product(&mut self, [a, da]: &Dual, [b, db]: &Dual) -> Dual {
        [Plain.product(a, b), Plain.remember([a, db], [da, b])]
    }

    fn remember(&mut self, [forget, x]: [&Dual; 2], [input, candidate]: [&Dual; 2]) -> Dual {
        let (kept, drive) = (self.product(forget, x), self.product(input, candidate));
        self.sum(&kept, &drive)
    }

    fn blend(&mut self, update: &Dual, xi: &Dual, candidate: &Dual) -> Dual {
        let [z, dz] = update;
        let leak = [z.iter().map(|z| 1.0 - z).collect(), dz.iter().map(|dz| -dz).collect()];
        self.remember([update, xi], [&leak, candidate])
    }
}
