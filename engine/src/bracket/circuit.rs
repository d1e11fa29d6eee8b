//! One step of the network as a list of elementary operations, which the search differentiates
//! and the proof encloses.

use std::ops::Range;

use super::curve::Curve;
use super::interval::Interval;

/// One number computed in a step. Operands are the indices of earlier nodes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Node<'a> {
    /// An entry of `u`.
    Input,
    /// An entry of the state: the value that `source` had in the step before.
    State {
        source: usize,
    },
    Affine(Affine<'a>),
    Curve {
        curve: Curve,
        argument: usize,
    },
    Product {
        left: usize,
        right: usize,
    },
}

/// A bias plus weighted sums over two runs of nodes, each given by its first node.
#[derive(Clone, Copy, Debug)]
pub(super) struct Affine<'a> {
    pub(super) runs: [(usize, &'a [f64]); 2],
    pub(super) bias: f64,
}

impl Affine<'_> {
    /// Each operand with its weight.
    pub(super) fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.runs.iter().flat_map(|&(first, weights)| (first..).zip(weights.iter().copied()))
    }
}

/// The nodes in one cell's `next = forget * x + drive`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Memory {
    pub(super) x: usize,
    pub(super) forget: usize,
    pub(super) drive: usize,
    pub(super) next: usize,
}

/// The nodes in one cell's `next = update * xi + (1 - update) * candidate`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Blend {
    pub(super) xi: usize,
    pub(super) update: usize,
    pub(super) candidate: usize,
    pub(super) next: usize,
}

/// A quantity to be made as large as possible: a node's value, or its negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Goal {
    pub(super) node: usize,
    pub(super) sign: f64,
}

impl Goal {
    /// The goals that give the low and the high end of a node's range.
    pub(super) fn both_ends(node: usize) -> [Self; 2] {
        [-1.0, 1.0].map(|sign| Self { node, sign })
    }

    /// The goal's greatest value while its node lies in `range`.
    pub(super) fn over(self, range: Interval) -> f64 {
        if self.sign > 0.0 { range.high } else { -range.low }
    }
}

/// The nodes of a step, in order: inputs, state, front, recurrent layers, head.
#[derive(Debug)]
pub(super) struct Circuit<'a> {
    pub(super) nodes: Vec<Node<'a>>,
    pub(super) inputs: Range<usize>,
    /// Each layer's `x`, then its `xi`.
    pub(super) state: Range<usize>,
    /// These and the blends are in the order of their nodes.
    pub(super) memories: Vec<Memory>,
    pub(super) blends: Vec<Blend>,
    /// The first node of the head. No later step depends on the nodes from here on.
    pub(super) head: usize,
    pub(super) outputs: Range<usize>,
    /// `|y|^2`, if there are several outputs.
    pub(super) squared_radius: Option<usize>,
    /// The number of weights in all affine nodes.
    pub(super) weights: usize,
}

impl Circuit<'_> {
    /// Each state node with the node that gives its next value.
    #[inline(always)]
    pub(super) fn feedback(&self) -> impl Iterator<Item = (usize, usize)> {
        self.state.clone().filter_map(|index| match self.nodes[index] {
            Node::State { source } => Some((index, source)),
            _ => None,
        })
    }

    /// The low and the high end of each output in turn, then the squared radius if there is one.
    pub(super) fn goals(&self) -> Vec<Goal> {
        let radius = self.squared_radius.map(|node| Goal { node, sign: 1.0 });
        self.outputs.clone().flat_map(Goal::both_ends).chain(radius).collect()
    }

    /// Encloses node `index`, given `boxes` for its operands. Inputs and states keep their own.
    pub(super) fn enclose(&self, index: usize, boxes: &[Interval]) -> Interval {
        match self.nodes[index] {
            Node::Input | Node::State { .. } => boxes[index],
            Node::Affine(affine) => {
                let terms = affine.terms().map(|(at, weight)| (weight, boxes[at]));
                let sum = Interval::affine(affine.bias, terms);
                // A blend uses its candidate twice, which the sum's intervals do not know.
                let blend = self.blends.binary_search_by_key(&index, |blend| blend.next);
                blend.map_or(sum, |at| {
                    let Blend { xi, update, candidate, .. } = self.blends[at];
                    sum.meet(Interval::blend(boxes[update], boxes[xi], boxes[candidate]))
                })
            }
            Node::Curve { curve, argument } => curve.image(boxes[argument]),
            Node::Product { left, right } => boxes[left].times(boxes[right]),
        }
    }

    /// Whether no sum overflows in a step that keeps to `boxes`. An LSTM's `x` needs no box for
    /// that, since a step adds no more than the drive to it.
    pub(super) fn is_bounded(&self, boxes: &[Interval]) -> bool {
        let is_memory = |index| self.memories.binary_search_by_key(&index, |it| it.next).is_ok();
        let sums = (0..boxes.len()).filter(|&index| matches!(self.nodes[index], Node::Affine(_)));
        sums.filter(|&index| !is_memory(index)).all(|index| boxes[index].magnitude().is_finite())
    }

    /// Computes the nodes before `end` from the inputs and the state in `values`.
    pub(super) fn evaluate(&self, values: &mut [f64], end: usize) {
        for index in self.state.end..end {
            values[index] = match self.nodes[index] {
                Node::Input | Node::State { .. } => values[index],
                Node::Affine(Affine { runs, bias }) => {
                    let [first, second] = runs.map(|(at, weights)| dot(weights, &values[at..]));
                    first + second + bias
                }
                Node::Curve { curve, argument } => curve.value(values[argument]),
                Node::Product { left, right } => values[left] * values[right],
            };
        }
    }

    /// Carries the `adjoints` of the nodes before `end` back to the inputs and the state.
    pub(super) fn differentiate(&self, values: &[f64], adjoints: &mut [f64], end: usize) {
        for index in (self.state.end..end).rev() {
            let adjoint = adjoints[index];
            match self.nodes[index] {
                Node::Input | Node::State { .. } => {}
                Node::Affine(affine) => {
                    for (first, weights) in affine.runs {
                        let operands = adjoints[first..].iter_mut().zip(weights);
                        operands.for_each(|(operand, weight)| *operand += adjoint * weight);
                    }
                }
                Node::Curve { curve, argument } => {
                    adjoints[argument] +=
                        adjoint * curve.derivative(values[argument], values[index]);
                }
                Node::Product { left, right } => {
                    adjoints[left] += adjoint * values[right];
                    adjoints[right] += adjoint * values[left];
                }
            }
        }
    }
}

/// Keeps four partial sums, so that the additions need not wait for one another.
fn dot(weights: &[f64], values: &[f64]) -> f64 {
    let (weights, last_weights) = weights.as_chunks::<4>();
    let (values, last_values) = values.split_at(4 * weights.len());
    let mut sums = [0.0; 4];
    for (weights, values) in weights.iter().zip(values.as_chunks::<4>().0) {
        sums = std::array::from_fn(|at| sums[at] + weights[at] * values[at]);
    }
    let rest = last_weights.iter().zip(last_values).map(|(weight, value)| weight * value);
    sums.into_iter().chain(rest).sum()
}
