//! The page of an estimated tail.

use lstmcert_engine::decimal::{rounded, rounded_up};
use lstmcert_engine::tail::{Chart, Tail};

use super::html::{self, element, join, leaf, list, table};
use super::plot::{BLUE, GREEN, GREY, ORANGE, Plot, RED, Stroke};
use crate::Error;

/// A bound that flattens the curve to less than this share of the chart gets a chart without it too.
const LEGIBLE: f64 = 0.4;

/// The estimates, and their `chart`, as one self-contained page.
pub fn page(tail: &Tail, chart: &Chart) -> Result<String, Error> {
    let mut rows = tail.table().into_iter();
    let header = rows.next().unwrap_or_default();
    let rows = rows.map(|row| row.iter().map(|cell| leaf("td", cell)).collect());
    let scope = format!(
        "{}: {}. {} runs of {} steps at amplitude {}, in {} repetitions (seed {}).",
        tail.model,
        tail.study().members()[0].definition,
        tail.runs,
        tail.horizon,
        tail.amplitude,
        tail.repetitions,
        tail.seed
    );
    let legend = format!(
        "The radius is the peak size of the normalised outputs that is exceeded with probability \
         epsilon. A certified radius lies higher, since it holds with confidence 1 - {}. Times are \
         of the machine that made this page.",
        rounded(tail.beta, 3)
    );
    let proof = match &chart.proven {
        Ok(radius) => format!(
            "Proven: no input within the ranges exceeds the radius {}. More work, by lstmcert \
             bracket, may lower that.",
            rounded_up(*radius, 5)
        ),
        Err(reason) => format!("No bound is proven: {reason}."),
    };
    let warnings = tail.caveat.iter().chain(&tail.warnings);
    let figures = plots(tail, chart).iter().map(Plot::figure).collect::<Result<Vec<_>, _>>()?;
    let body = [
        leaf("p class=\"lead\"", tail.notice),
        leaf("p", scope),
        join(warnings.map(|it| leaf("p class=\"unsafe\"", format_args!("Warning: {it}.")))),
        join(tail.violation_statement().map(|statement| leaf("p", statement))),
        table(header, rows),
        leaf("p class=\"note\"", legend),
        element("div class=\"figures\"", figures),
        leaf("p", proof),
        leaf("p", "This assumes:"),
        list(&tail.assumptions),
    ];
    Ok(html::page("lstmcert tail estimate", body))
}

fn plots(tail: &Tail, chart: &Chart) -> Vec<Plot> {
    let estimated = |pick: fn(f64, [f64; 2]) -> f64| {
        let points = chart.estimated.iter();
        points.map(move |&(epsilon, radius, interval)| (-epsilon.log10(), pick(radius, interval)))
    };
    let certified = || chart.certified.iter().map(|&(epsilon, radius)| (-epsilon.log10(), radius));
    let curves = |title| {
        Plot::new(title, "probability of exceeding, epsilon", "radius")
            .decades()
            .line("95% interval", GREY, Stroke::Solid, estimated(|_, [low, _]| low))
            .line("", GREY, Stroke::Solid, estimated(|_, [_, high]| high))
            .line("estimated", BLUE, Stroke::Solid, estimated(|radius, _| radius))
            .line("certified", ORANGE, Stroke::Dotted, certified())
    };
    let proven = chart.proven.clone().ok();
    let limit = tail.study().specification().question.limits().radius;
    let whole = curves("The radius against epsilon")
        .level("proven for every input", GREEN, proven)
        .level("safe radius", RED, limit);

    let radii = || estimated(|radius, _| radius).chain(certified()).map(|(_, radius)| radius);
    let span = |radii: Vec<f64>| {
        radii.iter().copied().fold(0.0, f64::max) - radii.into_iter().fold(f64::INFINITY, f64::min)
    };
    let is_flattened =
        span(radii().collect()) < LEGIBLE * span(radii().chain(proven).chain(limit).collect());
    [whole].into_iter().chain(is_flattened.then(|| curves("The curves alone"))).collect()
}
