//! The streaming reducer: all that certificates need of any number of scenarios, in little memory.

mod contenders;
mod digest;
mod histogram;

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

pub(crate) use contenders::{Contenders, Entry};
pub(crate) use digest::Digest;
pub use histogram::Bin;
pub(crate) use histogram::Histogram;

/// A score that is sampled keeps its values in so many of the first scenarios.
const SAMPLE: u64 = 10_000;

/// A summary of consecutive scenarios, which answers for any prefix of them.
///
/// It depends on the scenarios alone, not on the pieces in which they came. Part files hold it,
/// so its fields are part of the result format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub(crate) seen: Range<u64>,
    /// One per score.
    pub(crate) contenders: Vec<Contenders>,
    /// For each counted score in turn: prefix lengths, each with the scenarios in it that count.
    pub(crate) counts: Vec<(u64, u64)>,
    pub(crate) histogram: Histogram,
    pub(crate) first_overflow: Option<u64>,
    /// For each sampled score, its values in those of the first scenarios that were seen.
    pub(crate) samples: Vec<Vec<f64>>,
}

impl Summary {
    /// Starts at scenario `first`, to keep `depths` leaders per score, to count so many of the scores
    /// in `prefixes`, and to sample so many.
    pub(crate) fn new(
        first: u64,
        counted: usize,
        sampled: usize,
        depths: impl Iterator<Item = usize>,
        prefixes: impl Iterator<Item = u64> + Clone,
    ) -> Self {
        let counts = (0..counted).flat_map(|_| prefixes.clone());
        Self {
            seen: first..first,
            contenders: depths.map(Contenders::new).collect(),
            counts: counts.map(|prefix| (prefix, 0)).collect(),
            histogram: Histogram::default(),
            first_overflow: None,
            samples: vec![Vec::new(); sampled],
        }
    }

    /// Whether this could be a summary of the same scores and prefixes as `other`.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        // Version 1 kept counts even where nothing was counted.
        self.contenders.len() == other.contenders.len()
            && self.counts.len() >= other.counts.len()
            && self.samples.len() == other.samples.len()
    }

    /// An empty digest for later scenarios, from `first` on. For each score that is `counted`, that
    /// has its place, and the level which a scenario must exceed; `sampled` has only places.
    pub(crate) fn digest(
        &self,
        first: u64,
        counted: Vec<(usize, f64)>,
        sampled: Vec<usize>,
    ) -> Digest {
        let floors = self.contenders.iter().map(Contenders::floor).collect();
        Digest::new(first, floors, counted, sampled)
    }

    /// Takes in the scenarios that follow this summary's.
    pub(crate) fn absorb(&mut self, digest: &Digest) {
        debug_assert_eq!(self.seen.end, digest.scenarios.start);
        for (contenders, entries) in self.contenders.iter_mut().zip(&digest.entries) {
            entries.iter().for_each(|&entry| contenders.push(entry));
        }
        let prefixes = (self.counts.len() / digest.hits.len().max(1)).max(1);
        for (counts, hits) in self.counts.chunks_mut(prefixes).zip(&digest.hits) {
            for (prefix, count) in counts.iter_mut().take_while(|_| !hits.is_empty()) {
                *count += hits.partition_point(|scenario| scenario < prefix) as u64;
            }
        }
        self.histogram.append(&digest.histogram);
        self.extend_samples(&digest.samples);
        self.first_overflow = self.first_overflow.or(digest.first_overflow);
        self.seen.end = digest.scenarios.end;
    }

    /// Takes in the summary of the scenarios that follow this one's.
    pub(crate) fn append(&mut self, later: &Self) {
        debug_assert_eq!(self.seen.end, later.seen.start);
        for (contenders, later) in self.contenders.iter_mut().zip(&later.contenders) {
            contenders.append(later);
        }
        for ((_, count), (_, later)) in self.counts.iter_mut().zip(&later.counts) {
            *count += later;
        }
        self.histogram.append(&later.histogram);
        self.extend_samples(&later.samples);
        self.first_overflow = self.first_overflow.or(later.first_overflow);
        self.seen.end = later.seen.end;
    }

    fn extend_samples(&mut self, later: &[Vec<f64>]) {
        for (sample, later) in self.samples.iter_mut().zip(later) {
            sample.extend(later);
        }
    }

    /// The values of the sampled score in place `at`, as far as they are of the first `scenarios`.
    pub(crate) fn sample(&self, at: usize, scenarios: u64) -> &[f64] {
        let sample = &self.samples[at];
        &sample[..sample.len().min(scenarios.min(SAMPLE) as usize)]
    }

    /// Has this empty summary take in the `earlier` one of the first scenarios, which may have fewer
    /// leaders and other prefixes. `recount` gives a summary like this one of some of those scenarios,
    /// and is called where the earlier counts leave a prefix open.
    pub(crate) fn resume<E>(
        &mut self,
        earlier: &Self,
        counted: usize,
        mut recount: impl FnMut(Range<u64>) -> Result<Self, E>,
    ) -> Result<(), E> {
        let known = earlier.counts_by_prefix(counted);
        let prefixes = self.counts.len() / counted.max(1);
        let mut counts = self.counts.clone();
        let mut starts = known.iter().peekable();
        while let Some((&start, before)) = starts.next() {
            let next = starts.peek();
            let stretch = start..next.map_or(u64::MAX, |(end, _)| **end);
            let inside = || (0..counts.len()).filter(|&at| stretch.contains(&counts[at].0));
            let last = inside().map(|at| counts[at].0).max().unwrap_or(start);
            let is_open = last > start && next.is_some_and(|(_, after)| *after != before);
            let since = is_open.then(|| recount(start..last)).transpose()?;
            for at in inside().collect::<Vec<_>>() {
                counts[at].1 = before[at / prefixes] + since.as_ref().map_or(0, |it| it.count(at));
            }
        }
        self.append(earlier);
        self.counts = counts;
        Ok(())
    }

    /// For the empty prefix and each other, the count of each of so many counted scores.
    fn counts_by_prefix(&self, counted: usize) -> BTreeMap<u64, Vec<u64>> {
        let prefixes = self.counts.len() / counted.max(1);
        let of_prefix = |place: usize| {
            let counts = (0..counted).map(|score| self.count(score * prefixes + place));
            (self.counts[place].0, counts.collect())
        };
        (0..prefixes).map(of_prefix).chain([(0, vec![0; counted])]).collect()
    }

    /// For each score, an entry that is greater than all those that were left out, if any were.
    pub(crate) fn cutoffs(&self) -> Vec<Option<Entry>> {
        self.contenders.iter().map(Contenders::cutoff).collect()
    }

    /// How many entries it holds.
    pub(crate) fn entries(&self) -> usize {
        self.contenders.iter().map(Contenders::len).sum()
    }

    /// About how many entries it will hold after so many `scenarios`.
    pub(crate) fn entries_after(&self, scenarios: u64) -> f64 {
        let depths = self.contenders.iter().map(|it| (it.depth() as f64).min(scenarios as f64));
        depths.map(|depth| depth * (2.0 + (scenarios as f64 / depth).ln())).sum()
    }

    /// About how many entries a [digest](Self::digest) that is made now holds for each scenario.
    pub(crate) fn entries_per_scenario(&self) -> f64 {
        let seen = (self.seen.end - self.seen.start).max(1) as f64;
        self.contenders.iter().map(|it| (it.depth() as f64 / seen).min(1.0)).sum()
    }

    /// The `count` leaders, by the score in place `score`, of the first `scenarios`.
    pub(crate) fn leaders(&self, score: usize, scenarios: u64, count: usize) -> Vec<Entry> {
        self.contenders[score].leaders(scenarios, count)
    }

    /// The count in place `at`: the prefixes of the first counted score, and then of the next.
    pub(crate) fn count(&self, at: usize) -> u64 {
        self.counts[at].1
    }

    pub(crate) fn histogram(&self) -> Vec<Bin> {
        self.histogram.bins()
    }
}
