//! Makes a model's circuit, by running its equations in an arithmetic that records them.

use std::ops::Range;

use super::circuit::{Affine, Blend, Circuit, Memory, Node};
use super::curve::Curve;
use crate::model::equations::Arithmetic;
use crate::model::{Activation, Cell, GateActivation, MAX_WIDTH, Matrix, Model};

static ONES: [f64; MAX_WIDTH] = [1.0; _];
const NO_RUN: (usize, &[f64]) = (0, &[]);

/// A vector, as the nodes of its entries.
type Run = Range<usize>;

impl<'a> Circuit<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        let mut builder = Builder::default();
        let inputs = builder.run(model.inputs.len(), |_| Node::Input);
        let layer = |cell: Cell<'_>| {
            [cell.memories(), cell.cells()].map(|count| builder.run(count, |_| Node::Input))
        };
        let old: Vec<_> = model.recurrent().map(layer).collect();
        let state = inputs.end..builder.nodes.len();

        let new = model.advance(&mut builder, &old, &inputs);
        for (index, source) in state.clone().zip(new.iter().flatten().cloned().flatten()) {
            builder.nodes[index] = Node::State { source };
        }
        let head = builder.nodes.len();
        let read = if model.strictly_proper { &old } else { &new };
        let xi = read.last().map_or(&inputs, |[_, xi]| xi);
        let mut outputs = model.read_out(&mut builder, xi, &inputs);
        if outputs.start < head {
            // A sum can be bounded through the steps before it, as other nodes cannot.
            outputs = builder.run(outputs.len(), |at| sum([(outputs.start + at, &[1.0]), NO_RUN]));
        }
        let squared_radius = (outputs.len() > 1).then(|| {
            let squares = builder.curves(Curve::Square, outputs.clone());
            builder.run(1, |_| sum([(squares.start, &ONES[..squares.len()]), NO_RUN])).start
        });

        let Builder { nodes, memories, blends } = builder;
        let weights = nodes.iter().map(|node| match node {
            Node::Affine(affine) => affine.runs[0].1.len() + affine.runs[1].1.len(),
            _ => 0,
        });
        let weights = weights.sum();
        Self { nodes, inputs, state, memories, blends, head, outputs, squared_radius, weights }
    }
}

fn sum(runs: [(usize, &[f64]); 2]) -> Node<'_> {
    Node::Affine(Affine { runs, bias: 0.0 })
}

#[derive(Default)]
struct Builder<'a> {
    nodes: Vec<Node<'a>>,
    memories: Vec<Memory>,
    blends: Vec<Blend>,
}

impl<'a> Builder<'a> {
    fn run(&mut self, count: usize, node: impl FnMut(usize) -> Node<'a>) -> Run {
        let first = self.nodes.len();
        self.nodes.extend((0..count).map(node));
        first..self.nodes.len()
    }

    fn curves(&mut self, curve: Curve, arguments: Run) -> Run {
        self.run(arguments.len(), |at| Node::Curve { curve, argument: arguments.start + at })
    }
}

impl<'a> Arithmetic<'a> for Builder<'a> {
    type Vector = Run;

    fn affine(&mut self, products: &[(&'a Matrix, &Run)], bias: Option<&'a [f64]>) -> Run {
        self.run(products[0].0.rows(), |row| {
            let run = |&(matrix, run): &(&'a Matrix, &Run)| (run.start, matrix.row(row));
            let runs = [0, 1].map(|at| products.get(at).map_or(NO_RUN, run));
            Node::Affine(Affine { runs, bias: bias.map_or(0.0, |bias| bias[row]) })
        })
    }

    fn gate(&mut self, function: GateActivation, z: Run) -> Run {
        self.curves(Curve::of_gate(function), z)
    }

    fn activation(&mut self, function: Activation, z: Run) -> Run {
        match Curve::of_activation(function) {
            Some(curve) => self.curves(curve, z),
            None => z,
        }
    }

    fn sum(&mut self, left: &Run, right: &Run) -> Run {
        self.run(left.len(), |at| sum([(left.start + at, &[1.0]), (right.start + at, &[1.0])]))
    }

    fn product(&mut self, left: &Run, right: &Run) -> Run {
        self.run(left.len(), |at| Node::Product { left: left.start + at, right: right.start + at })
    }

    fn remember(&mut self, [forget, x]: [&Run; 2], [input, candidate]: [&Run; 2]) -> Run {
        let kept = self.product(forget, x);
        let drive = self.product(input, candidate);
        let next = self.sum(&kept, &drive);
        self.memories.extend((0..x.len()).map(|at| Memory {
            x: x.start + at,
            forget: forget.start + at,
            drive: drive.start + at,
            next: next.start + at,
        }));
        next
    }

    /// As `candidate + update * (xi - candidate)`, whose one product has the closer planes.
    fn blend(&mut self, update: &Run, xi: &Run, candidate: &Run) -> Run {
        let lag = |at| sum([(xi.start + at, &[1.0]), (candidate.start + at, &[-1.0])]);
        let lag = self.run(xi.len(), lag);
        let kept = self.product(update, &lag);
        let next = self.sum(candidate, &kept);
        self.blends.extend((0..xi.len()).map(|at| Blend {
            xi: xi.start + at,
            update: update.start + at,
            candidate: candidate.start + at,
            next: next.start + at,
        }));
        next
    }
}
