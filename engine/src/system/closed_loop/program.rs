//! A system as lists of operations on registers, each of which holds one number of each scenario.

use crate::formula::operation::{Operation, Operations, Register};
use crate::formula::{Binary, Unary};

/// How often a value changes, and so how often it is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Pace {
    Scenario,
    Step,
    Substep,
}

/// What fills a register that no arithmetic does.
#[derive(Clone, Copy, Debug)]
pub(super) enum Source {
    /// It is set from outside the lists.
    Given(Pace),
    /// The delay line in this place.
    Past(usize),
    /// Here the network in this place gives its outputs.
    Network(usize),
    /// Likewise a block from outside the kernel.
    External(usize),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Instruction {
    Unary(Unary, Register),
    Binary(Binary, Register, Register),
    Select([Register; 3]),
    Past(usize),
    Network(usize),
    External(usize),
}

/// A register, and the one whose value it takes on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Update {
    pub(super) state: Register,
    pub(super) next: Register,
}

/// The latest values of a register.
#[derive(Clone, Copy, Debug)]
pub(super) struct DelayLine {
    pub(super) value: Register,
    /// At least 1.
    pub(super) length: u32,
    /// Each scenario's own number of steps, if that is not the length.
    pub(super) steps: Option<Register>,
}

/// Where a network's normalised inputs and outputs are.
#[derive(Clone, Debug, Default)]
pub(super) struct Connections {
    pub(super) inputs: Vec<Register>,
    pub(super) outputs: Vec<Register>,
}

/// The registers that tell the time.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Clock {
    pub(super) step: Register,
    pub(super) time: Register,
    /// When the present substep began.
    pub(super) substep_start: Register,
    pub(super) substep_length: Register,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Program {
    /// Each register's value before anything runs.
    pub(super) constants: Vec<f64>,
    /// For each [`Pace`], the instructions with the registers of their results.
    lists: [Vec<(Register, Instruction)>; 3],
    pub(super) clock: Clock,
    /// The register of each quantity.
    pub(super) quantities: Vec<Register>,
    /// The registers of the interface's inputs, and of its outputs.
    pub(super) channels: [Vec<Register>; 2],
    /// What changes between two steps, all at once.
    pub(super) states: Vec<Update>,
    /// What changes between two substeps, each with the state whose value it starts from.
    pub(super) integrated: Vec<(Update, Register)>,
    pub(super) delay_lines: Vec<DelayLine>,
    pub(super) networks: Vec<Connections>,
    /// The same for the blocks from outside the kernel, in physical units.
    pub(super) externals: Vec<Connections>,
    /// Each quantity that gives the steps of a delay, with the least and the most that it may be.
    pub(super) lags: Vec<(usize, [u32; 2])>,
    /// Whether a signal can jump when rounding moves a comparison.
    pub(super) switches: bool,
}

impl Program {
    pub(super) fn list(&self, pace: Pace) -> &[(Register, Instruction)] {
        &self.lists[pace as usize]
    }

    /// Puts each of the `operations` that is needed in the list of the slowest pace that it can have.
    pub(super) fn schedule(&mut self, operations: &Operations, sources: &[Source]) {
        let count = operations.list.len();
        self.constants = (0..count).map(|at| operations.known(at).unwrap_or(0.0)).collect();
        let is_needed = self.needed(operations);
        let mut paces = Vec::with_capacity(count);
        for (register, &operation) in operations.list.iter().enumerate() {
            let of_operands = operation.operands().into_iter().map(|operand| paces[operand]);
            let pace = of_operands.max().unwrap_or(Pace::Scenario);
            let (pace, instruction) = match operation {
                Operation::Symbol(source) => match sources[source] {
                    Source::Given(pace) => (pace, None),
                    Source::Past(line) => (Pace::Step, Some(Instruction::Past(line))),
                    Source::Network(place) => (Pace::Step, Some(Instruction::Network(place))),
                    Source::External(place) => (Pace::Step, Some(Instruction::External(place))),
                },
                _ if !is_needed[register] => (pace, None),
                Operation::Unary(function, x) => (pace, Some(Instruction::Unary(function, x))),
                Operation::Binary(function, left, right) => {
                    (pace, Some(Instruction::Binary(function, left, right)))
                }
                Operation::Select { condition, then, otherwise } => {
                    (pace, Some(Instruction::Select([condition, then, otherwise])))
                }
                _ => (pace, None),
            };
            paces.push(pace);
            self.lists[pace as usize].extend(instruction.map(|it| (register, it)));
        }
    }

    fn needed(&self, operations: &Operations) -> Vec<bool> {
        let updates = self.states.iter().chain(self.integrated.iter().map(|it| &it.0));
        let blocks = self.networks.iter().chain(&self.externals);
        let results = (self.channels.iter().flatten().copied())
            .chain(updates.map(|update| update.next))
            .chain(self.delay_lines.iter().map(|line| line.value))
            .chain(blocks.flat_map(|block| block.inputs.iter().copied()));
        let mut is_needed = vec![false; operations.list.len()];
        results.for_each(|register| is_needed[register] = true);
        for (register, operation) in operations.list.iter().enumerate().rev() {
            if is_needed[register] {
                operation.operands().into_iter().for_each(|operand| is_needed[operand] = true);
            }
        }
        is_needed
    }
}
