//! An estimate in plain words, the same on a terminal, in JSON and on a page.

use super::answer::{Estimate, ROUNDING, Violation};
use super::levels::Goal;
use super::splitting::Findings;
use crate::decimal::{rounded, rounded_down, rounded_up};
use crate::monitor::Limits;
use crate::setting::{PRECISION, RUNS};

/// What stands beside every estimate.
pub const NOTICE: &str = "These are estimates by multilevel splitting: not certified, not proven, \
                          and no verdict. The 95% intervals come from independent repetitions, and \
                          cannot show a kind of scenario that all of them missed.";

pub(super) const ABOUT_THE_MODEL: &str =
    "The estimates are about the model; they do not show that the model matches a real plant.";

/// An interval that spans more than this factor in probability is a poor one.
const WIDE: f64 = 10.0;

pub(super) fn table(estimates: &[Estimate], seconds_to_certify: &[f64]) -> Vec<Vec<String>> {
    let row = |(estimate, &seconds): (&Estimate, &f64)| {
        let [low, high] = estimate.interval;
        let high = if estimate.stalled { "? (stalled)".into() } else { rounded_up(high, 5) };
        vec![
            rounded(estimate.epsilon, 3),
            rounded(estimate.radius, 5),
            format!("{} to {high}", rounded_down(low, 5)),
            estimate.scenarios_to_certify.to_string(),
            duration(seconds),
        ]
    };
    let header = ["Epsilon", "Estimated radius", "95% interval", "N to certify", "Time to certify"];
    let rows = estimates.iter().zip(seconds_to_certify).map(row);
    [header.map(String::from).to_vec()].into_iter().chain(rows).collect()
}

/// A time, in the largest unit of which it has two or more.
fn duration(seconds: f64) -> String {
    let units = [(31_557_600.0, "years"), (86_400.0, "days"), (3600.0, "h"), (60.0, "min")];
    let (size, name) =
        units.into_iter().find(|(size, _)| seconds >= 2.0 * size).unwrap_or((1.0, "s"));
    format!("{} {name}", rounded(seconds / size, 2))
}

pub(super) fn violation(violation: &Violation, limits: &Limits) -> String {
    let [low, high] =
        [rounded_down(violation.interval[0], 2), rounded_up(violation.interval[1], 2)];
    let (leave, leaves) = match (limits.has_safe_set(), limits.has_requirements()) {
        (_, false) => ("leave the limits", "leaves the limits"),
        (false, true) => ("fail a requirement", "fails a requirement"),
        (true, true) => {
            ("violate the limits or a requirement", "violates the limits or a requirement")
        }
    };
    let margin = (limits.has_safe_set())
        .then(|| format!("a normalised margin of {}", rounded(violation.margin, 4)));
    let robustness = violation.robustness.map(|it| format!("a robustness of {}", rounded(it, 4)));
    match violation.probability {
        0.0 => format!(
            "No scenario was found to {leave} ({limits}); the closest kept {}. The probability is \
             estimated to be below {high}.",
            margin.into_iter().chain(robustness).collect::<Vec<_>>().join(" and ")
        ),
        probability => format!(
            "A scenario {leaves} ({limits}) with an estimated probability of {} (95% interval: \
             {low} to {high}).",
            rounded(probability, 3)
        ),
    }
}

/// The warnings that only the run could give.
pub(super) fn doubts(
    estimates: &[Estimate],
    violation: Option<Violation>,
    findings: &Findings,
    is_lone: bool,
) -> impl Iterator<Item = String> {
    let first = |holds: fn(&Estimate) -> bool| {
        estimates.iter().filter(|it| holds(it)).max_by(|a, b| a.epsilon.total_cmp(&b.epsilon))
    };
    let search = if is_lone { "bracket" } else { "falsify" };
    let stall = first(|it| it.stalled).map(|Estimate { epsilon, radius, .. }| {
        let epsilon = rounded(*epsilon, 3);
        match radius.is_finite() {
            true => format!(
                "the levels stalled at the radius {}, by epsilon {epsilon}: that is a plateau, or \
                 the true worst case. Higher peaks could be missed if their probability is below \
                 about {}; `lstmcert {search}` searches for them",
                rounded(*radius, 6),
                rounded_up(findings.blind[Goal::Peak as usize], 1)
            ),
            false => format!("by epsilon {epsilon} the outputs grow until they overflow"),
        }
    });
    let short = violation.filter(|it| it.stalled).map(|it| {
        let remedy = match is_lone && it.robustness.is_none() {
            true => "`lstmcert bracket` searches beyond, and may prove the limits safe",
            false => "`lstmcert falsify` searches beyond",
        };
        format!("the levels stalled short of the limits, at a plateau or at the true worst case; {remedy}")
    });
    let wide = first(|it| !it.stalled && is_wide(it.epsilon_interval))
        .map(|it| format!("at epsilon {}", rounded(it.epsilon, 3)))
        .into_iter()
        .chain(violation.filter(|it| is_wide(it.interval)).map(|_| "on the violation".into()))
        .map(|place| {
            format!(
                "the repetitions disagree {place}: the interval spans more than a factor of {WIDE} \
                 in probability, and may itself be too low; raise {RUNS}"
            )
        });
    let is_rough = findings.worst.as_ref().is_some_and(|it| it.gap > 100.0 * ROUNDING * it.peak);
    let is_lost = violation.is_some_and(|it| (it.probability > 0.0) != it.witness.is_some());
    let rounding = (is_rough || is_lost).then(|| {
        format!(
            "the worst scenario comes out differently in f64, so rounding matters here; try \
         {PRECISION}=f64"
        )
    });
    stall.into_iter().chain(short).chain(wide).chain(rounding)
}

fn is_wide([low, high]: [f64; 2]) -> bool {
    low > 0.0 && high > WIDE * low
}
