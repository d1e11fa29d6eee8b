//! Results as one self-contained HTML page.

use lstmcert_engine::setting::MODEL;
use lstmcert_engine::study::{Answer, Results, Specification};

use super::html::{self, Html, element, join, leaf, list, table, text, verdict};
use super::ranking::{Entry, ranking, severity};
use super::{figures, gallery, sheet};

use crate::error::unusable;
use crate::store::record::Record;
use crate::verdicts::Counts;
use crate::{Error, fingerprint};

/// How many of the worst models, and of the best, get figures in a large study.
const WORST_DRAWN: usize = 9;
const BEST_DRAWN: usize = 3;

/// The report of a study: for one model the page to sign, and for more a ranking. A large one has
/// figures for its worst and best models only.
pub fn page(results: &Results) -> Result<String, Error> {
    page_drawing(results, &[])
}

/// The report of a study, with figures for the models with these names; with none, as [`page`].
pub fn page_drawing(results: &Results, names: &[String]) -> Result<String, Error> {
    of_study(results, names, None)
}

/// The report of some `records`, each with the name of any file that holds it. Several must be about
/// one model, which is the one with one of these `names` where a record has many.
pub fn page_of(records: &[(Option<String>, Record)], names: &[String]) -> Result<String, Error> {
    match records {
        [(file, Record::Study(results))] => of_study(results, names, file.as_deref()),
        _ => sheet::of_records(records, names),
    }
}

fn of_study(results: &Results, names: &[String], file: Option<&str>) -> Result<String, Error> {
    let known = || results.study().members().iter().map(|member| &member.name);
    if let Some(name) = names.iter().find(|&name| known().all(|known| known != name)) {
        return Err(unusable!(
            "the results have no model named {name:?}; names are the paths that the sweep was \
             given, such as {:?}",
            known().next().map_or("", String::as_str)
        ));
    }
    let (study, mut body) = (results.study(), Vec::new());
    if study.members().len() == 1 && study.failures().is_empty() && !study.is_campaign() {
        return sheet::of_study(results, file);
    }
    if study.is_campaign() {
        body.push(leaf("p class=\"lead\"", Counts::of(results)));
        body.push(leaf("p", study.joint_statement()));
    }
    for (group, own) in study.groups().iter().zip(results.by_group()) {
        body.extend(group.name.iter().map(|name| leaf("h1", format_args!("Group {name}"))));
        body.extend(section(&own, names, group.members.start)?);
    }
    Ok(html::page("lstmcert report", body))
}

/// What the page has of one group, whose anchors are numbered from `first`.
fn section(results: &Results, names: &[String], first: usize) -> Result<Vec<Html>, Error> {
    let cases: Vec<_> = results.evaluations().collect();
    let entry = |cases| {
        Some(Entry {
            cases,
            worst: *cases.iter().max_by(|a, b| severity(a).total_cmp(&severity(b)))?,
        })
    };
    let mut entries: Vec<Entry<'_>> =
        cases.chunks(results.study().specification().amplitudes.len()).filter_map(entry).collect();
    entries.sort_by(|a, b| severity(&b.worst).total_cmp(&severity(&a.worst)));
    let is_drawn = |&rank: &usize| match names {
        [] => rank < WORST_DRAWN || rank + BEST_DRAWN >= entries.len(),
        _ => names.iter().any(|name| name == entries[rank].worst.name),
    };
    let drawn: Vec<_> = (0..entries.len()).filter(is_drawn).collect();

    let is_large = entries.len() > WORST_DRAWN + BEST_DRAWN;
    let mut body = vec![
        summary(results, &entries),
        failures(results),
        super::designs::section(results),
        ranking(&entries, &drawn, first, is_large)?,
    ];
    if drawn.len() < entries.len() {
        body.push(leaf(
            "h2",
            format_args!("Figures for {} of the {} models", drawn.len(), entries.len()),
        ));
        body.push(leaf(
            "p class=\"note\"",
            format!("For others, run lstmcert report with {MODEL}=NAME."),
        ));
    } else if !entries.is_empty() {
        body.push(leaf("h2", "Figures"));
    }
    for &rank in &drawn {
        body.push(details(rank, first, &entries[rank], rank == drawn[0] || drawn.len() <= 3)?);
    }
    Ok(body)
}

fn summary(results: &Results, entries: &[Entry<'_>]) -> Html {
    let study = results.study();
    let Specification { question, amplitudes, excitation, method } = study.specification();
    let count =
        |name| entries.iter().filter(|entry| entry.worst.strictest().word() == Some(name)).count();
    let answered = |answer: &Answer| format!("{} {}", count(answer.name()), answer.name());
    let assumed = match entries.iter().filter(|entry| entry.worst.caveat().is_some()).count() {
        0 => Html::default(),
        count => leaf("span class=\"unsafe\"", format_args!(" The wiring of {count} is assumed.")),
    };
    let ahead = match entries.iter().filter(|entry| entry.worst.is_one_step_ahead()).count() {
        0 => Html::default(),
        count => leaf("span class=\"unsafe\"", format_args!(" For {count}, one step ahead only.")),
    };
    let verdicts = match question.limits() {
        _ if question.settling().is_some() => {
            let answers: Vec<_> = Answer::ALL.iter().map(answered).collect();
            text(format_args!("Models: {}.", answers.join(", ")))
        }
        _ if count("safe") + count("unsafe") == 0 => {
            text("No safe limits were given, so there are no verdicts.")
        }
        limits => join([
            text(format_args!("Models: {} ", count("safe"))),
            verdict(Some("safe")),
            text(format_args!(", {} ", count("unsafe"))),
            verdict(Some("unsafe")),
            text(match limits.has_requirements() {
                _ if limits.is_empty() => ".".into(),
                true => format!(". Required: {limits}."),
                false => format!(". The limits: {limits}."),
            }),
        ]),
    };
    let scope = format!(
        "{} model(s) × {} amplitude(s) × {} guarantee(s), from up to {} scenarios of up to {} \
         steps each (seed {}). {}",
        entries.len(),
        amplitudes.len(),
        method.guarantees.len(),
        method.scenarios(),
        entries.iter().map(|entry| entry.worst.scenarios.horizon()).max().unwrap_or(0),
        excitation.seed,
        if study.is_campaign() { String::new() } else { study.joint_statement() },
    );
    join([element("p class=\"lead\"", [verdicts, assumed, ahead]), leaf("p", scope)])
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

fn details(
    rank: usize,
    first: usize,
    &Entry { cases, worst }: &Entry<'_>,
    open: bool,
) -> Result<Html, Error> {
    let finding = worst.strictest();
    let plots = gallery::worst_runs(worst)?.into_iter().chain(gallery::statistics(cases, worst));
    let listed = |title: &str, lines: Vec<String>| match lines.is_empty() {
        true => Html::default(),
        false => join([leaf("p", title), list(lines)]),
    };
    let answer = finding.settled().map(|settled| {
        let proof =
            worst.forgetting_proof().map(|proof| format!("Proven: {proof}. ")).unwrap_or_default();
        leaf(
            "p",
            format_args!("{proof}Answer: {}; {}.", settled.answer.name(), worst.reason(settled)),
        )
    });
    let caveat = worst.caveat().map(|caveat| leaf("p class=\"unsafe\"", caveat));
    let assumptions =
        worst.assumptions().into_iter().chain(finding.arithmetic_assumption().map(String::from));
    let checksum = worst.definition.network().map(|model| {
        leaf(
            "p class=\"note\"",
            format_args!("The model's checksum (SHA-256): {}", fingerprint(model)),
        )
    });
    let plots = plots.map(|plot| plot.figure()).collect::<Result<Vec<_>, _>>()?;
    let content = [
        leaf("summary", format_args!("{}. {}", rank + 1, worst.name)),
        leaf(
            &format!("p id=\"model-{}\"", first + rank),
            format_args!(
                "{}. At amplitude {}: {}",
                worst.definition,
                worst.amplitude,
                worst.statement(finding)
            ),
        ),
        join(caveat.into_iter().chain(answer)),
        listed("Requirements:", worst.requirement_lines(finding)),
        listed("Measures:", worst.measure_lines(finding)),
        leaf("p", format_args!("Stability: {}.", worst.stability_summary())),
        join(
            worst
                .warnings(finding)
                .into_iter()
                .map(|warning| leaf("p class=\"unsafe\"", format_args!("Warning: {warning}."))),
        ),
        element("div class=\"figures\"", [figures::guarantee_map(worst), join(plots)]),
        leaf("p", "This assumes:"),
        list(assumptions),
        checksum.unwrap_or_default(),
    ];
    Ok(element(if open { "details open" } else { "details" }, content))
}
