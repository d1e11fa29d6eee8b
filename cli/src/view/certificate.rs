//! One certificate, for an engineer who has not read the paper.

use lstmcert_engine::decimal::{rounded, rounded_down, rounded_up};
use lstmcert_engine::study::{Case, Certificate, Comparison, Decision, Safety};

const WIDTH: usize = 100;
const LABEL: usize = 12;
/// The most outputs that get a line, or a mention, of their own.
const OUTPUTS: usize = 12;

/// Stands for a space at which no line may break. No text for the terminal has one of its own.
const JOINER: &str = "\0";

/// `text` beside a label, wrapped. A command in it stays on one line, so that it can be copied.
pub(crate) fn field(label: &str, text: &str) -> String {
    let (first, rest) =
        (format!("{label:LABEL$}"), " ".repeat(LABEL + if text.starts_with("- ") { 2 } else { 0 }));
    let options = textwrap::Options::new(WIDTH).initial_indent(&first).subsequent_indent(&rest);
    textwrap::fill(
        &with_commands_joined(text),
        options.break_words(false).word_splitter(textwrap::WordSplitter::NoHyphenation),
    )
    .replace(JOINER, " ")
        + "\n"
}

/// A command stands between backticks, or ends the text after a colon.
fn with_commands_joined(text: &str) -> String {
    let start = text.find(": lstmcert ").map_or(text.len(), |colon| colon + ": ".len());
    let (prose, command) = text.split_at(start);
    let join = |command: &str| command.replace(' ', JOINER);
    let pieces = prose.split('`').enumerate();
    let pieces = pieces.map(|(at, piece)| if at % 2 == 1 { join(piece) } else { piece.into() });
    pieces.collect::<Vec<_>>().join("`") + &join(command)
}

/// Several lines beside one label.
pub(crate) fn fields(label: &str, lines: impl IntoIterator<Item = String>) -> String {
    lines
        .into_iter()
        .enumerate()
        .map(|(at, line)| field(if at == 0 { label } else { "" }, &line))
        .collect()
}

pub(super) fn assumptions(case: Case<'_>, certificate: &Certificate) -> String {
    let all =
        case.assumptions().into_iter().chain(certificate.arithmetic_assumption().map(String::from));
    fields("Assumes", all.map(|assumption| format!("- {assumption}")))
}

pub(crate) fn text(case: Case<'_>, certificate: &Certificate) -> String {
    let opening = field("Model", &format!("{}: {}", case.name, case.model))
        + &field("Stability", &case.stability_summary());
    let verdict = match certificate.safety {
        Some(safety) => verdict(case, certificate, safety),
        None => vec!["none: give --safe NAME=LO:HI for one".into()],
    };
    let closing = fields("Verdict", verdict.into_iter().chain(case.caveat()))
        + &field("Guarantee", &case.statement(certificate))
        + &assumptions(case, certificate);
    if !certificate.has_bounds() {
        return opening + &closing;
    }
    let compared = certificate.comparison.map(|comparison| reference(case, comparison));
    let rounding =
        format!("{} ({})", rounded_up(certificate.rounding, 2), certificate.arithmetic.name());
    [
        opening,
        field("Scenarios", &scenarios(case, certificate)),
        field("Radius", &radius(certificate)),
        fields("Range", ranges(case, certificate)),
        fields(
            if case.settings.reference.is_some() { "Plant" } else { "Reference" },
            compared.unwrap_or_default(),
        ),
        closing,
        field("Rounding", &rounding),
    ]
    .concat()
}

fn scenarios(case: Case<'_>, certificate: &Certificate) -> String {
    let horizon = case.scenarios.horizon();
    let kind = match case.windows() {
        Some((window, _)) if window == horizon as usize => format!("windows of {window} steps"),
        Some((window, _)) => format!("of {horizon} steps, under a sliding window of {window},"),
        None => format!("of {horizon} steps"),
    };
    format!(
        "{} {kind} at amplitude {} ({} bound, seed {})",
        certificate.guarantee.scenarios,
        case.amplitude,
        case.settings.bound.name(),
        case.settings.excitation.seed
    )
}

fn radius(certificate: &Certificate) -> String {
    let Certificate { radius, radius_witness: witness, .. } = *certificate;
    let size = match radius.is_finite() {
        true => format!("{}: the peak size of the normalised outputs", rounded_up(radius, 6)),
        false => "unbounded: the model overflows".into(),
    };
    format!("{size} (scenario {}, step {})", witness.scenario, witness.step)
}

fn ranges(case: Case<'_>, certificate: &Certificate) -> Vec<String> {
    if let Some(witness) = certificate.overflow {
        return vec![format!(
            "unbounded: scenario {} overflows; --witness FILE saves it",
            witness.scenario
        )];
    }
    let ranges = case.model.outputs.iter().zip(&certificate.range).take(OUTPUTS);
    let more = certificate.range.len().checked_sub(OUTPUTS).filter(|&more| more > 0);
    let more = more.map(|more| format!("and {more} more, which --json has"));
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
    lines.chain(more).chain([earned]).collect()
}

fn reference(case: Case<'_>, Comparison { plant_radius, error }: Comparison) -> Vec<String> {
    let physical = case.model.outputs.iter().take(OUTPUTS);
    let physical: Vec<_> =
        physical.map(|it| format!("{} in {}", rounded_up(error * it.scale, 4), it.name)).collect();
    let radius = rounded_up(plant_radius, 6);
    let (first, subject) = match &case.settings.reference_model {
        Some(other) => (
            format!(
                "{}: radius {radius} under the same inputs, from its own start state",
                other.name
            ),
            "the distance between the two",
        ),
        None => (
            format!("radius {radius} under the same inputs, from its steady state"),
            "the model's error",
        ),
    };
    let second = format!(
        "{subject} peaks at {} ({}), with the radius's epsilon and beta",
        rounded_up(error, 4),
        physical.join(", ")
    );
    vec![first, second]
}

fn verdict(case: Case<'_>, certificate: &Certificate, safety: Safety) -> Vec<String> {
    let (limits, witness) = (case.settings.safe_set(), safety.witness);
    let grounds = match certificate.decided_by {
        Decision::Proof => "proven for every input".into(),
        Decision::Violation => format!("scenario {} left the limits", witness.scenario),
        _ => format!(
            "{} of {} scenarios left the limits",
            safety.violations, certificate.guarantee.scenarios
        ),
    };
    let detail = match (certificate.decided_by, certificate.proven_from) {
        (Decision::Proof, _) => None,
        (Decision::Violation, _) => {
            Some(format!("it is furthest out at step {}; --witness FILE saves it", witness.step))
        }
        (_, Some(step)) => Some(format!("they ran for {step} steps, and a proof covers the rest")),
        _ if safety.safe => Some(format!("the normalised margin is {}", rounded(safety.margin, 4))),
        _ => Some(format!(
            "the worst is scenario {} at step {}; --witness FILE saves it",
            witness.scenario, witness.step
        )),
    };
    let word = case.qualified(certificate.verdict().unwrap_or_default());
    [format!("{word}: {grounds} ({limits})")].into_iter().chain(detail).collect()
}
