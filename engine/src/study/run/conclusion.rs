//! What follows a pass: its findings, a second pass in `f64`, or a bracket.

use super::progress::{Pass, Stage};
use crate::kernel::{Float, Stopped};
use crate::study::pass::{Job, WORST};
use crate::study::question::{Conclusion, Finding, Question};

impl Pass {
    /// A pass in `float` that will begin at the scenario `first`.
    pub(super) fn new(job: &Job<'_>, float: Float, first: u64) -> Self {
        let summary = job.empty_summary(first);
        let (screened, cutoffs) = Default::default();
        Self { float, summary, screened, proven_from: job.proven_from, cutoffs }
    }

    /// What follows this pass, which is complete or has halted.
    pub(super) fn next_stage(&self, question: &Question, job: &Job<'_>) -> Result<Stage, Stopped> {
        if !self.cutoffs.iter().all(|cutoff| cutoff.is_harmless(job, &self.summary)) {
            let screened = self.screened.clone();
            return Ok(Stage::Sampling(Self { screened, ..Self::new(job, self.float, 0) }));
        }
        let is_last = self.float == Float::F64 || self.float == job.certified_float();
        let is_fault = is_last && !job.system.can_diverge();
        if let Some(scenario) = self.summary.first_overflow.filter(|_| is_fault) {
            let float = if self.float == Float::F64 { "even in f64" } else { "in f32" };
            let failure =
                format!("scenario {scenario} gives an output that is not finite, {float}");
            return Ok(Stage::Failed(failure));
        }
        let mut cells = question.conclude(job, &self.summary, self.float)?;
        if self.float == Float::F64 {
            self.complete(job, cells.iter_mut().flatten());
        }
        let Ok(mut findings) = cells.iter().cloned().collect::<Result<Vec<_>, _>>() else {
            return Ok(Stage::Sampling(Self { screened: cells, ..Self::new(job, Float::F64, 0) }));
        };
        if let Err(error) = question.finish(job, &self.summary, &mut findings)? {
            return Ok(Stage::Failed(error.to_string()));
        }

        let mut conclusion = Box::new(Conclusion::of(findings));
        if !job.is_decided(&self.summary) && job.proven_from.is_none() {
            let worst = self.summary.leaders(0, job.method.scenarios(), WORST);
            conclusion.worst = worst.iter().map(|entry| entry.scenario).collect();
            conclusion.histogram = self.summary.histogram();
        }
        Ok(match question.budget() {
            Some(_) => Stage::Bracketing(conclusion),
            None => Stage::Finished(conclusion),
        })
    }

    /// Completes the findings of an `f64` pass. Those that screening had settled stand, so that a
    /// cell does not depend on which others were asked for.
    fn complete<'f>(&self, job: &Job<'_>, findings: impl Iterator<Item = &'f mut Finding>) {
        let mut new = Vec::new();
        for (place, finding) in findings.enumerate() {
            match self.screened.get(place) {
                Some(Ok(settled)) => *finding = settled.clone(),
                Some(&Err(reason)) => {
                    finding.arithmetic = reason;
                    new.push(finding);
                }
                None => new.push(finding),
            }
        }
        Question::measure_rounding(job, new.into_iter());
    }
}

/// What follows the findings of a study that also brackets.
pub(super) fn bracketed(
    question: &Question,
    job: &Job<'_>,
    mut conclusion: Box<Conclusion>,
) -> Result<Stage, Stopped> {
    match question.budget().map(|budget| question.bracket(job, &conclusion, budget)).transpose() {
        Ok(Some(bracket)) if bracket.interrupted => return Err(Stopped),
        Ok(bracket) => conclusion.bracket = bracket,
        Err(error) => return Ok(Stage::Failed(error.to_string())),
    }
    Ok(Stage::Finished(conclusion))
}
