//! Replaying the scenarios that stored findings name.

use std::collections::{BTreeSet, HashMap};
use std::fmt;

use super::job::{Job, Witness};
use super::score::Score;
use crate::kernel::{Float, Outcome, Outcomes};

/// The findings of one job share most of their witnesses, so replays are remembered.
pub(crate) struct Auditor<'a> {
    pub(crate) job: &'a Job<'a>,
    /// By scenario, and whether in `f32`.
    outcomes: HashMap<(u64, bool), Outcomes>,
    reference: HashMap<(u64, u32), Option<Vec<f64>>>,
    pub(crate) problems: BTreeSet<String>,
}

impl<'a> Auditor<'a> {
    pub(crate) fn new(job: &'a Job<'a>) -> Self {
        let (outcomes, reference, problems) = Default::default();
        Self { job, outcomes, reference, problems }
    }

    pub(crate) fn require(&mut self, holds: bool, problem: impl fmt::Display) {
        if !holds {
            self.problems.insert(problem.to_string());
        }
    }

    pub(crate) fn run(&mut self, scenario: u64, float: Float) -> Outcome<'_> {
        let run = || self.job.locate(float, &[scenario]).expect("nothing can stop an audit");
        self.outcomes.entry((scenario, float == Float::F32)).or_insert_with(run).get(0)
    }

    /// A score on the kernel, which must give the stored numbers bit for bit.
    pub(crate) fn score(&mut self, score: Score, scenario: u64) -> f64 {
        let job = self.job;
        job.ranking.score(score, self.run(scenario, job.certified_float()))
    }

    /// The outputs at a witness, from the reference stepper.
    pub(crate) fn reference(&mut self, witness: Witness) -> Option<&[f64]> {
        let outputs = || self.job.output_at(witness);
        self.reference.entry((witness.scenario, witness.step)).or_insert_with(outputs).as_deref()
    }
}
