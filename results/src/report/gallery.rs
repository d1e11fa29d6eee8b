//! Which figures one model gets.

use lstmcert_engine::study::question::Question;
use lstmcert_engine::study::{Decision, Evaluation};

use super::plot::Plot;
use super::{figures, formulas, settling};
use crate::Error;

/// The runs that decide the strictest finding of `case`. Those of requirements come first.
pub(super) fn worst_runs(case: Evaluation<'_>) -> Result<Vec<Plot>, Error> {
    let finding = case.strictest();
    let runs = match finding.settled() {
        Some(settled) if finding.decided_by() != Decision::Proof => {
            settling::worst_pair(case, settled)
        }
        None if finding.witness().is_some() => figures::worst_trajectory(case)?,
        _ => Vec::new(),
    };
    Ok(formulas::requirements(case, finding)?.into_iter().chain(runs).collect())
}

/// What all scenarios show, for one model's `cases` of which this is the `worst`.
pub(super) fn statistics(cases: &[Evaluation<'_>], worst: Evaluation<'_>) -> Vec<Plot> {
    let is_of_bounds = matches!(worst.specification.question, Question::Bounds(_));
    let plots = [
        (cases.len() > 1 && is_of_bounds).then(|| figures::radius_against_amplitude(cases)),
        figures::radius_against_epsilon(worst),
        (!worst.conclusion.histogram.is_empty()).then(|| figures::distribution(worst)),
    ];
    let measures = formulas::measures(worst, worst.strictest());
    measures.into_iter().chain(plots.into_iter().flatten()).collect()
}
