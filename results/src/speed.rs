//! Measuring a run: how far it has got, and how fast it went.

use std::time::Instant;

use lstmcert_engine::Study;
use lstmcert_engine::decimal::rounded;
use lstmcert_engine::study::{Progress, Runner, Update};
use serde::Serialize;

use crate::Error;

/// How far a run has got, for a progress bar.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// The scenarios that this run has simulated.
    pub done: u64,
    /// Those still to simulate, as far as is known.
    pub remaining: u64,
}

/// Returns whether the study is done, and the speed.
pub(crate) fn advance(
    runner: &Runner,
    study: &Study,
    progress: &mut [Progress],
    mut watch: impl FnMut(Tally),
    mut record: impl FnMut(&Update<'_>) -> Result<(), Error>,
) -> Result<(bool, Option<Speed>), Error> {
    let (start, mut tally, mut steps) = (Instant::now(), Tally::default(), 0.0);
    let done = runner.advance(study, progress, |update| {
        tally = Tally { done: tally.done + update.peaks.len() as u64, remaining: update.remaining };
        steps += update.steps;
        watch(tally);
        record(&update)
    })?;
    let seconds = start.elapsed().as_secs_f64();
    let speed = Speed {
        seconds,
        steps_per_second: steps / seconds,
        simd: runner.instructions.name(),
        threads: runner.threads.unwrap_or_else(rayon::current_num_threads),
    };
    Ok((done, (steps > 0.0).then_some(speed)))
}

/// What a run simulated, and in what time.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Speed {
    /// The time that it took.
    pub seconds: f64,
    /// Steps of input, over all scenarios.
    pub steps_per_second: f64,
    /// The instruction set.
    pub simd: &'static str,
    /// The worker threads.
    pub threads: usize,
}

impl std::fmt::Display for Speed {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { simd, threads, .. } = self;
        let (rate, seconds) = (rounded(self.steps_per_second / 1e6, 3), rounded(self.seconds, 2));
        write!(
            formatter,
            "{rate} million scenario-steps a second ({seconds} s, {simd}, {threads} threads)"
        )
    }
}
