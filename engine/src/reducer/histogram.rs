use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The low bits of an `f64` that a bin ignores, which leaves 256 bins between powers of two.
const IGNORED_BITS: u32 = 44;

/// The number of scenarios whose peak is at least `low` and below `high`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bin {
    /// The lower edge.
    pub low: f64,
    /// The upper edge.
    pub high: f64,
    /// How many peaks fell inside.
    pub count: u64,
}

/// Counts of peaks. The bins are the same for all data, so histograms merge exactly.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Histogram(BTreeMap<u64, u64>);

impl Histogram {
    pub(super) fn add(&mut self, peaks: &[f64]) {
        // Most peaks lie in the few bins below the largest, which an array counts faster.
        const NEAR: usize = 2048;
        let bins = peaks.iter().map(|peak| peak.to_bits() >> IGNORED_BITS);
        let Some(top) = bins.clone().max() else { return };
        let mut near = [0; NEAR];
        for bin in bins {
            match near.get_mut((top - bin) as usize) {
                Some(count) => *count += 1,
                None => *self.0.entry(bin).or_default() += 1,
            }
        }
        for (depth, count) in (0..).zip(near).filter(|&(_, count)| count > 0) {
            *self.0.entry(top - depth).or_default() += count;
        }
    }

    pub(super) fn append(&mut self, other: &Self) {
        for (&bin, count) in &other.0 {
            *self.0.entry(bin).or_default() += count;
        }
    }

    /// The bins that are not empty, in rising order.
    pub(super) fn bins(&self) -> Vec<Bin> {
        let edge = |bin: u64| f64::from_bits((bin << IGNORED_BITS).min(f64::INFINITY.to_bits()));
        self.0
            .iter()
            .map(|(&bin, &count)| Bin { low: edge(bin), high: edge(bin + 1), count })
            .collect()
    }
}
