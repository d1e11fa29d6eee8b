//! How long a study will take, from a short trial of each size of model.

use std::collections::hash_map::{Entry, HashMap};
use std::time::{Duration, Instant};

use rayon::ThreadPool;

use super::runner::Runner;
use super::shard::Shard;
use crate::Error;
use crate::bracket::Budget;
use crate::kernel::BLOCK;
use crate::study::members::Study;
use crate::study::pass::Job;
use crate::study::question::Question;
use crate::study::specification::Specification;

/// The multiply-adds that each thread does in a trial: about 10 ms.
const TRIAL: f64 = 1e9;

impl Study {
    /// The steps of input in all the scenarios that `shard` runs; without one, in all.
    pub fn steps(&self, shard: Option<Shard>) -> f64 {
        let specification = self.specification();
        let share = specification.method.share(shard);
        let interfaces = self.members().iter().map(|member| member.definition.interface());
        let horizons = interfaces.map(|interface| specification.excitation_for(interface).horizon);
        let scenarios = (share.end - share.start) as f64 * specification.amplitudes.len() as f64;
        scenarios * horizons.map(f64::from).sum::<f64>()
    }
}

impl Runner {
    /// The time that the whole passes of `study` would take on this machine as it is loaded now.
    pub fn estimate(&self, study: &Study) -> Result<Duration, Error> {
        let pool = self.pool()?;
        let specification = study.specification();
        let share = specification.method.share(self.shard);
        let bracket = specification
            .question
            .budget()
            .filter(|_| self.shard.is_none())
            .map_or(0.0, Budget::seconds);
        // A budget is in seconds on two threads.
        let mut seconds = bracket * study.jobs() as f64 * 2.0 / pool.current_num_threads() as f64;
        let mut seconds_per_scenario = HashMap::new();
        for index in 0..study.jobs() {
            let job = study.job(index, self.machine(), None)?;
            let each = match seconds_per_scenario.entry(job.cost().to_bits()) {
                Entry::Occupied(entry) => *entry.get(),
                Entry::Vacant(entry) => {
                    *entry.insert(self.time_scenario(&pool, specification, &job)?)
                }
            };
            seconds += (share.end - share.start) as f64 * each;
        }
        Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
    }

    /// The seconds per scenario of `job` on all threads, from shortened ones if they are long.
    fn time_scenario(
        &self,
        pool: &ThreadPool,
        specification: &Specification,
        job: &Job<'_>,
    ) -> Result<f64, Error> {
        let mut short = specification.clone();
        let share = (TRIAL / BLOCK as f64 / job.cost()).min(1.0);
        let shortened = |steps: u32| ((f64::from(steps) * share) as u32).max(1);
        short.excitation.horizon = shortened(job.scenarios().horizon());
        short.excitation.horizon_given = true;
        short.excitation.burn_in = 0;
        if let Question::Settling(settling) = &mut short.question {
            settling.past = shortened(settling.past);
        }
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
