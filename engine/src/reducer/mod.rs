//! The streaming reducer: all that certificates need of any number of scenarios, in little memory.

mod contenders;
mod histogram;
mod score;

use std::ops::Range;

use serde::{Deserialize, Serialize};

use contenders::Contenders;
pub(crate) use contenders::Entry;
pub use histogram::Bin;
use histogram::Histogram;
pub(crate) use score::{SafeSet, Score};

use crate::kernel::{Extreme, Outcomes};

/// A summary of consecutive scenarios, which answers for any prefix of them.
///
/// It depends on the scenarios alone, not on the pieces in which they came.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub(crate) seen: Range<u64>,
    /// One per score.
    contenders: Vec<Contenders>,
    /// Prefix lengths, each with the number of scenarios in it that left the safe set.
    violations: Vec<(u64, u64)>,
    histogram: Histogram,
    pub(crate) first_overflow: Option<u64>,
}

impl Summary {
    /// Starts at scenario `first`, to keep `depths` leaders per score and to count `prefixes`.
    pub(crate) fn new(
        first: u64,
        depths: impl Iterator<Item = usize>,
        prefixes: impl Iterator<Item = u64>,
    ) -> Self {
        Self {
            seen: first..first,
            contenders: depths.map(Contenders::new).collect(),
            violations: prefixes.map(|prefix| (prefix, 0)).collect(),
            histogram: Histogram::default(),
            first_overflow: None,
        }
    }

    /// Takes in the next scenarios.
    pub(crate) fn absorb(&mut self, outcomes: &Outcomes, scores: &[Score], safe_set: &SafeSet) {
        let mut violators = Vec::new();
        for (scenario, outcome) in (self.seen.end..).zip(outcomes.iter()) {
            if !outcome.is_finite() {
                self.first_overflow.get_or_insert(scenario);
                continue;
            }
            self.histogram.add(outcome.value(Extreme::Peak));
            for (&kind, contenders) in scores.iter().zip(&mut self.contenders) {
                let score = kind.of(outcome, safe_set);
                contenders.push(Entry { score, scenario });
                if kind == Score::Excess && score > 0.0 {
                    violators.push(scenario);
                }
            }
        }
        for (prefix, count) in &mut self.violations {
            *count += violators.partition_point(|scenario| scenario < prefix) as u64;
        }
        self.seen.end += outcomes.len() as u64;
    }

    /// Takes in the summary of the scenarios that follow this one's.
    pub(crate) fn append(&mut self, later: &Self) {
        debug_assert_eq!(self.seen.end, later.seen.start);
        for (contenders, later) in self.contenders.iter_mut().zip(&later.contenders) {
            contenders.append(later);
        }
        for ((_, count), (_, later)) in self.violations.iter_mut().zip(&later.violations) {
            *count += later;
        }
        self.histogram.append(&later.histogram);
        self.first_overflow = self.first_overflow.or(later.first_overflow);
        self.seen.end = later.seen.end;
    }

    /// The `count` leaders, by the score in place `score`, of the first `scenarios`.
    pub(crate) fn leaders(&self, score: usize, scenarios: u64, count: usize) -> Vec<Entry> {
        self.contenders[score].leaders(scenarios, count)
    }

    /// The violations in the prefix in place `prefix`.
    pub(crate) fn violations(&self, prefix: usize) -> u64 {
        self.violations[prefix].1
    }

    pub(crate) fn histogram(&self) -> Vec<Bin> {
        self.histogram.bins()
    }
}
