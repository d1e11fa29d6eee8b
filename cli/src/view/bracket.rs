//! The worst case from below and above, beside the scenario certificate.

use lstmcert_engine::bracket::{Bracket, OutputRange, Summary, Verdict};
use lstmcert_engine::decimal::{rounded, rounded_down, rounded_up};
use lstmcert_engine::study::Evaluation;
use lstmcert_engine::study::question::Finding;

use super::certificate::{field, fields};

const DIGITS: usize = 6;
/// The most outputs whose ranges are printed.
const LISTED: usize = 12;

pub(crate) fn text(case: Evaluation<'_>, finding: &Finding, bracket: &Bracket) -> String {
    let summary = case.bracket_summary(bracket);
    let scenarios = format!(
        "{}: the radius, or peak size of the normalised outputs, of {} random scenarios",
        finding
            .bounds()
            .and_then(|bounds| finite(bounds.radius, rounded))
            .unwrap_or("unbounded".into()),
        finding.guarantee.scenarios
    );
    let searched = format!(
        "{}: the worst that a search found, at step {}",
        rounded(summary.found, DIGITS),
        bracket.witness.step
    );
    let when = if case.scenarios.window().is_some() { "in any window" } else { "at any time" };
    let bound = match finite(summary.proven, rounded_up) {
        Some(bound) => format!("{bound}: no input exceeds this, {when}"),
        None => "not proven: the model's state may grow without bound".into(),
    };
    [
        fields("Verdict", verdict(case, finding, bracket).into_iter().chain(case.caveat())),
        field("Model", &format!("{}: {}", case.name, case.definition)),
        fields("Range", ranges(&summary)),
        fields("Assumes", case.bracket_assumptions().into_iter().map(|line| format!("- {line}"))),
        field("Scenario", &scenarios),
        field("Found", &searched),
        field("Proven", &bound),
        field("Compare", &comparison(&summary)),
    ]
    .concat()
}

fn finite(value: f64, round: fn(f64, usize) -> String) -> Option<String> {
    value.is_finite().then(|| round(value, DIGITS))
}

fn comparison(summary: &Summary) -> String {
    let lyapunov = summary
        .lyapunov
        .map_or("does not apply".into(), |radius| format!("gives {}", rounded_up(radius, DIGITS)));
    let intervals = finite(summary.intervals, rounded_up).unwrap_or("nothing".into());
    format!("plain intervals prove {intervals}; the paper's ISS-Lyapunov function {lyapunov}")
}

fn ranges(summary: &Summary) -> Vec<String> {
    let line = |(found, proven): (&OutputRange, &OutputRange)| {
        let ends = finite(proven.low, rounded_down).zip(finite(proven.high, rounded_up));
        format!(
            "{} found from {} to {}, {}",
            found.name,
            rounded(found.low, DIGITS),
            rounded(found.high, DIGITS),
            ends.map_or("not proven".into(), |(low, high)| format!("proven from {low} to {high}"))
        )
    };
    let (found, proven) = (&summary.found_range, &summary.proven_range);
    let more = (found.len() > LISTED)
        .then(|| format!("and {} more, which --json has", found.len() - LISTED));
    found.iter().zip(proven).take(LISTED).map(line).chain(more).collect()
}

fn verdict(case: Evaluation<'_>, finding: &Finding, bracket: &Bracket) -> Vec<String> {
    let Some((verdict, reason)) = bracket.verdict.zip(case.bracket_reason(bracket)) else {
        return vec!["none: give --safe NAME=LO:HI for one".into()];
    };
    let known = (verdict == Verdict::Undecided)
        .then(|| format!("What the scenarios show: {}", case.statement(finding)));
    [format!("{}: {reason}", case.qualified(verdict.name()))].into_iter().chain(known).collect()
}
