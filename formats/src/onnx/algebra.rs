//! The two normal forms in which the arithmetic of a cell is compared with its equations.

use lstmcert_engine::model::Matrix;

use super::flow::{Flows, Id, Operation, Step};
use crate::stage::Stage;
use crate::tensor::Budget;

/// More operations than any way of writing a gate has.
const MAX_OPERATIONS: usize = 64;
/// More terms than any cell's update has.
const MAX_TERMS: usize = 8;

/// The sum of `bias` and of each matrix times its vector.
pub(super) struct Affine {
    pub(super) terms: Vec<(Id, Matrix)>,
    pub(super) bias: Vec<f64>,
}

impl Affine {
    /// A vector in terms of those that enter a matrix, or that are not affine.
    pub(super) fn of(id: Id, flows: &Flows, budget: &mut Budget) -> Option<Self> {
        let width = flows[id].width;
        budget.spend(&[MAX_OPERATIONS, width]).ok()?;
        let mut form = Self { terms: Vec::new(), bias: vec![0.0; width] };
        // Each row of the result is a multiple of one feature of a pending vector.
        let mut pending = vec![(id, (0..width).map(|at| (at, 1.0)).collect::<Vec<_>>())];
        for _ in 0..MAX_OPERATIONS {
            let Some((id, mut rows)) = pending.pop() else { return Some(form) };
            let operands = &flows[id].operands;
            match (&flows[id].operation, flows.stage(id)) {
                (Operation::Sum, _) => {
                    pending.extend(operands.iter().map(|&it| (it, rows.clone())))
                }
                (Operation::Pick(span), _) => {
                    rows.iter_mut().for_each(|(at, _)| *at = span.index(*at));
                    pending.push((operands[0], rows));
                }
                (_, Some((Stage::Scale(scaling), operand))) => {
                    for ((at, factor), bias) in rows.iter_mut().zip(&mut form.bias) {
                        *bias += *factor * scaling.offset[*at % scaling.offset.len()];
                        *factor *= scaling.gain[*at % scaling.gain.len()];
                    }
                    pending.push((operand, rows));
                }
                (_, Some((Stage::Linear(matrix), operand))) => {
                    let is_join = flows[operand].operation == Operation::Join;
                    let mut first = 0;
                    for &part in if is_join { &flows[operand].operands } else { operands } {
                        let entry = |at, column| matrix[(at, first + column)];
                        form.add(part, flows[part].width, &rows, entry, budget)?;
                        first += flows[part].width;
                    }
                }
                _ => form.add(id, flows[id].width, &rows, |at, to| (at == to).into(), budget)?,
            }
        }
        None
    }

    fn add(
        &mut self,
        id: Id,
        width: usize,
        rows: &[(usize, f64)],
        entry: impl Fn(usize, usize) -> f64,
        budget: &mut Budget,
    ) -> Option<()> {
        budget.spend(&[rows.len(), width]).ok()?;
        let earlier = self.take(|other| other == id);
        let sum = |row: usize, column| {
            let earlier = earlier.as_ref().map_or(0.0, |(_, matrix)| matrix[(row, column)]);
            earlier + rows[row].1 * entry(rows[row].0, column)
        };
        self.terms.push((id, Matrix::from_fn(rows.len(), width, sum)));
        Some(())
    }

    /// Removes the first term whose vector is `wanted`.
    pub(super) fn take(&mut self, wanted: impl Fn(Id) -> bool) -> Option<(Id, Matrix)> {
        let at = self.terms.iter().position(|term| wanted(term.0))?;
        Some(self.terms.remove(at))
    }
}

/// A sum of elementwise products of vectors, each product in order and with its coefficient.
#[derive(Default)]
pub(super) struct Polynomial(Vec<(Vec<Id>, f64)>);

impl Polynomial {
    /// A vector in terms of those of earlier steps, and those that are no sum or product. A clipped
    /// vector stands for itself mapped to the range from 0 to 1.
    pub(super) fn of(id: Id, flows: &Flows) -> Option<Self> {
        Self::expand(id, flows[id].step, flows, &mut { MAX_OPERATIONS })
    }

    fn expand(id: Id, step: Step, flows: &Flows, fuel: &mut usize) -> Option<Self> {
        *fuel = fuel.checked_sub(1)?;
        let flow = &flows[id];
        let mut operand = |at: usize| Self::expand(flow.operands[at], step, flows, fuel);
        let constant = |value| Self(vec![(Vec::new(), value)]);
        let alone = Self(vec![(vec![id], 1.0)]);
        match (&flow.operation, uniform_scaling(id, flows)) {
            (_, Some([gain, offset])) => operand(0)?.times(&constant(gain))?.plus(constant(offset)),
            _ if flow.step < step => Some(alone),
            (Operation::Sum, _) => operand(0)?.plus(operand(1)?),
            (Operation::Product, _) => operand(0)?.times(&operand(1)?),
            (&Operation::Clip([least, most]), _) if (most - least).is_finite() => {
                alone.times(&constant(most - least))?.plus(constant(least))
            }
            _ => Some(alone),
        }
    }

    fn plus(mut self, other: Self) -> Option<Self> {
        for (factors, coefficient) in other.0 {
            match self.0.iter_mut().find(|term| term.0 == factors) {
                Some(term) => term.1 += coefficient,
                None => self.0.push((factors, coefficient)),
            }
        }
        self.0.retain(|term| term.1 != 0.0);
        (self.0.len() <= MAX_TERMS).then_some(self)
    }

    fn times(self, other: &Self) -> Option<Self> {
        let pairs = self.0.iter().flat_map(|left| other.0.iter().map(move |right| (left, right)));
        let terms = pairs.map(|(left, right)| {
            let mut factors = [&left.0[..], &right.0].concat();
            factors.sort_unstable();
            (factors, left.1 * right.1)
        });
        Self::default().plus(Self(terms.collect()))
    }

    /// The vectors that occur, in order.
    pub(super) fn vectors(&self) -> Vec<Id> {
        let mut vectors: Vec<Id> = self.0.iter().flat_map(|term| term.0.clone()).collect();
        vectors.sort_unstable();
        vectors.dedup();
        vectors
    }

    /// Whether these are the terms, up to the rounding of 1/6 in a hard sigmoid.
    pub(super) fn is(&self, terms: &[(&[Id], f64)]) -> bool {
        let has = |&(factors, coefficient): &(&[Id], f64)| {
            let mut factors = factors.to_vec();
            factors.sort_unstable();
            self.0.iter().any(|term| term.0 == factors && (term.1 - coefficient).abs() < 1e-7)
        };
        self.0.len() == terms.len() && terms.iter().all(has)
    }
}

/// The gain and offset with which a vector is made of its operand, if all features have the same.
pub(super) fn uniform_scaling(id: Id, flows: &Flows) -> Option<[f64; 2]> {
    let (Stage::Scale(scaling), _) = flows.stage(id)? else { return None };
    let (&[gain], &[offset]) = (&scaling.gain[..], &scaling.offset[..]) else { return None };
    Some([gain, offset])
}
