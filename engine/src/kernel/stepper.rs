//! The network's equations for a pack of scenarios: the one body that every precision and
//! instruction set runs.

use pulp::Simd;

use super::activation::{Approximation, Exponential, Fraction, TANH_SCALE, activate};
use super::pack::Pack;
use super::weights::{Gates, LayerWeights, Weights};

/// Added to what enters a cell, so that a decaying `x` settles far below the activations' error but
/// above the subnormal numbers, on which some CPUs are a hundred times slower.
const FLOOR: f64 = 1e-21;

pub(super) struct Stepper<'a, R: Approximation, S: Simd, const TILE: usize> {
    weights: &'a Weights<R>,
    /// The inputs, then each layer's `xi`, then each dense layer's outputs: whatever a layer reads
    /// is one contiguous slice.
    signals: Vec<Pack<R, S, TILE>>,
    /// Every layer's `x`.
    x: Vec<Pack<R, S, TILE>>,
    /// The output gates' arguments, between the two halves of a layer's step.
    output_arguments: Vec<Pack<R, S, TILE>>,
    /// Zero, or NaN once the head has overflowed. The limits on weights and inputs keep the
    /// recurrent layers finite.
    pub(super) overflow: Pack<R, S, TILE>,
}

impl<'a, R: Approximation, S: Simd, const TILE: usize> Stepper<'a, R, S, TILE> {
    #[inline(always)]
    pub(super) fn new(simd: S, weights: &'a Weights<R>) -> Self {
        let zero = Pack::zero(simd);
        let cells: usize = weights.layers.iter().map(|layer| layer.cells).sum();
        let head: usize = weights.head.iter().map(|dense| dense.outputs).sum();
        Self {
            weights,
            signals: vec![zero; weights.layers[0].inputs + cells + head],
            x: vec![zero; cells],
            output_arguments: vec![zero; cells],
            overflow: zero,
        }
    }

    /// Sets one lane's state from `values`: per layer, `x` and then `xi`.
    pub(super) fn start_lane(&mut self, lane: usize, mut values: impl Iterator<Item = f64>) {
        let mut x = self.x.iter_mut();
        let mut xi = self.signals[self.weights.layers[0].inputs..].iter_mut();
        for layer in &self.weights.layers {
            for (pack, value) in
                x.by_ref().take(layer.cells).chain(xi.by_ref().take(layer.cells)).zip(&mut values)
            {
                pack.lanes_mut()[lane] = R::narrow(value);
            }
        }
    }

    /// Applies the inputs `u`.
    #[inline(always)]
    pub(super) fn advance(&mut self, u: &[Pack<R, S, TILE>]) {
        for (signal, &u) in self.signals.iter_mut().zip(u) {
            *signal = u;
        }
        let (mut first_signal, mut first_cell) = (0, 0);
        for layer in &self.weights.layers {
            let operands = &mut self.signals[first_signal..][..layer.inputs + layer.cells];
            let x = &mut self.x[first_cell..][..layer.cells];
            let scratch = &mut self.output_arguments[..layer.cells];
            match layer.gates {
                Gates::Bounded => advance_layer(Gates::Bounded, layer, operands, x, scratch),
                Gates::Saturating => advance_layer(Gates::Saturating, layer, operands, x, scratch),
                Gates::Hard => advance_layer(Gates::Hard, layer, operands, x, scratch),
            }
            first_signal += layer.inputs;
            first_cell += layer.cells;
        }
    }

    /// The `count` outputs of the current state.
    #[inline(always)]
    pub(super) fn outputs(&mut self, count: usize) -> &[Pack<R, S, TILE>] {
        let mut end = self.weights.layers[0].inputs + self.x.len();
        for dense in &self.weights.head {
            let (operands, results) = self.signals[end - dense.inputs..].split_at_mut(dense.inputs);
            for (output, result) in results[..dense.outputs].iter_mut().enumerate() {
                let row = &dense.entries[output * (1 + dense.inputs)..][..1 + dense.inputs];
                let mut sum = self.overflow.splat(row[0]);
                for (&weight, operand) in row[1..].iter().zip(&*operands) {
                    sum = operand.mul_add(sum.splat(weight), sum);
                }
                self.overflow = sum.mul_add(sum.constant(0.0), self.overflow);
                *result = activate(dense.activation, sum);
            }
            end += dense.outputs;
        }
        &self.signals[end - count..]
    }
}

/// One step of one layer. `operands` are its inputs followed by its `xi`.
///
/// `gates` is a constant at each call, so its branches compile away. The new `xi` come in a second
/// loop: they cannot be stored while other cells still read the old ones.
#[inline(always)]
fn advance_layer<R: Approximation, S: Simd, const TILE: usize>(
    gates: Gates,
    layer: &LayerWeights<R>,
    operands: &mut [Pack<R, S, TILE>],
    x: &mut [Pack<R, S, TILE>],
    output_arguments: &mut [Pack<R, S, TILE>],
) {
    let stride = 1 + operands.len();
    for (cell, x) in x.iter_mut().enumerate() {
        let [f, i, c, o] = arguments(&layer.entries[cell * stride..][..stride], operands);
        output_arguments[cell] = o;
        let forget = gate(gates, f).value();
        let (input, candidate) = (gate(gates, i), exponential(gates, c).tanh());
        let entering = input.numerator.mul_add(candidate.numerator, c.constant(FLOOR))
            / (input.denominator * candidate.denominator);
        *x = forget.mul_add(*x, entering);
    }
    for ((xi, &x), &o) in operands[layer.inputs..].iter_mut().zip(&*x).zip(&*output_arguments) {
        let (output, squashed) = (gate(gates, o), Exponential::saturating(x, TANH_SCALE).tanh());
        *xi = (output.numerator * squashed.numerator) / (output.denominator * squashed.denominator);
    }
}

/// `W u + U xi + b` for the four gates of one cell, which stay in registers throughout.
#[inline(always)]
fn arguments<R: Approximation, S: Simd, const TILE: usize>(
    row: &[[R; 4]],
    operands: &[Pack<R, S, TILE>],
) -> [Pack<R, S, TILE>; 4] {
    let mut sums = [operands[0]; 4];
    for gate in 0..4 {
        sums[gate] = sums[gate].splat(row[0][gate]);
    }
    for (weights, &operand) in row[1..].iter().zip(operands) {
        for gate in 0..4 {
            sums[gate] = operand.mul_add(operand.splat(weights[gate]), sums[gate]);
        }
    }
    sums
}

#[inline(always)]
fn gate<R: Approximation, S: Simd, const TILE: usize>(
    gates: Gates,
    argument: Pack<R, S, TILE>,
) -> Fraction<Pack<R, S, TILE>> {
    match gates {
        Gates::Hard => {
            Fraction { numerator: argument.clamp(0.0, 1.0), denominator: argument.constant(1.0) }
        }
        Gates::Bounded | Gates::Saturating => exponential(gates, argument).sigmoid(),
    }
}

#[inline(always)]
fn exponential<R: Approximation, S: Simd, const TILE: usize>(
    gates: Gates,
    argument: Pack<R, S, TILE>,
) -> Exponential<Pack<R, S, TILE>> {
    match gates {
        Gates::Bounded => Exponential::within_reach(argument, 1.0),
        Gates::Saturating | Gates::Hard => Exponential::saturating(argument, 1.0),
    }
}
