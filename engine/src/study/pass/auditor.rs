//! Replaying the scenarios that stored findings name.

use std::collections::{BTreeSet, HashMap};
use std::fmt;

use super::job::{Job, Witness};
use super::score::Score;
use crate::kernel::{Float, Outcome, Outcomes};

/// The findings of one job share most of their witnesses, so replays are remembered.
pub(crate) struct Auditor<'a> {
    pub(crate) job: &'a Job<'a>,
    /// The scenarios that were replayed together.
    batches: Vec<Outcomes>,
    /// By scenario, and whether in `f32`: its batch, and its row in that.
    places: HashMap<(u64, bool), (usize, usize)>,
    reference: HashMap<(u64, u32), Option<Vec<f64>>>,
    pub(crate) problems: BTreeSet<String>,
}

impl<'a> Auditor<'a> {
    pub(crate) fn new(job: &'a Job<'a>) -> Self {
        let (batches, places, reference, problems) = Default::default();
        Self { job, batches, places, reference, problems }
    }

    pub(crate) fn require(&mut self, holds: bool, problem: impl fmt::Display) {
        if !holds {
            self.problems.insert(problem.to_string());
        }
    }

    /// Replays those of `scenarios` that are new, together, since one alone leaves the other lanes idle.
    pub(crate) fn prepare(&mut self, scenarios: impl IntoIterator<Item = u64>, float: Float) {
        let key = |scenario| (scenario, float == Float::F32);
        let new = scenarios.into_iter().filter(|&it| !self.places.contains_key(&key(it)));
        let new = Vec::from_iter(new.collect::<BTreeSet<_>>());
        for some in new.chunks(self.job.lanes(float)) {
            let places =
                some.iter().enumerate().map(|(row, &it)| (key(it), (self.batches.len(), row)));
            self.places.extend(places);
            self.batches.push(self.job.locate(float, some).expect("nothing can stop an audit"));
        }
    }

    pub(crate) fn run(&mut self, scenario: u64, float: Float) -> Outcome<'_> {
        self.prepare([scenario], float);
        let (batch, row) = self.places[&(scenario, float == Float::F32)];
        self.batches[batch].get(row)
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
