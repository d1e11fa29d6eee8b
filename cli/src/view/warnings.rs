//! Reasons for care, each said once however many models it concerns.

use std::collections::BTreeMap;

use lstmcert_engine::Study;
use lstmcert_engine::study::{Arithmetic, Results};

use crate::output;

/// Said before a run starts, while the user may still want to stop it. `with_assumptions` adds what
/// was assumed in reading the models, if nothing has said so yet.
pub(crate) fn before(study: &Study, with_assumptions: bool) {
    for failure in study.failures() {
        output::warn(format_args!("leaving out {}: {}", failure.model, failure.error));
    }
    warn(study.subjects().iter().flat_map(|subject| {
        let assumed = subject.model.assumptions.iter().filter(|_| with_assumptions).cloned();
        let warnings = assumed.chain(study.settings().warnings(&subject.model));
        warnings.map(|warning| (subject.name.as_str(), warning))
    }));
}

/// What only the run could show.
pub(crate) fn after(results: &Results) {
    warn(results.certificates().flat_map(|(case, certificate)| {
        let redone = !matches!(certificate.arithmetic, Arithmetic::Screened | Arithmetic::Double);
        let reason = redone.then(|| certificate.arithmetic.name());
        let warnings = certificate.warning().into_iter().chain(reason);
        warnings.map(move |warning| (case.name, warning.to_owned()))
    }));
}

fn warn<'a>(by_model: impl Iterator<Item = (&'a str, String)>) {
    let mut concerned: BTreeMap<String, Vec<&str>> = BTreeMap::new();
    for (model, warning) in by_model {
        concerned.entry(warning).or_default().push(model);
    }
    for (warning, mut models) in concerned {
        models.dedup();
        match models.len() - 1 {
            0 => output::warn(format_args!("{}: {warning}", models[0])),
            others => output::warn(format_args!("{} and {others} more: {warning}", models[0])),
        }
    }
}
