//! The shapes of arrays that run over a study.

use lstmcert_engine::Study;
use lstmcert_engine::study::{Definition, Limits};

/// The shape of an array with an `inner` array for each model and amplitude.
pub(super) fn case_shape(study: &Study, inner: &[usize]) -> Vec<usize> {
    [&[study.members().len(), study.specification().amplitudes.len()], inner].concat()
}

/// The shape of an array with an `inner` array for each certificate.
pub(super) fn cell_shape(study: &Study, inner: &[usize]) -> Vec<usize> {
    case_shape(study, &[&[study.specification().method.guarantees.len()], inner].concat())
}

pub(super) fn most_outputs(study: &Study) -> usize {
    let interfaces = study.members().iter().map(|member| member.definition.interface());
    interfaces.map(|interface| interface.outputs.len()).max().unwrap_or(0)
}

/// All that each member is held to.
pub(super) fn limits_of(study: &Study) -> impl Iterator<Item = Limits> {
    let question = &study.specification().question;
    study.members().iter().map(|member| question.limits_with(member.definition.formulas()))
}

/// What the job in this place runs.
pub(super) fn definition_of(study: &Study, job: usize) -> &Definition {
    &study.members()[job / study.specification().amplitudes.len()].definition
}
