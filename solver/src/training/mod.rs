//! Training: several solves in parallel, of which the best on validation data becomes the model.

mod contest;
mod data;
mod doubts;
mod layout;
mod lifting;
mod problem;
mod sensitivity;
mod settings;
mod simulation;
mod squash;
mod start;
#[cfg(test)]
mod tests;

use std::sync::atomic::AtomicBool;

use lstmcert_engine::{Model, reference, stability};

pub use contest::Progress;
pub use data::{Data, Record};
pub use settings::Settings;

use crate::interior_point::{Report, Status};
use crate::{Scores, score};
use contest::Contest;
use data::{Scaling, Span};
use layout::Layout;

/// Why no model could be trained.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

fn require(holds: bool, problem: impl FnOnce() -> String) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error(problem())) }
}

/// A trained model, which has passed the chosen stability test.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trained {
    /// The model: strictly proper, with a linear readout.
    pub model: Model,
    /// How its solve ended, with the iterations of a refit added in.
    /// If any start was interrupted, the status says so.
    pub report: Report,
    /// The weight decay of that solve.
    pub weight_decay: f64,
    /// The scores on the validation data, in physical units and after the washout. For held-out
    /// tails they are from before the refit, when the model had not yet seen those rows.
    pub validation: Scores,
    /// The same for each output alone.
    pub validation_by_output: Vec<Scores>,
    /// What the user should know before trusting the fit, each with its remedy.
    pub warnings: Vec<String>,
}

/// Fits a model's free run to `data`, on rayon's threads. The result does not depend on their
/// number.
///
/// Raising `stop` ends training with the best model so far.
pub fn train(
    data: &Data,
    settings: &Settings,
    stop: &AtomicBool,
    progress: impl Fn(Progress) + Sync,
) -> Result<Trained, Error> {
    data.check(settings.washout)?;
    let (layout, scaling) = (settings.layout(data)?, data.scaling()?);
    // Bad names or a bad sample time should not come to light after the work.
    model(&layout, &vec![0.0; layout.weights()], &scaling, data)?;
    let (fitted, held_out) = data.split(settings.washout);
    let refit = data.validation.is_empty();
    let contest = Contest::new(settings, &layout, usize::from(refit), stop, &progress);

    let (start, mut solution) =
        contest.winner(&scaling.episodes(&fitted), &scaling.episodes(&held_out))?;
    let chosen = model(&layout, &solution.variables, &scaling, data)?;
    let (validation, validation_by_output) = validate(&chosen, &held_out);
    if refit && solution.report.status != Status::Interrupted {
        let everything = scaling.episodes(&data::whole(&data.training, settings.washout));
        solution = contest.resume(start, solution, &everything)?;
    }

    let model = model(&layout, &solution.variables, &scaling, data)?;
    let layers = stability::assess(&model, &[]);
    require(settings.stability.is_none_or(|test| stability::holds(&layers, test)), || {
        "the trained model does not pass its stability test; try another seed".into()
    })?;
    let (report, weight_decay) = (solution.report, settings.decay(start));
    let warnings = (doubts::of_ending(report.status).into_iter())
        .chain(doubts::of_coverage(data, &fitted, &held_out))
        .chain(doubts::of_scores(data, &validation_by_output))
        .collect();
    Ok(Trained { model, report, weight_decay, validation, validation_by_output, warnings })
}

fn model(layout: &Layout, weights: &[f64], scaling: &Scaling, data: &Data) -> Result<Model, Error> {
    let mut parts = layout.network(weights);
    parts.inputs.clone_from(&scaling.inputs);
    parts.outputs.clone_from(&scaling.outputs);
    parts.sample_time = data.sample_time;
    Model::new(parts).map_err(|error| Error(error.to_string()))
}

/// The scores of the finished model, by the reference stepper: over all outputs, and for each.
fn validate(model: &Model, spans: &[Span]) -> (Scores, Vec<Scores>) {
    let (mut predicted, mut measured) = (Vec::new(), Vec::new());
    for Span { record, scored } in spans {
        let mut run = reference::simulate(model, reference::zero_state(model), &record.inputs);
        predicted.extend(run.drain(scored.clone()));
        measured.extend_from_slice(&record.outputs[scored.clone()]);
    }
    let alone = |output: usize| {
        let column =
            |rows: &[Vec<f64>]| rows.iter().map(|row| vec![row[output]]).collect::<Vec<_>>();
        score(&column(&predicted), &column(&measured), 0)
    };
    (score(&predicted, &measured, 0), (0..model.outputs.len()).map(alone).collect())
}
