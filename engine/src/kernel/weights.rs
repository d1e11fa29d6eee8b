//! A model's weights in the order and precision in which the stepper consumes them.

use super::activation::{Approximation, SIGMOID_SCALE, TANH_SCALE};
use crate::model::{Activation, Dense, Gate, GateActivation, Layer, Model};

pub(super) struct Weights<R> {
    pub(super) layers: Vec<LayerWeights<R>>,
    pub(super) head: Vec<DenseWeights<R>>,
}

/// What a layer's gates need. The stepper has a copy of its loop for each.
#[derive(Clone, Copy)]
pub(super) enum Gates {
    /// Sigmoid gates whose weights keep every argument within the approximation's reach.
    Bounded,
    /// Sigmoid gates whose arguments must be clamped.
    Saturating,
    Hard,
}

pub(super) struct LayerWeights<R> {
    pub(super) gates: Gates,
    pub(super) inputs: usize,
    pub(super) cells: usize,
    /// Per cell: the bias, then a weight for each input and each `xi`. Each entry has the four
    /// gates side by side, with the constants of their activations folded in.
    pub(super) entries: Vec<[R; 4]>,
}

pub(super) struct DenseWeights<R> {
    pub(super) activation: Activation,
    pub(super) inputs: usize,
    pub(super) outputs: usize,
    /// Per output: the bias, then a weight for each input.
    pub(super) entries: Vec<R>,
}

impl<R: Approximation> Weights<R> {
    /// `operand_bound` bounds every input and every `xi`.
    pub(super) fn new(model: &Model, operand_bound: f64) -> Self {
        Self {
            layers: model
                .layers
                .iter()
                .map(|layer| LayerWeights::new(layer, operand_bound))
                .collect(),
            head: model.head.iter().map(DenseWeights::new).collect(),
        }
    }
}

impl<R: Approximation> LayerWeights<R> {
    fn new(layer: &Layer, operand_bound: f64) -> Self {
        let (inputs, cells) = (layer.inputs(), layer.cells());
        let gate_map = match layer.gate_activation {
            GateActivation::Sigmoid => (SIGMOID_SCALE, 0.0),
            GateActivation::HardSigmoid { slope } => (slope, 0.5),
        };
        let maps = [gate_map, gate_map, (TANH_SCALE, 0.0), gate_map];
        let row = |gate: &Gate, (scale, offset): (f64, f64), cell: usize| -> Vec<f64> {
            let weights = gate.input.row(cell).iter().chain(gate.recurrent.row(cell));
            [scale * gate.bias[cell] + offset]
                .into_iter()
                .chain(weights.map(|weight| scale * weight))
                .collect()
        };

        let mut entries = Vec::with_capacity(cells * (1 + inputs + cells));
        let mut largest_argument = 0.0_f64;
        for cell in 0..cells {
            let rows: [_; 4] =
                std::array::from_fn(|gate| row(layer.gates()[gate], maps[gate], cell));
            entries.extend(
                (0..=inputs + cells).map(|at| rows.each_ref().map(|row| narrow_weight(row[at]))),
            );
            for row in rows {
                let sum: f64 = row[1..].iter().map(|weight| weight.abs()).sum();
                largest_argument = largest_argument.max(row[0].abs() + sum * operand_bound);
            }
        }
        let gates = match layer.gate_activation {
            GateActivation::Sigmoid if largest_argument < R::REACH => Gates::Bounded,
            GateActivation::Sigmoid => Gates::Saturating,
            GateActivation::HardSigmoid { .. } => Gates::Hard,
        };
        Self { gates, inputs, cells, entries }
    }
}

impl<R: Approximation> DenseWeights<R> {
    fn new(dense: &Dense) -> Self {
        let (outputs, inputs) = (dense.weight.rows(), dense.weight.columns());
        let row = |output| [&dense.bias[output]].into_iter().chain(dense.weight.row(output));
        let entries = (0..outputs).flat_map(row).map(|&weight| narrow_weight(weight)).collect();
        Self { activation: dense.activation, inputs, outputs, entries }
    }
}

/// Weight decay can leave weights that are subnormal in `f32`, which some CPUs multiply a hundred
/// times more slowly. They become zero.
fn narrow_weight<R: Approximation>(weight: f64) -> R {
    let smallest_normal = 2_f64.powi(1 - R::EXPONENT_BIAS as i32);
    R::narrow(if weight.abs() < smallest_normal { 0.0 } else { weight })
}
