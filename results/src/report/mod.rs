//! Results as one self-contained HTML page.

mod figures;
pub mod fit;
mod html;
mod paper;
mod plot;
pub mod tail;

use lstmcert_engine::decimal::{rounded, rounded_down, rounded_up};
use lstmcert_engine::study::{Case, Results};

use html::{Html, element, join, leaf, list, table, text, verdict};
pub use paper::Reproduction;
use plot::{BLUE, Plot, RED, Stroke};

use crate::Error;
use crate::error::unusable;

/// How many of the worst models, and of the best, get figures in a large study.
const WORST_DRAWN: usize = 9;
const BEST_DRAWN: usize = 3;

/// One model at all its amplitudes.
struct Entry<'a> {
    cases: &'a [Case<'a>],
    /// The case with the least margin or, without safe limits, the largest radius.
    worst: Case<'a>,
}

fn severity(case: &Case<'_>) -> f64 {
    case.strictest().severity()
}

/// The report of a study. A large one has figures for its worst and best models only.
pub fn page(results: &Results) -> Result<String, Error> {
    page_drawing(results, &[])
}

/// The report of a study, with figures for the models with these names; with none, as [`page`].
pub fn page_drawing(results: &Results, names: &[String]) -> Result<String, Error> {
    let cases: Vec<_> = results.cases().collect();
    let entry = |cases| {
        Some(Entry {
            cases,
            worst: *cases.iter().max_by(|a, b| severity(a).total_cmp(&severity(b)))?,
        })
    };
    let mut entries: Vec<Entry<'_>> =
        cases.chunks(results.study().settings().amplitudes.len()).filter_map(entry).collect();
    entries.sort_by(|a, b| severity(&b.worst).total_cmp(&severity(&a.worst)));
    if let Some(name) =
        names.iter().find(|&name| entries.iter().all(|entry| entry.worst.name != name))
    {
        return Err(unusable!(
            "the results have no model named {name:?}; names are the paths that the sweep was \
             given, such as {:?}",
            entries.first().map_or("", |entry| entry.worst.name)
        ));
    }
    let is_drawn = |&rank: &usize| match names {
        [] => rank < WORST_DRAWN || rank + BEST_DRAWN >= entries.len(),
        _ => names.iter().any(|name| name == entries[rank].worst.name),
    };
    let drawn: Vec<_> = (0..entries.len()).filter(is_drawn).collect();

    let mut body = vec![summary(results, &entries), failures(results), ranking(&entries, &drawn)?];
    if drawn.len() < entries.len() {
        body.push(leaf(
            "h2",
            format_args!("Figures for {} of the {} models", drawn.len(), entries.len()),
        ));
        body.push(leaf("p class=\"note\"", "For others, run lstmcert report with --model NAME."));
    } else if !entries.is_empty() {
        body.push(leaf("h2", "Figures"));
    }
    for &rank in &drawn {
        body.push(details(rank, &entries[rank], rank == drawn[0] || drawn.len() <= 3)?);
    }
    Ok(html::page("lstmcert report", body))
}

fn summary(results: &Results, entries: &[Entry<'_>]) -> Html {
    let (study, settings) = (results.study(), results.study().settings());
    let count = |name| {
        entries.iter().filter(|entry| entry.worst.strictest().verdict() == Some(name)).count()
    };
    let verdicts = match settings.safe_set() {
        limits if limits.is_empty() => text("No safe limits were given, so there are no verdicts."),
        limits => join([
            text(format_args!("Models: {} ", count("safe"))),
            verdict(Some("safe")),
            text(format_args!(", {} ", count("unsafe"))),
            verdict(Some("unsafe")),
            text(format_args!(". The limits: {limits}.")),
        ]),
    };
    let scope = format!(
        "{} model(s) × {} amplitude(s) × {} guarantee(s), from up to {} scenarios of {} steps \
         each (seed {}). {}",
        entries.len(),
        settings.amplitudes.len(),
        settings.guarantees.len(),
        settings.scenarios(),
        settings.excitation.horizon,
        settings.excitation.seed,
        study.joint_statement(),
    );
    join([element("p class=\"lead\"", [verdicts]), leaf("p", scope)])
}

fn failures(results: &Results) -> Html {
    let failures = results.study().failures();
    if failures.is_empty() {
        return Html::default();
    }
    let rows =
        failures.iter().map(|failure| vec![leaf("td", &failure.model), leaf("td", &failure.error)]);
    join([
        leaf(
            "h2 class=\"unsafe\"",
            format_args!("{} model(s) could not be certified", failures.len()),
        ),
        table(["Model", "Reason"], rows),
    ])
}

fn ranking(entries: &[Entry<'_>], drawn: &[usize]) -> Result<Html, Error> {
    let row = |(rank, Entry { cases, worst }): (usize, &Entry<'_>)| {
        let certificate = worst.strictest();
        let name = if drawn.contains(&rank) {
            leaf(&format!("a href=\"#model-{rank}\""), worst.name)
        } else {
            text(worst.name)
        };
        let unsafe_cases = cases.iter().filter(|case| case.strictest().verdict() == Some("unsafe"));
        let onset =
            unsafe_cases.map(|case| case.amplitude).reduce(f64::min).filter(|_| cases.len() > 1);
        let onset =
            onset.map(|amplitude| leaf("small", format_args!("first at amplitude {amplitude}")));
        let ranges = worst.model.outputs.iter().zip(&certificate.range);
        let ranges = ranges.map(|(output, range)| {
            leaf(
                "div",
                format_args!(
                    "{}: {} to {}",
                    output.name,
                    rounded_down(range.low, 4),
                    rounded_up(range.high, 4)
                ),
            )
        });
        let tests = worst.stability_tests();
        let bracket = worst.run.bracket.as_ref().map(|bracket| {
            let verdict =
                bracket.verdict.map(|verdict| leaf("small", verdict.name())).unwrap_or_default();
            element(
                "td",
                [
                    text(format_args!(
                        "{} to {}",
                        rounded_down(bracket.found.radius, 4),
                        rounded_up(bracket.proven.radius, 4)
                    )),
                    verdict,
                ],
            )
        });
        let cells = [
            leaf("td", rank + 1),
            element("td", [name]),
            element("td", [verdict(certificate.verdict()), onset.unwrap_or_default()]),
            leaf(
                "td",
                certificate.safety.map_or(String::new(), |safety| rounded(safety.margin, 3)),
            ),
            leaf("td", worst.amplitude),
            leaf("td", rounded_up(certificate.radius, 5)),
            element("td", ranges),
            leaf("td", if tests.is_empty() { "not shown".into() } else { tests.join(", ") }),
        ];
        cells.into_iter().chain(bracket).collect()
    };
    let header =
        ["", "Model", "Verdict", "Margin", "Amplitude", "Radius", "Range", "Stability tests"];
    let header = header.into_iter().chain(
        entries
            .iter()
            .find_map(|entry| entry.worst.settings.bracket)
            .map(|_| "True worst radius, any input"),
    );
    let note = "Each model at its worst amplitude and the strictest guarantee. The radius is the \
                peak size of the normalised outputs; the margin is their distance to the limits, \
                negative outside them.";
    let mut pieces = vec![
        leaf("h2", "Ranking, worst first"),
        leaf("p class=\"note\"", note),
        table(header, entries.iter().enumerate().map(row)),
    ];
    if entries.len() > WORST_DRAWN + BEST_DRAWN {
        pieces.push(element(
            "div class=\"figures\" style=\"margin-top:1.5rem\"",
            [overview(entries).figure()?],
        ));
    }
    Ok(join(pieces))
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

fn details(rank: usize, &Entry { cases, worst }: &Entry<'_>, open: bool) -> Result<Html, Error> {
    let certificate = worst.strictest();
    let against_amplitude = (cases.len() > 1).then(|| figures::radius_against_amplitude(cases));
    let plots = against_amplitude
        .into_iter()
        .chain([figures::distribution(worst)])
        .chain(figures::worst_trajectory(worst));
    let plots = plots.map(|plot| plot.figure()).collect::<Result<Vec<_>, _>>()?;
    let content = [
        leaf("summary", format_args!("{}. {}", rank + 1, worst.name)),
        leaf(
            &format!("p id=\"model-{rank}\""),
            format_args!(
                "{}. At amplitude {}: {}",
                worst.model,
                worst.amplitude,
                worst.statement(certificate)
            ),
        ),
        leaf("p", format_args!("Stability: {}.", worst.stability_summary())),
        join(
            worst
                .warnings(certificate)
                .into_iter()
                .map(|warning| leaf("p class=\"unsafe\"", format_args!("Warning: {warning}."))),
        ),
        element("div class=\"figures\"", [figures::guarantee_map(worst), join(plots)]),
        leaf("p", "This assumes:"),
        list(worst.assumptions()),
    ];
    Ok(element(if open { "details open" } else { "details" }, content))
}
