//! One step of the network as a list of elementary operations, which the search differentiates
//! and the proof encloses.

use std::ops::Range;

use super::curve::Curve;
use super::interval::Interval;
use crate::model::{Dense, Gate, Layer, Model};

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

/// The nodes in one cell's `x+ = forget * x + drive`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Memory {
    pub(super) x: usize,
    pub(super) forget: usize,
    pub(super) drive: usize,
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

/// The nodes of a step, in order: inputs, state, recurrent layers, head.
#[derive(Debug)]
pub(super) struct Circuit<'a> {
    pub(super) nodes: Vec<Node<'a>>,
    pub(super) inputs: Range<usize>,
    /// Each layer's `x`, then its `xi`.
    pub(super) state: Range<usize>,
    pub(super) memories: Vec<Memory>,
    /// The first node of the head. No later step depends on the nodes from here on.
    pub(super) head: usize,
    pub(super) outputs: Range<usize>,
    /// `|y|^2`, if there are several outputs.
    pub(super) squared_radius: Option<usize>,
    /// The number of weights in all affine nodes.
    pub(super) weights: usize,
}

static ONES: [f64; crate::model::MAX_WIDTH] = [1.0; _];

impl<'a> Circuit<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        let mut builder = Builder::default();
        let inputs = builder.run(model.inputs.len(), |_| Node::Input);
        let entries = 2 * model.layers.iter().map(Layer::cells).sum::<usize>();
        let state = builder.run(entries, |_| Node::State { source: 0 });

        let (mut signal, mut next_state) = (inputs.clone(), state.start);
        for layer in &model.layers {
            signal = builder.layer(layer, signal.start, next_state);
            next_state += 2 * layer.cells();
        }
        if model.strictly_proper {
            signal = state.end - signal.len()..state.end;
        }
        let head = builder.nodes.len();
        let outputs = builder.head(&model.head, signal);
        let squared_radius = (outputs.len() > 1).then(|| {
            let squares = builder.curves(Curve::Square, outputs.clone());
            builder.run(1, |_| sum([squares.clone(), 0..0])).start
        });

        let Builder { nodes, memories } = builder;
        let weights = nodes.iter().map(|node| match node {
            Node::Affine(affine) => affine.runs[0].1.len() + affine.runs[1].1.len(),
            _ => 0,
        });
        let weights = weights.sum();
        Self { nodes, inputs, state, memories, head, outputs, squared_radius, weights }
    }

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
            Node::Affine(affine) => Interval::affine(
                affine.bias,
                affine.terms().map(|(at, weight)| (weight, boxes[at])),
            ),
            Node::Curve { curve, argument } => curve.image(boxes[argument]),
            Node::Product { left, right } => boxes[left].times(boxes[right]),
        }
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

fn sum(runs: [Range<usize>; 2]) -> Node<'static> {
    Node::Affine(Affine { runs: runs.map(|run| (run.start, &ONES[..run.len()])), bias: 0.0 })
}

#[derive(Default)]
struct Builder<'a> {
    nodes: Vec<Node<'a>>,
    memories: Vec<Memory>,
}

impl<'a> Builder<'a> {
    fn run(&mut self, count: usize, node: impl FnMut(usize) -> Node<'a>) -> Range<usize> {
        let first = self.nodes.len();
        self.nodes.extend((0..count).map(node));
        first..self.nodes.len()
    }

    fn curves(&mut self, curve: Curve, arguments: Range<usize>) -> Range<usize> {
        self.run(arguments.len(), |at| Node::Curve { curve, argument: arguments.start + at })
    }

    fn products(&mut self, left: &Range<usize>, right: usize) -> Range<usize> {
        self.run(left.len(), |at| Node::Product { left: left.start + at, right: right + at })
    }

    /// Adds a layer whose input starts at node `u` and whose state at `x`. Returns its new `xi`.
    fn layer(&mut self, layer: &'a Layer, u: usize, x: usize) -> Range<usize> {
        let cells = layer.cells();
        let xi = x + cells;
        let argument = |gate: &'a Gate, cell| {
            let runs = [(u, gate.input.row(cell)), (xi, gate.recurrent.row(cell))];
            Node::Affine(Affine { runs, bias: gate.bias[cell] })
        };
        let [f, i, c, o] = layer.gates().map(|gate| self.run(cells, |cell| argument(gate, cell)));
        let [forget, input, output] =
            [f, i, o].map(|gate| self.curves(Curve::of_gate(layer.gate_activation), gate));
        let candidate = self.curves(Curve::Tanh, c);
        let kept = self.products(&forget, x);
        let drive = self.products(&input, candidate.start);
        let new_x = self.run(cells, |cell| {
            sum([&kept, &drive].map(|term| term.start + cell..term.start + cell + 1))
        });
        let squashed = self.curves(Curve::Tanh, new_x.clone());
        let new_xi = self.products(&output, squashed.start);

        for (index, source) in (x..).zip(new_x.chain(new_xi.clone())) {
            self.nodes[index] = Node::State { source };
        }
        let memories = (x..).zip(forget.zip(drive));
        self.memories.extend(memories.map(|(x, (forget, drive))| Memory { x, forget, drive }));
        new_xi
    }

    /// Adds the head on top of `xi` and returns the outputs.
    fn head(&mut self, head: &'a [Dense], xi: Range<usize>) -> Range<usize> {
        if head.is_empty() {
            return self.run(xi.len(), |at| sum([xi.start + at..xi.start + at + 1, 0..0]));
        }
        head.iter().fold(xi, |signal, dense| {
            let arguments = self.run(dense.bias.len(), |row| {
                let runs = [(signal.start, dense.weight.row(row)), (0, &[][..])];
                Node::Affine(Affine { runs, bias: dense.bias[row] })
            });
            match Curve::of_head(dense.activation) {
                Some(curve) => self.curves(curve, arguments),
                None => arguments,
            }
        })
    }
}
