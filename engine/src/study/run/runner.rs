//! Running a study on all threads.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossbeam::channel;
use rayon::ThreadPool;

use super::progress::Progress;
use super::schedule::{Schedule, Update, WINDOW};
use super::shard::Shard;
use crate::kernel::{InstructionSet, Machine, Stop};
use crate::study::members::Study;
use crate::study::results::Results;
use crate::{Error, ErrorKind};

/// How to run a study. Nothing here changes a result.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Runner {
    /// The number of worker threads; by default, as many as rayon's global pool has.
    pub threads: Option<usize>,
    /// The vector instructions to use.
    pub instructions: InstructionSet,
    /// Raise this to make the run return early.
    pub stop: Arc<AtomicBool>,
    /// Run only this part of each pass, and draw no conclusions.
    pub shard: Option<Shard>,
}

impl Study {
    /// Runs the study to its end, on all cores.
    pub fn run(self) -> Result<Results, Error> {
        Runner::default().run(self)
    }
}

impl Runner {
    /// Runs `study` from its start to its end.
    pub fn run(&self, study: Study) -> Result<Results, Error> {
        let mut progress = vec![Progress::default(); study.jobs()];
        self.advance(&study, &mut progress, |_| Ok::<_, Error>(()))?;
        Results::from_progress(study, progress)
    }

    /// Works on from `progress` until the study is done, [`stop`](Self::stop) is raised or
    /// `observe` fails. However it ends, `progress` can be resumed from. Returns whether the study
    /// is done.
    pub fn advance<E: From<Error>>(
        &self,
        study: &Study,
        progress: &mut [Progress],
        mut observe: impl FnMut(Update<'_>) -> Result<(), E>,
    ) -> Result<bool, E> {
        let pool = self.pool()?;
        let mut schedule =
            Schedule::new(study, progress, self.machine(), self.shard, pool.current_num_threads())?;
        let (sender, receiver) = channel::bounded(WINDOW * pool.current_num_threads());
        pool.in_place_scope(|scope| {
            loop {
                while schedule.has_room() && schedule.spawn_next(scope, &sender)? {}
                if schedule.in_flight == 0 {
                    return Ok(true);
                }
                match receiver.recv().expect("this thread holds a sender") {
                    Ok(Ok(message)) if !self.stop.load(Ordering::Relaxed) => {
                        schedule.receive(message, &mut observe)?
                    }
                    Ok(_) => return Ok(false),
                    Err(panic) => resume_unwind(panic),
                }
            }
        })
    }

    pub(crate) fn machine(&self) -> Machine<'_> {
        Machine { instructions: self.instructions, stop: Stop(&self.stop) }
    }

    pub(crate) fn pool(&self) -> Result<ThreadPool, Error> {
        let threads = self.threads.unwrap_or_else(rayon::current_num_threads);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.map_err(|error| {
            Error::new(format!("cannot start {threads} threads: {error}"))
                .of_kind(ErrorKind::Machine)
        })
    }
}
