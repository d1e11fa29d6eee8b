//! Reasons for care, each said once however many models it concerns.

use std::collections::BTreeMap;
use std::slice;

use lstmcert_engine::model::Wiring;
use lstmcert_engine::study::{Results, Revision};
use lstmcert_engine::{Model, Study};

/// What was assumed, or left open, in reading `model`.
pub fn of_reading(model: &Model) -> Vec<String> {
    assumed(model).chain(model.window_doubt()).collect()
}

/// A confirmed wiring is described among the assumptions, but is no cause for a warning.
fn assumed(model: &Model) -> impl Iterator<Item = String> {
    let is_settled = |text: &String| {
        model.wiring == Wiring::Confirmed
            && Wiring::implied_by(slice::from_ref(text)) != Wiring::File
    };
    model.assumptions.iter().filter(move |text| !is_settled(text)).cloned()
}

/// To be said before a run starts, while the user may still want to stop it. `with_reading` adds
/// each model's [`of_reading`].
pub fn before(study: &Study, with_reading: bool) -> Vec<String> {
    let failures = study.failures().iter();
    let failures = failures.map(|it| format!("leaving out {}: {}", it.model, it.error));
    let members = study.groups().iter().flat_map(|group| {
        study.members()[group.members.clone()].iter().map(|member| (&group.specification, member))
    });
    let doubts = members.flat_map(|(specification, member)| {
        let model = member.definition.network();
        let mut warnings = model.filter(|_| with_reading).map(of_reading).unwrap_or_default();
        if let Some(system) = member.definition.closed_loop() {
            warnings.extend(system.networks().iter().flat_map(|it| assumed(&it.model)));
        }
        let of_window = model.and_then(|model| model.window_doubt());
        let doubts = specification.warnings(&member.definition).into_iter();
        warnings.extend(doubts.filter(|doubt| Some(doubt) != of_window.as_ref()));
        warnings.into_iter().map(|warning| (member.name.as_str(), warning))
    });
    let other =
        study.groups().iter().filter_map(|it| it.specification.question.reference()?.model());
    let of_other = other.flat_map(|it| assumed(&it.model).map(|text| (it.name.as_str(), text)));
    failures.chain(gathered(doubts.chain(of_other))).collect()
}

/// What only the run could show.
pub fn after(results: &Results) -> Vec<String> {
    let outdated = (results.study().specification().method.revision < Revision::CURRENT).then(|| {
        "an earlier revision of the method made these results; a full audit checks them against \
         today's rules"
            .to_owned()
    });
    let doubts = gathered(results.findings().flat_map(|(case, finding)| {
        let redone = finding.arithmetic.is_redone().then(|| finding.arithmetic.name());
        let warnings = case.warnings_after(finding).into_iter().chain(redone.map(String::from));
        warnings.map(move |warning| (case.name, warning))
    }));
    outdated.into_iter().chain(doubts).collect()
}

pub(crate) fn gathered<'a>(by_model: impl Iterator<Item = (&'a str, String)>) -> Vec<String> {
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
