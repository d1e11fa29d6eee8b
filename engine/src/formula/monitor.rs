//! Watches a pack of scenarios as their steps are made, and ends with each formula's score.

use std::ops::Range;

use pulp::Simd;

use super::lanes::Lanes;
use super::machine::Machine;
use super::number::{Binary, Number};
use super::operation::{Operation, Reduction, Register};
use super::program::Program;

/// What one formula comes to in one scenario.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// A measure, or a robustness. In any precision a tie is `f64::MIN_POSITIVE` if the requirement
    /// holds and its negative if not, so that scores are ordered as they should be.
    pub value: f64,
    /// The step that set the value. A sum over steps has none. `f32` counts exactly up to 2^24.
    pub step: Option<u32>,
    /// A bit for each `implies`, which is set unless its premise failed at every step that matters.
    pub premises: u64,
    /// Whether the last step is outside the band of a `settling`.
    pub ends_unsettled: bool,
}

impl Score {
    /// Whether a requirement holds. It never does if its robustness is NaN.
    pub fn holds(self) -> bool {
        self.value > 0.0
    }

    /// The value for people to read, in which a tie is 0.
    pub fn shown(self) -> f64 {
        without_tie(self.value)
    }
}

/// A robustness for people to read, in which a tie is 0.
pub(crate) fn without_tie(robustness: f64) -> f64 {
    if robustness.abs() == f64::MIN_POSITIVE { 0.0 } else { robustness }
}

/// Runs a [`Program`] in the lanes `L`, with the instructions of `S`.
///
/// For each pack of scenarios call [`start`](Self::start), then [`observe`](Self::observe) until
/// the horizon, then [`finish`](Self::finish), and read the scores. No lane affects another.
pub struct Monitor<'a, L, S> {
    program: &'a Program,
    machine: Machine<'a, L, S>,
    /// The first step that is still to be observed.
    next: u32,
}

impl<'a, L: Lanes, S: Simd> Monitor<'a, L, S> {
    /// For packs of scenarios in lanes `like` these, whose values do not matter.
    pub fn new(simd: S, program: &'a Program, like: L) -> Self {
        let machine = Machine::new(simd, &program.operations, like, program.steps().len());
        Self { program, machine, next: program.steps().start }
    }

    /// Begins a scenario in each lane.
    pub fn start(&mut self) {
        self.next = self.program.steps().start;
    }

    /// Takes in the next `steps`, however many. `values(symbol, row)` is a symbol's value
    /// at the step `steps.start + row`. It is not asked for steps before [`Program::steps`].
    pub fn observe<'v>(&mut self, steps: Range<u32>, values: &dyn Fn(usize, usize) -> &'v L) {
        assert!(steps.start <= self.next, "step {} was never observed", self.next);
        while self.next < steps.end {
            let end = steps.end.min(self.next.saturating_add(self.machine.block as u32));
            let skipped = (self.next - steps.start) as usize;
            self.machine.run(self.next..end, false, &|symbol, row| values(symbol, skipped + row));
            self.next = end;
        }
    }

    /// Ends the scenarios, all of whose steps must have been observed.
    pub fn finish(&mut self) {
        assert_eq!(self.next, self.program.steps().end, "the steps must end at the horizon");
        self.machine.run(0..1, true, &|_, _| unreachable!("no closing operation reads a symbol"));
    }

    /// A formula's value in each lane, as it was computed.
    pub fn values(&self, formula: usize) -> &L {
        self.machine.value(self.program.outputs[formula].value)
    }

    /// A formula's score in one lane.
    pub fn score(&self, formula: usize, lane: usize) -> Score {
        let outputs = &self.program.outputs[formula];
        let fails = |register| self.value(register, lane) <= 0.0;
        let premises = outputs.premises.iter().enumerate();
        let value = match self.value(outputs.value, lane) {
            // CPUs disagree on the sign of a NaN.
            value if value.is_nan() => f64::NAN,
            value if value.abs() == L::Number::TIE => f64::MIN_POSITIVE.copysign(value),
            value => value + 0.0,
        };
        Score {
            value,
            step: self.step(outputs.value, lane),
            premises: premises.map(|(bit, &(_, held))| u64::from(!fails(held)) << bit).sum(),
            ends_unsettled: outputs.unsettled.iter().any(|&it| self.value(it, lane) > 0.0),
        }
    }

    fn value(&self, register: Register, lane: usize) -> f64 {
        self.machine.value(register).numbers()[lane].value()
    }

    /// Follows a value back to the reduction that decided it.
    fn step(&self, mut register: Register, lane: usize) -> Option<u32> {
        let operations = &self.program.operations;
        loop {
            let own = self.value(register, lane);
            register = match operations.list[register] {
                Operation::Reduce { reduction: Reduction::Total, .. } => return None,
                Operation::Reduce { .. } => {
                    return Some(self.machine.steps(register).numbers()[lane].value() as u32);
                }
                Operation::Unary(_, x) => x,
                Operation::Binary(Binary::Min | Binary::Max, left, right) => {
                    let value = self.value(left, lane);
                    if value == own || value.is_nan() { left } else { right }
                }
                Operation::Binary(_, left, right) => {
                    if operations.is_known_last(left) {
                        left
                    } else {
                        right
                    }
                }
                Operation::Select { condition, then, otherwise } => {
                    let taken = if self.value(condition, lane) > 0.0 { then } else { otherwise };
                    if operations.is_known_last(taken) { taken } else { condition }
                }
                _ => return None,
            };
        }
    }
}
