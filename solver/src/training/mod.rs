//! Training: several solves in parallel, of which the one that the data supports best becomes the
//! model.

mod assessment;
mod data;
mod doubts;
mod episode;
mod evidence;
mod forgetting;
mod layout;
mod lifting;
mod linear;
mod merit;
mod multi_start;
mod problem;
mod record;
mod recursion;
mod scaling;
mod schedule;
mod sensitivity;
mod series;
mod settings;
mod simulation;
mod solve;
mod squash;
mod start;
mod tape;
#[cfg(test)]
mod tests;
mod trained;
mod wording;

use std::sync::atomic::AtomicBool;

use lstmcert_engine::stability;

pub use assessment::{Assessment, Scorecard};
pub use data::Data;
pub use forgetting::Answer;
pub use multi_start::Progress;
pub use record::Record;
pub use series::Series;
pub use settings::Settings;
pub use trained::{Linear, Role, Start, Trace, Trained};

use crate::error::{Error, require};
use crate::interior_point::Status;
use assessment::Predictor;
use data::Split;
use episode::Episode;
use linear::Transfer;
use multi_start::{Candidate, MultiStart, ProgressCounter};
use scaling::Scaling;
use schedule::Schedule;
use solve::Task;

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
    train_on_series(&data.to_series()?, settings, stop, progress)
}

/// Like [`train`], for logs by columns. It needs no memory for each row beyond theirs.
pub fn train_on_series(
    data: &Data<Series>,
    settings: &Settings,
    stop: &AtomicBool,
    progress: impl Fn(Progress) + Sync,
) -> Result<Trained, Error> {
    let split = data.split(settings.washout)?;
    let (layout, scaling) =
        (&settings.layout(data)?, &Scaling::new(data, &split.training, settings.feedthrough)?);
    // Bad names or a bad sample time should not come to light after the work.
    scaling.model(layout, &vec![0.0; layout.weights()])?;
    let [fitted, held_out] =
        [&split.fitted, &split.held_out].map(|spans| Episode::all(scaling, spans));
    let everything = data.validation.is_empty().then(|| Episode::all(scaling, &split.training));
    let linear = linear(scaling, &split, [&fitted, &held_out], everything.as_deref(), stop);

    let schedule = &Schedule::new(settings, layout);
    let task = Task {
        settings,
        layout,
        episodes: &fitted,
        held_out: &held_out,
        iterations: schedule.last.until,
        stop,
    };
    let refit = everything.as_ref().map(|episodes| Task {
        episodes,
        held_out: &[],
        iterations: schedule.refit,
        ..task
    });
    let counter = &ProgressCounter::new(schedule.whole_work(refit.is_some()), &progress);
    let (candidates, place) = MultiStart { task, refit, scaling, schedule, counter }.run()?;

    let best = &candidates[place];
    let (chosen, last) = (&best.solve, best.last());
    let (before_refit, model) =
        (scaling.model(layout, chosen.variables())?, scaling.model(layout, last.variables())?);
    let layers = stability::assess(&model, &[]);
    require(settings.stability.is_none_or(|test| stability::holds(&layers, test)), || {
        "the trained model does not pass its stability test; try another seed".into()
    })?;
    let mut report = last.report.expect("the chosen start has run to its end");
    report.iterations += if best.refit.is_some() { chosen.losses.len() } else { 0 };
    report.status = if task.is_stopped() { Status::Interrupted } else { report.status };
    counter.finish(report.objective);

    let scores = assess(scaling, &split, [&before_refit, &model].map(Predictor::Network));
    let mut trained = Trained {
        model,
        report,
        weight_decay: last.decay,
        effective_parameters: last.parameters,
        refitted: best.refit.is_some(),
        forgetting: best.forgetting,
        validation: scores.validation.overall,
        validation_by_output: scores.validation.outputs.iter().map(|output| output.1).collect(),
        scores,
        linear,
        starts: starts(&candidates, chosen.index),
        warnings: Vec::new(),
        scaling: scaling.clone(),
        settings: settings.clone(),
    };
    trained.warnings = doubts::about(&trained, data, &split);
    Ok(trained)
}

/// The linear model, by the network's own procedure: fitted, chosen, and refitted to `everything`.
fn linear(
    scaling: &Scaling,
    split: &Split<'_>,
    fitted_and_held_out: [&[Episode]; 2],
    everything: Option<&[Episode]>,
    stop: &AtomicBool,
) -> Linear {
    let choose =
        |output| Transfer::choose([scaling.inputs.len(), output], fitted_and_held_out, stop);
    let chosen: Vec<Transfer> = (0..scaling.outputs.len()).map(choose).collect();
    let finish = |transfer: &Transfer| match everything {
        Some(episodes) => transfer.clone().refitted(episodes, stop),
        None => transfer.clone(),
    };
    let transfers: Vec<Transfer> = chosen.iter().map(finish).collect();
    let names = scaling.outputs.iter().map(|output| output.name.clone());
    Linear {
        orders: names.zip(transfers.iter().map(Transfer::order)).collect(),
        scores: assess(scaling, split, [&chosen[..], &transfers].map(Predictor::Linear)),
        transfers,
    }
}

/// The scores of a model as it was when `chosen`, and once `finished`.
fn assess(
    scaling: &Scaling,
    split: &Split<'_>,
    [chosen, finished]: [Predictor<'_>; 2],
) -> Assessment {
    Assessment {
        training: finished.score(scaling, &split.training),
        validation: chosen.score(scaling, &split.held_out),
        test: (!split.test.is_empty()).then(|| finished.score(scaling, &split.test)),
    }
}

fn starts(candidates: &[Candidate], chosen: usize) -> Vec<Start> {
    let mut candidates: Vec<&Candidate> = candidates.iter().collect();
    candidates.sort_by_key(|candidate| candidate.solve.index);
    let start = |Candidate { solve, forgetting, .. }: &Candidate| Start {
        chosen: solve.index == chosen,
        weight_decay: solve.decay,
        effective_parameters: solve.parameters,
        forgetting: *forgetting,
        losses: solve.losses.clone(),
    };
    candidates.into_iter().map(start).collect()
}
