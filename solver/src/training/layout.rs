//! Where each weight stands in the solver's vector of variables.

use std::ops::Range;

use lstmcert_engine::model::{Activation, Dense, Gate, GateActivation, Layer, Matrix, Parts};

pub(super) const FORGET: usize = 0;
pub(super) const INPUT: usize = 1;
pub(super) const CANDIDATE: usize = 2;
pub(super) const OUTPUT: usize = 3;
pub(super) const GATES: [usize; 4] = [FORGET, INPUT, CANDIDATE, OUTPUT];

/// The layers in order, and then the readout: a row `[C b_y]` per output.
pub(super) struct Layout {
    pub(super) layers: Vec<LayerLayout>,
    pub(super) inputs: usize,
    pub(super) outputs: usize,
}

/// One layer: for each cell, the four gates' rows `[W U b]`.
#[derive(Clone, Copy)]
pub(super) struct LayerLayout {
    first_weight: usize,
    /// How many cells the layers before this one have.
    pub(super) first_cell: usize,
    pub(super) inputs: usize,
    pub(super) cells: usize,
}

impl Layout {
    /// `cells` has an entry per layer, and at least one.
    pub(super) fn new(inputs: usize, cells: &[usize], outputs: usize) -> Self {
        let mut next = LayerLayout { first_weight: 0, first_cell: 0, inputs, cells: 0 };
        let place = |&cells: &usize| {
            let layer = LayerLayout { cells, ..next };
            next.first_weight = layer.end();
            next.first_cell += cells;
            next.inputs = cells;
            layer
        };
        Self { layers: cells.iter().map(place).collect(), inputs, outputs }
    }

    pub(super) fn last(&self) -> LayerLayout {
        self.layers[self.layers.len() - 1]
    }

    /// The number of cells in all layers.
    pub(super) fn cells(&self) -> usize {
        self.last().first_cell + self.last().cells
    }

    pub(super) fn weights(&self) -> usize {
        self.readout(self.outputs).start
    }

    /// The row `[C b_y]` of one output.
    pub(super) fn readout(&self, output: usize) -> Range<usize> {
        let width = self.last().cells + 1;
        let start = self.last().end() + output * width;
        start..start + width
    }

    /// The network with these `weights`.
    pub(super) fn network(&self, weights: &[f64]) -> Parts {
        let layers = self.layers.iter().map(|layer| {
            Layer::new(GateActivation::Sigmoid, GATES.map(|gate| layer.gate(gate, weights)))
        });
        let cells = self.last().cells;
        let entry = |output, column| weights[self.readout(output).start + column];
        let readout = Dense {
            weight: Matrix::from_fn(self.outputs, cells, entry),
            bias: (0..self.outputs).map(|output| entry(output, cells)).collect(),
            activation: Activation::Linear,
        };
        Parts::new(layers.collect(), vec![readout])
    }
}

impl LayerLayout {
    /// The row `[W U b]` of one gate of one cell.
    #[inline]
    pub(super) fn row(&self, cell: usize, gate: usize) -> Range<usize> {
        let width = self.inputs + self.cells + 1;
        let start = self.first_weight + (GATES.len() * cell + gate) * width;
        start..start + width
    }

    /// How many of the signals that the gates see are a cell's `xi`, and so depend on the weights.
    #[inline]
    pub(super) fn sources(&self) -> usize {
        if self.first_cell == 0 { self.cells } else { self.inputs + self.cells }
    }

    /// The entry of a gate's `U` by which cell `from` acts on cell `to`.
    pub(super) fn recurrent(&self, gate: usize, to: usize, from: usize) -> usize {
        self.row(to, gate).start + self.inputs + from
    }

    /// The number of weights in this layer and those before it.
    pub(super) fn end(&self) -> usize {
        self.row(self.cells - 1, OUTPUT).end
    }

    fn gate(&self, gate: usize, weights: &[f64]) -> Gate {
        let Self { inputs, cells, .. } = *self;
        let entry = |cell, column| weights[self.row(cell, gate).start + column];
        Gate {
            input: Matrix::from_fn(cells, inputs, entry),
            recurrent: Matrix::from_fn(cells, cells, |cell, from| entry(cell, inputs + from)),
            bias: (0..cells).map(|cell| entry(cell, inputs + cells)).collect(),
        }
    }
}
