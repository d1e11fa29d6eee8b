//! The worst case from below and above, beside the scenario certificate.

use lstmcert_engine::Model;
use lstmcert_engine::bracket::{Bracket, Verdict};
use lstmcert_engine::decimal::{rounded, rounded_down, rounded_up};
use lstmcert_engine::study::{Case, Certificate};
use serde_json::{Value, json};

use super::certificate::{field, fields};

const DIGITS: usize = 6;

pub(crate) fn json(model: &Model, bracket: &Bracket) -> Value {
    json!(bracket.summary(model))
}

pub(crate) fn text(case: Case<'_>, certificate: &Certificate, bracket: &Bracket) -> String {
    let Bracket { found, proven, witness, .. } = bracket;
    let scenarios = format!(
        "{}: the radius, or peak size of the normalised outputs, of {} random scenarios",
        rounded(certificate.radius, DIGITS),
        certificate.guarantee.scenarios
    );
    let searched = format!(
        "{}: the worst that a search found, at step {}",
        rounded(found.radius, DIGITS),
        witness.step
    );
    let bound =
        format!("{}: no input exceeds this, at any time", rounded_up(proven.radius, DIGITS));
    [
        field("Model", &format!("{}: {}", case.name, case.model)),
        field("Scenario", &scenarios),
        field("Found", &searched),
        field("Proven", &bound),
        field("Compare", &comparison(bracket)),
        fields("Range", ranges(case.model, bracket)),
        fields("Verdict", verdict(case, certificate, bracket)),
        fields("Assumes", assumptions(case).into_iter().map(|line| format!("- {line}"))),
    ]
    .concat()
}

fn comparison(bracket: &Bracket) -> String {
    let lyapunov = bracket
        .lyapunov_radius
        .map_or("does not apply".into(), |radius| format!("gives {}", rounded_up(radius, DIGITS)));
    let intervals = rounded_up(bracket.interval_radius, DIGITS);
    format!("plain intervals prove {intervals}; the paper's ISS-Lyapunov function {lyapunov}")
}

fn ranges(model: &Model, Bracket { found, proven, .. }: &Bracket) -> Vec<String> {
    let outputs = model.outputs.iter().zip(found.range.iter().zip(&proven.range));
    let lines = outputs.map(|(output, (found, proven))| {
        format!(
            "{} found from {} to {}, proven from {} to {}",
            output.name,
            rounded(output.physical(found.low), DIGITS),
            rounded(output.physical(found.high), DIGITS),
            rounded_down(output.physical(proven.low), DIGITS),
            rounded_up(output.physical(proven.high), DIGITS)
        )
    });
    lines.collect()
}

fn verdict(case: Case<'_>, certificate: &Certificate, bracket: &Bracket) -> Vec<String> {
    let Some(verdict) = bracket.verdict else {
        return vec!["none: give --safe NAME=LO:HI for one".into()];
    };
    let limits = case.settings.safe_set();
    let reason = match verdict {
        Verdict::ProvenSafe => format!("no input can leave the limits ({limits})"),
        Verdict::Unsafe => format!(
            "an input leaves the limits ({limits}) at step {}; --witness FILE saves it",
            bracket.worst().step
        ),
        Verdict::Undecided => format!(
            "the search stayed within the limits ({limits}), but the proof is too loose to rule \
             out a violation; a larger --budget may decide it"
        ),
    };
    let known = (verdict == Verdict::Undecided)
        .then(|| format!("What the scenarios show: {}", case.statement(certificate)));
    [format!("{}: {reason}", verdict.name())].into_iter().chain(known).collect()
}

fn assumptions(case: Case<'_>) -> Vec<String> {
    let excitation = &case.settings.excitation;
    let own = [
        format!(
            "Found and proven cover every input sequence with {}, however fast it moves. That is \
             wider than the scenarios' class.",
            case.input_ranges()
        ),
        format!("Every state of the model starts anywhere within {} of zero.", excitation.initial),
        format!(
            "The search covers steps {} to {}; the proof covers every step from 0 on.",
            excitation.burn_in,
            excitation.horizon - 1
        ),
    ];
    let plant = "The bounds are about the model; they do not show that it matches a real plant.";
    own.into_iter().chain(case.model.assumptions.iter().cloned()).chain([plant.into()]).collect()
}
