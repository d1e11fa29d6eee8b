//! The shapes of arrays that run over a study.

use lstmcert_engine::Study;

/// The shape of an array with an `inner` array for each model and amplitude.
pub(super) fn case_shape(study: &Study, inner: &[usize]) -> Vec<usize> {
    [&[study.subjects().len(), study.settings().amplitudes.len()], inner].concat()
}

/// The shape of an array with an `inner` array for each certificate.
pub(super) fn cell_shape(study: &Study, inner: &[usize]) -> Vec<usize> {
    case_shape(study, &[&[study.settings().guarantees.len()], inner].concat())
}

pub(super) fn most_outputs(study: &Study) -> usize {
    study.subjects().iter().map(|subject| subject.model.outputs.len()).max().unwrap_or(0)
}
