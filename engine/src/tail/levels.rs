//! The nested sets that a repetition climbs through.
//!
//! A set holds the scenarios that pass a level in any of several scores. Two are goals: the peak,
//! and the excess over the limits or the requirements. The others are scouts, one for each side of
//! each output and for each requirement. The side that leads at first may saturate and be overtaken,
//! and by then a single level would have left no scenario on the other side. Last come the guides, if
//! the outputs have cliffs.

use super::guide::Guide;
use crate::Error;
use crate::kernel::Outcome;
use crate::model::Channel;
use crate::monitor::Extreme;
use crate::monitor::{Limits, SafeSet};

/// The most scouts. More would each have too few scenarios to be of use.
const MAX_SCOUTS: usize = 32;

/// What is asked about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Goal {
    Peak,
    Excess,
}

/// The numbers that are taken of each scenario: those of the goals, the scouts and the guides.
pub(super) struct Scores {
    /// Present if there are limits on the outputs.
    pub(super) safe_set: Option<SafeSet>,
    /// For each requirement, the column of the outcomes that has minus its robustness.
    pub(super) requirements: Vec<usize>,
    limits_norm: bool,
    /// Each side, and whether it has a limit.
    scouts: Vec<(Extreme, bool)>,
    pub(super) guides: Vec<Guide>,
}

impl Scores {
    pub(super) fn new(
        outputs: &[Channel],
        limits: &Limits,
        requirements: Vec<usize>,
    ) -> Result<Self, Error> {
        let intervals = limits.of(outputs)?;
        let sides = intervals.iter().enumerate().flat_map(|(output, limits)| {
            let [low, high] = limits.map_or([false; 2], |ends| ends.map(f64::is_finite));
            [(Extreme::Below(output), low), (Extreme::Above(output), high)]
        });
        let mut scouts: Vec<_> = sides.collect();
        scouts.sort_by_key(|&(_, limited)| !limited);
        scouts.truncate(MAX_SCOUTS);
        let limits_norm = limits.radius.is_some();
        let safe_set = Some(SafeSet::new(outputs, limits)?).filter(|_| limits.has_safe_set());
        Ok(Self { safe_set, requirements, limits_norm, scouts, guides: Vec::new() })
    }

    pub(super) fn len(&self) -> usize {
        2 + self.scouts.len() + self.requirements.len() + self.guides.len()
    }

    /// The sides of the outputs that have a scout.
    pub(super) fn sides(&self) -> Vec<Extreme> {
        self.scouts.iter().map(|&(side, _)| side).collect()
    }

    /// The goal that the witness is chosen by.
    pub(super) fn foremost(&self) -> Goal {
        let is_limited = self.safe_set.is_some() || !self.requirements.is_empty();
        if is_limited { Goal::Excess } else { Goal::Peak }
    }

    /// The scores that a scenario's outputs give, which are all but the guides'.
    pub(super) fn of(&self, outcome: Outcome<'_>) -> impl Iterator<Item = f64> {
        let value = move |extreme| outcome.value(extreme);
        let excess = self.safe_set.as_ref().map_or(f64::NEG_INFINITY, |set| set.excess(value).0);
        // These have other units than the excess, but each is above 0 just where it is a violation.
        let failures = self.requirements.iter().map(move |&column| outcome.value(column));
        let excess = failures.clone().fold(excess, f64::max);
        let scouts = self.scouts.iter().map(move |&(side, _)| value(side));
        [value(Extreme::Peak), excess].into_iter().chain(scouts).chain(failures)
    }

    /// Each score's claim on the scenarios that go on, while these goals are `open`. A goal has 1,
    /// and its scouts share as much. So do the guides.
    pub(super) fn weights(&self, open: [bool; 2]) -> Vec<f64> {
        let [peak, excess] = open.map(f64::from);
        let limited = self.scouts.iter().filter(|(_, limited)| *limited).count();
        let limited = limited + self.requirements.len();
        let of_norm = if self.limits_norm { peak.max(excess) } else { peak };
        let scout = |&(_, has_limit): &(Extreme, bool)| {
            let own = if has_limit { excess / limited as f64 } else { 0.0 };
            own.max(of_norm / self.scouts.len() as f64)
        };
        let guides = self.guides.iter().map(|_| peak.max(excess) / self.guides.len() as f64);
        let failures = self.requirements.iter().map(|_| excess / limited as f64);
        [peak, excess]
            .into_iter()
            .chain(self.scouts.iter().map(scout))
            .chain(failures)
            .chain(guides)
            .collect()
    }
}

/// A level for each score.
pub(super) struct Levels(Vec<f64>);

impl Levels {
    /// The set of all scenarios.
    pub(super) fn lowest(scores: &Scores) -> Self {
        Self(vec![f64::NEG_INFINITY; scores.len()])
    }

    pub(super) fn of(&self, goal: Goal) -> f64 {
        self.0[goal as usize]
    }

    pub(super) fn admit(&self, scores: &[f64]) -> bool {
        scores.iter().zip(&self.0).any(|(score, level)| score > level)
    }

    /// The lowest levels, above these, that admit at most `most` of the `rows` of scores, with
    /// each score's share in proportion to its weight. Also, how many a weight of 1 was allowed.
    pub(super) fn raised(&self, rows: &[f64], weights: &[f64], most: usize) -> (Self, usize) {
        let rows = || rows.chunks_exact(weights.len());
        let column = |at: usize| {
            let mut column: Vec<f64> = rows().map(|row| row[at]).collect();
            column.sort_unstable_by(|a, b| b.total_cmp(a));
            column
        };
        let columns: Vec<_> = (0..weights.len()).map(column).collect();
        let allowing = |quota: usize| {
            let level = |((column, &weight), &old): ((&Vec<f64>, &f64), &f64)| match weight {
                0.0 => f64::INFINITY,
                _ => column[(weight * quota as f64) as usize].max(old),
            };
            Self(columns.iter().zip(weights).zip(&self.0).map(level).collect())
        };
        let quotas: Vec<usize> = (1..=most).collect();
        let quota = quotas.partition_point(|&quota| {
            let levels = allowing(quota);
            rows().filter(|row| levels.admit(row)).count() <= most
        });
        (allowing(quota), quota)
    }
}
