//! Formulas that have been compiled together.

use std::ops::Range;

use super::compile::Compiler;
use super::monitor::{Monitor, Score};
use super::operation::{Operations, Register};
use super::{Context, Formula, MAX_FORMULAS, Mistake};

/// What a requirement says about the steps that it judges.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Coverage {
    /// The parts of it that were taken to hold at every counted step, without an `always`.
    pub every_step: Vec<String>,
    /// The number of last steps at which some rule for every step cannot be decided.
    pub unjudged: u32,
}

/// Where a formula's results are, once a monitor has finished.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Outputs {
    pub(super) value: Register,
    /// The text of each premise, and its greatest robustness at the steps where it matters.
    pub(super) premises: Vec<(String, Register)>,
    /// For each `settling`, the condition that the last step is outside the band.
    pub(super) unsettled: Vec<Register>,
    pub(super) coverage: Coverage,
}

/// Formulas as one list of operations, in which they share what they have in common.
#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    pub(super) operations: Operations,
    pub(super) outputs: Vec<Outputs>,
    steps: Range<u32>,
}

impl Program {
    /// Formulas keep their order, and are known by their place in it.
    pub fn new(formulas: &[Formula], context: &Context) -> Result<Self, Mistake> {
        if let Some(excess) = formulas.get(MAX_FORMULAS) {
            let problem = format!("the limit is {MAX_FORMULAS} requirements and measures together");
            return Err(excess.blame(excess.tree.fault(problem)));
        }
        let looks_back = formulas.iter().any(|it| it.tree.nodes().any(|node| node.looks_back()));
        let first = if looks_back { context.origin } else { context.first_counted() };

        let (mut operations, mut outputs) = (Operations::default(), Vec::new());
        for (at, formula) in formulas.iter().enumerate() {
            let is_namesake = |other: &Formula| {
                (other.role, &other.name) == (formula.role, &formula.name)
                    && other.text != formula.text
            };
            if formulas[..at].iter().any(is_namesake) {
                let problem = format!("another formula is already called {}", formula.name);
                return Err(formula.blame(formula.tree.fault(problem)));
            }
            let compiled = Compiler::compile(formula, context, first, &mut operations);
            outputs.push(compiled.map_err(|fault| formula.blame(fault))?);
        }
        Ok(Self { operations, outputs, steps: first..context.horizon })
    }

    /// The steps that a monitor must be shown. They include the burn-in only if a formula looks
    /// back into it.
    pub fn steps(&self) -> Range<u32> {
        self.steps.clone()
    }

    /// Which steps a formula judges.
    pub fn coverage(&self, formula: usize) -> &Coverage {
        &self.outputs[formula].coverage
    }

    /// How many `implies` a formula has, and so how many bits its [`Score::premises`].
    pub fn premises(&self, formula: usize) -> usize {
        self.outputs[formula].premises.len()
    }

    /// The premises of a formula that never held, given the union of its [`Score::premises`].
    pub fn untested(&self, formula: usize, held: u64) -> impl Iterator<Item = &str> {
        let premises = self.outputs[formula].premises.iter().enumerate();
        premises.filter(move |(bit, _)| held >> bit & 1 == 0).map(|(_, (text, _))| text.as_str())
    }

    /// The score of each formula on one run, in `f64`. `columns` has each symbol's values from step
    /// 0 to the horizon; those that no formula names may be empty.
    pub fn evaluate(&self, columns: &[&[f64]]) -> Vec<Score> {
        let mut monitor = Monitor::new(pulp::Scalar, self, [0.0]);
        monitor.start();
        monitor.observe(0..self.steps.end, &|symbol, step| {
            std::array::from_ref(&columns[symbol][step])
        });
        monitor.finish();
        (0..self.outputs.len()).map(|formula| monitor.score(formula, 0)).collect()
    }
}
