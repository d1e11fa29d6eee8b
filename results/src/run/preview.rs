//! A dry run: what a run would do and take. It changes no file.

use std::path::Path;

use lstmcert_engine::Study;
use lstmcert_engine::plant::Plant;
use lstmcert_engine::setting::TIME_LIMIT;
use lstmcert_engine::study::{Forecast, Group, Progress, Runner};
use serde::Serialize;
use serde_json::Value;

use super::resuming::{Found, Saving};
use super::reuse::{Earlier, Reuse, Start};
use crate::error::unusable;
use crate::store::file::check_storable;
use crate::{Checkpoint, Error, Plan, document};

/// The run that is looked at, apart from its study.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    /// Its threads and its shard.
    pub runner: &'a Runner,
    /// Its result file.
    pub out: Option<&'a Path>,
    /// What it does with that.
    pub saving: Saving,
    /// What it reuses.
    pub earlier: Option<&'a Earlier>,
    /// The seconds that it may take.
    pub time_limit: Option<f64>,
}

/// Serialises as the document of `--dry-run`. A job is one model at one amplitude.
#[derive(Clone, Debug, Serialize)]
pub struct Preview {
    /// Of all groups.
    pub models: usize,
    /// The most of any group.
    pub amplitudes: usize,
    /// The most of any group.
    pub guarantees: usize,
    /// Of all groups.
    pub jobs: usize,
    /// Those that are left to simulate.
    pub scenarios: u64,
    /// Their steps of input.
    pub steps: f64,
    /// On this machine, as it is loaded now.
    pub estimated_seconds: f64,
    /// The threads that were asked for.
    pub threads: usize,
    /// How many of them can run at once.
    pub cores: usize,
    /// The time on one core.
    pub core_hours: f64,
    /// The peak, roughly, in megabytes.
    pub memory_mb: f64,
    /// The work that is saved for the result file.
    pub saved: Saved,
    /// What an earlier result spares.
    pub reuse: Option<Reuse>,
    /// Why the run would be refused, if it would.
    pub refusal: Option<String>,
    /// What fits in the time limit, if one was given.
    pub time_limit: Option<Fit>,
    /// The models that cannot be certified.
    pub failures: Value,
}

/// Work that an earlier run of the same command has saved.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Saved {
    /// The jobs that it finished.
    pub jobs: usize,
    /// The scenarios that it spares.
    pub scenarios: u64,
}

/// The longest passes that a fresh run has time for.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Fit {
    /// The limit.
    pub seconds: f64,
    /// The scenarios of each pass.
    pub scenarios: u64,
    /// The least that they earn in every group, at its least `beta`; none if they are too few.
    pub epsilon: Option<f64>,
}

impl Preview {
    /// Times a short trial of each size of model. `plants` are those that a stored file may name.
    pub fn of(study: &Study, run: Run<'_>, plants: &[&'static dyn Plant]) -> Result<Self, Error> {
        if run.time_limit.is_some_and(|seconds| !(seconds > 0.0 && seconds.is_finite())) {
            return Err(unusable!("{TIME_LIMIT} must be a positive number of seconds"));
        }
        if run.out.is_some() || run.earlier.is_some() {
            check_storable(study)?;
        }
        let plan = Plan { study, shard: run.runner.shard, keep_peaks: run.saving.keep_peaks };
        let mut start = Start::of(plan, run.earlier)?;
        let left = |progress: &[Progress]| Saved {
            jobs: progress.iter().filter(|it| !it.is_finished() && !it.is_elsewhere()).count(),
            scenarios: study.scenarios_left(progress, plan.shard),
        };
        let before = left(&start.progress);
        let found = run.out.map(|out| resume(out, plan, &mut start, run, plants)).transpose();
        let is_complete = matches!(found, Ok(Some(true)));
        let after = if is_complete { Saved::default() } else { left(&start.progress) };
        let mut forecast = run.runner.forecast(study, &start.progress)?;
        if is_complete {
            forecast = Forecast { scenarios: 0, steps: 0.0, seconds: 0.0, ..forecast };
        }
        let most = |count: fn(&Group) -> usize| study.groups().iter().map(count).max().unwrap_or(0);
        Ok(Self {
            models: study.members().len(),
            amplitudes: most(|group| group.specification.amplitudes.len()),
            guarantees: most(|group| group.specification.method.guarantees.len()),
            jobs: study.jobs(),
            scenarios: forecast.scenarios,
            steps: forecast.steps,
            estimated_seconds: forecast.seconds,
            threads: forecast.threads,
            cores: forecast.cores,
            core_hours: forecast.seconds * forecast.cores as f64 / 3600.0,
            memory_mb: (forecast.bytes / 1e6).ceil(),
            saved: Saved {
                jobs: before.jobs.saturating_sub(after.jobs),
                scenarios: before.scenarios.saturating_sub(after.scenarios),
            },
            reuse: start.reuse,
            refusal: found.err().map(|error| error.to_string()),
            time_limit: run.time_limit.map(|seconds| Fit::of(plan, &forecast, seconds)),
            failures: document::failures(study),
        })
    }
}

/// Brings `start` up to what is saved for `out`. Returns whether that is complete, or the refusal
/// that the run would meet.
fn resume(
    out: &Path,
    plan: Plan<'_>,
    start: &mut Start,
    run: Run<'_>,
    plants: &[&'static dyn Plant],
) -> Result<bool, Error> {
    let mut checkpoint = Checkpoint::unlocked(out)?;
    match Found::at(out, &checkpoint, plan, start, run.saving, run.earlier, plants) {
        Found::Complete => return Ok(true),
        Found::Refusal(refusal) => return Err(refusal),
        Found::Nothing | Found::Damage(_) => {}
    }
    let identity = plan.identity().dealt(&start.progress);
    let is_moved_aside = run.earlier.is_some() && checkpoint.difference(&identity)?.is_some();
    if !is_moved_aside {
        start.catch_up(checkpoint.saved(plan, &identity)?.unwrap_or_default());
    }
    Ok(false)
}

impl Fit {
    fn of(plan: Plan<'_>, forecast: &Forecast, seconds: f64) -> Self {
        /// The most scenarios that a pass can count.
        const MOST: u64 = 1 << 53;
        let all_shards = seconds * plan.shard.map_or(1.0, |shard| f64::from(shard.count()));
        let for_passes = all_shards - forecast.bracket_seconds;
        let scenarios = ((for_passes / forecast.seconds_per_scenario) as u64).min(MOST);
        let earned = |group: &Group| {
            let method = &group.specification.method;
            let betas = method.guarantees.iter().map(|guarantee| guarantee.beta);
            let beta = betas.min_by(|a, b| a.get().total_cmp(&b.get()))?;
            Some(method.program().ok()?.epsilon(scenarios, beta).ok()?.epsilon.get())
        };
        let epsilons: Option<Vec<f64>> = plan.study.groups().iter().map(earned).collect();
        Self {
            seconds,
            scenarios,
            epsilon: epsilons.and_then(|all| all.into_iter().reduce(f64::max)),
        }
    }
}
