//! Training under a progress bar.

use std::sync::atomic::AtomicBool;

use anyhow::Result;
use lstmcert_solver::{Data, Series, Settings, Trained};

use crate::output;

pub(crate) fn run(data: &Data<Series>, settings: &Settings, stop: &AtomicBool) -> Result<Trained> {
    let bar = output::progress(0, "iterations");
    Ok(lstmcert_solver::train_on_series(data, settings, stop, |progress| {
        bar.set_length(progress.total as u64);
        bar.set_position(progress.done as u64);
        bar.set_message(format!("objective {:.2e}", progress.objective));
    })?)
}
