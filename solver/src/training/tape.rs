//! A stretch of the free run, linearised: all that its derivatives need.
//!
//! The four gates' weights are folded, with their slopes, into the two ways in which a signal
//! reaches a cell: through `x` and through the output gate. That halves the work of each step.

use super::layout::{GATES, LayerLayout, Layout};
use super::simulation::CellStep;

/// How much a change of something changes a cell's new `x`, and its new `xi`.
pub(super) type Effect = [f64; 2];

/// One cell in one step.
#[derive(Clone, Copy)]
pub(super) struct CellSlopes {
    /// The derivative of the new `x` by the old.
    pub(super) forget: f64,
    /// The derivative of the new `xi` by the new `x`.
    pub(super) xi_by_x: f64,
    /// The whole effect of each gate's argument.
    pub(super) gates: [Effect; 4],
}

/// One layer's steps, one after another.
#[derive(Clone, Default)]
pub(super) struct LayerTape {
    pub(super) cells: Vec<CellSlopes>,
    /// For each cell and each of its [sources](LayerLayout::sources): the effect on `x`, and on
    /// `xi` through the output gate alone.
    pub(super) folded: Vec<Effect>,
    /// What the gates saw, with a 1 for the bias.
    pub(super) seen: Vec<f64>,
}

/// A residual: one output, read before one step.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub(super) step: usize,
    pub(super) output: usize,
}

pub(super) struct Tape {
    pub(super) steps: usize,
    /// For the first steps of an episode's first tape, the number of the hold of its past.
    pub(super) holds: Vec<usize>,
    /// One for each layer.
    pub(super) layers: Vec<LayerTape>,
    /// In the order of their steps.
    pub(super) readings: Vec<Reading>,
}

impl Tape {
    pub(super) fn new(layout: &Layout) -> Self {
        Self {
            steps: 0,
            holds: Vec::new(),
            layers: vec![LayerTape::default(); layout.layers.len()],
            readings: Vec::new(),
        }
    }

    pub(super) fn clear(&mut self) {
        self.steps = 0;
        self.holds.clear();
        self.readings.clear();
        for LayerTape { cells, folded, seen } in &mut self.layers {
            cells.clear();
            folded.clear();
            seen.clear();
        }
    }
}

impl LayerTape {
    /// Adds a step in which the gates of `layer` saw `seen`.
    pub(super) fn record(
        &mut self,
        layer: &LayerLayout,
        weights: &[f64],
        seen: &[f64],
        cells: &[CellStep],
    ) {
        self.seen.extend_from_slice(seen);
        self.seen.push(1.0);
        let sources = layer.sources();
        for (index, cell) in cells.iter().enumerate() {
            let [forget, input, candidate, output] = cell.gates;
            let by_forget = cell.previous_x * forget * (1.0 - forget);
            let by_input = candidate * input * (1.0 - input);
            let by_candidate = input * (1.0 - candidate * candidate);
            let by_output = cell.tanh_x * output * (1.0 - output);
            let xi_by_x = output * (1.0 - cell.tanh_x * cell.tanh_x);
            let via_x = |slope: f64| [slope, slope * xi_by_x];
            let gates = [via_x(by_forget), via_x(by_input), via_x(by_candidate), [0.0, by_output]];
            self.cells.push(CellSlopes { forget, xi_by_x, gates });

            let row = |gate| &weights[layer.row(index, gate).end - 1 - sources..][..sources];
            let [f, i, c, o] = GATES.map(row);
            self.folded.extend((0..sources).map(|at| {
                [by_forget * f[at] + by_input * i[at] + by_candidate * c[at], by_output * o[at]]
            }));
        }
    }
}
