//! What a validation adds to the page to sign.

use lstmcert_engine::decimal::{percent_without, rounded, rounded_down, rounded_up};
use lstmcert_engine::model::history::{Fit, PlantFit};

use super::command;
use super::part::{Headline, Part, Subject, Tone, Topic};
use crate::report::checks::{Basis, Check, Outcome};
use crate::report::figures::CHANNELS;
use crate::report::html::{Html, join, leaf, list, table};
use crate::report::plot::{BLUE, GREEN, GREY, ORANGE, Plot, RED, Stroke};
use crate::run::validate::Request;
use crate::validation::{OutputErrors, Validated, Validation};

/// That of one `model` of the `result`, with the name of any `file` that holds it.
pub(super) fn part(result: &Validation, model: &Validated, file: Option<&str>) -> Part {
    let ranges = format!("Inputs there: {}.", model.input_ranges().join(", "));
    let guarantee = match model.is_on_training_data() {
        true => {
            "There is none: the logs repeat data that the model was trained or chosen on.".into()
        }
        false => [model.statement()]
            .into_iter()
            .chain(result.choice_statement())
            .collect::<Vec<_>>()
            .join(" "),
    };
    let logs = model.trial.stretches.logs.iter().map(String::as_str);
    let files: Vec<_> = [model.name()].into_iter().chain(logs).collect();
    let window = model.model().usage.window();
    Part {
        topic: Topic::PlantError,
        subject: Subject::of_model(model.name(), model.model()),
        file: file.map(String::from),
        headline: headline(model),
        marks: model.marks(),
        warnings: model.warnings(),
        conditions: vec![model.procedure(), ranges],
        checks: model.outputs.iter().map(|output| check(model, output)).collect(),
        guarantee,
        fit: fit(model),
        not_covered: vec![
            "The error in operation unlike these logs: other inputs, disturbances, wear or seasons.".into(),
            format!("The error of predictions longer than {}.", model.length(model.settings.ahead)),
        ],
        ranking: result.is_batch.then(|| ranking(result)),
        runs: ("The worst prediction of the plant", plots(model)),
        method: method(model),
        command: command::line("validate", &files, &result.request, defaults(), window)
            .filter(|_| !result.is_batch),
    }
}

/// The command has no default for these two, so they must always be written.
fn defaults() -> Request {
    let mut request = Request::default();
    request.settings.warm_up = usize::MAX;
    request.settings.ahead = usize::MAX;
    request
}

fn headline(model: &Validated) -> Headline {
    let bound =
        |output: &OutputErrors| format!("{} in {}", rounded_up(output.bound, 3), output.name);
    let bounds: Vec<_> = model.outputs.iter().take(CHANNELS).map(bound).collect();
    let discarded = match model.settings.discard {
        0 => String::new(),
        count => format!("all but {count} of "),
    };
    let sentence = format!(
        "In {discarded}{} predictions of the real plant, the model was off by at most {}.",
        model.stretches(),
        bounds.join(", ")
    );
    match model.is_within() {
        Some(false) => Headline::new(Tone::Bad, "Error too large", sentence),
        _ if !model.passes() => {
            Headline::new(Tone::Bad, "Unbounded", "The model's predictions overflow.")
        }
        _ if model.is_on_training_data() => Headline::new(Tone::Bad, "Not validated", sentence),
        _ if model.fit() == Fit::Poor => Headline::new(Tone::Bad, "Poor fit", sentence),
        Some(true) => Headline::new(Tone::Good, "Error within limits", sentence),
        None => Headline::new(Tone::Neutral, "Error bounded", sentence),
    }
}

fn check(model: &Validated, output: &OutputErrors) -> Check {
    let is_doubted = model.is_on_training_data() || !model.sampling_doubts().is_empty();
    let basis = if is_doubted { Basis::Observed } else { Basis::Certified };
    let (name, found) = (&output.name, rounded_up(output.bound, 3));
    let Some(limit) = output.limit else {
        return Check::reported(format!("The error of {name}"), found, basis);
    };
    Check {
        demand: format!("The error of {name} at most {limit}"),
        outcome: if output.bound <= limit { Outcome::Met } else { Outcome::Broken },
        found,
        margin: rounded_down(limit - output.bound, 3),
        basis,
    }
}

fn fit(model: &Validated) -> PlantFit {
    let clause = |output: &OutputErrors| {
        let fit = output.fit().map(|fit| format!(", a fit of {}%", rounded_down(fit, 3)));
        let rmse = rounded(output.rmse, 3);
        format!("{} is typically off by {rmse} (RMSE{})", output.name, fit.unwrap_or_default())
    };
    let clauses: Vec<_> = model.outputs.iter().take(CHANNELS).map(clause).collect();
    let statement = format!("Estimated on the validation logs: {}.", clauses.join("; "));
    PlantFit { fit: model.fit(), statements: vec![statement], notes: Vec::new() }
}

fn ranking(result: &Validation) -> Html {
    let mut rows = result.ranking().into_iter();
    let headings = rows.next().unwrap_or_default();
    let rows = rows.map(|row| row.into_iter().map(|cell| leaf("td", cell)).collect());
    let failures = result.failures.iter().map(|it| format!("Left out {}: {}.", it.model, it.error));
    join([leaf("h2", "All models, best first"), table(headings, rows), list(failures)])
}

fn method(model: &Validated) -> Html {
    let guarantee = model.guarantee;
    let approach = format!(
        "The scenario approach takes each of the N stretches as a random sample of operation. If the \
         share ε of all predictions were worse than the bound, so many stretches would have shown \
         it, except with the probability β. Here N = {}, ε = {} and β = {}, which is a confidence of \
         {} (exact bound, arithmetic f64).",
        guarantee.scenarios,
        rounded_up(guarantee.epsilon.get(), 4),
        rounded_up(guarantee.beta.get(), 4),
        percent_without(guarantee.beta.get())
    );
    join([leaf("p", approach), leaf("p", "This assumes:"), list(model.assumptions())])
}

/// For each output: its worst stretch, its error against the steps ahead, and each stretch's error.
/// Those that break a limit come first, in case there are too many to draw.
fn plots(model: &Validated) -> Vec<Plot> {
    let mut outputs: Vec<_> = model.outputs.iter().enumerate().collect();
    outputs.sort_by_key(|(_, output)| output.is_within() != Some(false));
    outputs.truncate(CHANNELS);
    let profiles = profiles(model);
    let of_output = |&(at, output): &(usize, &OutputErrors)| {
        let ahead = against_steps(model, output, &profiles[at]);
        [worst_stretch(model, at, output), ahead, against_stretches(output)]
    };
    let inputs = (0..model.model().inputs.len().min(CHANNELS)).map(|at| {
        let (name, stretch) = (&model.model().inputs[at].name, outputs[0].1.worst);
        let rows: Vec<_> = model.trial.stretches.get(stretch).inputs().collect();
        let (axis, time) = clock(model);
        Plot::new(format!("The input {name} in stretch {stretch}"), axis, name).record(
            "",
            (GREEN, Stroke::Solid),
            rows.len(),
            |row| (time(row), rows[row][at]),
        )
    });
    outputs.iter().flat_map(of_output).chain(inputs).collect()
}

/// The name of an axis, and the place on it of a stretch's row. The warm-up ends at 0.
fn clock(model: &Validated) -> (&'static str, impl Fn(usize) -> f64) {
    let (axis, each) = match model.trial.stretches.sample_time {
        Some(seconds) => ("time ahead (s)", seconds),
        None => ("steps ahead", 1.0),
    };
    (axis, move |row| (row as f64 + 1.0 - model.settings.warm_up as f64) * each)
}

fn worst_stretch(model: &Validated, at: usize, output: &OutputErrors) -> Plot {
    let ((axis, time), warm_up) = (clock(model), model.settings.warm_up);
    let measured: Vec<_> = model.trial.stretches.get(output.worst).measured().collect();
    let predicted = model.run(output.worst);
    let (label, width) = output.limit.map_or(("bound", output.bound), |limit| ("limit", limit));
    let edge = |side: f64| {
        let (predicted, time) = (&predicted, &time);
        move |step: usize| (time(warm_up + step), predicted[warm_up + step][at] + side * width)
    };
    let title = format!("{} in its worst {}", output.name, model.place(output.worst));
    let (rows, ahead) = (measured.len(), model.settings.ahead);
    Plot::new(title, axis, &output.name)
        .shade("warm-up", GREY, (warm_up > 0).then(|| time(0)..0.0).into_iter().collect())
        .record("measured", (ORANGE, Stroke::Fine), rows, |row| (time(row), measured[row][at]))
        .record("model", (BLUE, Stroke::Solid), rows, |row| (time(row), predicted[row][at]))
        .record(&format!("model ± {label}"), (RED, Stroke::Dashed), ahead, edge(1.0))
        .record("", (RED, Stroke::Dashed), ahead, edge(-1.0))
}

/// One output's errors at one step ahead, over all stretches.
#[derive(Clone, Copy, Default)]
struct Spread {
    largest: f64,
    squares: f64,
    count: f64,
}

/// For each output, a spread for each step ahead.
fn profiles(model: &Validated) -> Vec<Vec<Spread>> {
    let mut profiles = vec![vec![Spread::default(); model.settings.ahead]; model.outputs.len()];
    for stretch in 0..model.stretches() {
        for (step, errors) in model.errors_by_step(stretch).into_iter().enumerate() {
            for (profile, error) in profiles.iter_mut().zip(errors) {
                let (spread, Some(error)) = (&mut profile[step], error) else { continue };
                spread.largest = spread.largest.max(error);
                spread.squares += error * error;
                spread.count += 1.0;
            }
        }
    }
    profiles
}

fn against_steps(model: &Validated, output: &OutputErrors, profile: &[Spread]) -> Plot {
    let (axis, time) = clock(model);
    let curve = |value: fn(Spread) -> f64| {
        let time = &time;
        move |step: usize| {
            let height = if profile[step].count > 0.0 { value(profile[step]) } else { f64::NAN };
            (time(model.settings.warm_up + step), height)
        }
    };
    let typical = curve(|spread| (spread.squares / spread.count).sqrt());
    Plot::new(format!("The error of {} against the steps ahead", output.name), axis, "error")
        .record(
            "largest of all stretches",
            (BLUE, Stroke::Solid),
            profile.len(),
            curve(|it| it.largest),
        )
        .record("typical (RMSE)", (GREEN, Stroke::Solid), profile.len(), typical)
        .level("bound", GREY, Some(output.bound))
        .level("limit", RED, output.limit)
}

fn against_stretches(output: &OutputErrors) -> Plot {
    let errors = &output.errors;
    Plot::new(format!("The largest error of {} in each stretch", output.name), "stretch", "error")
        .record("", (BLUE, Stroke::Fine), errors.len(), |at| (at as f64, errors[at]))
        .level("bound", GREY, Some(output.bound))
        .level("limit", RED, output.limit)
}
