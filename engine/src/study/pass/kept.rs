//! What is kept of a finished pass, so that a later run with a larger `N` can go on from its end.
//!
//! A longer pass replays more leaders, and the shorter one kept only so many. It keeps more than it
//! needs itself, which nearly always suffices, and its [`Cutoff`] shows whether it did.
//!
//! Result files hold these types, so the order of their fields is part of the result format.

use serde::{Deserialize, Serialize};

use super::job::Job;
use super::score::Score;
use crate::kernel::{Float, Stopped};
use crate::reducer::{Entry, Summary};

/// A pass with more entries than this, as one with very many discards has, is not kept.
const MAX_ENTRIES: usize = 1 << 21;

/// The whole passes of one job: at most one in each arithmetic. It is opaque.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct KeptPasses(Vec<KeptPass>);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct KeptPass {
    pub(crate) float: Float,
    /// See [`Job::proven_from`].
    pub(crate) proven_from: Option<u32>,
    pub(crate) summary: Summary,
    /// Those of the shorter passes that it went on from.
    pub(crate) cutoffs: Vec<Cutoff>,
}

/// What a pass of so many `scenarios` left out: for each score, only entries below this one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Cutoff {
    scenarios: u64,
    entries: Vec<Option<Entry>>,
}

impl KeptPasses {
    /// The scenarios of the longest of them that has at most so many.
    pub fn longest_within(&self, scenarios: u64) -> Option<u64> {
        self.0.iter().map(|pass| pass.summary.seen.end).filter(|&end| end <= scenarios).max()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn keep(&mut self, pass: KeptPass) {
        self.take(pass.float);
        self.0.extend(Some(pass).filter(|pass| pass.summary.entries() <= MAX_ENTRIES));
    }

    pub(crate) fn get(&self, float: Float) -> Option<&KeptPass> {
        self.0.iter().find(|pass| pass.float == float)
    }

    pub(crate) fn take(&mut self, float: Float) -> Option<KeptPass> {
        let place = self.0.iter().position(|pass| pass.float == float)?;
        Some(self.0.remove(place))
    }
}

impl KeptPass {
    /// The summary and the cutoffs with which the longer pass of `job` goes on.
    pub(crate) fn resumed(mut self, job: &Job<'_>) -> Result<(Summary, Vec<Cutoff>), Stopped> {
        let mut summary = job.empty_summary(0);
        summary.resume(&self.summary, job.ranking.counted.len(), |scenarios| {
            let mut part = job.empty_summary(scenarios.start);
            job.sample_in(self.float, &mut part, scenarios.end).map(|()| part)
        })?;
        self.cutoffs.push(Cutoff { scenarios: summary.seen.end, entries: self.summary.cutoffs() });
        Ok((summary, self.cutoffs))
    }
}

impl Cutoff {
    /// Whether every guarantee of `job` finds in `summary` the leaders that an unbroken pass has.
    pub(crate) fn is_harmless(&self, job: &Job<'_>, summary: &Summary) -> bool {
        let holds = |scenarios: u64, (at, score): (usize, &Score)| {
            let Some(&Some(cutoff)) = self.entries.get(at) else { return true };
            let needed = job.needed(*score, scenarios);
            let leaders = summary.leaders(at, scenarios, needed);
            leaders.len() == needed && leaders[needed - 1] >= cutoff
        };
        // A prefix of the shorter pass needs no more leaders than the whole of it did.
        let counts = job.method.guarantees.iter().map(|guarantee| guarantee.scenarios);
        counts.filter(|&scenarios| scenarios > self.scenarios).all(|scenarios| {
            job.ranking.scores.iter().enumerate().all(|score| holds(scenarios, score))
        })
    }
}
