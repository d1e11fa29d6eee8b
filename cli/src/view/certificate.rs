//! One certificate, for an engineer who has not read the paper.

use lstmcert_engine::decimal::{Duration, rounded, rounded_down, rounded_up};
use lstmcert_engine::model::history::PlantFit;
use lstmcert_engine::study::question::{Bounds, Finding, Found, Integration, VerdictAlone};
use lstmcert_engine::study::{Comparison, Evaluation, Reference, Witness};
use lstmcert_results::report::checks::{self, Check};

use crate::advice::with_flags;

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
        &with_commands_joined(&with_flags(text)),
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

pub(super) fn assumptions(case: Evaluation<'_>, finding: &Finding) -> String {
    let all = case.scope().into_iter().chain(finding.arithmetic_assumption().map(String::from));
    fields("Assumes", all.map(|assumption| format!("- {assumption}")))
}

/// What is known of the match with the plant.
pub(super) fn plant_fit(case: Evaluation<'_>) -> String {
    let PlantFit { statements, notes, .. } = case.plant_fit();
    fields("Fit", statements.into_iter().chain(notes))
}

/// The verdict comes first, then all that is in physical units, and normalised numbers last.
pub(crate) fn text(case: Evaluation<'_>, finding: &Finding) -> String {
    let verdict = match finding.verdict() {
        Some(word) => verdict(case, finding, word.name()),
        None => {
            vec![case.qualified("none") + ": give --safe NAME=LO:HI or --require FORMULA for one"]
        }
    };
    let label = if case.definition.closed_loop().is_some() { "System" } else { "Model" };
    let opening = fields("Verdict", verdict.into_iter().chain(case.caveat()))
        + &field(label, &format!("{}: {}", case.name, case.definition));
    let closing = field("Guarantee", &case.statement(finding))
        + &plant_fit(case)
        + &assumptions(case, finding)
        + &field("Stability", &case.stability_summary());
    let Some(bounds) = finding.bounds() else { return opening + &closing };
    let margin = finding.judgement().and_then(|judgement| judgement.limits_margin());
    let margin = margin.map(|margin| format!("the normalised margin is {}", rounded(margin, 4)));
    let compared = case.specification.question.reference().zip(bounds.comparison());
    let compared = compared.map(|(other, comparison)| reference(case, other, comparison));
    let rounding = format!("{} ({})", rounded_up(finding.rounding, 2), finding.arithmetic.name());
    let integration = finding.integration.map(|Integration { difference, .. }| {
        format!("{} (the most that more substeps move a result)", rounded_up(difference, 2))
    });
    [
        opening,
        field("Scenarios", &scenarios(case, finding)),
        fields("Limits", checks::of_limits(case, finding).iter().take(2 * OUTPUTS).map(limit)),
        fields("Required", case.requirement_lines(finding)),
        fields("Range", ranges(case, bounds)),
        fields("Measures", case.measure_lines(finding)),
        closing,
        fields("Radius", [radius(bounds)].into_iter().chain(margin)),
        compared.unwrap_or_default(),
        field("Rounding", &rounding),
        fields("Integrator", integration),
    ]
    .concat()
}

fn limit(Check { demand, outcome, found, margin, basis }: &Check) -> String {
    let (outcome, basis) = (outcome.name(), basis.name());
    format!("{demand}: {outcome} ({basis}); the worst is {found}, a margin of {margin}")
}

fn scenarios(case: Evaluation<'_>, finding: &Finding) -> String {
    let horizon = case.scenarios.horizon();
    let kind = match case.windows() {
        Some((window, _)) if window == horizon as usize => format!("windows of {window} steps"),
        Some((window, _)) => format!("of {horizon} steps, under a sliding window of {window},"),
        None => format!("of {horizon} steps"),
    };
    let amplitude = match case.definition.closed_loop() {
        Some(_) => String::new(),
        None => format!(" at amplitude {}", case.amplitude),
    };
    let time = case.interface.sample_time.map(|seconds| Duration(seconds * f64::from(horizon)));
    let time = time.map(|time| format!(", each lasting {time}")).unwrap_or_default();
    format!(
        "{} {kind}{amplitude} ({} bound, seed {}){time}",
        finding.guarantee.scenarios,
        case.specification.method.bound.name(),
        case.specification.excitation.seed
    )
}

fn radius(bounds: &Bounds) -> String {
    let Bounds { radius, radius_witness: witness, .. } = *bounds;
    let size = match radius.is_finite() {
        true => format!("{}: the peak size of the normalised outputs", rounded_up(radius, 6)),
        false => "unbounded: the model overflows".into(),
    };
    format!("{size} (scenario {}, step {})", witness.scenario, witness.step)
}

fn ranges(case: Evaluation<'_>, bounds: &Bounds) -> Vec<String> {
    if let Some(witness) = bounds.overflow {
        return vec![format!(
            "unbounded: scenario {} overflows; --witness FILE saves it",
            witness.scenario
        )];
    }
    let ranges = case.interface.outputs.iter().zip(&bounds.range).take(OUTPUTS);
    let more = bounds.range.len().checked_sub(OUTPUTS).filter(|&more| more > 0);
    let more = more.map(|more| format!("and {more} more, which --json has"));
    let lines = ranges.map(|(output, range)| {
        format!(
            "{} from {} to {}",
            output.name,
            rounded_down(range.low, 6),
            rounded_up(range.high, 6)
        )
    });
    let earned =
        bounds.range_epsilon.map_or("(too few scenarios to guarantee these)".into(), |epsilon| {
            format!(
                "(a new scenario leaves this with probability at most {}, at the same confidence)",
                rounded_up(epsilon, 3)
            )
        });
    lines.chain(more).chain([earned]).collect()
}

fn reference(case: Evaluation<'_>, other: &Reference, comparison: Comparison) -> String {
    let Comparison { plant_radius, error } = comparison;
    let physical = case.interface.outputs.iter().take(OUTPUTS);
    let physical: Vec<_> =
        physical.map(|it| format!("{} in {}", rounded_up(error * it.scale, 4), it.name)).collect();
    let radius = rounded_up(plant_radius, 6);
    let (label, first, subject) = match other.model() {
        Some(other) => (
            "Reference",
            format!(
                "{}: radius {radius} under the same inputs, from its own start state",
                other.name
            ),
            "the distance between the two",
        ),
        None => (
            "Plant",
            format!("radius {radius} under the same inputs, from its steady state"),
            "the model's error",
        ),
    };
    let second = format!(
        "{subject} peaks at {} ({}), with the radius's epsilon and beta",
        rounded_up(error, 4),
        physical.join(", ")
    );
    fields(label, [first, second])
}

fn verdict(case: Evaluation<'_>, finding: &Finding, word: &str) -> Vec<String> {
    let (word, limits) = (case.qualified(word), case.limits());
    let Some(judgement) = finding.judgement() else {
        return vec![format!("{word}: proven for every input ({limits})")];
    };
    let Witness { scenario, step } = judgement.witness;
    let violated = match (limits.has_safe_set(), limits.has_requirements()) {
        (_, false) => "left the limits",
        (false, true) => "failed a requirement",
        (true, true) => "left the limits or failed a requirement",
    };
    let grounds = match finding.found {
        Found::Verdict(VerdictAlone::Violation { .. }) => format!("scenario {scenario} {violated}"),
        _ => format!(
            "{} of {} scenarios {violated}",
            judgement.violations, finding.guarantee.scenarios
        ),
    };
    // The list is of all that was checked, and must not read as that of the failures.
    let checked = if limits.has_requirements() && !judgement.safe { "checked: " } else { "" };
    let opening = format!("{word}: {grounds} ({checked}{limits})");
    let detail = match (case.deciding_requirement(judgement), &finding.found) {
        (Some(requirement), _) => format!("{requirement}; --witness FILE saves it"),
        (_, Found::Verdict(VerdictAlone::Violation { .. })) => {
            format!("it is furthest out at step {step}; --witness FILE saves it")
        }
        (_, Found::Verdict(VerdictAlone::FirstSteps { proven_from, .. })) => {
            format!("they ran for {proven_from} steps, and a proof covers the rest")
        }
        _ if judgement.safe => return vec![opening],
        _ => format!("the worst is scenario {scenario} at step {step}; --witness FILE saves it"),
    };
    vec![opening, detail]
}
