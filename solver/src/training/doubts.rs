//! Warnings about a trained model.

use lstmcert_engine::decimal::rounded;
use lstmcert_engine::model::history::Fingerprint;
use lstmcert_engine::setting::STABILITY;

use super::data::{Data, Split};
use super::forgetting::Answer;
use super::series::{Series, Span, extremes};
use super::trained::Trained;
use crate::interior_point::Status;

/// How far an input may leave the fitted range unremarked, as a share of that range.
const COVERED: f64 = 0.03;
/// A network is better than the linear model if its RMSE is below this share of the other's.
const BETTER: f64 = 0.95;
/// The most levels that count as few.
const FEW_LEVELS: usize = 5;
/// An input's range is cut into this many bins, and a level is this many of them wide.
const BINS: usize = 100;
const LEVEL_WIDTH: usize = 4;
/// The share of the rows that may be off the levels, on the way between them.
const IN_TRANSIT: f64 = 0.03;

fn held_back() -> String {
    format!(
        "the paper's stability test holds the fit back: it admits no slow cells, and a trial with \
         them fitted better; give {STABILITY}=auto"
    )
}

/// `is_held_back` says whether a weaker stability test would give a better model.
pub(super) fn about(
    trained: &Trained,
    data: &Data<Series>,
    split: &Split<'_>,
    fingerprint: &Fingerprint,
    is_held_back: bool,
) -> Vec<String> {
    let washout = trained.settings.washout;
    let mut warnings: Vec<_> =
        data.records().filter_map(|record| of_short_experiments(record, washout)).collect();
    warnings.extend(data.test.iter().filter_map(|record| of_reuse(record, data, fingerprint)));
    warnings.extend(of_ending(trained.report.status).map(String::from));
    warnings.extend(trained.forgetting.and_then(of_memory).map(String::from));
    for input in data.inputs.iter().enumerate() {
        warnings.extend(of_levels(input, &split.training));
        warnings.extend(of_coverage(input, "validation", [&split.fitted, &split.held_out]));
        warnings.extend(of_coverage(input, "the test", [&split.training, &split.test]));
    }
    warnings.extend((0..data.outputs.len()).flat_map(|output| of_scores(trained, output)));
    warnings.extend(is_held_back.then(held_back));
    warnings
}

fn of_short_experiments(record: &Series, washout: usize) -> Option<String> {
    let (experiments, used) = (record.experiments(), record.spans(washout));
    let rows: usize = experiments.iter().map(ExactSizeIterator::len).sum();
    let used_rows: usize = used.iter().map(|span| span.rows().len()).sum();
    (used.len() < experiments.len()).then(|| {
        format!(
            "{}: left out {} of its {} experiments, {} of {rows} rows, as too short for a washout \
             of {washout}; shorten the washout, or resample to close the gaps",
            record.name,
            experiments.len() - used.len(),
            experiments.len(),
            rows - used_rows,
        )
    })
}

fn of_reuse(test: &Series, data: &Data<Series>, fingerprint: &Fingerprint) -> Option<String> {
    let mut used = data.training.iter().chain(&data.validation);
    let same = used.clone().find(|used| used.inputs == test.inputs && used.outputs == test.outputs);
    let (relation, original) = match same {
        Some(same) => ("is the same as", same),
        None => {
            let repeat = fingerprint.repeats(&test.columns()).into_iter().next()?;
            ("repeats a long stretch of", used.nth(repeat.original)?)
        }
    };
    Some(format!(
        "the test data {} {relation} {}, so its scores flatter the model too; test on another log",
        test.name, original.name
    ))
}

fn of_ending(status: Status) -> Option<&'static str> {
    match status {
        Status::Converged | Status::IterationLimit => None,
        Status::Interrupted => Some("training was interrupted; the model is the best so far"),
        Status::Stalled => Some(
            "the solve stalled before it converged, so the fit may be poor; try more starts or \
             another seed",
        ),
    }
}

fn of_memory(answer: Answer) -> Option<&'static str> {
    match answer {
        Answer::Remembers => Some(
            "no model that was found forgets its past: under one input, runs of this one stay apart \
             for good; if the plant cannot, raise the weight decay or impose the \
             delta-iss test",
        ),
        Answer::Undecided => Some(
            "the model is not shown to forget its past: runs with different pasts were slow to \
             come together, or never did; if the plant is that slow, try `settle` with a longer \
             horizon",
        ),
        Answer::Forgets => None,
    }
}

fn values(column: usize, spans: &[Span<'_>]) -> impl Iterator<Item = f64> {
    spans.iter().flat_map(move |span| span.input(column)).copied()
}

/// An input that stays near a few levels says nothing of the plant between them.
fn of_levels((column, name): (usize, &String), training: &[Span<'_>]) -> Option<String> {
    let [low, high] = extremes(values(column, training));
    let mut bins = [0_usize; BINS];
    for value in values(column, training) {
        bins[(((value - low) / (high - low) * BINS as f64) as usize).min(BINS - 1)] += 1;
    }
    let rows: usize = bins.iter().sum();
    let levels = (1..=FEW_LEVELS).find(|_| {
        let level = |first: usize| first..first + LEVEL_WIDTH;
        let count = |&first: &usize| bins[level(first)].iter().sum::<usize>();
        let fullest = (0..=BINS - LEVEL_WIDTH).max_by_key(count).unwrap_or(0);
        bins[level(fullest)].fill(0);
        bins.iter().sum::<usize>() as f64 <= IN_TRANSIT * rows as f64
    })?;
    let levels = if levels == 1 { "one level".into() } else { format!("{levels} levels") };
    Some(format!(
        "{name:?} keeps to only {levels}, but a certificate covers all from {} to {}, and \
         between them the model is a guess; record more levels",
        rounded(low, 4),
        rounded(high, 4)
    ))
}

/// An input that goes where the model was not taught: the commonest cause of a poor score.
fn of_coverage(
    (column, name): (usize, &String),
    part: &str,
    fitted_and_scored: [&[Span<'_>]; 2],
) -> Option<String> {
    let [[low, high], [least, greatest]] =
        fitted_and_scored.map(|spans| extremes(values(column, spans)));
    ((low - least).max(greatest - high) > COVERED * (high - low)).then(|| {
        format!(
            "in {part} {name:?} leaves the range that was fitted, {low:.3e} to {high:.3e}, so the \
             scores measure extrapolation; train on data that covers the whole range"
        )
    })
}

fn of_scores(trained: &Trained, output: usize) -> impl Iterator<Item = String> {
    let part = if trained.scores.test.is_some() { "the test" } else { "validation" };
    let (name, network) = &trained.scores.fairest().outputs[output];
    let (_, linear) = trained.linear.scores.fairest().outputs[output];
    let constant = (network.fit_centered.is_finite() && network.fit_centered <= 0.0).then(|| {
        format!(
            "in {part} the model predicts {name:?} no better than a constant; check that the \
             inputs drive it, and that this data resembles the rest"
        )
    });
    let linear = (network.rmse > BETTER * linear.rmse).then(|| {
        format!(
            "in {part} the network predicts {name:?} no better than a linear model, or barely: \
             its RMSE is {:.3e} against {:.3e}; a linear model may serve, or the data may be too \
             short to show more",
            network.rmse, linear.rmse
        )
    });
    constant.into_iter().chain(linear)
}
