//! The bracket that goes with a scenario certificate.

use super::finding::Bounds;
use crate::Error;
use crate::bracket::{self, Bracket, Budget, Problem, Verdict};
use crate::monitor::Limits;
use crate::study::pass::{Job, Revision};

/// The search starts from the scenarios with the greatest radius and the worst violation; then from
/// those that set each output's range, and the next `worst`.
pub(in crate::study) fn bracket(
    job: &Job<'_>,
    limits: &Limits,
    bounds: &Bounds,
    worst: &[u64],
    budget: Budget,
) -> Result<Bracket, Error> {
    let (model, revision) = (job.definition.weights("a bracket")?, job.method.revision);
    bracket::check_horizon(model, job.scenarios().horizon())?;
    let spans = if revision == Revision::FIRST { bracket::VERSION_1_SPANS } else { bracket::SPANS };
    let (domain, limits) = (job.domain(), job.normalised(limits)?);
    let mut problem = Problem { domain, starts: Vec::new(), spans, limits, budget };
    let witnesses = [bounds.radius_witness, bounds.witness()].map(|witness| witness.scenario);
    let ends = bounds.range.iter().flat_map(|range| range.scenarios);
    problem.start_from(
        model,
        job.scenarios(),
        worst.first().copied().into_iter().chain(witnesses),
        ends.chain(worst.iter().copied()),
    );
    let mut found = bracket::bracket(model, &problem, job.machine.stop.0)?;

    // The proof is about the exact network, which may be far from the one that is certified.
    let is_refuted = revision >= Revision::THIRD && bounds.judgement.is_some_and(|it| !it.safe);
    // Nor does it say anything of requirements.
    let has_requirements = !bounds.requirements.is_empty();
    if found.verdict == Some(Verdict::ProvenSafe)
        && (is_refuted || has_requirements || job.cancels(job.certified_float()))
    {
        found.verdict = Some(Verdict::Undecided);
    }
    Ok(found)
}
