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

/// Counts of peaks, by rising bin. The bins are the same for all data, so histograms merge exactly.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Histogram(Vec<(u64, u64)>);

impl Histogram {
    pub(super) fn of(peaks: &[f64]) -> Self {
        // Most peaks lie in the few bins below the largest, which an array counts fastest.
        const NEAR: usize = 2048;
        let bins = peaks.iter().map(|peak| peak.to_bits() >> IGNORED_BITS);
        let top = bins.clone().max().unwrap_or(0);
        let (mut near, mut far) = ([0; NEAR], BTreeMap::new());
        for bin in bins {
            match near.get_mut((top - bin) as usize) {
                Some(count) => *count += 1,
                None => *far.entry(bin).or_default() += 1,
            }
        }
        let near = near.into_iter().enumerate().rev().filter(|&(_, count)| count > 0);
        Self(
            far.into_iter().chain(near.map(|(depth, count)| (top - depth as u64, count))).collect(),
        )
    }

    pub(super) fn append(&mut self, other: &Self) {
        let mut own = self.0.iter_mut().peekable();
        let mut new = Vec::new();
        for &(bin, count) in &other.0 {
            while own.next_if(|own| own.0 < bin).is_some() {}
            match own.next_if(|own| own.0 == bin) {
                Some(own) => own.1 += count,
                None => new.push((bin, count)),
            }
        }
        if !new.is_empty() {
            self.0.extend(new);
            self.0.sort_by_key(|&(bin, _)| bin);
        }
    }

    /// The bins that are not empty, in rising order.
    pub(super) fn bins(&self) -> Vec<Bin> {
        let edge = |bin: u64| f64::from_bits((bin << IGNORED_BITS).min(f64::INFINITY.to_bits()));
        self.0
            .iter()
            .map(|&(bin, count)| Bin { low: edge(bin), high: edge(bin + 1), count })
            .collect()
    }
}
