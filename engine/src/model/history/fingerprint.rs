//! A few hashes by which a long stretch of some logs is known again, though the logs are gone.
//!
//! Each hash is of a short run of rows. Another log repeats a stretch if it has the runs of
//! neighbouring hashes at the same distances: one run alone may recur by chance.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Digest;

/// The rows under one hash.
const RUN: usize = 24;
/// The hashes that the logs share by their lengths, and the fewest that a log gets if it has room.
const HASHES: usize = 60;
const FEWEST_HASHES: usize = 4;
/// A run in which fewer rows differ from the one before could be from any log.
const FEWEST_CHANGES: usize = 3;
/// Hashes that agree over fewer rows may be of one step response, which a clean plant repeats.
const SHORTEST_REPEAT: usize = 96;
/// A channel's range is cut into so many levels, so that a copy with fewer digits is known too.
const LEVELS: f64 = 1000.0;
/// Keeps round numbers away from the edges between levels.
const SHIFT: f64 = 0.37;

/// The hashes of some logs. Each log is a list of columns: the inputs, and then the outputs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Fingerprint {
    /// For each column, the width of a level.
    resolution: Vec<f64>,
    logs: Vec<Hashes>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Hashes {
    /// The first row of each run.
    rows: Vec<u32>,
    hashes: Vec<u32>,
}

/// Rows that are also in a fingerprinted log. The repeat may go on a little at both ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Repeat {
    /// The place of the fingerprinted log.
    pub original: usize,
    /// The rows of the log that was searched.
    pub rows: Range<usize>,
}

impl Fingerprint {
    /// That of `logs`, which have the same number of columns.
    pub fn new(logs: &[Vec<&[f64]>]) -> Self {
        let resolution = |column: usize| {
            let values = logs.iter().flat_map(|log| log[column]).copied();
            let low = values.clone().fold(f64::INFINITY, f64::min);
            let width = (values.fold(f64::NEG_INFINITY, f64::max) - low) / LEVELS;
            if width.is_normal() { width } else { 1.0 }
        };
        let resolution = (0..logs.first().map_or(0, Vec::len)).map(resolution).collect();
        let mut fingerprint = Self { resolution, logs: Vec::new() };
        let all_rows: usize = logs.iter().map(|log| length(log)).sum();
        for log in logs {
            let share = (HASHES * length(log)).div_ceil(all_rows.max(1));
            let hashes = Hashes::new(&fingerprint.row_hashes(log), share.max(FEWEST_HASHES));
            fingerprint.logs.push(hashes);
        }
        fingerprint
    }

    /// The stretches of `log` that are in the fingerprinted logs too.
    pub fn repeats(&self, log: &[&[f64]]) -> Vec<Repeat> {
        if log.len() != self.resolution.len() {
            return Vec::new();
        }
        let mut known: HashMap<u32, Vec<(usize, usize, u32)>> = HashMap::new();
        for (original, own) in self.logs.iter().enumerate() {
            for (place, (&hash, &row)) in own.hashes.iter().zip(&own.rows).enumerate() {
                known.entry(hash).or_default().push((original, place, row));
            }
        }
        // For each original and each shift against it: the places of its hashes, and their rows here.
        let mut found: BTreeMap<(usize, i64), Vec<(usize, usize)>> = BTreeMap::new();
        for (row, run) in self.row_hashes(log).windows(RUN).enumerate() {
            for &(original, place, own_row) in known.get(&run_hash(run)).into_iter().flatten() {
                let shift = row as i64 - i64::from(own_row);
                found.entry((original, shift)).or_default().push((place, row));
            }
        }
        let mut repeats = Vec::new();
        for ((original, _), matches) in found {
            for chain in matches.chunk_by(|earlier, later| earlier.0 + 1 == later.0) {
                let rows = chain[0].1..chain[chain.len() - 1].1 + RUN;
                let is_whole = chain.len() == self.logs[original].hashes.len();
                if rows.len() >= SHORTEST_REPEAT || is_whole {
                    repeats.push(Repeat { original, rows });
                }
            }
        }
        repeats
    }

    fn row_hashes(&self, log: &[&[f64]]) -> Vec<u64> {
        let of_row = |row: usize| {
            let mut digest = Digest::default();
            for (column, width) in log.iter().zip(&self.resolution) {
                // A missing value gets the level 0.
                digest.add((column[row] / width + SHIFT).floor() as i64 as u64);
            }
            digest.0
        };
        (0..length(log)).map(of_row).collect()
    }
}

impl Hashes {
    /// Cuts `rows` into at most `count` parts, and takes the first run in each that is not flat.
    fn new(rows: &[u64], count: usize) -> Self {
        let mut own = Self::default();
        let part_length = (rows.len() / count).max(RUN);
        for (part, rows) in rows.chunks(part_length).enumerate() {
            let changes = |run: &[u64]| run.windows(2).filter(|pair| pair[0] != pair[1]).count();
            let mut runs = rows.windows(RUN).enumerate();
            if let Some((row, run)) = runs.find(|(_, run)| changes(run) >= FEWEST_CHANGES) {
                own.rows.push((part * part_length + row) as u32);
                own.hashes.push(run_hash(run));
            }
        }
        own
    }
}

fn length(log: &[&[f64]]) -> usize {
    log.iter().map(|column| column.len()).min().unwrap_or(0)
}

fn run_hash(rows: &[u64]) -> u32 {
    let mut digest = Digest::default();
    rows.iter().for_each(|&row| digest.add(row));
    digest.0 as u32
}
