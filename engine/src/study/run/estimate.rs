//! How long a study will take and how much memory it needs,
//! from a short trial of each size of model.

use std::collections::hash_map::{Entry, HashMap};
use std::thread::available_parallelism;
use std::time::{Duration, Instant};

use rayon::ThreadPool;

use super::progress::Progress;
use super::runner::Runner;
use super::schedule::{DIGEST_BYTES, ENTRY_BYTES};
use super::shard::Shard;
use crate::Error;
use crate::bracket::Budget;
use crate::kernel::{BLOCK, Float};
use crate::reducer;
use crate::study::members::Study;
use crate::study::pass::Job;
use crate::study::question::Question;
use crate::study::specification::Specification;

/// The multiply-adds that each thread does in a trial: about 10 ms.
const TRIAL: f64 = 1e9;

/// What the program holds before it has read a model, and what each thread adds, roughly.
const PROGRAM_BYTES: f64 = 15e6;
const THREAD_BYTES: f64 = 3e5;
/// What the result of a job holds besides its leaders, and what each of its certificates adds.
const JOB_BYTES: f64 = 3e4;
const CERTIFICATE_BYTES: f64 = 1e3;
/// What a bracket holds while it runs.
const BRACKET_BYTES: f64 = 5e7;

/// The work that a run has left, and what it will take on this machine as it is loaded now.
#[derive(Clone, Copy, Debug, Default)]
pub struct Forecast {
    /// The scenarios to simulate.
    pub scenarios: u64,
    /// Their steps of input.
    pub steps: f64,
    /// The time for them and for any brackets.
    pub seconds: f64,
    /// The time that the brackets of all jobs take.
    pub bracket_seconds: f64,
    /// The time that one more scenario in every job takes.
    pub seconds_per_scenario: f64,
    /// The threads that were asked for.
    pub threads: usize,
    /// How many of them can run at once.
    pub cores: usize,
    /// The peak memory, roughly.
    pub bytes: f64,
}

impl Study {
    /// The steps of input in an even share of all scenarios for `shard`; without one, in all.
    pub fn steps(&self, shard: Option<Shard>) -> f64 {
        let of_job = |job| {
            let specification = &self.group_of(job).specification;
            let interface = self.members()[self.locate(job).0].definition.interface();
            let share = specification.method.share(shard);
            (share.end - share.start) as f64
                * f64::from(specification.excitation_for(interface).horizon)
        };
        (0..self.jobs()).map(of_job).sum()
    }

    /// The scenarios that `shard` has still to simulate after this `progress`, as far as is known.
    #[doc(hidden)]
    pub fn scenarios_left(&self, progress: &[Progress], shard: Option<Shard>) -> u64 {
        let left = |(job, own): (usize, &Progress)| own.left(&self.share(job, own, shard));
        progress.iter().enumerate().map(left).fold(0, u64::saturating_add)
    }
}

impl Runner {
    /// The time that the whole passes of `study` would take on this machine as it is loaded now.
    pub fn estimate(&self, study: &Study) -> Result<Duration, Error> {
        let forecast = self.forecast(study, &vec![Progress::default(); study.jobs()])?;
        Ok(Duration::try_from_secs_f64(forecast.seconds).unwrap_or(Duration::MAX))
    }

    /// What is left of `study` after this `progress`, if every pass runs to its end.
    #[doc(hidden)]
    pub fn forecast(&self, study: &Study, progress: &[Progress]) -> Result<Forecast, Error> {
        let threads = self.threads.unwrap_or_else(rayon::current_num_threads);
        let cores = available_parallelism().map_or(threads, |cores| threads.min(cores.get()));
        let pool = Self { threads: Some(cores), ..self.clone() }.pool()?;
        let mut forecast = Forecast { threads, cores, ..Forecast::default() };
        let (mut trials, mut brackets) = (HashMap::new(), 0);
        for (index, progress) in progress.iter().enumerate() {
            let specification = &study.group_of(index).specification;
            let job = study.job(index, self.machine(), None)?;
            let each = match trials.entry((job.cost().to_bits(), job.first_float() == Float::F32)) {
                Entry::Occupied(entry) => *entry.get(),
                Entry::Vacant(entry) => {
                    *entry.insert(self.time_scenario(&pool, specification, &job)?)
                }
            };
            // A budget is in seconds on two cores.
            let budget = specification.question.budget().map_or(0.0, Budget::seconds);
            let bracket = budget * 2.0 / cores as f64;
            forecast.seconds_per_scenario += each;
            forecast.bracket_seconds += bracket;
            forecast.bytes += if progress.is_elsewhere() { 0.0 } else { result_bytes(&job) };
            if budget > 0.0
                && !progress.is_finished()
                && study.concludes(index, progress, self.shard)
            {
                forecast.seconds += bracket;
                brackets += 1;
            }
            let left = progress.left(&study.share(index, progress, self.shard));
            forecast.scenarios = forecast.scenarios.saturating_add(left);
            forecast.steps += left as f64 * f64::from(job.scenarios().horizon());
            forecast.seconds += left as f64 * each;
        }
        let digests = (DIGEST_BYTES + 4 * ENTRY_BYTES * threads) as f64;
        forecast.bytes += PROGRAM_BYTES
            + THREAD_BYTES * threads as f64
            + digests.min(forecast.scenarios as f64 * size_of::<f64>() as f64)
            + BRACKET_BYTES * threads.div_ceil(2).min(brackets) as f64;
        Ok(forecast)
    }

    /// The seconds per scenario of `job` on all threads, from shortened ones if they are long.
    fn time_scenario(
        &self,
        pool: &ThreadPool,
        specification: &Specification,
        job: &Job<'_>,
    ) -> Result<f64, Error> {
        let shortened = |share: f64| {
            let steps = |steps: u32| ((f64::from(steps) * share) as u32).max(1);
            let mut short = specification.clone();
            short.excitation.horizon = steps(job.scenarios().horizon());
            short.excitation.horizon_given = true;
            short.excitation.burn_in = 0;
            if let Question::Settling(settling) = &mut short.question {
                settling.past = steps(settling.past);
            }
            short
        };
        let fits = |short: &Specification| {
            let setup = short.setup(job.definition, short.amplitudes[0], self.machine());
            setup.is_ok_and(|setup| short.question.job(&setup, None).is_ok())
        };
        // A formula that looks ahead needs a horizon that is long enough.
        let least = TRIAL / BLOCK as f64 / job.cost();
        let shares = std::iter::successors(Some(least), |share| Some(2.0 * share));
        let short = shares.take_while(|&share| share < 1.0).map(shortened).find(fits);
        let short = short.unwrap_or_else(|| shortened(1.0));
        let setup = short.setup(job.definition, short.amplitudes[0], self.machine())?;
        let trial = short.question.job(&setup, None)?;
        let count = ((TRIAL / trial.cost()) as u64).clamp(1, 65_536).next_multiple_of(BLOCK);
        let summary = trial.empty_summary(0);
        let run = || trial.fill(trial.digest(&summary, 0), trial.first_float(), count);
        let mut times = [(); 3].map(|()| {
            let start = Instant::now();
            pool.broadcast(|_| run().is_ok());
            start.elapsed()
        });
        times.sort();
        let each = times[1].as_secs_f64() / (count as f64 * pool.current_num_threads() as f64);
        Ok(each * job.cost() / trial.cost())
    }
}

/// What a job holds from the end of its pass until the result file is written.
fn result_bytes(job: &Job<'_>) -> f64 {
    // The leaders are held as progress, as results and as the bytes of a file.
    let entries = 3.0 * job.empty_summary(0).entries_after(job.method.scenarios());
    // A model's weights are the multiply-adds of one step, and are held in several forms.
    let weights = 3.0 * job.cost() / f64::from(job.scenarios().horizon());
    JOB_BYTES
        + CERTIFICATE_BYTES * job.method.guarantees.len() as f64
        + entries * size_of::<reducer::Entry>() as f64
        + weights * size_of::<f64>() as f64
}
