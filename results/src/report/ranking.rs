//! The table of all models, worst first.

use lstmcert_engine::decimal::{rounded, rounded_down, rounded_up};
use lstmcert_engine::study::question::{Bounds, Finding, Question};
use lstmcert_engine::study::{Evaluation, Settled};

use super::html::{Html, element, join, leaf, table, text, verdict};
use super::plot::{BLUE, Plot, RED, Stroke};
use crate::Error;

/// The most outputs whose ranges a row shows.
const OUTPUTS: usize = 8;

/// One model at all its amplitudes.
pub(super) struct Entry<'a> {
    pub(super) cases: &'a [Evaluation<'a>],
    /// The case with the least margin or, without safe limits, the largest radius.
    pub(super) worst: Evaluation<'a>,
}

pub(super) fn severity(case: &Evaluation<'_>) -> f64 {
    case.strictest().severity()
}

/// The models in the places `drawn` link to their figures, whose anchors are numbered from `first`.
/// A large study gets an overview.
pub(super) fn ranking(
    entries: &[Entry<'_>],
    drawn: &[usize],
    first: usize,
    is_large: bool,
) -> Result<Html, Error> {
    let Some(question) = entries.first().map(|entry| &entry.worst.specification.question) else {
        return Ok(Html::default());
    };
    let row = |(rank, entry): (usize, &Entry<'_>)| {
        let name = match drawn.contains(&rank) {
            true => leaf(&format!("a href=\"#model-{}\"", first + rank), entry.worst.name),
            false => text(entry.worst.name),
        };
        let finding = entry.worst.strictest();
        let found = match finding.settled() {
            Some(settled) => answer(entry.worst, settled),
            None => bounds(entry, finding),
        };
        [leaf("td", rank + 1), element("td", [name])].into_iter().chain(found).collect()
    };
    let (header, note): (&[&str], _) = match question.settling() {
        Some(_) => (
            &["Answer", "Amplitude", "Moving input", "Held input", "Stability tests"],
            "A pair has settled once its two outputs stay within the tolerance.",
        ),
        None => (
            &["Verdict", "Margin", "Amplitude", "Radius", "Range", "Stability tests"],
            "The radius is the peak size of the normalised outputs; the margin is their distance to \
             the limits, negative outside them.",
        ),
    };
    let header = ["", "Model"].iter().chain(header).copied();
    let header = header.chain(question.budget().map(|_| "True worst radius, any input"));
    let note = format!("Each model at its worst amplitude and the strictest guarantee. {note}");
    // The margins of limits and of requirements have no common unit.
    let has_one_unit = entries.iter().all(|entry| !entry.worst.limits().has_requirements());
    let overview = (is_large && has_one_unit && matches!(question, Question::Bounds(_)))
        .then(|| overview(entries).figure());
    let overview = overview.transpose()?;
    Ok(join([
        leaf("h2", "Ranking, worst first"),
        leaf("p class=\"note\"", note),
        table(header, entries.iter().enumerate().map(row)),
        join(overview.map(|it| element("div class=\"figures\" style=\"margin-top:1.5rem\"", [it]))),
    ]))
}

/// Small print below a cell's contents.
fn small(remarks: impl IntoIterator<Item = Option<String>>) -> Html {
    join(remarks.into_iter().flatten().map(|remark| leaf("small", remark)))
}

fn caveat(case: Evaluation<'_>) -> Html {
    let tag = "small style=\"white-space:normal;overflow-wrap:anywhere;min-width:12rem\"";
    let marks = case.marks().into_iter().map(String::from);
    // The caveat begins with the mark for an assumed wiring.
    let marks = marks.filter(|mark| case.caveat().is_none_or(|caveat| !caveat.starts_with(mark)));
    join(case.caveat().into_iter().chain(marks).map(|caveat| leaf(tag, caveat)))
}

fn tests(case: Evaluation<'_>) -> Html {
    let tests = case.stability_tests();
    let none = if case.model().is_none() { "not tested" } else { "not shown" };
    leaf("td", if tests.is_empty() { none.into() } else { tests.join(", ") })
}

fn answer(case: Evaluation<'_>, settled: &Settled) -> Vec<Html> {
    let [moving, held] = [settled.moving, settled.held].map(|time| match time.steps {
        Some(steps) => leaf("td", format_args!("{steps} steps")),
        None => leaf("td", format_args!("{} pairs apart", time.apart)),
    });
    let tag = if settled.forgets() { "span class=\"safe\"" } else { "span class=\"unsafe\"" };
    let answer = element("td", [leaf(tag, settled.answer.name()), caveat(case)]);
    vec![answer, leaf("td", case.amplitude), moving, held, tests(case)]
}

fn bounds(&Entry { cases, worst }: &Entry<'_>, finding: &Finding) -> Vec<Html> {
    let unsafe_cases = cases.iter().filter(|case| case.strictest().word() == Some("unsafe"));
    let onset =
        unsafe_cases.map(|case| case.amplitude).reduce(f64::min).filter(|_| cases.len() > 1);
    let remarks = small([
        finding.judgement().filter(|it| !it.safe).and_then(|it| worst.deciding_requirement(it)),
        onset.map(|amplitude| format!("first at amplitude {amplitude}")),
        worst
            .specification
            .question
            .is_verdict_alone()
            .then(|| format!("decided by {}", finding.decided_by().name())),
        finding.proven_from().map(|step| format!("proven to keep the limits from step {step} on")),
    ]);
    let earned = |cell: &dyn Fn(&Bounds) -> Html| element("td", finding.bounds().map(cell));
    let bracket = worst.conclusion.bracket.as_ref().map(|bracket| {
        let (found, proven) =
            (rounded_down(bracket.found.radius, 4), rounded_up(bracket.proven.radius, 4));
        let verdict = small([bracket.verdict.map(|verdict| verdict.name().into())]);
        element("td", [text(format_args!("{found} to {proven}")), verdict])
    });
    let cells = [
        element("td", [verdict(finding.word()), remarks, caveat(worst)]),
        earned(&|bounds| {
            let margin = bounds.judgement.and_then(|judgement| judgement.limits_margin());
            join(margin.map(|margin| text(rounded(margin, 3))))
        }),
        leaf("td", worst.amplitude),
        earned(&|bounds| text(rounded_up(bounds.radius, 5))),
        earned(&|bounds| ranges(worst, bounds)),
        tests(worst),
    ];
    cells.into_iter().chain(bracket).collect()
}

fn ranges(case: Evaluation<'_>, bounds: &Bounds) -> Html {
    let ranges = case.interface.outputs.iter().zip(&bounds.range).take(OUTPUTS);
    let ranges = ranges.map(|(output, range)| {
        let (low, high) = (rounded_down(range.low, 4), rounded_up(range.high, 4));
        leaf("div", format_args!("{}: {low} to {high}", output.name))
    });
    let remarks = small([
        (bounds.range.len() > OUTPUTS)
            .then(|| format!("and {} more", bounds.range.len() - OUTPUTS)),
        Some(bounds.range_epsilon.map_or("too few scenarios for a guarantee".into(), |epsilon| {
            format!("at ε = {}", rounded_up(epsilon, 3))
        })),
    ]);
    join(ranges.chain([remarks]))
}

fn overview(entries: &[Entry<'_>]) -> Plot {
    let judged = entries[0].worst.strictest().verdict().is_some();
    let (quantity, sign) = if judged { ("margin", -1.0) } else { ("radius", 1.0) };
    let points = (1_u32..)
        .zip(entries)
        .map(|(rank, entry)| (f64::from(rank), sign * severity(&entry.worst)));
    Plot::new(format_args!("Every model's {quantity}"), "place in the ranking", quantity)
        .line("", BLUE, Stroke::Solid, points)
        .level("safe above this line", RED, judged.then_some(0.0))
}
