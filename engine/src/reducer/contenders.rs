use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

/// A scenario and its score. The greater entry has the larger score or, in a tie, the lower index.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub(crate) score: f64,
    pub(crate) scenario: u64,
}

impl Eq for Entry {}

impl Ord for Entry {
    fn cmp(&self, other: &Self) -> Ordering {
        self.score.total_cmp(&other.score).then(other.scenario.cmp(&self.scenario))
    }
}

impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The `depth` greatest entries of every prefix of a stream.
///
/// Only an entry that was among the greatest when it arrived can lead some prefix. Of `N` random
/// entries, about `depth (1 + ln(N / depth))` are.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Contenders {
    depth: usize,
    /// In order of arrival.
    kept: Vec<Entry>,
    leaders: BinaryHeap<Reverse<Entry>>,
}

impl Contenders {
    pub(super) fn new(depth: usize) -> Self {
        Self { depth, kept: Vec::new(), leaders: BinaryHeap::new() }
    }

    /// Entries must arrive in the order of their scenarios.
    pub(super) fn push(&mut self, entry: Entry) {
        if self.leaders.len() < self.depth {
            self.leaders.push(Reverse(entry));
        } else if let Some(mut last) = self.leaders.peek_mut().filter(|last| entry > last.0) {
            *last = Reverse(entry);
        } else {
            return;
        }
        self.kept.push(entry);
    }

    /// The least score that a later entry could lead with.
    pub(super) fn floor(&self) -> f64 {
        let last = self.leaders.peek().filter(|_| self.leaders.len() == self.depth);
        // A tie goes to the earlier entry, except that zero outranks minus zero.
        last.map_or(f64::NEG_INFINITY, |Reverse(last)| match last.score {
            score if score == 0.0 && score.is_sign_negative() => score,
            score => score.next_up(),
        })
    }

    /// The least of the leaders, if any entry was left out for being less.
    pub(super) fn cutoff(&self) -> Option<Entry> {
        self.leaders.peek().filter(|_| self.leaders.len() == self.depth).map(|last| last.0)
    }

    pub(super) fn depth(&self) -> usize {
        self.depth
    }

    /// How many entries it holds.
    pub(super) fn len(&self) -> usize {
        self.kept.len()
    }

    /// Continues with the stream that `later` saw.
    pub(super) fn append(&mut self, later: &Self) {
        later.kept.iter().for_each(|&entry| self.push(entry));
    }

    /// The `count` greatest entries among the first `scenarios`, greatest first.
    pub(super) fn leaders(&self, scenarios: u64, count: usize) -> Vec<Entry> {
        let mut prefix =
            self.kept[..self.kept.partition_point(|entry| entry.scenario < scenarios)].to_vec();
        if count < prefix.len() {
            prefix.select_nth_unstable_by_key(count, |&entry| Reverse(entry));
            prefix.truncate(count);
        }
        prefix.sort_unstable_by_key(|&entry| Reverse(entry));
        prefix
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn any_prefix_of_merged_parts_has_the_leaders_that_sorting_gives(
            scores in proptest::collection::vec(0..20_u8, 1..200),
            depth in 1..12_usize,
            cut in 0..200_u64,
            prefix in 1..200_u64,
        ) {
            let entries: Vec<_> = (0..)
                .zip(scores)
                .map(|(scenario, score)| Entry { score: score.into(), scenario })
                .collect();
            let mut parts = [Contenders::new(depth), Contenders::new(depth)];
            entries.iter().for_each(|&entry| parts[usize::from(entry.scenario >= cut)].push(entry));
            let [mut merged, later] = parts;
            merged.append(&later);

            let mut sorted: Vec<_> = entries.into_iter().take(prefix as usize).collect();
            sorted.sort_by(|a, b| b.score.total_cmp(&a.score));
            sorted.truncate(depth);
            prop_assert_eq!(merged.leaders(prefix, depth), sorted);
        }
    }
}
