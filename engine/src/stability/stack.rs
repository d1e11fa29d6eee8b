//! Tests each layer of a network for the inputs that it can be given.
//!
//! A chain of stable layers is stable. The dense layers and the skip have no state and bounded
//! slopes, so they matter only through what the front gives the first recurrent layer.

use super::gru::GruBounds;
use super::layer::LayerStability;
use super::lstm::LstmBounds;
use super::norms::reach;
use super::rnn::RnnBounds;
use crate::model::{Activation, Cell, Dense, Model};
use crate::reference::start_state;

/// The tests' values for each layer, for normalised inputs no larger than `input_bounds`.
///
/// A bound that is below 1, or missing, counts as 1.
pub fn assess(model: &Model, input_bounds: &[f64]) -> Vec<LayerStability> {
    assess_from(model, input_bounds, 0.0)
}

/// Like [`assess`], for a state that starts within `initial` of the model's start state.
pub fn assess_from(model: &Model, input_bounds: &[f64], initial: f64) -> Vec<LayerStability> {
    let bound = |input| input_bounds.get(input).map_or(1.0, |bound: &f64| bound.max(1.0));
    let inputs = (0..model.inputs.len()).map(bound).collect();
    let mut signal = model.front.iter().fold(inputs, |bounds: Vec<_>, it| through(it, &bounds));
    let layers = model.recurrent().zip(start_state(model)).map(|(cell, start)| {
        let start: Vec<f64> = start.xi.iter().map(|xi| xi.abs() + initial.abs()).collect();
        let (layer, xi_bound) = test(cell, &signal, &start);
        signal = vec![xi_bound; cell.cells()];
        layer
    });
    layers.collect()
}

/// The layer's tests, and a bound on what it gives the next layer.
fn test(cell: Cell<'_>, input_bounds: &[f64], start_bounds: &[f64]) -> (LayerStability, f64) {
    let kind = cell.kind();
    let untested = |obstacle| (LayerStability::untested(kind, obstacle), f64::INFINITY);
    match cell {
        Cell::Rnn(layer) => {
            let bounds = RnnBounds::new(layer);
            (LayerStability::new(kind, bounds), bounds.xi_bound(layer, input_bounds, start_bounds))
        }
        _ if cell.activation() != Activation::Tanh => {
            untested("the tests of gated cells are for those with tanh")
        }
        _ if !input_bounds.iter().all(|bound| bound.is_finite()) => {
            untested("no bound is known on the layer's input")
        }
        Cell::Lstm(layer, _) => {
            (LayerStability::new(kind, LstmBounds::new(layer, input_bounds)), 1.0)
        }
        Cell::Gru(layer) => {
            let xi_bound = start_bounds.iter().copied().fold(1.0, f64::max);
            (LayerStability::new(kind, GruBounds::new(layer, input_bounds, xi_bound)), xi_bound)
        }
    }
}

/// Bounds on the outputs of `dense`. Every activation is monotone.
fn through(dense: &Dense, input_bounds: &[f64]) -> Vec<f64> {
    let output = |(row, bias): (usize, &f64)| {
        let reach = reach(dense.weight.row(row), input_bounds);
        let [low, high] = [bias - reach, bias + reach].map(|z| dense.activation.apply(z));
        low.abs().max(high.abs())
    };
    dense.bias.iter().enumerate().map(output).collect()
}
