//! The members of a study of which the same is asked.

use std::ops::Range;

use super::specification::Specification;

/// Consecutive members of a study, with their specification. A campaign has several groups, and any
/// other study has one, without a name.
#[derive(Clone, Debug)]
pub struct Group {
    /// Its name in a campaign.
    pub name: Option<String>,
    /// What is asked of each member.
    pub specification: Specification,
    /// The request as the user made it, if it is known. It is stored with the results.
    pub request: Option<String>,
    /// The places of its members in the study.
    pub members: Range<usize>,
    /// The places of its failures.
    pub failures: Range<usize>,
    /// The places of its jobs, amplitudes varying fastest.
    pub jobs: Range<usize>,
}

impl Group {
    /// One without members.
    pub(super) fn new(specification: Specification) -> Self {
        Self { name: None, specification, request: None, members: 0..0, failures: 0..0, jobs: 0..0 }
    }

    /// The jobs of the member that has this place in the study.
    pub fn jobs_of(&self, member: usize) -> Range<usize> {
        let amplitudes = self.specification.amplitudes.len();
        let first = self.jobs.start + (member - self.members.start) * amplitudes;
        first..first + amplitudes
    }

    pub(super) fn certificates(&self) -> usize {
        self.jobs.len() * self.specification.method.guarantees.len()
    }
}
