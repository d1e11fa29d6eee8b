//! What one run computes and keeps.

use std::ops::Range;

use lstmcert_engine::Study;
use lstmcert_engine::study::Shard;

/// A study, and which of it one run computes and keeps.
#[derive(Clone, Copy, Debug)]
pub struct Plan<'a> {
    /// The study.
    pub study: &'a Study,
    /// The part of the work, if not all of it.
    pub shard: Option<Shard>,
    /// Whether every scenario's peak is stored.
    pub keep_peaks: bool,
}

impl Plan<'_> {
    /// The scenarios of a job whose peaks this run keeps. Such a run has an even share of each pass.
    pub(crate) fn scenarios(&self, job: usize) -> Range<u64> {
        let groups = self.study.groups();
        let group = groups.iter().find(|group| job < group.jobs.end).unwrap_or(&groups[0]);
        group.specification.method.share(self.shard)
    }
}
