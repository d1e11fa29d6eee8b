//! A formula as a tree.

use std::ops::Range;

use super::mistake::Fault;
use super::number::{Binary, Unary};
use super::{MAX_HEIGHT, MAX_NESTING};

/// A number or a condition. Each operand is of the sort that its operator takes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Expression {
    pub(crate) kind: Kind,
    pub(crate) operands: Vec<Expression>,
    /// Its bytes in the formula.
    pub(crate) span: Range<usize>,
    height: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind {
    Number(f64),
    Name(String),
    Step,
    Time,
    Unary(Unary),
    /// Of two or more operands, from the left.
    Binary(Binary),
    Clamp,
    If,
    Diff,
    Delay,
    Measure(Measure),
    Not,
    And,
    Or,
    Implies,
    Temporal(Temporal, Option<[Bound; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    Highest,
    Lowest,
    Mean,
    Rms,
    Total,
    Final,
    Count,
    Overshoot,
    Settling,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Temporal {
    Always,
    Eventually,
    Until,
    Once,
    Historically,
}

impl Temporal {
    pub(crate) fn is_future(self) -> bool {
        !matches!(self, Self::Once | Self::Historically)
    }
}

/// One end of an interval.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bound {
    pub(crate) value: f64,
    pub(crate) is_seconds: bool,
    pub(crate) span: Range<usize>,
}

impl Kind {
    fn takes_condition(&self, operand: usize) -> bool {
        match self {
            Self::Not | Self::And | Self::Or | Self::Implies | Self::Temporal(..) => true,
            Self::If | Self::Measure(Measure::Count) => operand == 0,
            _ => false,
        }
    }
}

impl Expression {
    pub(crate) fn new(kind: Kind, operands: Vec<Self>, span: Range<usize>) -> Result<Self, Fault> {
        for (at, operand) in operands.iter().enumerate() {
            if operand.is_condition() != kind.takes_condition(at) {
                return Err(operand.fault(if operand.is_condition() {
                    "a number is needed here, but this is a condition; if(CONDITION, 1, 0) makes \
                     a number of it"
                } else {
                    "a condition is needed here, such as y < 8, but this is a number"
                }));
            }
        }
        let height = operands.iter().map(|operand| operand.height + 1).max().unwrap_or(0);
        if height > MAX_HEIGHT {
            return Err(too_deep(span));
        }
        Ok(Self { kind, operands, span, height })
    }

    pub(crate) fn fault(&self, problem: impl Into<String>) -> Fault {
        Fault::new(problem, self.span.clone())
    }

    pub(crate) fn is_condition(&self) -> bool {
        match self.kind {
            Kind::Binary(function) => function.is_comparison(),
            Kind::Not | Kind::And | Kind::Or | Kind::Implies | Kind::Temporal(..) => true,
            _ => false,
        }
    }

    /// Whether it is a future operator or a measure, and so gives one number for a scenario.
    pub(crate) fn spans_steps(&self) -> bool {
        match self.kind {
            Kind::Temporal(operator, _) => operator.is_future(),
            Kind::Measure(_) => true,
            _ => false,
        }
    }

    pub(crate) fn looks_back(&self) -> bool {
        match self.kind {
            Kind::Temporal(operator, _) => !operator.is_future(),
            Kind::Diff | Kind::Delay => true,
            _ => false,
        }
    }

    /// This and all that it is made of, from the left.
    pub(crate) fn nodes(&self) -> impl Iterator<Item = &Self> {
        self.nodes_within(|_| true)
    }

    /// Like [`nodes`](Self::nodes), without the operands of a node that is not to be `entered`.
    pub(crate) fn nodes_within(&self, entered: fn(&Self) -> bool) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let node = pending.pop()?;
            if entered(node) {
                pending.extend(node.operands.iter().rev());
            }
            Some(node)
        })
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = (&str, &Self)> {
        self.nodes().filter_map(|node| match &node.kind {
            Kind::Name(name) => Some((name.as_str(), node)),
            _ => None,
        })
    }

    /// The parts of an outermost `and`, or else the whole.
    pub(crate) fn conjuncts(&self) -> Vec<&Self> {
        let nodes = self.nodes_within(|node| node.kind == Kind::And);
        nodes.filter(|node| node.kind != Kind::And).collect()
    }
}

pub(crate) fn too_deep(span: Range<usize>) -> Fault {
    let problem = format!(
        "the formula is too deep: the limits are {MAX_NESTING} brackets inside one another, and \
         {MAX_HEIGHT} operators in a chain"
    );
    Fault::new(problem, span)
}
