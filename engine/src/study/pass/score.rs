//! The numbers by which scenarios are ranked.

use crate::formula::Role;
use crate::kernel::{Outcome, Outcomes};
use crate::monitor::{Extreme, FormulaColumns, Monitor, NamedScore, SafeSet};
use crate::scenario::Regime;
use crate::system::Approach;

/// One number per scenario, of which the largest matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Score {
    Extreme(Extreme),
    /// The score of any other monitor, by its place in [`Ranking::monitored`].
    Monitored(usize),
    /// How far the outputs get outside the safe set; negative if they stay inside.
    Excess,
    /// Minus the distance to the safe set's boundary: the scenarios that rounding could miscount.
    Closeness,
    /// Minus the robustness of a requirement, by its column.
    Failure(usize),
    /// Minus the size of that robustness: the scenarios that rounding could miscount.
    NearFailure(usize),
    /// The greatest of the excess and the failures. Their units differ, so only its sign tells.
    AnyFailure,
    /// A measure or its negative, by its column.
    Measure(usize),
    /// A column that is 1 or 0.
    Flag(usize),
    /// 1 if anything fails, and else 0. Ties go to the earlier, so the first violations lead.
    Violation,
    /// A pair's settling time.
    Settling(Regime),
    /// The longer of its settling times.
    Slowest,
    /// The greater of the factors by which the gap between its states still grows at the horizon.
    Growth,
}

/// All that a pass asks of each scenario.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ranking {
    /// The histogram is of the first, which is infinite if a scenario overflows.
    pub(crate) scores: Vec<Score>,
    /// Some of the scores, each with a level: the scenarios that exceed it are counted. If there is
    /// a verdict, the first counts its violations.
    pub(crate) counted: Vec<(Score, f64)>,
    /// Some of the scores, whose values in the first scenarios are kept.
    pub(crate) sampled: Vec<Score>,
    pub(crate) safe_set: SafeSet,
    pub(crate) monitors: Vec<Monitor>,
    /// The scores of the monitors that name them, each with its column among the outcomes.
    pub(crate) monitored: Vec<(NamedScore, usize)>,
    pub(crate) requirements: Vec<FormulaColumns>,
    pub(crate) measures: Vec<FormulaColumns>,
}

impl Ranking {
    /// Has `monitor` watch each scenario too.
    pub(crate) fn watch(&mut self, monitor: Monitor) {
        let first = self.monitors.iter().map(Monitor::columns).sum();
        self.monitored.extend(monitor.scores().into_iter().zip(first..));
        if let Monitor::Formulas(formulas) = &monitor {
            (self.requirements, self.measures) =
                formulas.columns(first).partition(|columns| columns.role == Role::Requirement);
        }
        self.monitors.push(monitor);
    }

    /// The score that is above 0 in a scenario that violates.
    pub(crate) fn violation(&self) -> Score {
        if self.requirements.is_empty() { Score::Excess } else { Score::AnyFailure }
    }

    /// The scores that a verdict is about, each in its own units. One above 0 is a violation.
    pub(crate) fn judged(&self) -> impl Iterator<Item = Score> {
        let is_judged = |score: &Score| matches!(score, Score::Excess | Score::Failure(_));
        self.scores.iter().copied().filter(is_judged)
    }

    /// Whether the whole trajectory stayed finite.
    #[inline]
    pub(crate) fn is_finite(&self, outcome: Outcome<'_>) -> bool {
        let mut others = self.monitored.iter().filter(|(score, _)| score.can_overflow);
        outcome.value(Extreme::Peak).is_finite()
            && others.all(|&(_, column)| outcome.value(column).is_finite())
    }

    /// Never NaN: a scenario that overflows is as far out as can be.
    #[inline]
    pub(crate) fn score(&self, score: Score, outcome: Outcome<'_>) -> f64 {
        let greater = |approach: fn(Regime) -> Approach| {
            outcome.value(approach(Regime::Moving)).max(outcome.value(approach(Regime::Held)))
        };
        let excess = || match self.is_finite(outcome) {
            true => self.safe_set.excess(|extreme| outcome.value(extreme)).0,
            false => f64::INFINITY,
        };
        let any_failure = || {
            let failures = self.requirements.iter().map(|columns| outcome.value(columns.below()));
            failures.fold(excess(), f64::max)
        };
        match score {
            Score::Settling(regime) => outcome.value(Approach::Steps(regime)),
            Score::Slowest => greater(Approach::Steps),
            Score::Growth => greater(Approach::Growth),
            Score::Excess => excess(),
            Score::Closeness => -excess().abs(),
            Score::AnyFailure => any_failure(),
            Score::Violation => f64::from(any_failure() > 0.0),
            Score::NearFailure(column) => -self.score(Score::Failure(column), outcome).abs(),
            _ if !self.is_finite(outcome) => f64::INFINITY,
            Score::Failure(column) | Score::Measure(column) | Score::Flag(column) => {
                outcome.value(column)
            }
            Score::Extreme(extreme) => outcome.value(extreme),
            Score::Monitored(at) => outcome.value(self.monitored[at].1),
        }
    }

    /// For each of the scores in turn, the [`score`](Self::score) of each of `outcomes`.
    pub(crate) fn columns(&self, outcomes: &Outcomes) -> impl Iterator<Item = Vec<f64>> {
        let are_finite = outcomes.iter().all(|outcome| self.is_finite(outcome));
        self.scores.iter().map(move |&score| match score {
            Score::Extreme(extreme) if are_finite => {
                outcomes.columns[usize::from(extreme)].values.clone()
            }
            _ => outcomes.iter().map(|outcome| self.score(score, outcome)).collect(),
        })
    }

    /// The place of `score` among the scores, if it is one of them.
    pub(crate) fn place(&self, score: Score) -> Option<usize> {
        self.scores.iter().position(|&other| other == score)
    }
}
