//! The scenarios that one certificate rests on. They do not depend on the study's other cells.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::job::Job;
use super::replay::{AUDIT_SAMPLE, GAP_ALLOWANCE, Replay};
use super::score::Score;
use crate::kernel::Float;
use crate::reducer::{Entry, Summary};
use crate::sample_size::Guarantee;

pub(crate) struct Shortlist<'a> {
    pub(crate) job: &'a Job<'a>,
    pub(crate) guarantee: Guarantee,
    /// For each sampled score, its values in the first of the guarantee's scenarios.
    pub(crate) samples: Vec<&'a [f64]>,
    /// The first of the guarantee's scenarios that overflowed in the pass.
    pub(crate) overflow: Option<u64>,
    /// The pass's count for each counted score.
    counts: Vec<u64>,
    /// For each of the job's scores.
    candidates: Vec<Candidates>,
}

/// The scenarios that may decide a score once they are replayed.
#[derive(Default)]
struct Candidates {
    /// Around the deciding one.
    near: Vec<u64>,
    /// The deciding scenario's place among them.
    rank: usize,
    /// Around the very worst, where that is reported too.
    worst: Vec<u64>,
}

impl<'a> Shortlist<'a> {
    /// For the guarantee in this `place`.
    pub(crate) fn new(job: &'a Job<'a>, summary: &'a Summary, float: Float, place: usize) -> Self {
        let guarantees = &job.method.guarantees;
        let guarantee = guarantees[place];
        let candidates = |(at, &score): (usize, &Score)| {
            if score == Score::Violation {
                return Candidates::default();
            }
            let spare = if float == Float::F32 { job.spare(score, guarantee.scenarios) } else { 0 };
            let leaders = summary.leaders(at, guarantee.scenarios, job.rank(score) + 1 + spare);
            let leaders = leaders.iter().map(|entry| entry.scenario);
            let clearly_ahead = job.rank(score).saturating_sub(spare);
            let names_worst =
                matches!(score, Score::Excess | Score::Failure(_) | Score::Settling(_));
            Candidates {
                worst: leaders.clone().take(if names_worst { 1 + spare } else { 0 }).collect(),
                near: leaders.skip(clearly_ahead).collect(),
                rank: job.rank(score) - clearly_ahead,
            }
        };
        let count = |counted| summary.count(counted * guarantees.len() + place);
        Self {
            job,
            guarantee,
            samples: (0..job.ranking.sampled.len())
                .map(|at| summary.sample(at, guarantee.scenarios))
                .collect(),
            overflow: summary.first_overflow.filter(|&scenario| scenario < guarantee.scenarios),
            counts: (0..job.ranking.counted.len()).map(count).collect(),
            candidates: job.ranking.scores.iter().enumerate().map(candidates).collect(),
        }
    }

    pub(crate) fn scenarios(&self) -> BTreeSet<u64> {
        let leaders = self
            .candidates
            .iter()
            .flat_map(|candidates| candidates.near.iter().chain(&candidates.worst));
        let sample = 0..AUDIT_SAMPLE.min(self.guarantee.scenarios);
        leaders.copied().chain(sample).chain(self.overflow).collect()
    }

    /// The scenario that decides `score` after the replay, if the job has that score.
    pub(crate) fn decider(&self, replay: &Replay<'_>, score: Score) -> Option<Entry> {
        let candidates = &self.candidates[self.job.ranking.place(score)?];
        ranked(replay, score, &candidates.near).get(candidates.rank).copied()
    }

    /// Whether a scenario that was not replayed could decide `score`, if the pass may have been off
    /// by a few times `gap`.
    pub(crate) fn is_open(&self, replay: &Replay<'_>, score: Score, gap: f64) -> bool {
        let ranking = &self.job.ranking;
        let Some((place, decider)) = ranking.place(score).zip(self.decider(replay, score)) else {
            return false;
        };
        let Candidates { near, rank, .. } = &self.candidates[place];
        let is_near = |scenario: u64| {
            let screened = ranking.score(score, replay.screened(scenario));
            (screened - decider.score).abs() < GAP_ALLOWANCE * gap
        };
        let ahead = self.job.rank(score) - rank;
        let has_behind = ((ahead + near.len()) as u64) < self.guarantee.scenarios;
        (ahead > 0 && is_near(near[0])) || (has_behind && is_near(near[near.len() - 1]))
    }

    /// The scenario with the greatest excess, failure or settling time, after the replay.
    pub(crate) fn worst(&self, replay: &Replay<'_>, score: Score) -> Option<Entry> {
        ranked(replay, score, &self.candidates[self.job.ranking.place(score)?].worst)
            .first()
            .copied()
    }

    /// How many scenarios count by a `score`, after the replay.
    pub(crate) fn count(&self, replay: &Replay<'_>, score: Score) -> u64 {
        let mut counts = self.counts.iter().zip(&self.job.ranking.counted);
        let (&count, &counted) =
            counts.find(|(_, (other, _))| *other == score).expect("the job counts this score");
        replay.recount(count, counted, self.scenarios())
    }
}

fn ranked(replay: &Replay<'_>, score: Score, scenarios: &[u64]) -> Vec<Entry> {
    let entry = |&scenario: &u64| Entry { score: replay.score(score, scenario), scenario };
    let mut entries: Vec<_> = scenarios.iter().map(entry).collect();
    entries.sort_unstable_by_key(|&entry| Reverse(entry));
    entries
}
