//! What a system's file says, with the place in the file of each thing that could be a mistake.

use std::ops::Range;

use super::design::Design;
use super::external::External;
use super::linear::StateSpace;
use crate::Model;
use crate::formula::syntax::{Expression, Kind};
use crate::formula::{self, Formula, Role};
use crate::scenario::{Distribution, Waveform};

/// A problem at some bytes of a system's file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mistake {
    /// What is wrong.
    pub problem: String,
    /// The bytes to blame.
    pub span: Range<usize>,
}

impl Mistake {
    /// The `problem` at the bytes `span`.
    pub fn new(problem: impl Into<String>, span: &Range<usize>) -> Self {
        Self { problem: problem.into(), span: span.clone() }
    }
}

/// A key or a string of the file.
#[derive(Clone, Debug)]
pub struct Text {
    /// What it says.
    pub text: String,
    /// Where it stands. That is longer than the text if it is written with escapes.
    pub span: Range<usize>,
}

impl Text {
    /// The place in the file of some `bytes` of the text, counted from its first that is no space.
    fn locate(&self, bytes: &Range<usize>) -> Range<usize> {
        if self.span.len() != self.text.len() {
            return self.span.clone();
        }
        let start = self.span.end - self.text.trim_start().len();
        start + bytes.start..start + bytes.end
    }

    pub(super) fn blame(&self, mistake: &formula::Mistake) -> Mistake {
        Mistake::new(mistake.problem(), &self.locate(&mistake.span()))
    }
}

/// An expression that gives a number at each step. Its spans are places in the file.
#[derive(Clone, Debug)]
pub struct Equation(pub(super) Expression);

impl Equation {
    /// Reads an expression.
    pub fn parse(source: &Text) -> Result<Self, Mistake> {
        let text = source.text.trim();
        let mut tree = formula::parse(text).map_err(|fault| source.blame(&fault.in_text(text)))?;
        let mut pending = vec![&mut tree];
        while let Some(node) = pending.pop() {
            node.span = source.locate(&node.span);
            if matches!(node.kind, Kind::Measure(_) | Kind::Temporal(..)) {
                let problem = "this looks at many steps, so it belongs in [requirements] or \
                               [measures]; an equation can look back with delay and diff";
                return Err(Mistake::new(problem, &node.span));
            }
            pending.extend(&mut node.operands);
        }
        if tree.is_condition() {
            let problem = "a number is needed here, but this is a condition; if(CONDITION, 1, 0) \
                           makes a number of it";
            return Err(Mistake::new(problem, &tree.span));
        }
        Ok(Self(tree))
    }

    /// A number that stands at `span`.
    pub fn number(value: f64, span: Range<usize>) -> Self {
        Self(Expression::new(Kind::Number(value), Vec::new(), span).expect("it has no operands"))
    }

    pub(super) fn is_zero(&self) -> bool {
        self.0.kind == Kind::Number(0.0)
    }
}

/// A system as its file gives it.
#[derive(Clone, Debug)]
pub struct Description {
    /// The whole file, which results keep.
    pub text: String,
    /// What is set on top of that.
    pub design: Design,
    /// The seconds in a step.
    pub sample_time: f64,
    /// The number of steps.
    pub horizon: u32,
    /// The Runge-Kutta steps in each.
    pub substeps: u32,
    /// All that has a name, in the order of a run's columns.
    pub quantities: Vec<Quantity>,
    /// What [`Meaning::Network`] refers to.
    pub networks: Vec<Network>,
    /// What [`Meaning::Linear`] refers to.
    pub linear: Vec<Linear>,
    /// What [`Meaning::External`] refers to.
    pub externals: Vec<External>,
    /// The requirements and the measures.
    pub formulas: Vec<NamedFormula>,
}

impl Description {
    /// One that defines nothing yet.
    pub fn new(text: String, sample_time: f64, horizon: u32) -> Self {
        Self {
            text,
            design: Design::default(),
            sample_time,
            horizon,
            substeps: 1,
            quantities: Vec::new(),
            networks: Vec::new(),
            linear: Vec::new(),
            externals: Vec::new(),
            formulas: Vec::new(),
        }
    }
}

/// A name, and what it stands for.
#[derive(Clone, Debug)]
pub struct Quantity {
    /// The name.
    pub name: Text,
    /// How it gets its values.
    pub meaning: Meaning,
}

/// How a quantity gets its values.
#[derive(Clone, Debug)]
pub enum Meaning {
    /// One value for each scenario.
    Parameter(Distribution),
    /// One signal for each scenario.
    Input(Waveform),
    /// A lone model's input, as the study draws it. These come first, in the model's order.
    ModelInput,
    /// It has a start, and then changes.
    State(Distribution, Change),
    /// It is computed once a step.
    Signal(Equation),
    /// It is computed wherever it is used.
    Term(Equation),
    /// A controller's output.
    Pid(Box<Pid>),
    /// An output of one of the networks.
    Network(Port),
    /// An output of one of the linear blocks.
    Linear(Port),
    /// An output of one of the blocks from outside the kernel.
    External(Port),
}

/// One output of one block, both by their places.
#[derive(Clone, Copy, Debug)]
pub struct Port {
    /// The block, among those of its kind.
    pub block: usize,
    /// Its output.
    pub output: usize,
}

/// How a state changes.
#[derive(Clone, Debug)]
pub enum Change {
    /// Its derivative in time.
    Rate(Equation),
    /// Its value at the next step.
    Next(Equation),
}

/// A model in the loop.
#[derive(Clone, Debug)]
pub struct Network {
    /// The name that messages know it by.
    pub name: String,
    /// The model, whose start state is the one that the loop starts it in.
    pub model: Model,
    /// One for each of the model's inputs, in physical units.
    pub inputs: Vec<Equation>,
    /// It runs at the steps that are multiples of this.
    pub every: u32,
}

impl Network {
    /// Whether its output at a step needs its input at that step.
    pub(super) fn waits_for_input(&self) -> bool {
        !self.model.strictly_proper || self.model.skip.is_some() || self.model.is_feed_forward()
    }
}

/// A PID controller with a filtered derivative, whose integral stops while it is saturated.
#[derive(Clone, Debug)]
pub struct Pid {
    /// What it acts on.
    pub error: Equation,
    /// What the derivative is taken of, if not of the error.
    pub derivative_of: Option<Equation>,
    /// The proportional gain.
    pub kp: Equation,
    /// The integral gain, per second.
    pub ki: Equation,
    /// The derivative gain, in seconds.
    pub kd: Equation,
    /// The time constant of the derivative's filter, in seconds.
    pub filter: Equation,
    /// The output at zero error.
    pub bias: Equation,
    /// The least and the greatest output.
    pub limits: Option<[Equation; 2]>,
}

impl Pid {
    pub(super) fn equations(&self) -> impl Iterator<Item = &Equation> {
        let Self { error, derivative_of, kp, ki, kd, filter, bias, limits } = self;
        let optional = derivative_of.iter().chain(limits.iter().flatten());
        [error, kp, ki, kd, filter, bias].into_iter().chain(optional)
    }
}

/// A linear block.
#[derive(Clone, Debug)]
pub struct Linear {
    /// One for each column of `B`.
    pub inputs: Vec<Equation>,
    /// Its equations from step to step.
    pub dynamics: StateSpace,
}

/// A requirement or a measure.
#[derive(Clone, Debug)]
pub struct NamedFormula {
    pub(super) formula: Formula,
    pub(super) source: Text,
}

impl NamedFormula {
    /// Reads the formula `source`.
    pub fn parse(role: Role, name: &str, source: Text) -> Result<Self, Mistake> {
        let formula = Formula::named(role, name, &source.text).map_err(|it| source.blame(&it))?;
        Ok(Self { formula, source })
    }
}
