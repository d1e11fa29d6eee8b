//! A model's weights in the order and precision in which the stepper consumes them.

use std::ops::Range;
use std::sync::OnceLock;

use super::activation::Approximation;
use super::affine::{Affine, Row};
use super::cell::Layer;
use super::dense::Chain;
use crate::formula;
use crate::model::{Activation, Model};
use crate::reference::{entries, start_state};

/// A model's weights in both precisions, each made when it is first needed.
pub(crate) struct Networks<'a> {
    model: &'a Model,
    input_bound: f64,
    initial: f64,
    single: OnceLock<Network<f32>>,
    double: OnceLock<Network<f64>>,
}

impl<'a> Networks<'a> {
    /// For inputs no larger than `input_bound`, and initial states within `initial` of the start.
    pub(crate) fn new(model: &'a Model, input_bound: f64, initial: f64) -> Self {
        Self { model, input_bound, initial, single: OnceLock::new(), double: OnceLock::new() }
    }

    pub(crate) fn get<R: Number>(&self) -> &Network<R> {
        R::slot(self).get_or_init(|| Network::new(self.model, self.input_bound, self.initial))
    }
}

/// A number type that a network can be run in.
pub(crate) trait Number: Approximation + formula::Number {
    fn slot<'n>(networks: &'n Networks<'_>) -> &'n OnceLock<Network<Self>>;
}

impl Number for f32 {
    fn slot<'n>(networks: &'n Networks<'_>) -> &'n OnceLock<Network<Self>> {
        &networks.single
    }
}

impl Number for f64 {
    fn slot<'n>(networks: &'n Networks<'_>) -> &'n OnceLock<Network<Self>> {
        &networks.double
    }
}

pub(crate) struct Network<R> {
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
    pub(super) front: Chain<R>,
    pub(super) layers: Vec<Layer<R>>,
    pub(super) head: Chain<R>,
    pub(super) skip: Option<Affine<R>>,
    pub(crate) output_activation: Activation,
    pub(crate) strictly_proper: bool,
    pub(crate) window: Option<usize>,
    /// The entries of the model's start state.
    pub(crate) start: Vec<f64>,
    /// Whether the weights alone show that no scenario can overflow.
    pub(crate) is_bounded: bool,
    /// The most steps in a block.
    pub(crate) block: usize,
}

impl<R: Approximation> Network<R> {
    fn new(model: &Model, input_bound: f64, initial: f64) -> Self {
        let start: Vec<_> = entries(&start_state(model)).collect();
        let start_bound = initial + start.iter().map(|entry| entry.abs()).fold(0.0, f64::max);
        let mut bound = input_bound;
        let front = Chain::new(&model.front, &mut bound);
        let layers =
            model.recurrent().map(|cell| Layer::new(cell, &mut bound, start_bound)).collect();
        let head = Chain::new(&model.head, &mut bound);
        let skip = model.skip.as_ref().map(|skip| {
            Affine::new((0..skip.rows()).map(|output| Row::new(0.0, &[skip.row(output)])))
        });
        Self {
            inputs: model.inputs.len(),
            outputs: model.outputs.len(),
            front,
            layers,
            head,
            skip,
            output_activation: model.output_activation,
            strictly_proper: model.strictly_proper,
            window: model.usage.window(),
            start,
            is_bounded: bound.is_finite(),
            block: block(model),
        }
    }
}

/// Enough steps to spread the cost of moving from layer to layer, and so few that what passes
/// between two layers stays in the first-level cache.
fn block(model: &Model) -> usize {
    const MOST_STEPS: usize = 32;
    const PACKS: usize = 160;
    let dense = model.front.iter().chain(&model.head).map(|dense| dense.bias.len());
    let widths = model.recurrent().map(|cell| cell.cells()).chain(dense);
    (PACKS / widths.fold(model.inputs.len(), usize::max)).clamp(1, MOST_STEPS)
}

/// Cuts `steps` into blocks of at most `length`.
pub(crate) fn blocks(steps: Range<u32>, length: usize) -> impl Iterator<Item = Range<u32>> {
    steps.clone().step_by(length).map(move |first| first..steps.end.min(first + length as u32))
}
