//! How long a study will take, from a short trial of each size of model.

use std::collections::hash_map::{Entry, HashMap};
use std::time::{Duration, Instant};

use super::job::Job;
use super::{Runner, Study};
use crate::Error;
use crate::bracket::Budget;
use crate::kernel::BLOCK;

/// The multiply-adds that each thread does in a trial: about 10 ms.
const TRIAL: u64 = 1_000_000_000;

impl Runner {
    /// The time that `study` would take on this machine as it is loaded now.
    pub fn estimate(&self, study: &Study) -> Result<Duration, Error> {
        let pool = self.pool()?;
        let share = study.settings().share(self.shard);
        let steps =
            (share.end - share.start) as f64 * f64::from(study.settings().excitation.horizon);

        let mut seconds_per_step = HashMap::new();
        let bracket =
            study.settings().bracket.filter(|_| self.shard.is_none()).map_or(0.0, Budget::seconds);
        // A budget is in seconds on two threads.
        let mut seconds = bracket * study.jobs() as f64 * 2.0 / pool.current_num_threads() as f64;
        for index in 0..study.jobs() {
            let job = study.job(index)?;
            let size = job.step_cost();
            if let Entry::Vacant(entry) = seconds_per_step.entry(size) {
                let mut settings = job.settings.clone();
                let horizon = (TRIAL / size / BLOCK).clamp(1, settings.excitation.horizon.into());
                (settings.excitation.horizon, settings.excitation.burn_in) = (horizon as u32, 0);
                let trial = Job::new(job.model, &settings, settings.amplitudes[0])?;
                let indices: Vec<u64> =
                    (0..(TRIAL / size / horizon).clamp(1, 65_536).next_multiple_of(BLOCK))
                        .collect();
                let simulator = trial.simulator(self.instructions, &self.stop);
                let time = |_| {
                    let start = Instant::now();
                    pool.broadcast(|_| simulator.run(trial.first_float(), &indices).is_ok());
                    start.elapsed()
                };
                let mut times = [(); 3].map(time);
                times.sort();
                entry.insert(
                    times[1].as_secs_f64()
                        / (indices.len() * pool.current_num_threads()) as f64
                        / horizon as f64,
                );
            }
            seconds += steps * seconds_per_step[&size];
        }
        Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
    }
}
