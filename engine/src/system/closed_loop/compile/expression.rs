//! An equation's value at a step, or at a stage of the integrator.

use std::collections::HashMap;

use super::Compiler;
use crate::formula::operation::Register;
use crate::formula::syntax::{Expression, Kind};
use crate::formula::{Binary, MAX_KEPT, Unary};
use crate::system::closed_loop::description::Mistake;
use crate::system::closed_loop::names::Lag;
use crate::system::closed_loop::program::{DelayLine, Source};

/// The instant at which an equation is evaluated.
pub(super) struct Instant {
    pub(super) time: Register,
    /// The quantities that have moved since the step began, by their places.
    pub(super) moved: HashMap<usize, Register>,
}

impl<'a> Compiler<'a> {
    /// The value when a step begins.
    pub(super) fn held(&mut self, node: &'a Expression) -> Result<Register, Mistake> {
        self.value(node, &Instant { time: self.program.clock.time, moved: HashMap::new() })
    }

    pub(super) fn value(
        &mut self,
        node: &'a Expression,
        instant: &Instant,
    ) -> Result<Register, Mistake> {
        let register = match &node.kind {
            Kind::Name(name) => {
                let place = self.names.find(name, node)?;
                let value = instant.moved.get(&place).copied().or(self.values[place]);
                value.expect("a quantity is compiled after those that it needs")
            }
            Kind::Step => self.program.clock.step,
            Kind::Time => instant.time,
            Kind::Diff | Kind::Delay => self.looking_back(node)?,
            kind => {
                self.program.switches |= matches!(
                    kind,
                    Kind::If
                        | Kind::Unary(Unary::Sign | Unary::Floor)
                        | Kind::Binary(Binary::Atan2)
                );
                let operands = node.operands.iter().map(|operand| self.value(operand, instant));
                let operands: Vec<_> = operands.collect::<Result<_, _>>()?;
                self.operations.pointwise(kind, &operands)
            }
        };
        self.check_size(&node.span)?;
        Ok(register)
    }

    /// A `diff` or a `delay`. Both count in steps, so they are held within one.
    fn looking_back(&mut self, node: &'a Expression) -> Result<Register, Mistake> {
        let address = std::ptr::from_ref(node);
        if let Some(&register) = self.looked_back.get(&address) {
            return Ok(register);
        }
        let register = match &node.operands[..] {
            [value, steps, before] => self.delay(value, steps, before)?,
            operands => {
                let value = self.held(&operands[0])?;
                self.difference(value)
            }
        };
        let kept: u64 = self.program.delay_lines.iter().map(|line| u64::from(line.length)).sum();
        if kept > MAX_KEPT as u64 {
            let problem = format!("the delays are too long: together they keep at most {MAX_KEPT}");
            return Err(Mistake::new(problem + " past values", &node.span));
        }
        self.looked_back.insert(address, register);
        Ok(register)
    }

    fn delay(
        &mut self,
        value: &'a Expression,
        steps: &'a Expression,
        before: &'a Expression,
    ) -> Result<Register, Mistake> {
        let Lag { least, most, parameter } = self.names.lag(steps)?;
        self.program.lags.extend(parameter.map(|place| (place, [least, most])));
        let (steps, before) = (self.held(steps)?, self.held(before)?);
        if most == 0 {
            return self.held(value);
        }
        self.unfed.push((self.program.delay_lines.len(), value));
        let line =
            DelayLine { value: before, length: most, steps: (least < most).then_some(steps) };
        let past = self.past(line, steps, before);
        if least > 0 {
            return Ok(past);
        }
        let (is_delayed, present) =
            (self.operations.with(Binary::Above, steps, 0.0), self.held(value)?);
        Ok(self.operations.select(is_delayed, past, present))
    }

    /// The change of `value` since the step before, which is 0 at step 0.
    pub(super) fn difference(&mut self, value: Register) -> Register {
        let one = self.operations.constant(1.0);
        let previous = self.past(DelayLine { value, length: 1, steps: None }, one, value);
        self.operations.binary(Binary::Subtract, value, previous)
    }

    /// What a new delay `line` had so many `steps` ago, or `before` until there have been that many.
    fn past(&mut self, line: DelayLine, steps: Register, before: Register) -> Register {
        let past = self.source(Source::Past(self.program.delay_lines.len()));
        self.program.delay_lines.push(line);
        let is_filled = self.operations.binary(Binary::AtLeast, self.program.clock.step, steps);
        self.operations.select(is_filled, past, before)
    }
}
