//! One step of a model as a list of operations on vectors, for a symbolic library to replay.

use lstmcert_engine::Model;
use lstmcert_engine::model::equations::Arithmetic;
use lstmcert_engine::model::{Activation, GateActivation, Matrix};
use serde::Serialize;

/// The place of the operation that gives a vector.
type Node = usize;

#[derive(Serialize)]
#[serde(tag = "operation", rename_all = "snake_case")]
enum Operation<'m> {
    /// The normalised input.
    Input,
    /// So many entries of the state, from the `first`.
    State {
        first: usize,
        count: usize,
    },
    Constant {
        values: &'m [f64],
    },
    /// The product of a matrix, by `rows`, with a vector.
    Transform {
        rows: Vec<&'m [f64]>,
        of: Node,
    },
    Activation {
        name: &'static str,
        of: Node,
    },
    HardSigmoid {
        slope: f64,
        of: Node,
    },
    /// One minus each entry.
    Complement {
        of: Node,
    },
    Sum {
        left: Node,
        right: Node,
    },
    Product {
        left: Node,
        right: Node,
    },
}

/// The operations of a step, in order, and those that give its results.
#[derive(Default, Serialize)]
pub(crate) struct Program<'m> {
    operations: Vec<Operation<'m>>,
    /// The normalised output.
    output: Node,
    /// The parts of the next state.
    next_state: Vec<Node>,
}

impl<'m> Program<'m> {
    pub(crate) fn of_step(model: &'m Model) -> Self {
        let (mut program, mut first) = (Self::default(), 0);
        let input = program.push(Operation::Input);
        let mut take = |count| {
            first += count;
            program.push(Operation::State { first: first - count, count })
        };
        let state: Vec<_> =
            model.recurrent().map(|cell| [take(cell.memories()), take(cell.cells())]).collect();
        let (output, next) = model.step(&mut program, &state, &input);
        Self { output, next_state: next.concat(), ..program }
    }

    fn push(&mut self, operation: Operation<'m>) -> Node {
        self.operations.push(operation);
        self.operations.len() - 1
    }
}

impl<'m> Arithmetic<'m> for Program<'m> {
    type Vector = Node;

    fn affine(&mut self, products: &[(&'m Matrix, &Node)], bias: Option<&'m [f64]>) -> Node {
        let transform = |&(matrix, &of): &(&'m Matrix, &Node)| {
            let rows = (0..matrix.rows()).map(|row| matrix.row(row)).collect();
            self.push(Operation::Transform { rows, of })
        };
        let mut terms: Vec<Node> = products.iter().map(transform).collect();
        terms.extend(bias.map(|values| self.push(Operation::Constant { values })));
        terms.into_iter().reduce(|sum, term| self.sum(&sum, &term)).expect("there is a product")
    }

    fn gate(&mut self, function: GateActivation, of: Node) -> Node {
        match function {
            GateActivation::Sigmoid => self.activation(Activation::Sigmoid, of),
            GateActivation::HardSigmoid { slope } => {
                self.push(Operation::HardSigmoid { slope, of })
            }
        }
    }

    fn activation(&mut self, function: Activation, of: Node) -> Node {
        self.push(Operation::Activation { name: function.name(), of })
    }

    fn sum(&mut self, &left: &Node, &right: &Node) -> Node {
        self.push(Operation::Sum { left, right })
    }

    fn product(&mut self, &left: &Node, &right: &Node) -> Node {
        self.push(Operation::Product { left, right })
    }

    fn remember(&mut self, [forget, x]: [&Node; 2], [input, candidate]: [&Node; 2]) -> Node {
        let (kept, drive) = (self.product(forget, x), self.product(input, candidate));
        self.sum(&kept, &drive)
    }

    fn blend(&mut self, update: &Node, xi: &Node, candidate: &Node) -> Node {
        let leak = self.push(Operation::Complement { of: *update });
        self.remember([update, xi], [&leak, candidate])
    }
}
