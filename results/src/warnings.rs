//! Reasons for care, each said once however many models it concerns.

use std::collections::BTreeMap;

use lstmcert_engine::Study;
use lstmcert_engine::study::Results;

/// To be said before a run starts, while the user may still want to stop it. `with_reading` adds
/// what was assumed, or left open, in reading the models.
pub fn before(study: &Study, with_reading: bool) -> Vec<String> {
    let failures = study.failures().iter();
    let failures =
        failures.map(|failure| format!("leaving out {}: {}", failure.model, failure.error));
    let doubts = study.subjects().iter().flat_map(|subject| {
        let (model, doubt) = (&subject.model, subject.model.window_doubt());
        let assumed = model.assumptions.iter().filter(move |_| with_reading).cloned();
        let own = study.settings().warnings(model).into_iter();
        let own = own.filter(move |warning| with_reading || Some(warning) != doubt.as_ref());
        assumed.chain(own).map(|warning| (subject.name.as_str(), warning))
    });
    let other = study.settings().reference_model.iter();
    let assumed =
        other.flat_map(|it| it.model.assumptions.iter().map(|text| (&*it.name, text.clone())));
    failures.chain(gathered(doubts.chain(assumed))).collect()
}

/// What only the run could show.
pub fn after(results: &Results) -> Vec<String> {
    gathered(results.certificates().flat_map(|(case, certificate)| {
        let redone = certificate.arithmetic.is_redone().then(|| certificate.arithmetic.name());
        case.doubts(certificate).chain(redone).map(move |warning| (case.name, warning.to_owned()))
    }))
}

fn gathered<'a>(by_model: impl Iterator<Item = (&'a str, String)>) -> Vec<String> {
    let mut concerned: BTreeMap<String, Vec<&str>> = BTreeMap::new();
    for (model, warning) in by_model {
        concerned.entry(warning).or_default().push(model);
    }
    let line = |(warning, mut models): (String, Vec<&str>)| {
        models.dedup();
        match models.len() - 1 {
            0 => format!("{}: {warning}", models[0]),
            others => format!("{} and {others} more: {warning}", models[0]),
        }
    };
    concerned.into_iter().map(line).collect()
}
