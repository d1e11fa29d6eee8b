//! From a formula's tree to operations.
//!
//! A part of a formula is compiled in one of two ways. `scenario` gives its one value for the whole
//! scenario, which for a condition is that at the first counted step. `stream` gives its value at
//! each step. Future operators and measures lead from the first way to the second.

mod measures;
mod scenario;
mod stream;

use super::mistake::Fault;
use super::number::Binary;
use super::operation::{Operation, Operations, Reduction, Register};
use super::program::Outputs;
use super::syntax::{Expression, Kind};
use super::{Context, Formula, MAX_KEPT, MAX_KEPT_OF_LOG, MAX_OPERATIONS, Role};
use crate::setting::HORIZON;

/// A register that has the value for step `k` at step `k + lag`.
#[derive(Clone, Copy)]
struct Stream {
    register: Register,
    lag: u32,
}

/// The steps from `first` to `last`. There are none if `last` is the smaller.
#[derive(Clone, Copy)]
struct Steps {
    first: u32,
    last: u32,
}

pub(super) struct Compiler<'a> {
    text: &'a str,
    context: &'a Context,
    /// The first step that the monitor is shown.
    origin: u32,
    operations: &'a mut Operations,
    outputs: Outputs,
}

impl<'a> Compiler<'a> {
    /// Adds a formula to `operations`, for a monitor that is shown the steps from `origin` on.
    pub(super) fn compile(
        formula: &'a Formula,
        context: &'a Context,
        origin: u32,
        operations: &'a mut Operations,
    ) -> Result<Outputs, Fault> {
        let Formula { role, text, tree, .. } = formula;
        let mut compiler = Self { text, context, origin, operations, outputs: Outputs::default() };
        compiler.check_steps(tree)?;
        let value = match role {
            Role::Requirement => compiler.requirement(tree)?,
            Role::Measure => compiler.measure(tree)?,
        };
        compiler.check_size(tree)?;
        Ok(Outputs { value, ..compiler.outputs })
    }

    /// Once this has passed, no step that the formula reaches overflows a `u32`.
    fn check_steps(&self, tree: &Expression) -> Result<(), Fault> {
        let Context { horizon, is_one_window, is_log, .. } = *self.context;
        for (name, node) in tree.names() {
            self.context.find(name, node)?;
        }
        if is_one_window && let Some(node) = tree.nodes().find(|node| node.looks_back()) {
            return Err(node.fault(format!(
                "this looks at earlier steps, but a scenario is one window; give a {HORIZON} that \
                 is longer than the window"
            )));
        }
        let ahead = self.context.look_ahead(tree)?;
        let needed = u64::from(self.context.first_counted()) + ahead + 1;
        if needed <= u64::from(horizon) {
            return Ok(());
        }
        let lack = match is_log {
            true => format!("{needed} rows, but the log has {horizon}"),
            false => format!("a {HORIZON} of at least {needed}, but it is {horizon}"),
        };
        Err(tree.fault(format!("this looks {ahead} steps ahead, and so needs {lack}")))
    }

    fn check_size(&self, tree: &Expression) -> Result<(), Fault> {
        let most = if self.context.is_log { MAX_KEPT_OF_LOG } else { MAX_KEPT };
        let kept = self.operations.kept;
        if kept > most {
            return Err(tree.fault(format!(
                "the intervals and delays are too long: they keep {kept} past values, and the \
                 limit for all formulas together is {most}"
            )));
        }
        if self.operations.list.len() > MAX_OPERATIONS {
            return Err(tree.fault(format!(
                "the formulas are too large: the limit is {MAX_OPERATIONS} operations for all"
            )));
        }
        Ok(())
    }

    /// An operator that looks at no other step, on the registers of its operands.
    fn pointwise(&mut self, node: &Expression, operands: &[Register]) -> Result<Register, Fault> {
        Ok(match (&node.kind, operands) {
            (Kind::Name(name), []) => self.symbol(self.context.find(name, node)?),
            (Kind::Step, []) => self.step(node)?,
            (Kind::Time, []) => {
                let seconds = self.context.seconds_a_step().map_err(|why| node.fault(why))?;
                let step = self.step(node)?;
                self.operations.with(Binary::Multiply, step, seconds)
            }
            (kind, _) => self.operations.pointwise(kind, operands),
        })
    }

    fn symbol(&mut self, at: usize) -> Register {
        let symbol = &self.context.symbols[at];
        let mut value = self.operations.push(Operation::Symbol(at));
        if (symbol.channel.center, symbol.channel.scale) != (0.0, 1.0) {
            value = self.operations.with(Binary::Multiply, value, symbol.channel.scale);
            value = self.operations.with(Binary::Add, value, symbol.channel.center);
        }
        if let Some([low, high]) = symbol.range {
            value = self.operations.with(Binary::Max, value, low);
            value = self.operations.with(Binary::Min, value, high);
        }
        value
    }

    /// The step's number, for the word `step` or `time` that `node` is.
    fn step(&mut self, node: &Expression) -> Result<Register, Fault> {
        let word = self.text_of(node);
        if !self.context.is_log && self.context.called(&word).next().is_some() {
            return Err(node.fault(format!(
                "{word} is a word of the language, and also a signal; write `{word}` for the signal"
            )));
        }
        Ok(self.operations.push(Operation::Step))
    }

    /// The counted steps at which all that `tree` looks at is within the horizon.
    fn decidable(&self, tree: &Expression) -> Result<Steps, Fault> {
        let ahead = self.context.look_ahead(tree)? as u32;
        Ok(Steps { first: self.context.first_counted(), last: self.context.horizon - 1 - ahead })
    }

    fn reduce(&mut self, reduction: Reduction, stream: Stream, steps: Steps) -> Register {
        let Stream { register: value, lag } = stream;
        let (first, last) = (steps.first + lag, steps.last + lag);
        self.operations.push(Operation::Reduce { reduction, value, first, last, lag })
    }

    fn value_at(&mut self, stream: Stream, step: u32) -> Register {
        self.reduce(Reduction::Lowest, stream, Steps { first: step, last: step })
    }

    /// Notes the premise of `node`, if that is an `implies`, by its greatest `robustness`.
    fn note_premise(&mut self, node: &Expression, robustness: impl FnOnce(&mut Self) -> Register) {
        if node.kind == Kind::Implies {
            let premise = (self.text_of(&node.operands[0]), robustness(self));
            self.outputs.premises.push(premise);
        }
    }

    fn text_of(&self, node: &Expression) -> String {
        self.text[node.span.clone()].to_owned()
    }
}
