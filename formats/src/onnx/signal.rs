//! A tensor on the data path: the vector that it holds, and what each of its axes means.

use super::extent::Span;
use super::flow::{Flows, Id, Operation, Step};
use crate::error::{Result, bail, ensure};
use crate::stage::{SUPPORTED, Stage};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    /// An axis along which nothing is shared. The number tells several apart.
    Batch(usize),
    Time,
    /// Time with one step of zeros put in front.
    PaddedTime,
    Feature,
    /// One of the axes that the features were dealt to. The number falls from first to last.
    Fold(usize),
}

/// One index that runs along an axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Factor {
    pub(super) role: Role,
    pub(super) size: usize,
    /// Whether the file leaves the size open, so that `size` is a stand-in.
    pub(super) open: bool,
}

/// The indices that are merged in one axis, slowest first. An axis of size 1 has none, since
/// wherever it is moved it changes nothing.
pub(super) type Axis = Vec<Factor>;

pub(super) fn axis(role: Role, size: usize, open: bool) -> Axis {
    if size == 1 { Vec::new() } else { vec![Factor { role, size, open }] }
}

pub(super) fn features(width: usize) -> Axis {
    axis(Role::Feature, width, false)
}

pub(super) fn size(axis: &Axis) -> usize {
    axis.iter().map(|factor| factor.size).product()
}

#[derive(Clone, Debug)]
pub(super) struct Signal {
    pub(super) flow: Id,
    pub(super) axes: Vec<Axis>,
}

impl Signal {
    pub(super) fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(size).collect()
    }

    pub(super) fn roles(&self) -> impl Iterator<Item = Role> {
        self.axes.iter().flatten().map(|factor| factor.role)
    }

    /// Whether `along` holds the features and nothing else.
    pub(super) fn has_features(&self, along: usize, flows: &Flows) -> bool {
        self.axes[along] == features(flows[self.flow].width)
    }

    /// Requires that `along` holds the features and nothing else, and returns their number.
    pub(super) fn check_features(&self, along: usize, flows: &Flows) -> Result<usize> {
        ensure!(
            self.has_features(along, flows),
            Unsupported,
            "mixes or weights values across time or the batch, and not across features alone; \
             {SUPPORTED}"
        );
        Ok(flows[self.flow].width)
    }

    pub(super) fn check_unpadded(&self) -> Result<()> {
        ensure!(
            !self.roles().any(|role| role == Role::PaddedTime),
            Unsupported,
            "works on a sequence that was padded in time; {SUPPORTED}"
        );
        Ok(())
    }

    /// Applies an operation that keeps the number of features.
    pub(super) fn apply(&mut self, operation: Operation, flows: &mut Flows) -> Result<()> {
        self.check_unpadded()?;
        self.flow = flows.add(operation, &[self.flow], flows[self.flow].width);
        Ok(())
    }

    /// Deals the same indices, in the same order, to axes of the given sizes.
    pub(super) fn reshape(&mut self, shape: &[usize]) -> Result<()> {
        let mut factors: Vec<Factor> = self.axes.concat().into_iter().rev().collect();
        let was_folded = self.roles().any(|role| matches!(role, Role::Fold(_)));
        let mut fill = |&wanted: &usize| {
            let mut axis = Axis::new();
            while size(&axis) < wanted
                && let Some(mut factor) = factors.pop()
            {
                let room = wanted / size(&axis);
                let folds = !was_folded && matches!(factor.role, Role::Feature | Role::Fold(_));
                if folds && (2..factor.size).contains(&room) && factor.size.is_multiple_of(room) {
                    let rest = factor.size / room;
                    factors.push(Factor { role: Role::Fold(1), size: rest, ..factor });
                    factor = Factor { role: Role::Fold(rest), size: room, ..factor };
                }
                axis.push(factor);
            }
            ensure!(
                size(&axis) == wanted,
                Unsupported,
                "cuts across the time, batch or feature axis, which scrambles them; if a \
                 transpose was meant, use one"
            );
            Ok(axis)
        };
        self.axes = shape.iter().map(&mut fill).collect::<Result<_>>()?;
        Ok(())
    }

    /// Keeps some indices of one axis.
    pub(super) fn select(&mut self, span: Span, flows: &mut Flows) -> Result<()> {
        let factors = &self.axes[span.axis];
        let (size, open) = (size(factors), factors.iter().any(|factor| factor.open));
        ensure!(
            !(open && span.clamped),
            Unsupported,
            "cuts an axis of open length, such as time, at a fixed place; select the data \
             outside the model"
        );
        let from_start = span.first == 0 && (span.step == 1 || span.count == 1);
        let (operand, width) = ([self.flow], flows[self.flow].width);
        let is_given = flows[self.flow].operation == Operation::GivenState;
        let roles: Vec<Role> = factors.iter().map(|factor| factor.role).collect();
        (self.flow, self.axes[span.axis]) = match roles[..] {
            _ if from_start && span.count == size => return Ok(()),
            [role] if is_given => {
                let width = if role == Role::Feature { span.count } else { width };
                (flows.add(Operation::GivenState, &[], width), axis(role, span.count, open))
            }
            [Role::Feature] => (flows.pick(self.flow, span), features(span.count)),
            [Role::Time] if span.count == 1 => {
                (flows.add_at(Step::At(span.first), Operation::OneStep, &operand, width), vec![])
            }
            [Role::PaddedTime] if from_start && span.count == size - 1 => {
                let delay = Operation::Stage(Stage::Delay.into());
                (flows.add(delay, &operand, width), axis(Role::Time, span.count, open))
            }
            _ => bail!(
                Unsupported,
                "selects values in a way that is not modelled: in time, only the last step or \
                 all steps are; check batch_first, or export the whole sequence"
            ),
        };
        Ok(())
    }

    /// Keeps one step, where time is merged with the batch in this axis.
    pub(super) fn select_merged(
        &mut self,
        along: usize,
        indices: &[usize],
        flows: &mut Flows,
    ) -> Result<()> {
        let factors = &mut self.axes[along];
        let time = factors.iter().position(|factor| factor.role == Role::Time);
        let step = time.zip(indices.first()).and_then(|(time, first)| {
            let (steps, inner) = (factors[time].size, size(&factors[time + 1..].to_vec()));
            let step = first / inner % steps;
            let of_step = (0..size(factors) / steps)
                .map(|at| (at / inner * steps + step) * inner + at % inner);
            of_step.eq(indices.iter().copied()).then_some((time, step))
        });
        let Some((time, step)) = step else {
            bail!(Unsupported, "is modelled only to pick the last step, or a range of features")
        };
        factors.remove(time);
        let width = flows[self.flow].width;
        self.flow = flows.add_at(Step::At(step), Operation::OneStep, &[self.flow], width);
        Ok(())
    }
}
