//! Checking that a graph which is unrolled in time does the same at every step.
//!
//! Each step is compared with the one after it, operator by operator. Only the first may differ,
//! since exporters fold its zero state into constants. It has no past, so it is compared by value.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::rc::Rc;

use super::cell::Update;
use super::flow::{Flows, Id, Operation, Step};
use crate::stage::Stage;
use crate::tensor::Budget;

/// The sizes of the inputs on which the first step is compared.
const PROBES: [f64; 6] = [0.01, 0.1, 0.3, 1.0, 3.0, 10.0];
/// Folded constants are rounded to `f32`.
const TOLERANCE: f64 = 1e-6;

/// The comparison of a graph's steps.
#[derive(Default)]
pub(super) struct Steps {
    /// Each vector that holds a state, with the one that holds it a step earlier.
    states: HashMap<Id, Option<Id>>,
    pending: Vec<Update>,
}

/// How the first step of an unrolled graph starts.
#[derive(Default)]
pub(super) struct Starts {
    pub(super) from_zero: bool,
    pub(super) from_given: bool,
}

impl Steps {
    /// Demands that `update.old` is to its step what `update.new` is to the next.
    pub(super) fn expect(&mut self, update: Update) {
        self.pending.push(update);
    }

    /// The same, for a cell's state.
    pub(super) fn expect_state(&mut self, update: Update) {
        self.states.insert(update.new, None);
        self.pending.push(update);
    }

    /// How the graph starts, if every demand is met.
    pub(super) fn check(mut self, flows: &Flows, budget: &mut Budget) -> Option<Starts> {
        let (mut starts, mut firsts) = (Starts::default(), Vec::new());
        let mut zeros = HashSet::new();
        // The latest come first, so that a state is known as one before it is reached.
        let mut pending: BTreeSet<(Id, Id)> =
            self.pending.iter().map(|it| (it.new, it.old)).collect();
        while let Some((new, old)) = pending.pop_last() {
            budget.spend(&[flows[new].operands.len()]).ok()?;
            let (later, earlier) = (&flows[new], &flows[old]);
            let follows = match (earlier.step, later.step) {
                (Step::At(earlier), Step::At(later)) => earlier + 1 == later,
                (earlier, later) => (earlier, later) == (Step::Before, Step::At(0)),
            };
            (follows && later.width == earlier.width).then_some(())?;
            if let Some(known) = self.states.get_mut(&new) {
                (*known.get_or_insert(old) == old).then_some(())?;
                self.states.entry(old).or_default();
                if earlier.operation == Operation::GivenState {
                    starts.from_given = true;
                    continue;
                }
                if earlier.step == Step::At(0) && !earlier.needs_state {
                    starts.from_zero = true;
                    zeros.insert(old);
                    firsts.push([old, new]);
                    continue;
                }
            }
            is_same(&earlier.operation, &later.operation).then_some(())?;
            match later.operation {
                Operation::OneStep => (earlier.operands == later.operands).then_some(())?,
                _ if earlier.operands.len() != later.operands.len() => return None,
                _ => pending.extend(later.operands.iter().copied().zip(earlier.operands.clone())),
            }
        }
        let mut agrees = |size| {
            let mut probe = Probe { flows, size, budget };
            let first = probe.run(firsts.iter().map(|pair| pair[0]), &HashSet::new())?;
            let second = probe.run(firsts.iter().map(|pair| pair[1]), &zeros)?;
            let mut pairs =
                firsts.iter().flat_map(|[old, new]| first[old].iter().zip(&second[new]));
            Some(pairs.all(|(old, new)| (old - new).abs() <= TOLERANCE * new.abs().max(1.0)))
        };
        PROBES.into_iter().all(|size| agrees(size) == Some(true)).then_some(starts)
    }
}

fn is_same(earlier: &Operation, later: &Operation) -> bool {
    matches!((earlier, later), (Operation::Stage(a), Operation::Stage(b)) if Rc::ptr_eq(a, b))
        || earlier == later
}

/// An evaluation in which every step of a sequence has the same made-up values.
struct Probe<'a> {
    flows: &'a Flows,
    size: f64,
    budget: &'a mut Budget,
}

impl Probe<'_> {
    /// The values of the `wanted` vectors and those that they are made of, where `zeros` are zero.
    fn run(
        &mut self,
        wanted: impl Iterator<Item = Id>,
        zeros: &HashSet<Id>,
    ) -> Option<BTreeMap<Id, Vec<f64>>> {
        let (mut needed, mut pending) = (BTreeSet::new(), wanted.collect::<Vec<_>>());
        while let Some(id) = pending.pop() {
            let is_leaf = zeros.contains(&id) || self.flows[id].operation == Operation::OneStep;
            if needed.insert(id) && !is_leaf {
                pending.extend(&self.flows[id].operands);
            }
        }
        let mut values = BTreeMap::new();
        for id in needed {
            let width = self.budget.spend(&[self.flows[id].width]).ok()?;
            let value =
                if zeros.contains(&id) { vec![0.0; width] } else { self.value(id, &values)? };
            values.insert(id, value);
        }
        Some(values)
    }

    fn value(&mut self, id: Id, values: &BTreeMap<Id, Vec<f64>>) -> Option<Vec<f64>> {
        let flow = &self.flows[id];
        let operand = |at: usize| &values[&flow.operands[at]];
        let each = |value: &dyn Fn(usize) -> f64| Some((0..flow.width).map(value).collect());
        let cycled = |list: &[f64], at: usize| list[at % list.len()];
        match &flow.operation {
            Operation::OneStep => {
                let seed = flow.operands[0].number() as f64 + 100.0 * self.size;
                each(&|at| self.size * (1.7 * (seed + (at * at) as f64)).sin())
            }
            Operation::Stage(stage) => match &**stage {
                Stage::Scale(it) => {
                    each(&|at| cycled(&it.gain, at) * operand(0)[at] + cycled(&it.offset, at))
                }
                Stage::Linear(matrix) => {
                    // A product takes no memory, so it is charged less than a copy.
                    self.budget.spend(&[matrix.entries().len() / 64]).ok()?;
                    each(&|row| matrix.row_dot(row, operand(0)))
                }
                Stage::Activation(activation) => each(&|at| activation.apply(operand(0)[at])),
                _ => None,
            },
            Operation::Pick(span) => each(&|at| operand(0)[span.index(at)]),
            Operation::Clip([least, most]) => each(&|at| operand(0)[at].clamp(*least, *most)),
            Operation::Leak(slopes) => {
                each(&|at| operand(0)[at].max(0.0) + cycled(slopes, at) * operand(0)[at].min(0.0))
            }
            Operation::Sum => each(&|at| operand(0)[at] + operand(1)[at]),
            Operation::Product => each(&|at| operand(0)[at] * operand(1)[at]),
            Operation::Join => {
                Some(flow.operands.iter().flat_map(|id| values[id].clone()).collect())
            }
            _ => None,
        }
    }
}
