//! Whether a model forgets its past, in words.

use lstmcert_engine::decimal::{rounded, rounded_down, rounded_up};
use lstmcert_engine::study::question::Finding;
use lstmcert_engine::study::{Decision, Evaluation, Settled, SettlingTime};

use super::certificate::{assumptions, field, fields, plant_fit};

pub(super) const HEADER: [&str; 10] =
    ["model", "amplitude", "epsilon", "beta", "N", "moving", "apart", "held", "apart", "answer"];

pub(super) fn text(case: Evaluation<'_>, finding: &Finding, settled: &Settled) -> String {
    let scenarios = finding.guarantee.scenarios;
    let answer = format!("{}: {}", settled.answer.name(), case.reason(settled));
    let opening = [
        fields("Answer", [answer].into_iter().chain(case.caveat())),
        field("Model", &format!("{}: {}", case.name, case.definition)),
        fields("Proven", case.forgetting_proof()),
    ];
    let guarantee = field("Guarantee", &case.statement(finding)) + &plant_fit(case);
    if finding.decided_by() == Decision::Proof {
        return opening.concat() + &guarantee;
    }
    let pairs = format!(
        "{scenarios} in each regime, at amplitude {} ({} bound, seed {})",
        case.amplitude,
        case.specification.method.bound.name(),
        case.specification.excitation.seed
    );
    let regime = |time: SettlingTime| {
        let seconds = time.steps.zip(case.interface.sample_time);
        let seconds =
            seconds.map(|(steps, each)| format!(" ({} s)", rounded(f64::from(steps) * each, 4)));
        let settles = time
            .steps
            .map(|steps| format!("settled after {steps} steps{}", seconds.unwrap_or_default()));
        let apart = format!(
            "{} of {scenarios} pairs still apart: a probability between {} and {}",
            time.apart,
            rounded_down(time.probability[0], 3),
            rounded_up(time.probability[1], 3)
        );
        settles.into_iter().chain([apart])
    };
    let rest = [
        field("Pairs", &pairs),
        fields("Moving", regime(settled.moving)),
        fields("Held", regime(settled.held)),
        guarantee,
        assumptions(case, finding),
        field("Arithmetic", finding.arithmetic.name()),
    ];
    opening.concat() + &rest.concat()
}

/// The cells under the last five of [`HEADER`].
pub(super) fn cells(case: Evaluation<'_>, settled: &Settled) -> Vec<String> {
    let regime = |time: SettlingTime| {
        [time.steps.map_or("-".into(), |steps| steps.to_string()), time.apart.to_string()]
    };
    let proven = case.forgetting_proof().map(|_| {
        format!(" (delta-ISS is proven for inputs within {})", rounded_down(case.input_bound(), 6))
    });
    let answer = case.qualified(settled.answer.name()) + &proven.unwrap_or_default();
    regime(settled.moving).into_iter().chain(regime(settled.held)).chain([answer]).collect()
}
