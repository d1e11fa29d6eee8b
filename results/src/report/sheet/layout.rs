//! The page itself: what is claimed on its first screen, then the worst runs, and last the method.

use lstmcert_engine::model::history::Fit;

use super::command;
use super::part::{Headline, Part, Subject, Tone, Topic};
use crate::Error;
use crate::report::checks::{Basis, Check, Outcome};
use crate::report::html::{self, Html, element, join, leaf, list, table, text};

/// `parts` are about the subject of the first, or about its networks.
pub(super) fn page(parts: &[Part]) -> Result<String, Error> {
    let first_screen = [
        join(parts.iter().map(|part| banner(&part.headline, &part.marks))),
        plant_banner(parts),
        warnings(parts),
        columns([checked(parts), join([leaf("h2", "Limits and requirements"), checks(parts)])]),
        columns([join([guarantees(parts), plant_fit(parts)]), not_covered(parts)]),
        element(
            "div class=\"signature\"",
            ["Reviewed by", "Date", "Signature"].map(|label| leaf("span", label)),
        ),
    ];
    let mut body = vec![element("section class=\"sheet\"", first_screen)];
    body.extend(parts.iter().filter_map(|part| part.ranking.clone()));
    for (heading, plots) in parts.iter().map(|part| &part.runs).filter(|it| !it.1.is_empty()) {
        let figures = plots.iter().map(|plot| plot.figure()).collect::<Result<Vec<_>, _>>()?;
        body.extend([leaf("h2", heading), element("div class=\"figures\"", figures)]);
    }
    body.push(leaf("h2", "Method"));
    for part in parts {
        body.extend((parts.len() > 1).then(|| leaf("h3", part.topic.title())));
        body.push(part.method.clone());
    }
    body.push(repetition(parts));
    let Subject { noun, name, .. } = &parts[0].subject;
    Ok(html::page(&format!("Report on the {noun} {name}"), body))
}

fn columns(both: [Html; 2]) -> Html {
    element("div class=\"columns\"", both.map(|column| element("div", [column])))
}

/// Good news that has `marks` is no longer shown as such.
fn banner(Headline { tone, word, sentence }: &Headline, marks: &[&str]) -> Html {
    let class = match tone {
        Tone::Bad => "bad",
        Tone::Caution => "caution",
        _ if !marks.is_empty() => "caution",
        Tone::Good => "good",
        Tone::Neutral => "neutral",
    };
    let marks =
        (!marks.is_empty()).then(|| leaf("strong", format_args!(" But: {}.", marks.join("; "))));
    let content = [leaf("b", word), element("span", [text(sentence), join(marks)])];
    element(&format!("p class=\"banner {class}\""), content)
}

/// Says what no other banner does: that nothing ties these results to the plant, or that little does.
fn plant_banner(parts: &[Part]) -> Html {
    let headline = match parts[0].fit.fit {
        _ if parts.iter().any(|part| part.topic == Topic::PlantError) => return Html::default(),
        Fit::Measured => return Html::default(),
        Fit::Unknown => Headline::new(
            Tone::Caution,
            "Fit unknown",
            "Nothing here shows that this matches a real plant.",
        ),
        Fit::Poor => Headline::new(
            Tone::Bad,
            "Poor fit",
            "The model matches its plant poorly, so this page says little about the plant.",
        ),
    };
    banner(&headline, &[])
}

/// In order, and each once.
fn distinct<'a>(lines: impl Iterator<Item = &'a String>) -> Vec<&'a String> {
    let mut kept = Vec::new();
    for line in lines {
        if !kept.contains(&line) {
            kept.push(line);
        }
    }
    kept
}

fn warnings(parts: &[Part]) -> Html {
    let warnings = distinct(parts.iter().flat_map(|part| &part.warnings));
    let items = warnings.iter().map(|warning| leaf("li", format_args!("Warning: {warning}.")));
    if warnings.is_empty() { Html::default() } else { element("ul class=\"warnings\"", items) }
}

/// A paragraph that belongs to one of the `parts`. With several, it says which.
fn paragraph(parts: &[Part], part: &Part, content: &str) -> Html {
    let label = (parts.len() > 1).then(|| leaf("b", format_args!("{}. ", part.topic.title())));
    element("p", [join(label), text(content)])
}

fn checked(parts: &[Part]) -> Html {
    let is_new =
        |&(at, part): &(usize, &Part)| !parts[..at].iter().any(|it| it.subject.is(&part.subject));
    let subjects = parts.iter().enumerate().filter(is_new).map(|(at, Part { subject, .. })| {
        let opening =
            if at == 0 { format!("The {} ", subject.noun) } else { "Its network ".into() };
        let checksum = subject
            .checksum
            .as_ref()
            .map_or("It has no weights, and so no checksum.".into(), |checksum| {
                format!("SHA-256 {checksum}")
            });
        let outline = text(format_args!(": {}.", subject.outline));
        element("p", [text(opening), leaf("b", &subject.name), outline, leaf("code", checksum)])
    });
    let conditions = parts.iter().enumerate().map(|(at, part)| {
        let is_said = |line: &&String| parts[..at].iter().any(|it| it.conditions.contains(line));
        let own: Vec<&str> =
            part.conditions.iter().filter(|line| !is_said(line)).map(String::as_str).collect();
        if own.is_empty() { Html::default() } else { paragraph(parts, part, &own.join(" ")) }
    });
    join([leaf("h2", "What was checked"), join(subjects), join(conditions)])
}

fn checks(parts: &[Part]) -> Html {
    let checks = || parts.iter().flat_map(|part| &part.checks);
    let row = |Check { demand, outcome, found, margin, basis }: &Check| {
        let tag = match outcome {
            Outcome::Met => "td class=\"safe\"",
            Outcome::Broken => "td class=\"unsafe\"",
            _ => "td",
        };
        let outcome = leaf(tag, outcome.name());
        vec![
            leaf("td", demand),
            outcome,
            leaf("td", found),
            leaf("td", margin),
            leaf("td", basis.name()),
        ]
    };
    let meanings = [
        (Basis::Proven, "Proven: true for every input within the ranges."),
        (
            Basis::Certified,
            "Certified: true for all but a small share of runs, as guaranteed below.",
        ),
        (
            Basis::Observed,
            "Observed: true of the runs that were made, with no guarantee for others.",
        ),
        (Basis::Estimated, "Estimated: a best guess, with no guarantee."),
    ];
    let used = meanings.into_iter().filter(|(basis, _)| checks().any(|it| it.basis == *basis));
    let meanings: Vec<_> = used.map(|(_, meaning)| meaning).collect();
    join([
        table(["Asked", "Result", "Worst found", "Margin", "Basis"], checks().map(row)),
        leaf("p class=\"note\"", meanings.join(" ")),
    ])
}

fn guarantees(parts: &[Part]) -> Html {
    let each = parts.iter().map(|part| paragraph(parts, part, &part.guarantee));
    join([leaf("h2", "The guarantee"), join(each)])
}

fn plant_fit(parts: &[Part]) -> Html {
    let is_validated = parts.iter().any(|part| part.topic == Topic::PlantError);
    // A validation on the page answers what a certificate beside it had to leave unknown.
    let is_current = |part: &&Part| {
        let is_answered = is_validated && part.subject.networks.len() <= 1;
        part.topic == Topic::PlantError || part.fit.fit != Fit::Unknown || !is_answered
    };
    let fits = || parts.iter().filter(is_current).map(|part| &part.fit);
    let statements = distinct(fits().flat_map(|fit| &fit.statements));
    let notes = distinct(fits().flat_map(|fit| &fit.notes));
    join([
        leaf("h2", "How well it matches the plant"),
        join(statements.into_iter().map(|statement| leaf("p", statement))),
        join(notes.into_iter().map(|note| leaf("p class=\"note\"", note))),
    ])
}

fn not_covered(parts: &[Part]) -> Html {
    let gaps = distinct(parts.iter().flat_map(|part| &part.not_covered));
    join([leaf("h2", "What is not covered"), list(gaps)])
}

fn repetition(parts: &[Part]) -> Html {
    let commands: Vec<_> = parts.iter().filter_map(|part| part.command.clone()).collect();
    let audits: Vec<_> =
        parts.iter().filter_map(|it| it.file.as_deref().map(command::audit)).collect();
    let blocks = [
        ("From files with the checksums above:", commands),
        ("From the stored results alone, which hold all that is needed:", audits),
    ];
    let blocks = blocks.iter().filter(|(_, lines)| !lines.is_empty());
    let blocks: Vec<_> =
        blocks.flat_map(|(lead, lines)| [leaf("p", lead), leaf("pre", lines.join("\n"))]).collect();
    match blocks.is_empty() {
        true => Html::default(),
        false => join([leaf("h2", "To repeat it"), join(blocks)]),
    }
}
