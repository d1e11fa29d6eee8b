//! What a graph does to the vector of features, apart from how it arranges its tensors.

use std::ops::Index;
use std::rc::Rc;

use lstmcert_engine::model::Activation;

use super::extent::Span;
use crate::stage::Stage;

/// The refusal of an [`Operation::GivenState`] that is put to another use.
pub(super) const SECOND_INPUT: &str = "uses a second input that is not a state; export the model \
    with its weights stored, and all features in one sequence";

/// One vector in [`Flows`]. Its operands have smaller numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Id(usize);

impl Id {
    pub(super) fn number(self) -> usize {
        self.0
    }
}

/// The step to which a vector belongs. The result of an operation has the latest of its operands'.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Step {
    /// The one before the first, as a state that is given.
    Before,
    At(usize),
    /// In a `Loop`, the step of the iteration.
    Current,
    /// Each step of the sequence, which may be just one.
    Every,
}

/// How a vector is made of its operands.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Operation {
    /// The graph's input sequence.
    Input,
    /// A part of another input, which can serve only as a state.
    GivenState,
    /// A state that a `Loop` carries.
    LoopState,
    Stage(Rc<Stage>),
    /// A recurrent layer whose states are given.
    Resumed(Rc<Stage>),
    /// A recurrent layer's `c`, where the operand is its `h`.
    Memory,
    /// Some of the features.
    Pick(Span),
    Clip([f64; 2]),
    /// A leaky ReLU with these slopes.
    Leak(Vec<f64>),
    Sum,
    Product,
    /// The operands' features side by side.
    Join,
    /// One step of a sequence.
    OneStep,
    /// The sequence whose steps are the operands.
    AllSteps,
}

#[derive(Debug)]
pub(super) struct Flow {
    pub(super) operation: Operation,
    pub(super) operands: Vec<Id>,
    pub(super) width: usize,
    pub(super) step: Step,
    /// Whether the vector is affine in one of an earlier step, as a gate's argument is.
    pub(super) recalls: bool,
    /// Whether it depends on a state that the graph is given.
    pub(super) needs_state: bool,
    /// The most operations between an input and the vector.
    pub(super) depth: usize,
}

/// Every vector that a graph computes.
#[derive(Default)]
pub(super) struct Flows(Vec<Flow>);

impl Flows {
    pub(super) fn add(&mut self, operation: Operation, operands: &[Id], width: usize) -> Id {
        let step = operands.iter().map(|&id| self[id].step).max().unwrap_or(Step::Before);
        self.add_at(step, operation, operands, width)
    }

    pub(super) fn add_at(
        &mut self,
        step: Step,
        operation: Operation,
        operands: &[Id],
        width: usize,
    ) -> Id {
        let is_affine = match &operation {
            Operation::Stage(stage) => matches!(**stage, Stage::Scale(_)),
            other => matches!(other, Operation::Pick(_) | Operation::Sum | Operation::Join),
        };
        let is_of_join = |stage: &Stage| {
            matches!(stage, Stage::Linear(_)) && self[operands[0]].operation == Operation::Join
        };
        let passes_on = is_affine || matches!(&operation, Operation::Stage(it) if is_of_join(it));
        let recalls =
            passes_on && operands.iter().any(|&id| self[id].recalls || self[id].step < step);
        let depth = operands.iter().map(|&id| self[id].depth + 1).max().unwrap_or(0);
        let needs_state =
            operation == Operation::GivenState || operands.iter().any(|&id| self[id].needs_state);
        let operands = operands.to_vec();
        self.0.push(Flow { operation, operands, width, step, recalls, needs_state, depth });
        Id(self.0.len() - 1)
    }

    /// Some features of a vector. Gates that are squashed together and then split are split first.
    pub(super) fn pick(&mut self, id: Id, span: Span) -> Id {
        let pick = Operation::Pick(Span { axis: 0, clamped: false, ..span });
        let Some((Stage::Activation(Activation::Sigmoid), argument)) = self.stage(id) else {
            return self.add(pick, &[id], span.count);
        };
        let argument = self.add(pick, &[argument], span.count);
        self.add(self[id].operation.clone(), &[argument], span.count)
    }

    /// The stage that makes a vector, and its operand, if one does.
    pub(super) fn stage(&self, id: Id) -> Option<(&Stage, Id)> {
        match &self[id].operation {
            Operation::Stage(stage) => Some((stage, self[id].operands[0])),
            _ => None,
        }
    }

    /// The sequence of which a vector is one step or the memory, or else the vector itself.
    pub(super) fn whole(&self, mut id: Id) -> Id {
        while matches!(self[id].operation, Operation::OneStep | Operation::Memory) {
            id = self[id].operands[0];
        }
        id
    }
}

impl Index<Id> for Flows {
    type Output = Flow;

    fn index(&self, id: Id) -> &Flow {
        &self.0[id.0]
    }
}
