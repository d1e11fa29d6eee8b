//! Results as a table, with a row per certificate.

use lstmcert_engine::bracket::Verdict;
use lstmcert_engine::stability::{self, Test};
use lstmcert_engine::study::{Case, Certificate, Results, Settled};
use lstmcert_formats::Cell;

type Columns = Vec<(String, Cell)>;

/// The table as CSV.
pub fn csv(results: &Results) -> String {
    let (header, rows) = rows(results);
    lstmcert_formats::to_csv(&header, rows)
}

/// The headings; then a row per certificate, and one per failure with only the model and the error.
pub fn rows(results: &Results) -> (Vec<String>, impl Iterator<Item = Vec<Cell>>) {
    let outputs = results.cases().map(|case| case.model.outputs.len()).max().unwrap_or(0);
    let columns = move |(case, certificate)| columns(case, certificate, outputs);
    let first = results.certificates().next().map(columns);
    let names = first.map_or(vec!["model".into()], |row| row.into_iter().map(|it| it.0).collect());
    let (header, blanks) = ([&names[..], &["error".into()]].concat(), names.len() - 1);
    let empty = || Cell::from("");
    let failures = results.study().failures().iter().map(move |failure| {
        let (model, error) = (failure.model.as_str().into(), failure.error.as_str().into());
        [model]
            .into_iter()
            .chain(std::iter::repeat_with(empty).take(blanks))
            .chain([error])
            .collect()
    });
    let cells =
        move |row: Columns| row.into_iter().map(|(_, cell)| cell).chain([empty()]).collect();
    (header, results.certificates().map(columns).map(cells).chain(failures))
}

fn named(cells: impl IntoIterator<Item = (&'static str, Cell)>) -> Columns {
    cells.into_iter().map(|(name, cell)| (name.to_owned(), cell)).collect()
}

fn columns(case: Case<'_>, certificate: &Certificate, outputs: usize) -> Columns {
    let guarantee = certificate.guarantee;
    let mut columns = named([
        ("model", case.name.into()),
        ("amplitude", case.amplitude.into()),
        ("epsilon", guarantee.epsilon.get().into()),
        ("beta", guarantee.beta.get().into()),
        ("scenarios", guarantee.scenarios.into()),
    ]);
    match &certificate.settled {
        Some(settled) => columns.extend(answer(settled).into_iter().chain(tests(case))),
        None => {
            let ranges = (0..outputs).flat_map(|output| range(case, certificate, output));
            columns.extend(bounds(case, certificate).into_iter().chain(tests(case)).chain(ranges));
        }
    }
    columns.extend(named([
        ("decided_by", certificate.decided_by.name().into()),
        ("wiring", case.model.wiring.name().into()),
        ("one_step_ahead", if case.is_one_step_ahead() { "true" } else { "false" }.into()),
        ("window", case.model.usage.window().map(|steps| steps as u64).into()),
        ("proven_from", certificate.proven_from.map(u64::from).into()),
    ]));
    columns
}

fn bounds(case: Case<'_>, certificate: &Certificate) -> Columns {
    let whole = Some(certificate).filter(|certificate| certificate.has_bounds());
    let (safety, comparison) = (whole.and_then(|it| it.safety), certificate.comparison);
    let witness = certificate.has_witness().then(|| certificate.witness());
    let bracket = case.run.bracket.as_ref();
    named([
        ("radius", whole.map(|it| it.radius).into()),
        ("rounding", whole.map(|it| it.rounding).into()),
        ("verdict", certificate.verdict().into()),
        ("violations", safety.map(|safety| safety.violations).into()),
        ("violation_probability_low", safety.map(|safety| safety.probability[0]).into()),
        ("violation_probability_high", safety.map(|safety| safety.probability[1]).into()),
        ("margin", safety.map(|safety| safety.margin).into()),
        ("witness_scenario", witness.map(|witness| witness.scenario).into()),
        ("witness_step", witness.map(|witness| u64::from(witness.step)).into()),
        ("arithmetic", certificate.arithmetic.name().into()),
        ("plant_radius", comparison.map(|comparison| comparison.plant_radius).into()),
        ("model_error", comparison.map(|comparison| comparison.error).into()),
        ("found", bracket.map(|bracket| bracket.found.radius).into()),
        ("proven", bracket.map(|bracket| bracket.proven.radius).into()),
        ("bracket_verdict", bracket.and_then(|bracket| bracket.verdict).map(Verdict::name).into()),
        ("range_epsilon", certificate.range_epsilon.into()),
    ])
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

fn tests(case: Case<'_>) -> impl Iterator<Item = (String, Cell)> {
    Test::ALL.iter().flat_map(move |&test| {
        let name = test.name().replace('-', "_");
        let worst = case.stability.iter().map(|layer| layer.value(test)).reduce(f64::max);
        let holds =
            worst.map(|_| if stability::holds(case.stability, test) { "true" } else { "false" });
        [(format!("{name}_value"), worst.into()), (format!("{name}_holds"), holds.into())]
    })
}

fn range(case: Case<'_>, certificate: &Certificate, output: usize) -> [(String, Cell); 3] {
    let (number, name) = (output + 1, case.model.outputs.get(output).map(|it| it.name.as_str()));
    let range = certificate.range.get(output).filter(|_| certificate.has_bounds());
    [
        (format!("output_{number}"), name.into()),
        (format!("low_{number}"), range.map(|range| range.low).into()),
        (format!("high_{number}"), range.map(|range| range.high).into()),
    ]
}
