//! Many certificates: a compact table for the terminal, and the flag for a full one.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use lstmcert_engine::bracket::Verdict;
use lstmcert_engine::decimal::{rounded_down, rounded_up};
use lstmcert_engine::falsify::Falsification;
use lstmcert_engine::study::question::{Bounds, Finding};
use lstmcert_engine::study::{Answer, Decision, Evaluation, Results};
use lstmcert_results::batch::Found;
use lstmcert_results::document::Document;
use lstmcert_results::report::designs::Designs;
use lstmcert_results::session::Speed;
use lstmcert_results::verdicts::{Counts, safe_up_to};
use lstmcert_results::{Contents, table};
use serde_json::Value;

use super::certificate::{self, fields};
use super::settled;
use crate::destination::Destination;
use crate::output::{self, Format};
use crate::status::Status;

/// The most rows that the terminal gets.
const ROWS: usize = 40;
/// The most models that get a line of their own below the table.
const REMARKS: usize = 5;

#[derive(Args)]
pub(crate) struct SweepOutput {
    /// Write every certificate to this table
    #[arg(long, value_name = "FILE.csv")]
    csv: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) format: Format,
}

/// What is known of a run besides its results. A result file holds none of it.
#[derive(Default)]
pub(crate) struct Circumstances {
    pub(crate) speed: Option<Speed>,
    pub(crate) found: Found,
    pub(crate) reuse: Option<Value>,
}

impl SweepOutput {
    /// Prints a stored search as `falsify` did, and gives its exit code.
    pub(crate) fn print_falsification(&self, outcome: &Falsification) -> Result<Status> {
        anyhow::ensure!(self.csv.is_none(), "a search has no table of certificates for --csv");
        outcome.warnings.iter().for_each(output::warn);
        self.format.print(|| outcome, || super::falsification::text(outcome))?;
        Ok(Status::shown(!outcome.found))
    }

    /// Checks, before the work, that the CSV can be written and would replace nothing it should
    /// not.
    pub(crate) fn csv_file(&self, inputs: &[&Path]) -> Result<Option<Destination>> {
        Destination::optional(Contents::Table, self.csv.as_deref(), inputs)
    }

    pub(crate) fn print(
        &self,
        results: &Results,
        Circumstances { speed, found, reuse }: &Circumstances,
        csv_file: Option<Destination>,
    ) -> Result<Status> {
        super::warnings::after(results);
        self.format.print(
            || {
                Document::new(results, speed.as_ref())
                    .with_passed_over(&found.passed_over)
                    .with_reuse(reuse.as_ref())
            },
            || text(results, speed.as_ref(), found),
        )?;
        csv_file
            .filter(|_| results.evaluations().len() > 0)
            .map_or(Ok(()), |file| file.write(table::csv(results)))?;
        Ok(super::status(results))
    }
}

/// A line on the files that were passed over, if any were.
pub(crate) fn passed_over(found: &Found) -> String {
    found.passed_over_summary().map_or(String::new(), |summary| summary + "\n")
}

fn text(results: &Results, speed: Option<&Speed>, found: &Found) -> String {
    let (study, mut findings) = (results.study(), results.findings());
    if let (Some((case, only)), None, []) = (findings.next(), findings.next(), study.failures()) {
        // An older file does not say which command made it.
        let whole = match only.settled() {
            Some(answer) => Some(settled::text(case, only, answer)),
            None => (study.is_batch() != Some(true)).then(|| certificate::text(case, only)),
        };
        if let Some(whole) = whole {
            return whole + &fields("Speed", speed.map(Speed::to_string)) + &passed_over(found);
        }
    }
    let groups =
        study.groups().iter().zip(results.by_group()).map(|(group, own)| match &group.name {
            Some(name) => format!("Group {name}\n{}\n", section(&own)),
            None => section(&own),
        });
    let closing = [
        (study.jobs() > 0).then(|| study.joint_statement()),
        speed.map(|speed| format!("{speed}.")),
        found.passed_over_summary(),
        study
            .specification()
            .question
            .settling()
            .is_none()
            .then(|| Counts::of(results).to_string()),
    ];
    groups.chain(closing.into_iter().flatten().map(|line| line + "\n")).collect()
}

/// The table of one group, and what is said below it.
fn section(results: &Results) -> String {
    let (study, total) = (results.study(), results.findings().count());
    if total == 0 {
        return format!("No model could be certified:\n{}\n", super::failures(study));
    }
    let failures = (!study.failures().is_empty())
        .then(|| format!("Not certified:\n{}", super::failures(study)));
    if let Some(designs) = Designs::of(results) {
        let lines = [super::designs::text(&designs), tally(results)].into_iter().chain(failures);
        return lines.map(|line| line + "\n").collect();
    }
    let specification = study.specification();
    let has_boundary =
        specification.amplitudes.len() > 1 && !specification.question.limits().is_empty();
    let (shown, mut notes) = chosen(results, has_boundary);
    if shown.len() < total {
        notes.push("--csv and --json have everything.".into());
    }

    let mut rows: Vec<_> =
        [header(results)].into_iter().chain(shown.iter().copied().map(row)).collect();
    if has_boundary {
        let boundaries: HashMap<_, _> =
            results.by_member().map(|cases| (cases[0].name, safe_up_to(&cases))).collect();
        let cells = shown
            .iter()
            .map(|(case, _)| boundaries[case.name].map_or("none".into(), |it| it.to_string()));
        for (row, cell) in rows.iter_mut().zip(["safe_up_to".to_owned()].into_iter().chain(cells)) {
            row.insert(1, cell);
        }
    }
    let lines =
        [tally(results), notes.join(" ")].into_iter().chain(remarks(&shown)).chain(failures);
    let lines: String = lines.filter(|line| !line.is_empty()).map(|line| line + "\n").collect();
    format!("{}\n{lines}", output::table(&rows))
}

/// The certificates that get a row, and notes on those that do not. Where each model `has_boundary`
/// between safe and unsafe amplitudes, no model is left out.
fn chosen(results: &Results, has_boundary: bool) -> (Vec<(Evaluation<'_>, &Finding)>, Vec<String>) {
    let (mut shown, mut notes): (Vec<_>, _) = (results.findings().collect(), Vec::new());
    if shown.len() > ROWS && results.study().specification().method.guarantees.len() > 1 {
        shown = results.evaluations().map(|case| (case, case.strictest())).collect();
        notes.push("Only the strictest guarantee is shown.".to_owned());
    }
    if shown.len() > ROWS && has_boundary {
        shown = results
            .by_member()
            .filter_map(|cases| at_boundary(&cases))
            .map(|case| (case, case.strictest()))
            .collect();
        notes
            .push("Each model is shown at its first unsafe amplitude, or else its largest.".into());
    } else if shown.len() > ROWS {
        shown.sort_by(|a, b| b.1.severity().total_cmp(&a.1.severity()));
        shown.truncate(ROWS);
        notes.push(format!("Only the {ROWS} worst rows are shown."));
    }
    (shown, notes)
}

/// Of one model's `cases`, that with the first unsafe amplitude, or else with the largest.
fn at_boundary<'a>(cases: &[Evaluation<'a>]) -> Option<Evaluation<'a>> {
    let by_amplitude = |a: &Evaluation<'_>, b: &Evaluation<'_>| a.amplitude.total_cmp(&b.amplitude);
    let boundary = safe_up_to(cases);
    let beyond = cases.iter().copied().filter(|case| Some(case.amplitude) > boundary);
    beyond.min_by(by_amplitude).or_else(|| cases.iter().copied().max_by(by_amplitude))
}

/// How many certificates say what.
fn tally(results: &Results) -> String {
    let question = &results.study().specification().question;
    let count = |is: &dyn Fn(&Finding) -> bool| results.findings().filter(|(_, it)| is(it)).count();
    let total = count(&|_| true);
    if question.settling().is_some() {
        let of = |&answer: &Answer| {
            let count = count(&|it| it.word() == Some(answer.name()));
            format!("{count} {}", answer.name())
        };
        let answers: Vec<_> = Answer::ALL.iter().map(of).collect();
        return format!("{total} answer(s): {}. Settling times are in steps.", answers.join(", "));
    }
    let [safe, not_safe] = ["safe", "unsafe"].map(|name| count(&|it| it.word() == Some(name)));
    let verdicts = match question.limits() {
        _ if safe + not_safe == 0 => String::new(),
        limits if limits.is_empty() => format!(": {safe} safe and {not_safe} unsafe"),
        limits => format!(": {safe} safe and {not_safe} unsafe for {limits}"),
    };
    let [proofs, violations, passes] = [Decision::Proof, Decision::Violation, Decision::Scenarios]
        .map(|by| count(&|it| it.decided_by() == by));
    let short =
        match count(&|it| it.decided_by() == Decision::Scenarios && it.proven_from().is_some()) {
            0 => String::new(),
            short => format!(", {short} of them only its first steps"),
        };
    let grounds = match question.is_verdict_alone() {
        true => format!(
            " {proofs} decided by a proof and {violations} by a violation; {passes} needed the \
             pass{short}."
        ),
        false => String::new(),
    };
    format!("{total} certificate(s){verdicts}.{grounds}")
}

/// What does not fit in a row: the reasons for answers, the requirements that fail, the measures,
/// and how to confirm an assumed wiring.
fn remarks(shown: &[(Evaluation<'_>, &Finding)]) -> Vec<String> {
    let reasons = shown.iter().filter_map(|(case, finding)| {
        let settled = finding.settled().filter(|settled| !settled.forgets())?;
        Some(format!("{}: {}.", case.name, case.reason(settled)))
    });
    let failures = shown.iter().filter_map(|(case, finding)| {
        let failure = case.deciding_requirement(finding.judgement().filter(|it| !it.safe)?)?;
        Some(format!("{} at amplitude {}: {failure}.", case.name, case.amplitude))
    });
    let measures = shown.iter().filter(|(case, finding)| *finding == case.strictest());
    let measures = measures.filter_map(|(case, finding)| {
        let lines = Some(case.measure_lines(finding)).filter(|lines| !lines.is_empty())?;
        Some(format!("{} at amplitude {}:\n  {}", case.name, case.amplitude, lines.join("\n  ")))
    });
    let caveats =
        shown.iter().filter_map(|(case, _)| Some(format!("{}: {}", case.name, case.caveat()?)));
    let first_few = |mut lines: Vec<String>| {
        lines.dedup();
        lines.truncate(REMARKS);
        lines
    };
    [reasons.collect(), failures.collect(), measures.collect(), caveats.collect()]
        .map(first_few)
        .concat()
}

fn header(results: &Results) -> Vec<String> {
    let question = &results.study().specification().question;
    if question.settling().is_some() {
        return settled::HEADER.map(String::from).to_vec();
    }
    let always = ["model", "amplitude", "epsilon", "beta", "N", "radius"];
    let compared = question.reference().map(|_| "error");
    let grounds = question.is_verdict_alone().then_some("decided by");
    let bracket = question.budget().into_iter().flat_map(|_| ["found", "proven", "for any input"]);
    let names = always.into_iter().chain(compared).chain(["stability", "verdict"]).chain(grounds);
    names.chain(["range (its own epsilon)"]).chain(bracket).map(String::from).collect()
}

fn row((case, finding): (Evaluation<'_>, &Finding)) -> Vec<String> {
    let guarantee = finding.guarantee;
    let mut cells = vec![
        case.name.into(),
        case.amplitude.to_string(),
        rounded_up(guarantee.epsilon.get(), 3),
        rounded_up(guarantee.beta.get(), 3),
        guarantee.scenarios.to_string(),
    ];
    if let Some(answer) = finding.settled() {
        return [cells, settled::cells(case, answer)].concat();
    }
    let earned = |text: fn(&Bounds) -> String| finding.bounds().map_or("-".into(), text);
    let (tests, question) = (case.stability_tests(), &case.specification.question);
    cells.push(earned(|bounds| rounded_up(bounds.radius, 5)));
    cells.extend(finding.bounds().and_then(Bounds::comparison).map(|it| rounded_up(it.error, 4)));
    cells.push(if tests.is_empty() { "not shown".into() } else { tests.join(",") });
    cells.push(case.qualified(finding.word().unwrap_or("-")));
    cells.extend(question.is_verdict_alone().then(|| finding.decided_by().name().into()));
    cells.push(earned(|Bounds { range, range_epsilon, .. }| {
        format!(
            "{}:{}{} ({})",
            rounded_down(range[0].low, 4),
            rounded_up(range[0].high, 4),
            if range.len() > 1 { " ..." } else { "" },
            range_epsilon.map_or("none".into(), |epsilon| rounded_up(epsilon, 3)),
        )
    }));
    cells.extend(case.conclusion.bracket.iter().flat_map(|bracket| {
        [
            rounded_down(bracket.found.radius, 5),
            rounded_up(bracket.proven.radius, 5),
            bracket.verdict.map_or("-", Verdict::name).into(),
        ]
    }));
    cells
}
