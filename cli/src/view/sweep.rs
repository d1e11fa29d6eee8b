//! Many certificates: a compact table for the terminal, and a full one as CSV.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use lstmcert_engine::bracket::Verdict;
use lstmcert_engine::decimal::{rounded_down, rounded_up};
use lstmcert_engine::stability::{self, Test};
use lstmcert_engine::study::{Case, Certificate, Results};
use lstmcert_formats::Cell;

use crate::contents::Contents;
use crate::destination::Destination;
use crate::output::{self, Format};
use crate::session::Speed;
use crate::status::Status;

/// The most rows that the terminal gets.
const ROWS: usize = 40;

#[derive(Args)]
pub(crate) struct SweepOutput {
    /// Write every certificate to this table
    #[arg(long, value_name = "FILE.csv")]
    csv: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) format: Format,
}

impl SweepOutput {
    /// Checks, before the work, that the CSV can be written and would replace nothing it should
    /// not.
    pub(crate) fn csv_file(
        &self,
        inputs: &[&Path],
        out: Option<&Path>,
    ) -> Result<Option<Destination>> {
        let csv = self.csv.as_deref();
        ensure!(csv.is_none() || csv != out, "--csv and --out name the same file");
        Destination::optional(Contents::Table, csv, inputs)
    }

    pub(crate) fn print(
        &self,
        results: &Results,
        speed: Option<&Speed>,
        csv_file: Option<Destination>,
    ) -> Result<Status> {
        super::warnings::after(results);
        self.format.print(|| super::json::results(results, speed), || text(results, speed))?;
        csv_file
            .filter(|_| results.cases().len() > 0)
            .map_or(Ok(()), |file| file.write(csv(results)))?;
        Ok(super::status(results))
    }
}

fn text(results: &Results, speed: Option<&Speed>) -> String {
    let (study, total) = (results.study(), results.certificates().count());
    if total == 0 {
        return format!("No model could be certified:\n{}\n", super::failures(study));
    }
    let mut shown: Vec<_> = results.certificates().collect();
    let mut notes = Vec::new();
    if shown.len() > ROWS && study.settings().guarantees.len() > 1 {
        shown = results.cases().map(|case| (case, case.strictest())).collect();
        notes.push("Only the strictest guarantee is shown.".to_owned());
    }
    if shown.len() > ROWS {
        shown.sort_by(|a, b| b.1.severity().total_cmp(&a.1.severity()));
        shown.truncate(ROWS);
        notes.push(format!("Only the {ROWS} worst rows are shown."));
    }
    if shown.len() < total {
        notes.push("--csv and --json have everything.".into());
    }

    let header =
        ["model", "amplitude", "epsilon", "beta", "N", "radius", "range", "stability", "verdict"];
    let bracket_header = study.settings().bracket.map(|_| ["found", "proven", "for any input"]);
    let header =
        header.into_iter().chain(bracket_header.into_iter().flatten()).map(String::from).collect();
    let table =
        output::table(&[header].into_iter().chain(shown.into_iter().map(row)).collect::<Vec<_>>());
    let count = |name| {
        results
            .certificates()
            .filter(|(_, certificate)| certificate.verdict() == Some(name))
            .count()
    };
    let verdicts = match study.settings().safe_set() {
        limits if limits.is_empty() => String::new(),
        limits => format!(": {} safe and {} unsafe for {limits}", count("safe"), count("unsafe")),
    };
    let failures = (!study.failures().is_empty())
        .then(|| format!("Not certified:\n{}", super::failures(study)));
    let lines =
        [format!("{total} certificate(s){verdicts}."), notes.join(" "), study.joint_statement()];
    let lines = lines
        .into_iter()
        .chain(speed.map(|speed| speed.text() + "."))
        .chain(failures)
        .filter(|line| !line.is_empty());
    format!("{table}\n{}\n", lines.collect::<Vec<_>>().join("\n"))
}

fn row((case, certificate): (Case<'_>, &Certificate)) -> Vec<String> {
    let (tests, guarantee, range) =
        (case.stability_tests(), certificate.guarantee, &certificate.range);
    let more = if range.len() > 1 { " ..." } else { "" };
    let bracket = case.run.bracket.iter().flat_map(|bracket| {
        [
            rounded_down(bracket.found.radius, 5),
            rounded_up(bracket.proven.radius, 5),
            bracket.verdict.map_or("-", Verdict::name).into(),
        ]
    });
    let cells = [
        case.name.into(),
        case.amplitude.to_string(),
        rounded_up(guarantee.epsilon.get(), 3),
        rounded_up(guarantee.beta.get(), 3),
        guarantee.scenarios.to_string(),
        rounded_up(certificate.radius, 5),
        format!("{}:{}{more}", rounded_down(range[0].low, 4), rounded_up(range[0].high, 4)),
        if tests.is_empty() { "not shown".into() } else { tests.join(",") },
        certificate.verdict().unwrap_or("-").into(),
    ];
    cells.into_iter().chain(bracket).collect()
}

/// A row per certificate, and one per failure with only the model and the error.
fn csv(results: &Results) -> String {
    let outputs = results.cases().map(|case| case.model.outputs.len()).max().unwrap_or(0);
    let mut rows = results
        .certificates()
        .map(|(case, certificate)| columns(case, certificate, outputs))
        .peekable();
    let header: Vec<_> = rows
        .peek()
        .into_iter()
        .flatten()
        .map(|(name, _)| name.clone())
        .chain(["error".into()])
        .collect();
    let empty = || Cell::from("");
    let failures = results.study().failures().iter().map(|failure| {
        let blanks = std::iter::repeat_with(empty).take(header.len() - 2);
        [failure.model.as_str().into()]
            .into_iter()
            .chain(blanks)
            .chain([failure.error.as_str().into()])
            .collect()
    });
    let rows = rows
        .map(|row| row.into_iter().map(|(_, cell)| cell).chain([empty()]).collect::<Vec<Cell>>());
    lstmcert_formats::to_csv(&header, rows.chain(failures))
}

fn columns(case: Case<'_>, certificate: &Certificate, outputs: usize) -> Vec<(String, Cell)> {
    let Certificate { guarantee, safety, comparison, .. } = *certificate;
    let bracket = case.run.bracket.as_ref();
    let fixed: [(&str, Cell); _] = [
        ("model", case.name.into()),
        ("amplitude", case.amplitude.into()),
        ("epsilon", guarantee.epsilon.get().into()),
        ("beta", guarantee.beta.get().into()),
        ("scenarios", guarantee.scenarios.into()),
        ("radius", certificate.radius.into()),
        ("rounding", certificate.rounding.into()),
        ("verdict", certificate.verdict().into()),
        ("violations", safety.map(|safety| safety.violations).into()),
        ("violation_probability_low", safety.map(|safety| safety.probability[0]).into()),
        ("violation_probability_high", safety.map(|safety| safety.probability[1]).into()),
        ("margin", safety.map(|safety| safety.margin).into()),
        ("witness_scenario", certificate.witness().scenario.into()),
        ("witness_step", u64::from(certificate.witness().step).into()),
        ("arithmetic", certificate.arithmetic.name().into()),
        ("plant_radius", comparison.map(|comparison| comparison.plant_radius).into()),
        ("model_error", comparison.map(|comparison| comparison.error).into()),
        ("found", bracket.map(|bracket| bracket.found.radius).into()),
        ("proven", bracket.map(|bracket| bracket.proven.radius).into()),
        ("bracket_verdict", bracket.and_then(|bracket| bracket.verdict).map(Verdict::name).into()),
        ("range_epsilon", certificate.range_epsilon.into()),
    ];
    let mut columns: Vec<_> = fixed.map(|(name, cell)| (name.to_owned(), cell)).into();
    for &test in Test::ALL {
        let (name, worst) = (
            test.name().replace('-', "_"),
            case.stability.iter().map(|layer| layer.value(test)).fold(0.0, f64::max),
        );
        let holds = if stability::holds(case.stability, test) { "true" } else { "false" };
        columns.extend([
            (format!("{name}_value"), worst.into()),
            (format!("{name}_holds"), holds.into()),
        ]);
    }
    for at in 0..outputs {
        let (number, range) = (at + 1, certificate.range.get(at));
        columns.extend([
            (
                format!("output_{number}"),
                case.model.outputs.get(at).map(|output| output.name.as_str()).into(),
            ),
            (format!("low_{number}"), range.map(|range| range.low).into()),
            (format!("high_{number}"), range.map(|range| range.high).into()),
        ]);
    }
    columns
}
