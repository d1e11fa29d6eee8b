//! Results as the user sees them: text, JSON and CSV.

pub(crate) mod bracket;
pub(crate) mod certificate;
pub(crate) mod json;
mod sweep;

use std::collections::BTreeMap;

use lstmcert_engine::Study;
use lstmcert_engine::bracket::Verdict;
use lstmcert_engine::study::{Arithmetic, Results};

pub(crate) use sweep::SweepOutput;

use crate::commands::Status;
use crate::output;

/// Tells the user of every reason for care, once however many models it concerns.
/// `with_assumptions` adds what was assumed in reading the models, if nothing has said so yet.
pub(crate) fn warn(results: &Results, with_assumptions: bool) {
    let mut concerned: BTreeMap<String, Vec<&str>> = BTreeMap::new();
    for (case, certificate) in results.certificates() {
        let redone = !matches!(certificate.arithmetic, Arithmetic::Screened | Arithmetic::Double);
        let assumed = case.model.assumptions.iter().filter(|_| with_assumptions).cloned();
        for warning in assumed
            .chain(case.warnings(certificate))
            .chain(redone.then(|| certificate.arithmetic.name().into()))
        {
            concerned.entry(warning).or_default().push(case.name);
        }
    }
    for (warning, mut models) in concerned {
        models.dedup();
        let others = if models.len() > 1 {
            format!(" and {} more", models.len() - 1)
        } else {
            String::new()
        };
        output::warn(format_args!("{}{others}: {warning}", models[0]));
    }
}

/// Each model that has no certificates, with the reason, a line each.
pub(crate) fn failures(study: &Study) -> String {
    let lines: Vec<_> = study
        .failures()
        .iter()
        .map(|failure| format!("{}: {}", failure.model, failure.error))
        .collect();
    lines.join("\n")
}

/// Said before a long run starts, while the user may still want to stop it.
pub(crate) fn warn_of_failures(study: &Study) {
    for failure in study.failures() {
        output::warn(format_args!("leaving out {}: {}", failure.model, failure.error));
    }
}

/// The exit code that `results` earn.
pub(crate) fn status(results: &Results) -> Status {
    if !results.study().failures().is_empty() {
        return Status::BadInput;
    }
    let safe = results
        .certificates()
        .all(|(_, certificate)| certificate.safety.is_none_or(|safety| safety.safe));
    let mut brackets = results.cases().filter_map(|case| case.run.bracket.as_ref()?.verdict);
    Status::shown(safe && brackets.all(|verdict| verdict == Verdict::ProvenSafe))
}
