//! The table of all models, worst first.

use lstmcert_engine::decimal::{rounded, rounded_down, rounded_up};
use lstmcert_engine::study::{Case, Certificate, Settled};

use super::html::{Html, element, join, leaf, table, text, verdict};
use super::plot::{BLUE, Plot, RED, Stroke};
use crate::Error;

/// The most outputs whose ranges a row shows.
const OUTPUTS: usize = 8;

/// One model at all its amplitudes.
pub(super) struct Entry<'a> {
    pub(super) cases: &'a [Case<'a>],
    /// The case with the least margin or, without safe limits, the largest radius.
    pub(super) worst: Case<'a>,
}

pub(super) fn severity(case: &Case<'_>) -> f64 {
    case.strictest().severity()
}

/// The models in the places `drawn` link to their figures. A large study gets an overview.
pub(super) fn ranking(
    entries: &[Entry<'_>],
    drawn: &[usize],
    is_large: bool,
) -> Result<Html, Error> {
    let Some(settings) = entries.first().map(|entry| entry.worst.settings) else {
        return Ok(Html::default());
    };
    let row = |(rank, entry): (usize, &Entry<'_>)| {
        let name = match drawn.contains(&rank) {
            true => leaf(&format!("a href=\"#model-{rank}\""), entry.worst.name),
            false => text(entry.worst.name),
        };
        let certificate = entry.worst.strictest();
        let found = match &certificate.settled {
            Some(settled) => answer(entry.worst, settled),
            None => bounds(entry, certificate),
        };
        [leaf("td", rank + 1), element("td", [name])].into_iter().chain(found).collect()
    };
    let (header, note): (&[&str], _) = match settings.settling {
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
    let header = header.chain(settings.bracket.map(|_| "True worst radius, any input"));
    let note = format!("Each model at its worst amplitude and the strictest guarantee. {note}");
    let overview = (is_large && !settings.verdict_only && settings.settling.is_none())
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

fn caveat(case: Case<'_>) -> Html {
    let tag = "small style=\"white-space:normal;overflow-wrap:anywhere;min-width:12rem\"";
    let ahead = case.is_one_step_ahead().then(|| "one step ahead only".to_owned());
    join(case.caveat().into_iter().chain(ahead).map(|caveat| leaf(tag, caveat)))
}

fn tests(case: Case<'_>) -> Html {
    let tests = case.stability_tests();
    let none = if case.black_box.is_some() { "not tested" } else { "not shown" };
    leaf("td", if tests.is_empty() { none.into() } else { tests.join(", ") })
}

fn answer(case: Case<'_>, settled: &Settled) -> Vec<Html> {
    let [moving, held] = [settled.moving, settled.held].map(|time| match time.steps {
        Some(steps) => leaf("td", format_args!("{steps} steps")),
        None => leaf("td", format_args!("{} pairs apart", time.apart)),
    });
    let tag = if settled.forgets() { "span class=\"safe\"" } else { "span class=\"unsafe\"" };
    let answer = element("td", [leaf(tag, settled.answer.name()), caveat(case)]);
    vec![answer, leaf("td", case.amplitude), moving, held, tests(case)]
}

fn bounds(&Entry { cases, worst }: &Entry<'_>, certificate: &Certificate) -> Vec<Html> {
    let unsafe_cases = cases.iter().filter(|case| case.strictest().verdict() == Some("unsafe"));
    let onset =
        unsafe_cases.map(|case| case.amplitude).reduce(f64::min).filter(|_| cases.len() > 1);
    let remarks = small([
        onset.map(|amplitude| format!("first at amplitude {amplitude}")),
        worst
            .settings
            .verdict_only
            .then(|| format!("decided by {}", certificate.decided_by.name())),
        certificate
            .proven_from
            .map(|step| format!("proven to keep the limits from step {step} on")),
    ]);
    let ranges = worst.model.outputs.iter().zip(&certificate.range).take(OUTPUTS);
    let ranges = ranges.map(|(output, range)| {
        let (low, high) = (rounded_down(range.low, 4), rounded_up(range.high, 4));
        leaf("div", format_args!("{}: {low} to {high}", output.name))
    });
    let range_remarks = small([
        (certificate.range.len() > OUTPUTS)
            .then(|| format!("and {} more", certificate.range.len() - OUTPUTS)),
        Some(
            certificate
                .range_epsilon
                .map_or("too few scenarios for a guarantee".into(), |epsilon| {
                    format!("at ε = {}", rounded_up(epsilon, 3))
                }),
        ),
    ]);
    let earned = |cell: Html| element("td", certificate.has_bounds().then_some(cell));
    let bracket = worst.run.bracket.as_ref().map(|bracket| {
        let (found, proven) =
            (rounded_down(bracket.found.radius, 4), rounded_up(bracket.proven.radius, 4));
        let verdict = small([bracket.verdict.map(|verdict| verdict.name().into())]);
        element("td", [text(format_args!("{found} to {proven}")), verdict])
    });
    let cells = [
        element("td", [verdict(certificate.verdict()), remarks, caveat(worst)]),
        earned(join(certificate.safety.map(|safety| text(rounded(safety.margin, 3))))),
        leaf("td", worst.amplitude),
        earned(text(rounded_up(certificate.radius, 5))),
        earned(join(ranges.chain([range_remarks]))),
        tests(worst),
    ];
    cells.into_iter().chain(bracket).collect()
}

fn overview(entries: &[Entry<'_>]) -> Plot {
    let judged = entries[0].worst.strictest().safety.is_some();
    let (quantity, sign) = if judged { ("margin", -1.0) } else { ("radius", 1.0) };
    let points = (1_u32..)
        .zip(entries)
        .map(|(rank, entry)| (f64::from(rank), sign * severity(&entry.worst)));
    Plot::new(format_args!("Every model's {quantity}"), "place in the ranking", quantity)
        .line("", BLUE, Stroke::Solid, points)
        .level("safe above this line", RED, judged.then_some(0.0))
}
