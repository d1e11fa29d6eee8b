//! Requirements in signal temporal logic, and measures such as overshoot.
//!
//! A [`Formula`] is parsed once. For a given [`Context`], several are compiled together into a
//! [`Program`], which is one list of operations over a [`Number`]. A [`Monitor`] runs that list as
//! the steps are made, with a scenario in each lane, and ends with a [`Score`] for each formula.
//!
//! ```
//! use lstmcert_engine::formula::{Context, Formula, Program, Role, Symbol};
//!
//! let formulas = [Formula::parse(Role::Requirement, "slow=abs(diff(y)) < 2")?];
//! let program = Program::new(&formulas, &Context::new(vec![Symbol::signal("y")], 4))?;
//! let score = program.evaluate(&[&[0.0, 1.0, 4.0, 4.5]])[0];
//! assert_eq!((score.value, score.step), (-1.0, Some(2)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod compile;
mod context;
mod elementary;
mod history;
mod lanes;
mod machine;
mod mistake;
mod monitor;
mod number;
pub(crate) mod operation;
mod parse;
mod program;
pub(crate) mod syntax;
#[cfg(test)]
mod tests;
mod token;

pub use context::{Context, Symbol};
pub(crate) use lanes::LaneWise;
pub use lanes::Lanes;
pub(crate) use machine::{binary, unary};
pub(crate) use mistake::unknown_name;
pub use mistake::{Mistake, nearest};
pub(crate) use monitor::without_tie;
pub use monitor::{Monitor, Score};
pub use number::{Binary, Number, Unary};
pub(crate) use parse::parse;
pub use program::{Coverage, Program};

use mistake::Fault;
use syntax::{Expression, Kind, Measure, Temporal};

/// The most characters in a formula.
pub const MAX_LENGTH: usize = 10_000;
/// The most brackets, calls and prefix operators inside one another.
pub const MAX_NESTING: usize = 64;
/// The most operators between a formula's top and any of its names or numbers.
pub const MAX_HEIGHT: usize = 256;
/// The most `implies` in a formula: one for each bit of [`Score::premises`].
pub const MAX_PREMISES: usize = u64::BITS as usize;
/// The most requirements and measures together.
pub const MAX_FORMULAS: usize = 256;
/// The most operations in a [`Program`].
pub const MAX_OPERATIONS: usize = 10_000;
/// The most past values that a [`Program`] keeps of each scenario. In the widest lanes they fill
/// 64 MB for each thread.
pub const MAX_KEPT: usize = 250_000;
/// The same for a log, which has one lane.
pub const MAX_KEPT_OF_LOG: usize = 32 * MAX_KEPT;

/// What a formula is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A condition, whose value is its robustness.
    Requirement,
    /// One number for each scenario.
    Measure,
}

/// A requirement or a measure, with its name.
#[derive(Clone, Debug, PartialEq)]
pub struct Formula {
    role: Role,
    name: String,
    text: String,
    tree: Expression,
}

impl Formula {
    /// Reads `FORMULA` or `NAME=FORMULA`. Without a name, a formula is its own.
    pub fn parse(role: Role, argument: &str) -> Result<Self, Mistake> {
        let (name, text) = split_name(argument).unwrap_or((argument, argument));
        Self::named(role, name.trim(), text)
    }

    /// Reads a formula whose name is given apart, and may be any text.
    pub fn named(role: Role, name: &str, text: &str) -> Result<Self, Mistake> {
        let text = text.trim();
        let tree = parse::parse(text).and_then(|tree| match (role, tree.is_condition()) {
            (Role::Requirement, false) => Err(tree.fault(
                "a requirement is a condition, such as y < 8, but this is a number; compare it \
                 with something",
            )),
            (Role::Measure, true) => Err(tree.fault(
                "a measure is a number, but this is a condition; count(...) gives the steps at \
                 which it holds",
            )),
            _ => Ok(tree),
        });
        let tree = tree.map_err(|fault| fault.in_text(text))?;
        Ok(Self { role, name: name.to_owned(), text: text.to_owned(), tree })
    }

    /// Whether it is a requirement or a measure.
    pub fn role(&self) -> Role {
        self.role
    }

    /// The name that results give it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The formula without its name, from which [`named`](Self::named) makes it again.
    pub fn text(&self) -> &str {
        &self.text[self.tree.span.clone()]
    }

    /// How a sentence refers to it: by its name, if it was given one, and its text.
    pub fn title(&self) -> String {
        match self.name == self.text {
            true => self.name.clone(),
            false => format!("{} ({})", self.name, self.text()),
        }
    }

    /// The signals and parameters that it names, each once, in order of appearance.
    pub fn names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for (name, _) in self.tree.names() {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        names
    }

    /// Refuses a name that is not among the `known` ones, and suggests the nearest that is.
    pub fn check_names(&self, known: &[&str]) -> Result<(), Mistake> {
        match self.tree.names().find(|(name, _)| !known.contains(name)) {
            Some((name, at)) => Err(self.blame(at.fault(mistake::unknown_name(name, known)))),
            None => Ok(()),
        }
    }

    /// Whether its value can jump when a signal moves by a rounding error, so that no margin shows
    /// how much rounding matters.
    pub fn jumps(&self) -> bool {
        self.tree.nodes().any(|node| match node.kind {
            Kind::Measure(Measure::Overshoot) => node.operands.len() == 3,
            Kind::If
            | Kind::Unary(Unary::Sign | Unary::Floor)
            | Kind::Binary(Binary::Atan2)
            | Kind::Measure(Measure::Count | Measure::Settling) => true,
            _ => false,
        })
    }

    /// Whether it has a `settling`, so that [`Score::ends_unsettled`] says something.
    pub fn has_settling(&self) -> bool {
        self.tree.nodes().any(|node| node.kind == Kind::Measure(Measure::Settling))
    }

    /// Which of the words `step` and `time` it uses.
    pub fn clocks(&self) -> impl Iterator<Item = &'static str> {
        let uses = |kind: &Kind| self.tree.nodes().any(|node| node.kind == *kind);
        let clocks = [("step", Kind::Step), ("time", Kind::Time)].into_iter();
        clocks.filter(move |(_, kind)| uses(kind)).map(|(word, _)| word)
    }

    /// The parts of an outermost `and`, each of which is judged as if it stood alone.
    pub fn parts(&self) -> Vec<Self> {
        let part = |tree: &Expression| Self { tree: tree.clone(), ..self.clone() };
        self.tree.conjuncts().into_iter().map(part).collect()
    }

    /// Whether it is one rule that holds at every step alike, so that it means the same on any
    /// piece of a run. A measure, or a rule about the start, does not.
    pub fn is_invariant(&self, context: &Context) -> bool {
        let is_repeated = self.tree.kind == Kind::Temporal(Temporal::Always, None)
            || context.free_signal(&self.tree).is_some();
        is_repeated && !self.tree.nodes().any(|node| matches!(node.kind, Kind::Measure(_)))
    }

    /// The least horizon on which it can be decided, with the burn-in of `context`.
    pub fn horizon_needed(&self, context: &Context) -> Result<u64, Mistake> {
        let ahead = context.look_ahead(&self.tree).map_err(|fault| self.blame(fault))?;
        Ok(u64::from(context.first_counted()) + ahead + 1)
    }

    fn blame(&self, fault: Fault) -> Mistake {
        fault.in_text(&self.text)
    }
}

/// The language has no `=` but in `<=` and `>=`, so one that follows plain words ends a name.
fn split_name(argument: &str) -> Option<(&str, &str)> {
    let (name, text) = argument.split_once('=')?;
    let is_plain = |character: char| character.is_alphanumeric() || "_-. ".contains(character);
    let is_name = !name.trim().is_empty() && name.chars().all(is_plain);
    (is_name && !text.starts_with(['=', '<', '>'])).then_some((name, text))
}
