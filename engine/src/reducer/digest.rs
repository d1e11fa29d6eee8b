//! The part of the reduction that a worker does, so that little is left for the one thread that
//! keeps the summary.

use std::ops::Range;

use super::SAMPLE;
use super::contenders::Entry;
use super::histogram::Histogram;

/// What some consecutive scenarios can add to a [`Summary`](super::Summary).
#[derive(Debug)]
pub(crate) struct Digest {
    pub(crate) scenarios: Range<u64>,
    /// Each scenario's first score.
    pub(crate) leading: Vec<f64>,
    /// For each score, what an entry must reach to matter.
    floors: Vec<f64>,
    /// For each score, the entries that do.
    pub(super) entries: Vec<Vec<Entry>>,
    /// The place of each counted score, and the level that it must exceed.
    counted: Vec<(usize, f64)>,
    /// For each counted score, the scenarios that count.
    pub(super) hits: Vec<Vec<u64>>,
    /// The place of each sampled score.
    sampled: Vec<usize>,
    /// For each sampled score, its values.
    pub(super) samples: Vec<Vec<f64>>,
    pub(super) histogram: Histogram,
    pub(super) first_overflow: Option<u64>,
}

impl Digest {
    pub(super) fn new(
        first: u64,
        floors: Vec<f64>,
        counted: Vec<(usize, f64)>,
        sampled: Vec<usize>,
    ) -> Self {
        Self {
            scenarios: first..first,
            leading: Vec::new(),
            entries: vec![Vec::new(); floors.len()],
            floors,
            hits: vec![Vec::new(); counted.len()],
            counted,
            samples: vec![Vec::new(); sampled.len()],
            sampled,
            histogram: Histogram::default(),
            first_overflow: None,
        }
    }

    /// Takes in the next scenarios, with a column for each score.
    pub(crate) fn absorb(&mut self, columns: impl Iterator<Item = Vec<f64>>) {
        for (at, scores) in columns.enumerate() {
            let entries = (self.scenarios.end..).zip(&scores);
            let entries = entries.map(|(scenario, &score)| Entry { score, scenario });
            let floor = self.floors[at];
            self.entries[at].extend(entries.clone().filter(|entry| entry.score >= floor));
            if let Some(place) = self.counted.iter().position(|&(score, _)| score == at) {
                let hits = entries.filter(|entry| entry.score > self.counted[place].1);
                self.hits[place].extend(hits.map(|entry| entry.scenario));
            }
            if let Some(place) = self.sampled.iter().position(|&score| score == at) {
                let wanted = SAMPLE.saturating_sub(self.scenarios.end) as usize;
                self.samples[place].extend(scores.iter().take(wanted));
            }
            if at == 0 {
                self.leading.extend(scores);
            }
        }
        self.scenarios.end = self.scenarios.start + self.leading.len() as u64;
    }

    /// Ends the digest, once it has all its scenarios.
    pub(crate) fn closed(mut self) -> Self {
        self.histogram = Histogram::of(&self.leading);
        let overflow = self.leading.iter().position(|score| score.is_infinite());
        self.first_overflow = overflow.map(|row| self.scenarios.start + row as u64);
        self
    }
}
