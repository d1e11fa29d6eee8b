//! The list of operations that formulas are compiled to.
//!
//! At each step, each operation makes one value from those of earlier ones. None sees the future: a
//! formula that looks `n` steps ahead gives its value for step `k` at step `k + n`. An operation
//! with a memory begins at a step `from`, before which its operands and its result mean nothing.

use std::collections::HashMap;

use super::number::{Binary, Number, Unary};
use super::syntax::Kind;

/// The result of the operation at this place in the list.
pub(crate) type Register = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    /// The bits of an `f64`, so that 0 and -0 stay apart.
    Constant(u64),
    /// What the monitor is given for the symbol at this place.
    Symbol(usize),
    Step,
    Unary(Unary, Register),
    Binary(Binary, Register, Register),
    Select {
        condition: Register,
        then: Register,
        otherwise: Register,
    },
    /// `value` as it was `steps` steps ago, or `before` if that is before `from`. With `by`, each
    /// lane has its own number of steps, which is at most `steps`.
    Delay {
        value: Register,
        steps: u32,
        by: Option<Register>,
        before: Register,
        from: u32,
    },
    /// Of the last `length` steps, or of those since `from` if they are fewer.
    Window {
        fold: Fold,
        length: u32,
        from: u32,
    },
    /// `max(floor, min(cap, its own last value))`, from an infinite start. With an infinite `floor`
    /// it is a running minimum.
    Clamped {
        floor: Register,
        cap: Register,
        from: u32,
    },
    /// The latest `value` that was not 0, or else 0.
    LastNonzero {
        value: Register,
        from: u32,
    },
    /// One number from `value` at the steps `first` to `last`, where it is `lag` steps late.
    Reduce {
        reduction: Reduction,
        value: Register,
        first: u32,
        last: u32,
        lag: u32,
    },
}

/// An associative way to make one value of those at consecutive steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Fold {
    Min(Register),
    Max(Register),
    /// `hold until goal`, at the earliest of the steps.
    Until {
        hold: Register,
        goal: Register,
    },
}

impl Fold {
    /// The numbers that it keeps for each step.
    pub(crate) fn width(self) -> usize {
        if matches!(self, Self::Until { .. }) { 2 } else { 1 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reduction {
    Lowest,
    Highest,
    Total,
}

impl Operation {
    /// The registers that it reads, if it looks at no other step.
    pub(crate) fn operands(self) -> Vec<Register> {
        match self {
            Self::Unary(_, x) => vec![x],
            Self::Binary(_, left, right) => vec![left, right],
            Self::Select { condition, then, otherwise } => vec![condition, then, otherwise],
            _ => Vec::new(),
        }
    }

    /// The numbers that it keeps from step to step, in each lane.
    pub(crate) fn kept(self) -> usize {
        match self {
            Self::Delay { steps, .. } => steps as usize + 1,
            Self::Window { fold, length, .. } => (length as usize + 1) * fold.width(),
            Self::Clamped { .. } | Self::LastNonzero { .. } | Self::Reduce { .. } => 1,
            _ => 0,
        }
    }
}

/// Operations in the order in which they run, with none twice.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Operations {
    pub(crate) list: Vec<Operation>,
    /// For each, whether it waits for a reduction, and so runs once, after the last step.
    pub(crate) is_closing: Vec<bool>,
    /// The numbers that all keep together, in each lane.
    pub(crate) kept: usize,
    places: HashMap<Operation, Register>,
}

impl Operations {
    pub(crate) fn push(&mut self, operation: Operation) -> Register {
        if let Some(&known) = self.places.get(&operation) {
            return known;
        }
        let operands = operation.operands();
        self.is_closing.push(operands.into_iter().any(|operand| self.is_known_last(operand)));
        self.kept += operation.kept();
        self.places.insert(operation, self.list.len());
        self.list.push(operation);
        self.list.len() - 1
    }

    /// Whether a register has its value only after the last step.
    pub(crate) fn is_known_last(&self, register: Register) -> bool {
        self.is_closing[register] || matches!(self.list[register], Operation::Reduce { .. })
    }

    pub(crate) fn constant(&mut self, value: f64) -> Register {
        self.push(Operation::Constant(value.to_bits()))
    }

    /// The value of a register, if it is a constant.
    pub(crate) fn known(&self, register: Register) -> Option<f64> {
        match self.list[register] {
            Operation::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub(crate) fn unary(&mut self, function: Unary, x: Register) -> Register {
        match self.known(x) {
            Some(x) => self.constant(x.unary(function)),
            None => self.push(Operation::Unary(function, x)),
        }
    }

    pub(crate) fn binary(&mut self, function: Binary, left: Register, right: Register) -> Register {
        /// Up to this exponent, multiplying loses only a few units in the last place.
        const MULTIPLIED: f64 = 16.0;
        let is_small = |n: f64| n.fract() == 0.0 && (1.0..=MULTIPLIED).contains(&n);
        match (function, self.known(left), self.known(right)) {
            // A tie depends on the precision, so comparisons are left for the monitor.
            (_, Some(left), Some(right)) if !function.is_comparison() => {
                self.constant(left.binary(function, right))
            }
            (Binary::Power, _, Some(n)) if is_small(n) => self.whole_power(left, n as u32),
            _ => self.push(Operation::Binary(function, left, right)),
        }
    }

    /// A number, or an operator that looks at no other step, on the registers of its `operands`.
    pub(crate) fn pointwise(&mut self, kind: &Kind, operands: &[Register]) -> Register {
        match (kind, operands) {
            (&Kind::Number(number), []) => self.constant(number),
            (&Kind::Unary(function), &[x]) => self.unary(function, x),
            (&Kind::Binary(function), &[first, ref others @ ..]) => {
                others.iter().fold(first, |left, &right| self.binary(function, left, right))
            }
            (Kind::Clamp, &[x, low, high]) => {
                let raised = self.binary(Binary::Max, x, low);
                self.binary(Binary::Min, raised, high)
            }
            (Kind::If, &[condition, then, otherwise]) => self.select(condition, then, otherwise),
            (Kind::Not, &[x]) => self.unary(Unary::Negate, x),
            (Kind::And, &[left, right]) => self.binary(Binary::Min, left, right),
            (Kind::Or, &[left, right]) => self.binary(Binary::Max, left, right),
            (Kind::Implies, &[premise, conclusion]) => {
                let denied = self.unary(Unary::Negate, premise);
                self.binary(Binary::Max, denied, conclusion)
            }
            (kind, _) => unreachable!("{kind:?} looks at other steps, or has other operands"),
        }
    }

    /// `function(left, number)`.
    pub(crate) fn with(&mut self, function: Binary, left: Register, number: f64) -> Register {
        let right = self.constant(number);
        self.binary(function, left, right)
    }

    pub(crate) fn select(
        &mut self,
        condition: Register,
        then: Register,
        otherwise: Register,
    ) -> Register {
        self.push(Operation::Select { condition, then, otherwise })
    }

    /// `then` where the condition holds, and 0 elsewhere.
    pub(crate) fn masked(&mut self, condition: Register, then: Register) -> Register {
        let zero = self.constant(0.0);
        self.select(condition, then, zero)
    }

    pub(crate) fn delay(
        &mut self,
        value: Register,
        steps: u32,
        before: Register,
        from: u32,
    ) -> Register {
        if steps == 0 {
            return value;
        }
        self.push(Operation::Delay { value, steps, by: None, before, from })
    }

    /// The change of `value` since the step before, which is 0 at the step `from`.
    pub(crate) fn difference(&mut self, value: Register, from: u32) -> Register {
        let previous = self.delay(value, 1, value, from);
        self.binary(Binary::Subtract, value, previous)
    }

    pub(crate) fn running_min(&mut self, value: Register, from: u32) -> Register {
        let floor = self.constant(f64::NEG_INFINITY);
        self.push(Operation::Clamped { floor, cap: value, from })
    }

    pub(crate) fn running_max(&mut self, value: Register, from: u32) -> Register {
        let negated = self.unary(Unary::Negate, value);
        let least = self.running_min(negated, from);
        self.unary(Unary::Negate, least)
    }

    fn whole_power(&mut self, base: Register, exponent: u32) -> Register {
        if exponent == 1 {
            return base;
        }
        let root = self.whole_power(base, exponent / 2);
        let square = self.binary(Binary::Multiply, root, root);
        if exponent.is_multiple_of(2) {
            square
        } else {
            self.binary(Binary::Multiply, square, base)
        }
    }
}
