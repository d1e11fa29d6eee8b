//! Results as the user sees them: text, JSON and CSV.

pub(crate) mod bracket;
pub(crate) mod certificate;
mod designs;
pub(crate) mod diff;
pub(crate) mod falsification;
pub(crate) mod preview;
mod settled;
pub(crate) mod stability;
mod sweep;
pub(crate) mod validation;
pub(crate) mod warnings;

use lstmcert_engine::Study;
use lstmcert_engine::study::Results;

pub(crate) use sweep::{Circumstances, SweepOutput, passed_over};

use crate::status::Status;

/// Each model that has no certificates, with the reason, a line each.
pub(crate) fn failures(study: &Study) -> String {
    let lines: Vec<_> = study
        .failures()
        .iter()
        .map(|failure| format!("{}: {}", failure.model, failure.error))
        .collect();
    lines.join("\n")
}

/// The exit code that `results` earn.
pub(crate) fn status(results: &Results) -> Status {
    if results.study().failures().is_empty() {
        Status::shown(results.passes())
    } else {
        Status::BadInput
    }
}
