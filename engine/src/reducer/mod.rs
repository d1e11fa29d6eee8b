//! The streaming reducer: all that certificates need of any number of scenarios, in little memory.

mod contenders;
mod digest;
mod histogram;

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
