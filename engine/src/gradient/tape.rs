//! The record of a computation, and the pass back through it.

use std::cell::{Cell, RefCell};
use std::iter::zip;

use crate::model::Matrix;

/// The most numbers on a tape, which then takes about 130 MB.
const CAPACITY: usize = 4_000_000;

/// A number's place on the tape.
pub(super) type Node = u32;

/// Stands for every number that depends on no variable. What reaches it is never read.
pub(super) const CONSTANT: Node = 0;

#[derive(Clone, Copy, Default)]
struct Entry {
    operands: [Node; 2],
    /// The derivative with respect to each operand.
    slopes: [f64; 2],
}

/// A matrix times a vector, which is a term of the numbers from `first` on. Noting it whole saves an
/// entry for each weight.
struct Product<'m> {
    matrix: &'m Matrix,
    operands: Vec<Node>,
    first: usize,
}

/// The operations of one run, in order. Weights are borrowed for `'m`.
pub(crate) struct Tape<'m> {
    entries: RefCell<Vec<Entry>>,
    products: RefCell<Vec<Product<'m>>>,
    softness: Cell<f64>,
}

impl<'m> Tape<'m> {
    pub(crate) fn new() -> Self {
        let entries = RefCell::new(vec![Entry::default()]);
        Self { entries, products: RefCell::default(), softness: Cell::new(0.0) }
    }

    /// The numbers that it holds.
    pub(crate) fn len(&self) -> usize {
        self.entries.borrow().len()
    }

    /// Whether the run is too long to be noted. It may then go on, but has no gradient.
    pub(crate) fn is_full(&self) -> bool {
        self.len() >= CAPACITY
    }

    /// From now on a minimum or a maximum blends two operands that are within about `width` of each
    /// other, so that a gradient sees more than the one that happens to win.
    pub(crate) fn soften(&self, width: f64) {
        self.softness.set(width);
    }

    pub(super) fn softness(&self) -> f64 {
        self.softness.get()
    }

    /// Notes a number that has these `slopes` with respect to these `operands`.
    pub(super) fn push(&self, operands: [Node; 2], slopes: [f64; 2]) -> Node {
        let mut entries = self.entries.borrow_mut();
        if entries.len() >= CAPACITY {
            return CONSTANT;
        }
        entries.push(Entry { operands, slopes });
        (entries.len() - 1) as Node
    }

    /// Notes that `matrix` times `operands` is a term of the numbers that are pushed next.
    pub(super) fn push_product(&self, matrix: &'m Matrix, operands: Vec<Node>) {
        if !self.is_full() {
            self.products.borrow_mut().push(Product { matrix, operands, first: self.len() });
        }
    }

    /// The derivative of `result` with respect to each node. The tape must not be full.
    pub(super) fn adjoints(&self, result: Node) -> Vec<f64> {
        let (entries, products) = (self.entries.borrow(), self.products.borrow());
        let mut products = products.iter().rev().peekable();
        let mut adjoints = vec![0.0; entries.len()];
        adjoints[result as usize] = 1.0;
        for (node, Entry { operands, slopes }) in entries.iter().enumerate().skip(1).rev() {
            // A number that the result does not use may have an infinite slope.
            let adjoint = adjoints[node];
            if adjoint != 0.0 {
                for (&operand, slope) in zip(operands, slopes) {
                    adjoints[operand as usize] += adjoint * slope;
                }
            }
            while let Some(product) = products.next_if(|product| product.first == node) {
                product.pull_back(&mut adjoints);
            }
        }
        adjoints
    }
}

impl Product<'_> {
    fn pull_back(&self, adjoints: &mut [f64]) {
        let mut sums = vec![0.0; self.operands.len()];
        let of_rows = adjoints[self.first..][..self.matrix.rows()].iter().enumerate();
        for (row, &adjoint) in of_rows.filter(|&(_, &adjoint)| adjoint != 0.0) {
            for (sum, weight) in zip(&mut sums, self.matrix.row(row)) {
                *sum += adjoint * weight;
            }
        }
        for (&operand, sum) in zip(&self.operands, sums) {
            adjoints[operand as usize] += sum;
        }
    }
}
