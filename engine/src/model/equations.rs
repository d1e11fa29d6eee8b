//! The network's equations, written once over an [`Arithmetic`].
//!
//! The order of the operations is part of the result format, since stored results are audited bit
//! for bit.

use super::{Activation, Cell, Dense, Gate, GateActivation, Gru, Layer, Matrix, Parts, Reset};

/// The operations on vectors that a step is made of. Weights are borrowed for `'m`.
pub trait Arithmetic<'m> {
    type Vector: Clone;

    /// The sum of one or two products of a matrix and a vector, plus any `bias`.
    fn affine(
        &mut self,
        products: &[(&'m Matrix, &Self::Vector)],
        bias: Option<&'m [f64]>,
    ) -> Self::Vector;

    fn gate(&mut self, function: GateActivation, z: Self::Vector) -> Self::Vector;

    fn activation(&mut self, function: Activation, z: Self::Vector) -> Self::Vector;

    fn sum(&mut self, left: &Self::Vector, right: &Self::Vector) -> Self::Vector;

    fn product(&mut self, left: &Self::Vector, right: &Self::Vector) -> Self::Vector;

    /// `forget * x + input * candidate`, where `x` is part of the state.
    fn remember(
        &mut self,
        forget_and_x: [&Self::Vector; 2],
        input_and_candidate: [&Self::Vector; 2],
    ) -> Self::Vector;

    /// `update * xi + (1 - update) * candidate`, where `xi` is part of the state.
    fn blend(
        &mut self,
        update: &Self::Vector,
        xi: &Self::Vector,
        candidate: &Self::Vector,
    ) -> Self::Vector;
}

/// A layer's `x` and `xi`.
pub type Pair<V> = [V; 2];

impl Parts {
    /// The output `y(k)` and the state that follows `state`, under the input `u(k)`. The input and
    /// the output are normalised.
    #[doc(hidden)]
    pub fn step<'m, A: Arithmetic<'m>>(
        &'m self,
        arithmetic: &mut A,
        state: &[Pair<A::Vector>],
        u: &A::Vector,
    ) -> (A::Vector, Vec<Pair<A::Vector>>) {
        let next = self.advance(arithmetic, state, u);
        let read = if self.strictly_proper { state } else { &next };
        let xi = read.last().map_or(u, |[_, xi]| xi);
        (self.read_out(arithmetic, xi, u), next)
    }

    /// The state that follows `state` under the input `u`.
    pub(crate) fn advance<'m, A: Arithmetic<'m>>(
        &'m self,
        arithmetic: &mut A,
        state: &[Pair<A::Vector>],
        u: &A::Vector,
    ) -> Vec<Pair<A::Vector>> {
        let mut signal = dense_layers(arithmetic, &self.front, u.clone());
        let step = |(cell, [x, xi]): (Cell<'m>, &Pair<A::Vector>)| {
            let next = match cell {
                Cell::Lstm(layer, squash) => lstm(arithmetic, layer, squash, &signal, x, xi),
                Cell::Gru(layer) => [x.clone(), gru(arithmetic, layer, &signal, xi)],
                Cell::Rnn(layer) => {
                    let z = argument(arithmetic, &layer.gate, &signal, xi);
                    [x.clone(), arithmetic.activation(layer.activation, z)]
                }
            };
            signal = next[1].clone();
            next
        };
        self.recurrent().zip(state).map(step).collect()
    }

    /// The output, given the last layer's `xi` and the input `u`. Without such a layer, both are `u`.
    pub(crate) fn read_out<'m, A: Arithmetic<'m>>(
        &'m self,
        arithmetic: &mut A,
        xi: &A::Vector,
        u: &A::Vector,
    ) -> A::Vector {
        let mut y = dense_layers(arithmetic, &self.head, xi.clone());
        if let Some(skip) = &self.skip {
            let direct = arithmetic.affine(&[(skip, u)], None);
            y = arithmetic.sum(&y, &direct);
        }
        arithmetic.activation(self.output_activation, y)
    }
}

fn dense_layers<'m, A: Arithmetic<'m>>(
    arithmetic: &mut A,
    layers: &'m [Dense],
    input: A::Vector,
) -> A::Vector {
    layers.iter().fold(input, |signal, dense| {
        let z = arithmetic.affine(&[(&dense.weight, &signal)], Some(&dense.bias));
        arithmetic.activation(dense.activation, z)
    })
}

fn argument<'m, A: Arithmetic<'m>>(
    arithmetic: &mut A,
    gate: &'m Gate,
    u: &A::Vector,
    xi: &A::Vector,
) -> A::Vector {
    arithmetic.affine(&[(&gate.input, u), (&gate.recurrent, xi)], Some(&gate.bias))
}

fn lstm<'m, A: Arithmetic<'m>>(
    arithmetic: &mut A,
    layer: &'m Layer,
    squash: Activation,
    u: &A::Vector,
    x: &A::Vector,
    xi: &A::Vector,
) -> Pair<A::Vector> {
    let [f, i, c, o] = layer.gates().map(|gate| argument(arithmetic, gate, u, xi));
    let [forget, input, output] = [f, i, o].map(|z| arithmetic.gate(layer.gate_activation, z));
    let candidate = arithmetic.activation(squash, c);
    let x = arithmetic.remember([&forget, x], [&input, &candidate]);
    let squashed = arithmetic.activation(squash, x.clone());
    [x, arithmetic.product(&output, &squashed)]
}

fn gru<'m, A: Arithmetic<'m>>(
    arithmetic: &mut A,
    layer: &'m Gru,
    u: &A::Vector,
    xi: &A::Vector,
) -> A::Vector {
    let [z, r] = [&layer.update, &layer.reset].map(|gate| argument(arithmetic, gate, u, xi));
    let [update, reset] = [z, r].map(|z| arithmetic.gate(layer.gate_activation, z));
    let gate = &layer.candidate;
    let n = match &layer.resets {
        Reset::Before => {
            let kept = arithmetic.product(&reset, xi);
            argument(arithmetic, gate, u, &kept)
        }
        Reset::After { bias } => {
            let driven = arithmetic.affine(&[(&gate.input, u)], Some(&gate.bias));
            let recalled = arithmetic.affine(&[(&gate.recurrent, xi)], Some(bias));
            let kept = arithmetic.product(&reset, &recalled);
            arithmetic.sum(&driven, &kept)
        }
    };
    let candidate = arithmetic.activation(layer.activation, n);
    arithmetic.blend(&update, xi, &candidate)
}

impl GateActivation {
    /// The function's derivative where its value is `value`.
    #[doc(hidden)]
    pub fn slope(self, value: f64) -> f64 {
        match self {
            Self::Sigmoid => value * (1.0 - value),
            Self::HardSigmoid { slope } if 0.0 < value && value < 1.0 => slope,
            Self::HardSigmoid { .. } => 0.0,
        }
    }
}

impl Activation {
    /// The function's derivative at `z`, where its value is `value`.
    #[doc(hidden)]
    pub fn slope(self, z: f64, value: f64) -> f64 {
        match self {
            Self::Linear => 1.0,
            Self::Relu | Self::Elu if z > 0.0 => 1.0,
            Self::Relu => 0.0,
            Self::Elu => value + 1.0,
            Self::Tanh => 1.0 - value * value,
            Self::Sigmoid => GateActivation::Sigmoid.slope(value),
        }
    }
}

/// Plain `f64`.
pub struct Plain;

impl Arithmetic<'_> for Plain {
    type Vector = Vec<f64>;

    fn affine(&mut self, products: &[(&Matrix, &Vec<f64>)], bias: Option<&[f64]>) -> Vec<f64> {
        let entry = |row| {
            let products = products.iter().map(|(matrix, vector)| matrix.row_dot(row, vector));
            products.chain(bias.map(|bias| bias[row])).sum()
        };
        (0..products[0].0.rows()).map(entry).collect()
    }

    fn gate(&mut self, function: GateActivation, z: Vec<f64>) -> Vec<f64> {
        z.into_iter().map(|z| function.apply(z)).collect()
    }

    fn activation(&mut self, function: Activation, z: Vec<f64>) -> Vec<f64> {
        z.into_iter().map(|z| function.apply(z)).collect()
    }

    fn sum(&mut self, left: &Vec<f64>, right: &Vec<f64>) -> Vec<f64> {
        left.iter().zip(right).map(|(left, right)| left + right).collect()
    }

    fn product(&mut self, left: &Vec<f64>, right: &Vec<f64>) -> Vec<f64> {
        left.iter().zip(right).map(|(left, right)| left * right).collect()
    }

    fn remember(&mut self, [f, x]: [&Vec<f64>; 2], [i, c]: [&Vec<f64>; 2]) -> Vec<f64> {
        (0..x.len()).map(|at| f[at] * x[at] + i[at] * c[at]).collect()
    }

    fn blend(&mut self, z: &Vec<f64>, xi: &Vec<f64>, n: &Vec<f64>) -> Vec<f64> {
        (0..xi.len()).map(|at| z[at] * xi[at] + (1.0 - z[at]) * n[at]).collect()
    }
}
