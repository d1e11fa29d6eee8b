//! One certificate, for an engineer who has not read the paper.

use lstmcert_engine::decimal::{rounded, rounded_down, rounded_up};
use lstmcert_engine::study::{Case, Certificate, Comparison, Safety};

const WIDTH: usize = 100;
const LABEL: usize = 12;

/// `text` beside a label, wrapped.
pub(crate) fn field(label: &str, text: &str) -> String {
    let (first, rest) =
        (format!("{label:LABEL$}"), " ".repeat(LABEL + if text.starts_with("- ") { 2 } else { 0 }));
    let options = textwrap::Options::new(WIDTH).initial_indent(&first).subsequent_indent(&rest);
    textwrap::fill(
        text,
        options.break_words(false).word_splitter(textwrap::WordSplitter::NoHyphenation),
    ) + "\n"
}

/// Several lines beside one label.
pub(crate) fn fields(label: &str, lines: impl IntoIterator<Item = String>) -> String {
    lines
        .into_iter()
        .enumerate()
        .map(|(at, line)| field(if at == 0 { label } else { "" }, &line))
        .collect()
}

pub(crate) fn text(case: Case<'_>, certificate: &Certificate) -> String {
    let (settings, witness) = (case.settings, certificate.radius_witness);
    let excitation = &settings.excitation;
    let scenarios = format!(
        "{} of {} steps at amplitude {} ({} bound, seed {})",
        certificate.guarantee.scenarios,
        excitation.horizon,
        case.amplitude,
        settings.bound.name(),
        excitation.seed
    );
    let radius = format!(
        "{}: the peak size of the normalised outputs (scenario {}, step {})",
        rounded_up(certificate.radius, 6),
        witness.scenario,
        witness.step
    );
    [
        field("Model", &format!("{}: {}", case.name, case.model)),
        field("Stability", &case.stability_summary()),
        field("Scenarios", &scenarios),
        field("Radius", &radius),
        fields("Range", ranges(case, certificate)),
        fields(
            "Plant",
            certificate.comparison.map(|comparison| plant(case, comparison)).unwrap_or_default(),
        ),
        fields(
            "Verdict",
            certificate
                .safety
                .map_or(vec!["none: give --safe NAME=LO:HI for one".into()], |safety| {
                    verdict(case, certificate, safety)
                }),
        ),
        field("Guarantee", &case.statement(certificate)),
        fields(
            "Assumes",
            case.assumptions().into_iter().map(|assumption| format!("- {assumption}")),
        ),
        field(
            "Rounding",
            &format!("{} ({})", rounded_up(certificate.rounding, 2), certificate.arithmetic.name()),
        ),
    ]
    .concat()
}

fn ranges(case: Case<'_>, certificate: &Certificate) -> Vec<String> {
    let ranges = case.model.outputs.iter().zip(&certificate.range);
    let lines = ranges.map(|(output, range)| {
        format!(
            "{} from {} to {}",
            output.name,
            rounded_down(range.low, 6),
            rounded_up(range.high, 6)
        )
    });
    let earned = certificate.range_epsilon.map_or(
        "(too few scenarios to guarantee these)".into(),
        |epsilon| {
            format!(
                "(a new scenario leaves this with probability at most {}, at the same confidence)",
                rounded_up(epsilon, 3)
            )
        },
    );
    lines.chain([earned]).collect()
}

fn plant(case: Case<'_>, Comparison { plant_radius, error }: Comparison) -> Vec<String> {
    let physical = |output: &lstmcert_engine::model::Channel| {
        format!("{} in {}", rounded_up(error * output.scale, 4), output.name)
    };
    let physical: Vec<_> = case.model.outputs.iter().map(physical).collect();
    vec![
        format!(
            "radius {} under the same inputs, from its steady state",
            rounded_up(plant_radius, 6)
        ),
        format!(
            "the model's error peaks at {} ({}), with the radius's epsilon and beta",
            rounded_up(error, 4),
            physical.join(", ")
        ),
    ]
}

fn verdict(case: Case<'_>, certificate: &Certificate, safety: Safety) -> Vec<String> {
    let count = format!(
        "{} of {} scenarios left the limits ({})",
        safety.violations,
        certificate.guarantee.scenarios,
        case.settings.safe_set()
    );
    if safety.safe {
        return vec![
            format!("safe: {count}"),
            format!("the normalised margin is {}", rounded(safety.margin, 4)),
        ];
    }
    let witness = format!(
        "the worst is scenario {} at step {}; --witness FILE saves it",
        safety.witness.scenario, safety.witness.step
    );
    vec![format!("unsafe: {count}"), witness]
}
