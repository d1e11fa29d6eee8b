//! The page of a search for a violation.

use lstmcert_engine::decimal::rounded;
use lstmcert_engine::falsify::Falsification;
use lstmcert_engine::scenario::Trajectory;

use super::html::{self, element, join, leaf, list, table};
use super::plot::{BLUE, GREEN, GREY, ORANGE, Plot, RED, Stroke};
use crate::Error;

/// The most signals that are drawn.
const MAX_STRIPS: usize = 12;
/// A strip's height, as a share of a usual plot's.
const STRIP_HEIGHT: f64 = 0.62;

/// One column of the witness.
struct Column<'a> {
    name: &'a str,
    is_input: bool,
    values: Vec<f64>,
}

/// The answer, the least robust run, and the course of the search, as one self-contained page.
pub fn page(outcome: &Falsification) -> Result<String, Error> {
    let is_named = |column: &Column<'_>| outcome.witness.names.iter().any(|it| it == column.name);
    let is_constant = |column: &Column<'_>| column.values.iter().all(|&it| it == column.values[0]);
    let (constants, mut signals): (Vec<_>, Vec<_>) =
        columns(outcome).partition(|column| is_constant(column) && !is_named(column));
    signals.sort_by_key(|column| (!is_named(column), !column.is_input));
    let strips = signals.iter().take(MAX_STRIPS).map(|column| strip(outcome, column).figure());
    let strips = strips.collect::<Result<Vec<_>, _>>()?;
    let left_out = (signals.len() > MAX_STRIPS)
        .then(|| format!("The witness has {} more signal(s).", signals.len() - MAX_STRIPS));
    let row = |it: &Column<'_>| vec![leaf("td", it.name), leaf("td", rounded(it.values[0], 9))];
    let constants =
        (!constants.is_empty()).then(|| table(["Constant", "Value"], constants.iter().map(row)));

    let lead = if outcome.found { "p class=\"lead unsafe\"" } else { "p class=\"lead\"" };
    let warnings = outcome.caveat.iter().chain(&outcome.warnings);
    let body = [
        leaf(lead, outcome.statement()),
        leaf("p", outcome.notice()),
        leaf(
            "p",
            format_args!("{}: {}. {}.", outcome.model, outcome.definition(), outcome.effort()),
        ),
        join(warnings.map(|it| leaf("p class=\"unsafe\"", format_args!("Warning: {it}.")))),
        list(outcome.lines()),
        leaf("h2", "The least robust run"),
        element("div class=\"strips\"", strips),
        join(left_out.map(|note| leaf("p class=\"note\"", note))),
        join(constants),
        leaf("h2", "The search"),
        element("div class=\"figures\"", [progress(outcome).figure()?]),
        leaf("p", "This assumes:"),
        list(&outcome.assumptions),
    ];
    Ok(html::page("lstmcert falsification", body))
}

fn columns(outcome: &Falsification) -> impl Iterator<Item = Column<'_>> {
    let (definition, Trajectory { inputs, outputs, .. }) =
        (outcome.definition(), outcome.witness_run());
    let interface = definition.interface();
    let named = definition.closed_loop().map_or(interface.outputs.len(), |it| it.named_outputs());
    let sides = [(interface.inputs, inputs, true), (&interface.outputs[..named], outputs, false)];
    sides.into_iter().flat_map(|(channels, rows, is_input)| {
        channels.iter().enumerate().map(move |(at, channel)| Column {
            name: &channel.name,
            is_input,
            values: rows.iter().map(|row| row[at]).collect(),
        })
    })
}

/// A signal against time, with any limits on it and the deciding step.
fn strip(outcome: &Falsification, column: &Column<'_>) -> Plot {
    let Column { name, is_input, values } = column;
    let sample_time = outcome.definition().interface().sample_time;
    let (unit, axis) = sample_time.map_or((1.0, "step"), |seconds| (seconds, "time (s)"));
    let end = unit * (values.len() - 1) as f64;
    let colour = if *is_input { GREY } else { BLUE };
    let mut plot = Plot::new(name, axis, name).strip(0.0..end, STRIP_HEIGHT).record(
        "",
        (colour, Stroke::Solid),
        values.len(),
        |at| (unit * at as f64, values[at]),
    );
    let limits = &outcome.study().specification().question.limits().outputs;
    let own = limits.iter().find(|limit| !is_input && limit.name.eq_ignore_ascii_case(name));
    if let Some(limit) = own {
        plot = plot.level("low limit", GREEN, Some(limit.low));
        plot = plot.level("high limit", GREEN, Some(limit.high));
    }
    let Some(step) = outcome.witness.step else { return plot };
    let (verb, colour) = if outcome.found { ("fails", RED) } else { ("comes nearest", ORANGE) };
    let (time, reach) = (unit * f64::from(step), end / 400.0);
    let mark = (time - reach).max(0.0)..(time + reach).min(end);
    let label = format!("{verb} at step {step}");
    let dot = [(time, values[step as usize])];
    plot.shade("", colour, Vec::from([mark])).line(label, colour, Stroke::Dotted, dot)
}

/// The least robustness so far, which falls in steps.
fn progress(outcome: &Falsification) -> Plot {
    let ends = outcome.history.iter().skip(1).map(|&(runs, _)| runs).chain([outcome.runs]);
    let stairs = outcome.history.iter().zip(ends);
    let stairs =
        stairs.flat_map(|(&(start, least), end)| [start, end].map(|runs| (runs as f64, least)));
    Plot::new("Robustness against runs", "runs", "least robustness so far")
        .line("", BLUE, Stroke::Solid, stairs)
        .level("a violation lies below", RED, Some(0.0))
}
