//! The numbers by which scenarios are ranked.

use crate::kernel::{Outcome, Outcomes};
use crate::monitor::{Extreme, Monitor, NamedScore, SafeSet};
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
    /// 1 outside the safe set and 0 inside. Ties go to the earlier, so the first violations lead.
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
    /// Some of the scores, each with a level: the scenarios that exceed it are counted.
    pub(crate) counted: Vec<(Score, f64)>,
    pub(crate) safe_set: SafeSet,
    pub(crate) monitors: Vec<Monitor>,
    /// The scores of all monitors but the extremes, each with its column among the outcomes.
    pub(crate) monitored: Vec<(NamedScore, usize)>,
}

impl Ranking {
    /// Has `monitor` watch each scenario too.
    pub(crate) fn watch(&mut self, monitor: Monitor) {
        let first = self.monitors.iter().map(Monitor::columns).sum();
        self.monitored.extend(monitor.scores().into_iter().zip(first..));
        self.monitors.push(monitor);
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
        match score {
            Score::Settling(regime) => outcome.value(Approach::Steps(regime)),
            Score::Slowest => greater(Approach::Steps),
            Score::Growth => greater(Approach::Growth),
            Score::Excess => excess(),
            Score::Closeness => -excess().abs(),
            Score::Violation => f64::from(excess() > 0.0),
            _ if !self.is_finite(outcome) => f64::INFINITY,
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
