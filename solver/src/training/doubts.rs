//! Warnings about a trained model.

use super::data::{Data, Span, extremes};
use crate::Scores;
use crate::interior_point::Status;

/// How far a validation input may leave the training range unremarked, as a share of that range.
const COVERED: f64 = 0.03;

pub(super) fn of_ending(status: Status) -> Option<String> {
    let warning = match status {
        Status::Converged | Status::IterationLimit => return None,
        Status::Interrupted => "training was interrupted; the model is the best so far",
        Status::Stalled => {
            "the solve stalled before it converged, so the fit may be poor; try more starts or \
             another seed"
        }
    };
    Some(warning.into())
}

/// Inputs that go where the model was not taught: the commonest cause of a poor validation score.
pub(super) fn of_coverage(data: &Data, fitted: &[Span], held_out: &[Span]) -> Vec<String> {
    let doubt = |(column, name): (usize, &String)| {
        let range = |spans: &[Span]| {
            let rows = spans.iter().flat_map(|span| &span.record.inputs[..span.scored.end]);
            extremes(rows.map(|row| row[column]))
        };
        let ([low, high], [least, greatest]) = (range(fitted), range(held_out));
        let beyond = (low - least).max(greatest - high) / (high - low);
        (beyond > COVERED).then(|| {
            format!(
                "in validation {name:?} leaves the range that was fitted, {low:.3e} to {high:.3e}, \
                 so the scores measure extrapolation; train on data that covers the whole range"
            )
        })
    };
    data.inputs.iter().enumerate().filter_map(doubt).collect()
}

pub(super) fn of_scores(data: &Data, by_output: &[Scores]) -> Vec<String> {
    let doubt = |(name, scores): (&String, &Scores)| {
        (scores.fit_centered.is_finite() && scores.fit_centered <= 0.0).then(|| {
            format!(
                "in validation the model predicts {name:?} no better than a constant; check that \
                 the inputs drive it, and that the validation data resembles the rest"
            )
        })
    };
    data.outputs.iter().zip(by_output).filter_map(doubt).collect()
}
