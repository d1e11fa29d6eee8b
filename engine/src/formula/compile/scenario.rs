//! A formula's one value for a scenario. The outermost future operators keep no history: each is a
//! reduction over its steps, which also finds the step that set it.

use super::{Compiler, Steps, Stream};
use crate::formula::mistake::Fault;
use crate::formula::number::{Binary, Unary};
use crate::formula::operation::{Operation, Reduction, Register};
use crate::formula::syntax::{Bound, Expression, Kind, Temporal};

impl Compiler<'_> {
    pub(super) fn requirement(&mut self, node: &Expression) -> Result<Register, Fault> {
        if node.kind == Kind::And {
            let left = self.requirement(&node.operands[0])?;
            let right = self.requirement(&node.operands[1])?;
            return self.pointwise(node, &[left, right]);
        }
        if self.context.free_signal(node).is_none() {
            return self.scenario(node);
        }
        self.outputs.coverage.every_step.push(self.text_of(node));
        self.throughout(node)
    }

    pub(super) fn measure(&mut self, node: &Expression) -> Result<Register, Fault> {
        match self.context.free_signal(node) {
            None => self.scenario(node),
            Some(signal) => Err(signal.fault(
                "this has a value at each step, but a measure is one number for a run; put it \
                 inside highest, lowest, mean, rms, total or final",
            )),
        }
    }

    /// For a `node` in which every signal stands under a future operator or a measure.
    fn scenario(&mut self, node: &Expression) -> Result<Register, Fault> {
        match &node.kind {
            Kind::Measure(measure) => self.measured(*measure, node),
            Kind::Temporal(Temporal::Always, None) => self.throughout(&node.operands[0]),
            Kind::Temporal(operator, bounds) if operator.is_future() => {
                self.outermost(node, *operator, bounds.as_ref())
            }
            _ if node.looks_back() => {
                let first = self.context.first_counted();
                let stream = self.stream(node, Steps { first, last: first })?;
                Ok(self.value_at(stream, first))
            }
            _ => {
                let operands = node.operands.iter().map(|operand| self.scenario(operand));
                let operands: Vec<_> = operands.collect::<Result<_, _>>()?;
                self.note_premise(node, |_| operands[0]);
                self.pointwise(node, &operands)
            }
        }
    }

    fn outermost(
        &mut self,
        node: &Expression,
        operator: Temporal,
        bounds: Option<&[Bound; 2]>,
    ) -> Result<Register, Fault> {
        let start = self.context.first_counted();
        let steps = match bounds.map(|bounds| self.context.interval(bounds)).transpose()? {
            Some([near, far]) => Steps { first: start + near, last: start + far },
            None => self.decidable(node)?,
        };
        if operator != Temporal::Until {
            let is_always = operator == Temporal::Always;
            let reduction = if is_always { Reduction::Lowest } else { Reduction::Highest };
            let stream = self.stream(&node.operands[0], steps)?;
            return Ok(self.reduce(reduction, stream, steps));
        }
        let (operands, lag) = self.aligned(&node.operands, Steps { first: start, ..steps })?;
        let held = self.operations.running_min(operands[0], start + lag);
        let at_first = self.operations.constant(f64::INFINITY);
        let held_before = self.operations.delay(held, 1, at_first, start + lag);
        let register = self.operations.binary(Binary::Min, held_before, operands[1]);
        Ok(self.reduce(Reduction::Highest, Stream { register, lag }, steps))
    }

    /// The least robustness of `node` over the counted steps at which it can be decided.
    ///
    /// A measure, or a future operator without an interval, has no stream. But where it is one side
    /// of an `or` or an `implies`, the minimum can be taken without one.
    fn throughout(&mut self, node: &Expression) -> Result<Register, Fault> {
        if let (Kind::Or | Kind::Implies, [left, right]) = (&node.kind, &node.operands[..]) {
            if self.is_of_measures(left) {
                let operands = [self.scenario(left)?, self.throughout(right)?];
                self.note_premise(node, |_| operands[0]);
                return self.pointwise(node, &operands);
            }
            if self.is_of_measures(right) {
                let steps = self.judged(left)?;
                let excuse = self.excuse(node, left, steps)?;
                let (least, other) =
                    (self.reduce(Reduction::Lowest, excuse, steps), self.scenario(right)?);
                return Ok(self.operations.binary(Binary::Max, least, other));
            }
            let swapped = (node.kind == Kind::Or).then_some((right, left));
            for (other, duty) in [(left, right)].into_iter().chain(swapped) {
                if let Kind::Temporal(operator, None) = duty.kind
                    && operator.is_future()
                    && self.context.look_ahead(other)? <= self.context.look_ahead(duty)?
                {
                    let steps = self.judged(node)?;
                    let excuse = self.excuse(node, other, steps)?;
                    return self.open_ended(excuse, operator, duty, steps);
                }
            }
        }
        let steps = self.judged(node)?;
        let stream = self.stream(node, steps)?;
        Ok(self.reduce(Reduction::Lowest, stream, steps))
    }

    /// The least, over `steps`, of `excuse or duty`, where `duty` runs to the last of them.
    fn open_ended(
        &mut self,
        excuse: Stream,
        operator: Temporal,
        duty: &Expression,
        steps: Steps,
    ) -> Result<Register, Fault> {
        let (operands, lag) = self.aligned(&duty.operands, steps)?;
        let never = self.operations.constant(f64::NEG_INFINITY);
        let goal = if operator == Temporal::Always { never } else { operands[operands.len() - 1] };
        // This is the robustness of "every step so far was excused, or has since met the goal".
        let (cap, from) = (self.retarded(excuse, lag), steps.first + lag);
        let cleared = self.operations.push(Operation::Clamped { floor: goal, cap, from });

        let lowest_held = |compiler: &mut Self, steps| {
            let register = compiler.operations.binary(Binary::Max, cleared, operands[0]);
            compiler.reduce(Reduction::Lowest, Stream { register, lag }, steps)
        };
        if operator == Temporal::Always {
            return Ok(lowest_held(self, steps));
        }
        let reached = self.value_at(Stream { register: cleared, lag }, steps.last);
        if operator == Temporal::Eventually || steps.first == steps.last {
            return Ok(reached);
        }
        // An `until` never looks at its left side at the last step.
        let held = lowest_held(self, Steps { last: steps.last - 1, ..steps });
        Ok(self.operations.binary(Binary::Min, held, reached))
    }

    /// The condition under which one `side` of an `or` or an `implies` alone makes `node` hold.
    fn excuse(
        &mut self,
        node: &Expression,
        side: &Expression,
        steps: Steps,
    ) -> Result<Stream, Fault> {
        let stream = self.stream(side, steps)?;
        if node.kind == Kind::Or {
            return Ok(stream);
        }
        self.note_premise(node, |compiler| compiler.reduce(Reduction::Highest, stream, steps));
        Ok(Stream { register: self.operations.unary(Unary::Negate, stream.register), ..stream })
    }

    /// The steps at which a rule for every step can be decided. The others are noted as unjudged.
    fn judged(&mut self, node: &Expression) -> Result<Steps, Fault> {
        let steps = self.decidable(node)?;
        let unjudged = &mut self.outputs.coverage.unjudged;
        *unjudged = (*unjudged).max(self.context.horizon - 1 - steps.last);
        Ok(steps)
    }

    /// Whether `node` depends on the run only through measures, and so is the same at every step.
    fn is_of_measures(&self, node: &Expression) -> bool {
        let is_measure = |node: &Expression| matches!(node.kind, Kind::Measure(_));
        let mut outer = node.nodes_within(|node| !matches!(node.kind, Kind::Measure(_)));
        self.context.free_signal(node).is_none()
            && node.nodes().any(is_measure)
            && outer.all(|node| is_measure(node) || !(node.spans_steps() || node.looks_back()))
    }
}
