//! A formula's value at each step.

use super::{Compiler, Steps, Stream};
use crate::formula::mistake::Fault;
use crate::formula::number::Binary;
use crate::formula::operation::{Fold, Operation, Reduction, Register};
use crate::formula::syntax::{Expression, Kind, Temporal};

impl Compiler<'_> {
    /// Its value matters only at the `wanted` steps, so a premise that holds elsewhere is no test.
    pub(super) fn stream(&mut self, node: &Expression, wanted: Steps) -> Result<Stream, Fault> {
        let stream = match &node.kind {
            Kind::Measure(_) => Err(node.fault(
                "a measure is known only when the run ends, so it cannot be used at each step; \
                 compare it with numbers or other measures, as in highest(y) - mean(y) < 1",
            )),
            Kind::Temporal(operator, None) if operator.is_future() => Err(node.fault(
                "this is judged at many steps, and so needs an interval, as in eventually[0, 50]",
            )),
            Kind::Temporal(operator, bounds) => {
                let interval = bounds.as_ref().map(|it| self.context.interval(it)).transpose()?;
                let interval = interval.unwrap_or([0, u32::MAX]);
                match operator.is_future() {
                    true => self.future(node, *operator, interval, wanted),
                    false => self.past(node, *operator, interval, wanted),
                }
            }
            Kind::Diff => {
                let wanted = self.earlier(wanted, [0, 1]);
                let Stream { register, lag } = self.stream(&node.operands[0], wanted)?;
                Ok(Stream {
                    register: self.operations.difference(register, self.origin + lag),
                    lag,
                })
            }
            Kind::Delay => self.delay(node, wanted),
            _ => {
                let (operands, lag) = self.aligned(&node.operands, wanted)?;
                self.note_premise(node, |compiler| {
                    let premise = Stream { register: operands[0], lag };
                    compiler.reduce(Reduction::Highest, premise, wanted)
                });
                Ok(Stream { register: self.pointwise(node, &operands)?, lag })
            }
        }?;
        self.check_size(node)?;
        Ok(stream)
    }

    /// The streams of `nodes`, each made as late as the latest, and that lag.
    pub(super) fn aligned(
        &mut self,
        nodes: &[Expression],
        wanted: Steps,
    ) -> Result<(Vec<Register>, u32), Fault> {
        let streams = nodes.iter().map(|node| self.stream(node, wanted));
        let streams: Vec<_> = streams.collect::<Result<_, _>>()?;
        let lag = streams.iter().map(|stream| stream.lag).max().unwrap_or(0);
        Ok((streams.into_iter().map(|stream| self.retarded(stream, lag)).collect(), lag))
    }

    /// The same values, at a `lag` that is no shorter than their own.
    pub(super) fn retarded(&mut self, stream: Stream, lag: u32) -> Register {
        let Stream { register, lag: own } = stream;
        if self.operations.known(register).is_some() {
            return register;
        }
        self.operations.delay(register, lag - own, register, self.origin + own)
    }

    fn future(
        &mut self,
        node: &Expression,
        operator: Temporal,
        [near, far]: [u32; 2],
        wanted: Steps,
    ) -> Result<Stream, Fault> {
        let skipped = if operator == Temporal::Until { 0 } else { near };
        let wanted = Steps { first: wanted.first + skipped, last: wanted.last + far };
        let (operands, lag) = self.aligned(&node.operands, wanted)?;
        let (length, from) = (far - near + 1, self.origin + lag);
        let fold = match operator {
            Temporal::Until => Fold::Until { hold: operands[0], goal: operands[1] },
            Temporal::Always => Fold::Min(operands[0]),
            _ => Fold::Max(operands[0]),
        };
        let mut register = self.operations.push(Operation::Window { fold, length, from });
        if operator == Temporal::Until && near > 0 {
            // The left side must also hold at the steps before the interval begins.
            let fold = Fold::Min(operands[0]);
            let held = self.operations.push(Operation::Window { fold, length: near, from });
            let held = self.retarded(Stream { register: held, lag: lag + near - 1 }, lag + far);
            register = self.operations.binary(Binary::Min, held, register);
        }
        Ok(Stream { register, lag: lag + far })
    }

    fn past(
        &mut self,
        node: &Expression,
        operator: Temporal,
        [near, far]: [u32; 2],
        wanted: Steps,
    ) -> Result<Stream, Fault> {
        let wanted = self.earlier(wanted, [near, far]);
        let Stream { register: value, lag } = self.stream(&node.operands[0], wanted)?;
        let (from, is_once) = (self.origin + lag, operator == Temporal::Once);
        let steps = self.context.horizon - from;
        let extreme = match (far >= steps - 1, is_once) {
            (true, true) => self.operations.running_max(value, from),
            (true, false) => self.operations.running_min(value, from),
            (false, _) => {
                let fold = if is_once { Fold::Max(value) } else { Fold::Min(value) };
                self.operations.push(Operation::Window { fold, length: far - near + 1, from })
            }
        };
        let of_nothing = if is_once { f64::NEG_INFINITY } else { f64::INFINITY };
        let before = self.operations.constant(of_nothing);
        Ok(Stream { register: self.operations.delay(extreme, near.min(steps), before, from), lag })
    }

    fn delay(&mut self, node: &Expression, wanted: Steps) -> Result<Stream, Fault> {
        let count = &node.operands[1];
        let by = self.stream(count, wanted)?;
        let is_whole = |steps: &f64| *steps >= 0.0 && steps.fract() == 0.0;
        let fixed = self.operations.known(by.register).filter(is_whole).map(|steps| steps as u32);
        let longest = match &count.kind {
            Kind::Name(name) => self.context.symbols[self.context.find(name, count)?].longest_delay,
            _ => fixed,
        };
        let longest = longest.ok_or_else(|| {
            count.fault("a delay is a whole number of steps from 0 on, or a parameter that is one")
        })?;

        let delayed = self.earlier(wanted, [fixed.unwrap_or(0), longest]);
        let value = self.stream(&node.operands[0], delayed)?;
        let before = self.stream(&node.operands[2], wanted)?;
        let lag = value.lag.max(before.lag);
        let (value, before) = (self.retarded(value, lag), self.retarded(before, lag));
        let from = self.origin + lag;
        let steps = longest.min(self.context.horizon - from);
        let by = fixed.is_none().then_some(by.register);
        let register = self.operations.push(Operation::Delay { value, steps, by, before, from });
        Ok(Stream { register, lag })
    }

    /// The steps that are from `near` to `far` before any of `steps`.
    fn earlier(&self, steps: Steps, [near, far]: [u32; 2]) -> Steps {
        Steps {
            first: steps.first.saturating_sub(far).max(self.origin),
            last: steps.last.saturating_sub(near),
        }
    }
}
