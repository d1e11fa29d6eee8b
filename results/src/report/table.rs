//! Results as a table, with a row per certificate.

use std::collections::HashMap;

use lstmcert_engine::bracket::Verdict;
use lstmcert_engine::closed_loop::Choice;
use lstmcert_engine::stability::{self, Test};
use lstmcert_engine::study::question::{Bounds, Finding};
use lstmcert_engine::study::{Evaluation, Results, Settled};
use lstmcert_formats::Cell;

use crate::verdicts::checksum;

type Columns = Vec<(String, Cell)>;

/// The table as CSV.
pub fn csv(results: &Results) -> String {
    let (header, rows) = rows(results);
    lstmcert_formats::to_csv(&header, rows)
}

/// The headings; then a row per certificate, and one per failure with only the model, the error and
/// the group.
pub fn rows(results: &Results) -> (Vec<String>, impl Iterator<Item = Vec<Cell>>) {
    let study = results.study();
    let outputs = results.evaluations().map(|case| case.interface.outputs.len()).max().unwrap_or(0);
    let most = |count: fn(&Bounds) -> usize| {
        results.findings().filter_map(|(_, it)| it.bounds()).map(count).max().unwrap_or(0)
    };
    let (requirements, measures) = (most(|it| it.requirements.len()), most(|it| it.measures.len()));
    let columns = move |case: Evaluation<'_>, finding: &Finding| {
        let mut columns = columns(case, finding, outputs);
        columns.extend(formulas(case, finding, requirements, measures));
        columns.extend(design(case));
        columns
    };
    // Groups may ask for different things, and the table has the columns of them all.
    let mut header = vec!["model".to_owned()];
    for group in study.groups().iter().filter(|group| !group.jobs.is_empty()) {
        let case = results.evaluation(group.jobs.start);
        let names = columns(case, case.strictest()).into_iter().map(|(name, _)| name);
        let new: Vec<_> = names.filter(|name| !header.contains(name)).collect();
        header.extend(new);
    }
    let place = header.iter().position(|name| name == "decided_by").unwrap_or(header.len());
    header.splice(place..place, ["group", "sha256"].map(String::from));
    header.push("error".into());

    let certificates = results.evaluations().flat_map(move |case| {
        let sha256 = checksum(case);
        case.conclusion.findings.iter().map(move |finding| {
            let origin =
                named([("group", case.group.into()), ("sha256", sha256.as_deref().into())]);
            columns(case, finding).into_iter().chain(origin).collect()
        })
    });
    let failures = study.groups().iter().flat_map(|group| {
        study.failures()[group.failures.clone()].iter().map(|failure| {
            named([
                ("model", failure.model.as_str().into()),
                ("error", failure.error.as_str().into()),
                ("group", group.name.as_deref().into()),
            ])
        })
    });
    let places: HashMap<String, usize> = header.iter().cloned().zip(0..).collect();
    let width = header.len();
    let aligned = move |columns: Columns| {
        let mut row: Vec<Cell> = (0..width).map(|_| "".into()).collect();
        for (name, cell) in columns {
            row[places[&name]] = cell;
        }
        row
    };
    (header, certificates.chain(failures).map(aligned))
}

fn named(cells: impl IntoIterator<Item = (&'static str, Cell)>) -> Columns {
    cells.into_iter().map(|(name, cell)| (name.to_owned(), cell)).collect()
}

fn columns(case: Evaluation<'_>, finding: &Finding, outputs: usize) -> Columns {
    let guarantee = finding.guarantee;
    let mut columns = named([
        ("model", case.name.into()),
        ("amplitude", case.amplitude.into()),
        ("epsilon", guarantee.epsilon.get().into()),
        ("beta", guarantee.beta.get().into()),
        ("scenarios", guarantee.scenarios.into()),
    ]);
    match finding.settled() {
        Some(settled) => columns.extend(answer(settled).into_iter().chain(tests(case))),
        None => {
            let ranges = (0..outputs).flat_map(|output| range(case, finding, output));
            columns.extend(bounds(case, finding).into_iter().chain(tests(case)).chain(ranges));
        }
    }
    columns.extend(named([
        ("decided_by", finding.decided_by().name().into()),
        ("wiring", case.definition.wiring().name().into()),
        ("one_step_ahead", if case.is_one_step_ahead() { "true" } else { "false" }.into()),
        ("window", case.interface.window.map(|steps| steps as u64).into()),
        ("proven_from", finding.proven_from().map(u64::from).into()),
    ]));
    columns
}

fn bounds(case: Evaluation<'_>, finding: &Finding) -> Columns {
    let (bounds, witness) = (finding.bounds(), finding.witness());
    let judgement = bounds.and_then(|bounds| bounds.judgement);
    let probability = bounds.and_then(|bounds| bounds.violation_probability);
    let comparison = bounds.and_then(|bounds| bounds.comparison());
    let bracket = case.conclusion.bracket.as_ref();
    named([
        ("radius", bounds.map(|bounds| bounds.radius).into()),
        ("rounding", bounds.map(|_| finding.rounding).into()),
        ("verdict", finding.word().into()),
        ("violations", judgement.map(|it| it.violations).into()),
        ("violation_probability_low", probability.map(|[low, _]| low).into()),
        ("violation_probability_high", probability.map(|[_, high]| high).into()),
        ("margin", judgement.and_then(|it| it.limits_margin()).into()),
        ("witness_scenario", witness.map(|witness| witness.scenario).into()),
        ("witness_step", witness.map(|witness| u64::from(witness.step)).into()),
        ("arithmetic", finding.arithmetic.name().into()),
        ("plant_radius", comparison.map(|comparison| comparison.plant_radius).into()),
        ("model_error", comparison.map(|comparison| comparison.error).into()),
        ("found", bracket.map(|bracket| bracket.found.radius).into()),
        ("proven", bracket.map(|bracket| bracket.proven.radius).into()),
        ("bracket_verdict", bracket.and_then(|bracket| bracket.verdict).map(Verdict::name).into()),
        ("range_epsilon", bounds.and_then(|bounds| bounds.range_epsilon).into()),
    ])
}

/// The columns for so many `requirements` and `measures`.
fn formulas(
    case: Evaluation<'_>,
    finding: &Finding,
    requirements: usize,
    measures: usize,
) -> Columns {
    let (limits, bounds) = (case.limits(), finding.bounds());
    let mut columns = Columns::new();
    for at in 0..requirements {
        let (number, formula) = (at + 1, limits.requirements().nth(at));
        let found = bounds.and_then(|bounds| bounds.requirements.get(at));
        columns.extend([
            (format!("requirement_{number}"), formula.map(|it| it.name()).into()),
            (format!("robustness_{number}"), found.map(|it| it.shown()).into()),
            (format!("violations_{number}"), found.map(|it| it.violations).into()),
        ]);
    }
    for at in 0..measures {
        let (number, formula) = (at + 1, limits.measures().nth(at));
        let found = bounds.and_then(|bounds| bounds.measures.get(at));
        columns.extend([
            (format!("measure_{number}"), formula.map(|it| it.name()).into()),
            (format!("measure_low_{number}"), found.map(|it| it.low).into()),
            (format!("measure_high_{number}"), found.map(|it| it.high).into()),
            (format!("estimated_median_{number}"), found.map(|it| it.distribution.median).into()),
        ]);
    }
    if measures > 0 {
        columns.push(("measures_epsilon".into(), bounds.and_then(|it| it.measures_epsilon).into()));
    }
    columns
}

/// A column for each name that is set.
fn design(case: Evaluation<'_>) -> Columns {
    let cell = |choice: &Choice| match choice {
        Choice::Number(number) => Cell::from(*number),
        other => other.to_string().as_str().into(),
    };
    let values = case.definition.design().0.iter();
    values.map(|(name, choice)| (format!("set_{name}"), cell(choice))).collect()
}

fn answer(settled: &Settled) -> Columns {
    let mut columns = named([("answer", settled.answer.name().into())]);
    for (regime, time) in [("moving", settled.moving), ("held", settled.held)] {
        columns.extend([
            (format!("{regime}_steps"), time.steps.map(u64::from).into()),
            (format!("{regime}_apart"), time.apart.into()),
            (format!("{regime}_probability_low"), time.probability[0].into()),
            (format!("{regime}_probability_high"), time.probability[1].into()),
        ]);
    }
    columns
}

fn tests(case: Evaluation<'_>) -> impl Iterator<Item = (String, Cell)> {
    Test::ALL.iter().flat_map(move |&test| {
        let name = test.name().replace('-', "_");
        let worst = case.stability.iter().map(|layer| layer.value(test)).reduce(f64::max);
        let holds =
            worst.map(|_| if stability::holds(case.stability, test) { "true" } else { "false" });
        [(format!("{name}_value"), worst.into()), (format!("{name}_holds"), holds.into())]
    })
}

fn range(case: Evaluation<'_>, finding: &Finding, output: usize) -> [(String, Cell); 3] {
    let (number, name) =
        (output + 1, case.interface.outputs.get(output).map(|it| it.name.as_str()));
    let range = finding.bounds().and_then(|bounds| bounds.range.get(output));
    [
        (format!("output_{number}"), name.into()),
        (format!("low_{number}"), range.map(|range| range.low).into()),
        (format!("high_{number}"), range.map(|range| range.high).into()),
    ]
}
