//! Measures, as reductions of streams.

use super::{Compiler, Steps, Stream};
use crate::formula::mistake::Fault;
use crate::formula::number::{Binary, Unary};
use crate::formula::operation::{Operation, Reduction, Register};
use crate::formula::syntax::{Expression, Measure};

impl Compiler<'_> {
    pub(super) fn measured(
        &mut self,
        measure: Measure,
        node: &Expression,
    ) -> Result<Register, Fault> {
        let steps = self.decidable(node)?;
        let (operands, lag) = self.aligned(&node.operands, steps)?;
        let (x, stream) = (operands[0], |register| Stream { register, lag });
        Ok(match measure {
            Measure::Highest => self.reduce(Reduction::Highest, stream(x), steps),
            Measure::Lowest => self.reduce(Reduction::Lowest, stream(x), steps),
            Measure::Total => self.reduce(Reduction::Total, stream(x), steps),
            Measure::Final => self.value_at(stream(x), steps.last),
            Measure::Mean => self.mean(stream(x), steps),
            Measure::Rms => {
                let square = self.operations.binary(Binary::Multiply, x, x);
                let mean = self.mean(stream(square), steps);
                self.operations.unary(Unary::Sqrt, mean)
            }
            Measure::Count => {
                let one = self.operations.constant(1.0);
                let indicator = self.operations.masked(x, one);
                self.reduce(Reduction::Total, stream(indicator), steps)
            }
            Measure::Overshoot => {
                let least = operands.get(2).copied();
                let excess = self.overshoot([x, operands[1]], least, steps.first + lag);
                let largest = self.reduce(Reduction::Highest, stream(excess), steps);
                self.operations.with(Binary::Max, largest, 0.0)
            }
            Measure::Settling => self.settling([x, operands[1], operands[2]], lag, steps),
        })
    }

    fn mean(&mut self, stream: Stream, steps: Steps) -> Register {
        let total = self.reduce(Reduction::Total, stream, steps);
        self.operations.with(Binary::Divide, total, f64::from(steps.last - steps.first + 1))
    }

    /// At each step, how far `y` is past `r` in the direction of the latest change of `r`.
    fn overshoot(&mut self, [y, r]: [Register; 2], least: Option<Register>, from: u32) -> Register {
        let operations = &mut *self.operations;
        let change = operations.difference(r, from);
        let change = operations.push(Operation::LastNonzero { value: change, from });
        let direction = operations.unary(Unary::Sign, change);
        let error = operations.binary(Binary::Subtract, y, r);
        let excess = operations.binary(Binary::Multiply, direction, error);
        let Some(least) = least else { return excess };

        let size = operations.unary(Unary::Abs, change);
        let has_changed = operations.with(Binary::Above, size, 0.0);
        let is_large = operations.binary(Binary::AtLeast, size, least);
        let counts = operations.binary(Binary::Min, has_changed, is_large);
        // Dividing by infinity leaves a change out, and still lets NaN through.
        let infinity = operations.constant(f64::INFINITY);
        let divisor = operations.select(counts, size, infinity);
        operations.binary(Binary::Divide, excess, divisor)
    }

    /// A stretch settles just after its last step outside the band. So the answer is the greatest
    /// age that a stretch has at any such step, unless one ends there.
    fn settling(&mut self, [y, r, band]: [Register; 3], lag: u32, steps: Steps) -> Register {
        let (operations, from) = (&mut *self.operations, steps.first + lag);
        let infinity = operations.constant(f64::INFINITY);
        let error = operations.binary(Binary::Subtract, y, r);
        let distance = operations.unary(Unary::Abs, error);
        let is_outside = operations.binary(Binary::Above, distance, band);
        let change = operations.difference(r, from);
        let size = operations.unary(Unary::Abs, change);
        let changes = operations.with(Binary::Above, size, 0.0);

        let step = operations.push(Operation::Step);
        let elapsed = operations.with(Binary::Subtract, step, f64::from(from));
        let start = operations.masked(changes, elapsed);
        let start = operations.push(Operation::LastNonzero { value: start, from });
        let since_start = operations.binary(Binary::Subtract, elapsed, start);
        let age = operations.with(Binary::Add, since_start, 1.0);
        let unsettled_for = operations.masked(is_outside, age);

        let was_outside = operations.delay(is_outside, 1, is_outside, from);
        let ended_outside = operations.binary(Binary::Min, changes, was_outside);
        let time = operations.select(ended_outside, infinity, unsettled_for);
        let longest = self.reduce(Reduction::Highest, Stream { register: time, lag }, steps);

        // The last stretch may have been cut short, so it is infinite only if it is the only one.
        let ends_outside = self.value_at(Stream { register: is_outside, lag }, steps.last);
        let last_start = self.value_at(Stream { register: start, lag }, steps.last);
        self.outputs.unsettled.push(ends_outside);
        let is_only = self.operations.with(Binary::AtMost, last_start, 0.0);
        let never_settles = self.operations.binary(Binary::Min, is_only, ends_outside);
        let penalty = self.operations.masked(never_settles, infinity);
        self.operations.binary(Binary::Max, longest, penalty)
    }
}
