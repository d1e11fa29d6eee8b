//! What has changed between two results.

use lstmcert_engine::decimal::{rounded, rounded_up};
use lstmcert_results::diff::{Change, Diff, Model, Side};

use crate::output;

pub(crate) fn text(diff: &Diff) -> String {
    let settings = diff.settings.iter().map(|difference| vec![difference.clone()]);
    let verdict = |it: &Model| vec![name(&it.model, &it.group), it.verdict.unwrap_or("").into()];
    let error = |it: &Model| vec![name(&it.model, &it.group), it.error.clone().unwrap_or_default()];
    let sections = [
        section("Settings that differ", &[], settings),
        section("New", &[], diff.added.iter().map(verdict)),
        section("Gone", &[], diff.removed.iter().map(verdict)),
        section("Failed", &[], diff.failed.iter().map(error)),
        section(
            "Changed verdicts",
            &["model", "amplitude", "epsilon", "beta", "was", "is", "margin was", "margin is"],
            diff.changed.iter().map(changed_verdict),
        ),
        section(
            "Largest changes of radius",
            &["model", "amplitude", "epsilon", "beta", "was", "is", "change"],
            diff.radii.iter().map(changed_radius),
        ),
    ];
    let outcome = match diff.passed {
        true if sections.iter().all(String::is_empty) => "Nothing has changed.",
        true => "Nothing got worse.",
        false => "Worse: a certificate that was safe no longer is, or a new model is not safe.",
    };
    format!("{}{outcome}\n{}\n", sections.concat(), diff.counts)
}

/// Nothing if there are no `rows`.
fn section(title: &str, header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut rows: Vec<_> = rows.collect();
    if rows.is_empty() {
        return String::new();
    }
    if !header.is_empty() {
        rows.insert(0, header.iter().map(|&name| name.into()).collect());
    }
    let lines: String = output::table(&rows).lines().map(|line| format!("  {line}\n")).collect();
    format!("{title}:\n{lines}\n")
}

fn name(model: &str, group: &Option<String>) -> String {
    group.as_ref().map_or(model.into(), |group| format!("{model} ({group})"))
}

fn certificate(change: &Change) -> [String; 4] {
    [
        name(&change.model, &change.group),
        change.amplitude.to_string(),
        rounded_up(change.epsilon, 3),
        rounded_up(change.beta, 3),
    ]
}

fn changed_verdict(change: &Change) -> Vec<String> {
    let verdict = |side: Side| match (side.verdict.unwrap_or("-"), side.bracket_verdict) {
        (verdict, Some(bracket)) => format!("{verdict} (any input: {bracket})"),
        (verdict, None) => verdict.into(),
    };
    let margin = |side: Side| side.margin.map_or("-".into(), |margin| rounded(margin, 4));
    let sides = [change.old, change.new];
    [&certificate(change)[..], &sides.map(verdict), &sides.map(margin)].concat()
}

fn changed_radius(change: &Change) -> Vec<String> {
    let radius = |side: Side| side.radius.map_or("-".into(), |radius| rounded_up(radius, 5));
    let sign = if change.growth() > 0.0 { "+" } else { "" };
    let percent = format!("{sign}{}%", rounded(100.0 * change.growth().exp_m1(), 3));
    [&certificate(change)[..], &[change.old, change.new].map(radius), &[percent]].concat()
}
