//! The network's free run on a flat vector of weights, keeping what its derivatives need.

use lstmcert_engine::model::{LayerState, State};
use pulp::{Arch, Simd, WithSimd};

use super::layout::{GATES, LayerLayout, Layout};
use super::squash::{LANES, Lanes, sigmoid, tanh};

/// One cell's values in one step.
#[derive(Clone, Copy, Default)]
pub(super) struct CellStep {
    /// The forget, input, candidate and output gates, squashed.
    pub(super) gates: [f64; 4],
    pub(super) previous_x: f64,
    x: f64,
    pub(super) tanh_x: f64,
}

/// A run from the zero state.
pub(super) struct Simulation<'a> {
    layout: &'a Layout,
    weights: &'a [f64],
    /// Each layer's weights, [packed](pack).
    packed: Vec<Vec<[Lanes; 4]>>,
    /// The input and then each layer's `xi`, so that what a layer's gates see is contiguous.
    signals: Vec<f64>,
    cells: Vec<CellStep>,
    instructions: Arch,
}

impl<'a> Simulation<'a> {
    pub(super) fn new(layout: &'a Layout, weights: &'a [f64]) -> Self {
        Self {
            layout,
            weights,
            packed: layout.layers.iter().map(|layer| pack(layer, weights)).collect(),
            signals: vec![0.0; layout.inputs + layout.cells()],
            cells: vec![CellStep::default(); layout.cells()],
            instructions: Arch::new(),
        }
    }

    /// The last layer's `xi`.
    pub(super) fn features(&self) -> &[f64] {
        &self.signals[self.signals.len() - self.layout.last().cells..]
    }

    pub(super) fn state(&self) -> State {
        let layer = |layer: &LayerLayout| {
            let cells = layer.first_cell..layer.first_cell + layer.cells;
            LayerState {
                x: self.cells[cells.clone()].iter().map(|cell| cell.x).collect(),
                xi: self.signals[self.layout.inputs..][cells].to_vec(),
            }
        };
        self.layout.layers.iter().map(layer).collect()
    }

    pub(super) fn output(&self, output: usize) -> f64 {
        let (row, features) = (&self.weights[self.layout.readout(output)], self.features());
        row.iter().zip(features).fold(row[features.len()], |sum, (weight, xi)| sum + weight * xi)
    }

    /// Applies the input `u`. `observe` is shown each layer's number, what its gates saw, and its cells.
    pub(super) fn step(&mut self, u: &[f64], mut observe: impl FnMut(usize, &[f64], &[CellStep])) {
        self.signals[..u.len()].copy_from_slice(u);
        for (index, (layer, packed)) in self.layout.layers.iter().zip(&self.packed).enumerate() {
            let own = self.layout.inputs + layer.first_cell;
            let seen = &mut self.signals[own - layer.inputs..own + layer.cells];
            let cells = &mut self.cells[layer.first_cell..][..layer.cells];
            self.instructions.dispatch(Advance { packed, seen, cells });
            observe(index, seen, cells);
            for (xi, cell) in seen[layer.inputs..].iter_mut().zip(cells) {
                let [.., output] = cell.gates;
                *xi = output * cell.tanh_x;
            }
        }
    }
}

/// A layer's weights with a cell in each lane: for each group of cells, the columns of `[W U b]`.
fn pack(layer: &LayerLayout, weights: &[f64]) -> Vec<[Lanes; 4]> {
    let width = layer.row(0, 0).len();
    let mut packed = vec![[[0.0; LANES]; 4]; layer.cells.div_ceil(LANES) * width];
    for cell in 0..layer.cells {
        for gate in GATES {
            for (column, &weight) in weights[layer.row(cell, gate)].iter().enumerate() {
                packed[cell / LANES * width + column][gate][cell % LANES] = weight;
            }
        }
    }
    packed
}

/// One step of one layer's cells, for the compiler to vectorise.
struct Advance<'a> {
    packed: &'a [[Lanes; 4]],
    seen: &'a [f64],
    cells: &'a mut [CellStep],
}

impl WithSimd for Advance<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { packed, seen, cells } = self;
        for (cells, columns) in cells.chunks_mut(LANES).zip(packed.chunks(seen.len() + 1)) {
            let mut arguments = columns[seen.len()];
            for (column, value) in columns.iter().zip(seen) {
                let weights = column.as_flattened();
                for (sum, weight) in arguments.as_flattened_mut().iter_mut().zip(weights) {
                    *sum += weight * value;
                }
            }
            let [forget, input, candidate, output] = arguments;
            let (forget, input, candidate, output) =
                (sigmoid(forget), sigmoid(input), tanh(candidate), sigmoid(output));
            let mut x = [0.0; LANES];
            for ((lane, x), cell) in x.iter_mut().enumerate().zip(cells.iter_mut()) {
                *x = forget[lane] * cell.x + input[lane] * candidate[lane];
                cell.gates = [forget[lane], input[lane], candidate[lane], output[lane]];
                cell.previous_x = cell.x;
                cell.x = *x;
            }
            for (cell, tanh_x) in cells.iter_mut().zip(tanh(x)) {
                cell.tanh_x = tanh_x;
            }
        }
    }
}
