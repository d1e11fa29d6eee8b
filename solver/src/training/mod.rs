//! Training: several solves in parallel, of which the one that the data supports best becomes the
//! model.

mod assessment;
mod data;
mod doubts;
mod episode;
mod evidence;
mod forgetting;
mod free_run;
mod history;
mod layout;
mod lifting;
mod linear;
mod merit;
mod multi_start;
mod past;
mod penalties;
mod problem;
mod realisation;
mod record;
mod recursion;
mod relaxation;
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
pub use settings::{Centering, Settings};
pub use trained::{Linear, Role, Start, Trace, Trained};

use crate::error::{Error, require};
use crate::interior_point::Status;
use data::Split;
use episode::Episode;
use free_run::HeldOut;
use linear::Transfer;
use multi_start::{Candidate, MultiStart, ProgressCounter};
use past::Past;
use scaling::Scaling;
use schedule::Schedule;
use series::Span;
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
    let layout = &settings.layout(data)?;
    let scaling = &Scaling::new(data, &split.training, settings)?;
    // Bad names or a bad sample time should not come to light after the work.
    scaling.model(layout.network(&vec![0.0; layout.weights()]))?;
    let time_scale = past::time_scale(scaling, &split.training);
    let past = Past::new(data.inputs.len(), time_scale);
    let [fitted, everything] =
        [&split.fitted, &split.training].map(|spans| Episode::to_fit(scaling, past, spans));
    let held_out = HeldOut::new(scaling, past, &split);

    let schedule = &Schedule::new(settings, layout);
    let task = Task {
        settings,
        stability: settings.stability,
        layout,
        scaling,
        time_scale,
        episodes: &fitted,
        held_out: Some(&held_out),
        iterations: schedule.last.until,
        stop,
    };
    let refit = Task { episodes: &everything, held_out: None, iterations: schedule.refit, ..task };
    let refit = split.holds_out_tails.then_some(refit);
    let linear = linear(&task, refit.as_ref(), &split)?;

    let tests = if relaxation::is_wanted(settings) { 2 } else { 1 };
    let work = schedule.whole_work(refit.is_some()).saturating_mul(tests);
    let counter = &ProgressCounter::new(work, &progress);
    let multi_start = MultiStart { task, refit, schedule, counter, earlier_work: 0 };
    let outcome = relaxation::run(multi_start, &linear)?;

    let best = outcome.best();
    let (chosen, last) = (&best.solve, best.last());
    let fitted = last.fitted(&task)?;
    let layers = stability::assess(&fitted.model, &[]);
    require(outcome.stability.is_none_or(|test| stability::holds(&layers, test)), || {
        "the trained model does not pass its stability test; try another seed".into()
    })?;
    let scores = Assessment::new(&split, &chosen.fitted(&task)?, &fitted);
    let is_held_back = relaxation::would_help(multi_start, &outcome, &scores, &linear)?;

    let mut report = last.report.expect("the chosen start has run to its end");
    report.iterations += if best.refit.is_some() { chosen.losses.len() } else { 0 };
    report.status = if task.is_stopped() { Status::Interrupted } else { report.status };
    counter.finish(report.objective);

    let mut trained = Trained {
        model: fitted.model.clone(),
        stability: outcome.stability,
        report,
        weight_decay: last.penalties.decay,
        effective_parameters: last.parameters,
        refitted: best.refit.is_some(),
        forgetting: best.forgetting,
        validation: scores.validation.overall,
        validation_by_output: scores.validation.outputs.iter().map(|output| output.1).collect(),
        scores,
        linear,
        starts: starts(&outcome.candidates, chosen.index),
        warnings: Vec::new(),
        fitted,
        past_steps: past.length(),
        experiments: split.training.iter().map(Span::experiment).collect(),
        settings: settings.clone(),
    };
    let fingerprint = history::fingerprint(data);
    trained.warnings = doubts::about(&trained, data, &split, &fingerprint, is_held_back);
    history::record(&mut trained, data, &split, fingerprint);
    Ok(trained)
}

/// The linear model, by the network's own procedure: fitted and chosen, and then any `refit`.
fn linear(task: &Task<'_>, refit: Option<&Task<'_>>, split: &Split<'_>) -> Result<Linear, Error> {
    let Task { scaling, episodes, stop, .. } = *task;
    let held_out = task.held_out.expect("only a refit holds nothing out");
    let choose =
        |output| Transfer::choose([scaling.inputs.len(), output], episodes, held_out, stop);
    let mut transfers: Vec<Transfer> = (0..scaling.outputs.len()).map(choose).collect();
    let chosen = linear::fitted(&transfers, scaling, episodes)?;
    if let Some(refit) = refit {
        transfers = transfers.into_iter().map(|it| it.refitted(refit.episodes, stop)).collect();
    }
    let fitted = linear::fitted(&transfers, scaling, episodes)?;
    let names = scaling.outputs.iter().map(|output| output.name.clone());
    Ok(Linear {
        orders: names.zip(transfers.iter().map(Transfer::order)).collect(),
        response_time: transfers.iter().map(Transfer::response_time).max().unwrap_or(0),
        scores: Assessment::new(split, &chosen, &fitted),
        fitted,
    })
}

fn starts(candidates: &[Candidate], chosen: usize) -> Vec<Start> {
    let mut candidates: Vec<&Candidate> = candidates.iter().collect();
    candidates.sort_by_key(|candidate| candidate.solve.index);
    let start = |Candidate { solve, forgetting, .. }: &Candidate| Start {
        chosen: solve.index == chosen,
        weight_decay: solve.penalties.decay,
        effective_parameters: solve.parameters,
        forgetting: *forgetting,
        losses: solve.losses.clone(),
    };
    candidates.into_iter().map(start).collect()
}
