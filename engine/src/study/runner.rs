//! Spreading a study over threads.
//!
//! Workers simulate blocks of scenarios and send the outcomes over a bounded channel. The calling
//! thread alone reduces them, in scenario order, and reports to the caller, who may write them out.
//! Blocks of many jobs are in flight together, so one huge model and a thousand small ones both
//! keep every core busy.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossbeam::channel::{self, Sender};
use rayon::{Scope, ThreadPool};

use super::job::Job;
use super::progress::{Pass, Stage};
use super::{Progress, Shard, Study};
use crate::Error;
use crate::error::ensure;
use crate::kernel::{Extreme, InstructionSet, Outcomes, Simulator, Stopped};

/// Tasks in flight per thread: enough to ride out a checkpoint, and a bound on memory.
const WINDOW: usize = 16;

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

/// News from a running study: one job has moved on.
#[non_exhaustive]
pub struct Update<'a> {
    /// The state of every job, fit to be saved.
    pub progress: &'a [Progress],
    /// The job that changed.
    pub job: usize,
    /// The scenario that `peaks` start at.
    pub first: u64,
    /// The peaks of the scenarios just reduced, if any. A second pass reports them again.
    pub peaks: &'a [f64],
    /// The scenarios still to simulate, as far as is known.
    pub remaining: u64,
}

impl Runner {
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
        let mut schedule = Schedule::new(self, study, progress, pool.current_num_threads())?;
        let window = WINDOW * pool.current_num_threads();
        let (sender, receiver) = channel::bounded(window);
        pool.in_place_scope(|scope| {
            loop {
                while schedule.in_flight < window && schedule.spawn_next(scope, &sender)? {}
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

    pub(super) fn pool(&self) -> Result<ThreadPool, Error> {
        let threads = self.threads.unwrap_or_else(rayon::current_num_threads);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.map_err(|error| Error(format!("cannot start {threads} threads: {error}")))
    }
}

enum Message {
    Block { job: usize, first: u64, outcomes: Outcomes },
    Concluded { job: usize, stage: Stage },
}

type Envelope = std::thread::Result<Result<Message, Stopped>>;

/// A job that has tasks in flight.
struct Active<'a> {
    shared: Arc<(Job<'a>, Simulator<'a>)>,
    /// The first scenario that no task has been given.
    next: u64,
    /// Blocks that overtook an earlier one.
    early: BTreeMap<u64, Outcomes>,
}

struct Schedule<'a> {
    runner: &'a Runner,
    study: &'a Study,
    progress: &'a mut [Progress],
    /// The scenarios of a pass.
    share: Range<u64>,
    /// Jobs that have tasks to give out.
    queue: VecDeque<usize>,
    active: HashMap<usize, Active<'a>>,
    /// Tasks whose results have not been reduced yet.
    in_flight: usize,
    /// How many more brackets may start. Each uses several threads and much memory.
    free_brackets: usize,
    remaining: u64,
}

impl<'a> Schedule<'a> {
    fn new(
        runner: &'a Runner,
        study: &'a Study,
        progress: &'a mut [Progress],
        threads: usize,
    ) -> Result<Self, Error> {
        ensure!(progress.len() == study.jobs(), "the saved progress is of another study");
        let share = study.settings().share(runner.shard);
        let (mut queue, mut remaining) = (VecDeque::new(), 0_u64);
        for (job, progress) in progress.iter().enumerate() {
            let seen = match &progress.0 {
                Stage::Waiting => share.start..share.start,
                Stage::Sampling(pass) => pass.summary.seen.clone(),
                Stage::Bracketing(_) => share.clone(),
                Stage::Finished(_) | Stage::Failed(_) => continue,
            };
            ensure!(
                seen.start == share.start && seen.end <= share.end,
                "the saved progress is of other scenarios"
            );
            remaining = remaining.saturating_add(share.end - seen.end);
            queue.push_back(job);
        }
        Ok(Self {
            runner,
            study,
            progress,
            share,
            queue,
            active: HashMap::new(),
            in_flight: 0,
            free_brackets: threads.div_ceil(2),
            remaining,
        })
    }

    /// Takes one step along the queue. Returns whether there was one to take.
    fn spawn_next(&mut self, scope: &Scope<'a>, sender: &Sender<Envelope>) -> Result<bool, Error> {
        let Some(&index) = self.queue.front() else { return Ok(false) };
        if let Stage::Bracketing(run) = &self.progress[index].0 {
            let Some(free) = self.free_brackets.checked_sub(1) else { return Ok(false) };
            let (job, run, stop) = (self.study.job(index)?, run.clone(), &*self.runner.stop);
            self.free_brackets = free;
            self.queue.pop_front();
            self.spawn(scope, sender, move || {
                Ok(Message::Concluded { job: index, stage: Stage::bracketed(&job, run, stop)? })
            });
            return Ok(true);
        }
        if !self.active.contains_key(&index) {
            self.activate(index)?;
        }
        let (Some(active), Stage::Sampling(pass)) =
            (self.active.get_mut(&index), &self.progress[index].0)
        else {
            unreachable!("a queued job is sampling");
        };
        let shared = Arc::clone(&active.shared);
        if active.next < self.share.end {
            let (float, first) = (pass.float, active.next);
            active.next = self.share.end.min(first + shared.0.task_size());
            let indices: Vec<u64> = (first..active.next).collect();
            if active.next == self.share.end {
                self.queue.pop_front();
            }
            self.spawn(scope, sender, move || {
                Ok(Message::Block { job: index, first, outcomes: shared.1.run(float, &indices)? })
            });
        } else if self.runner.shard.is_none() {
            let pass = pass.clone();
            self.queue.pop_front();
            self.spawn(scope, sender, move || {
                Ok(Message::Concluded { job: index, stage: pass.next_stage(&shared.0, &shared.1)? })
            });
        } else {
            self.queue.pop_front();
            self.active.remove(&index);
        }
        Ok(true)
    }

    fn activate(&mut self, index: usize) -> Result<(), Error> {
        let job = self.study.job(index)?;
        let stage = &mut self.progress[index].0;
        let next = if let Stage::Sampling(pass) = stage {
            pass.summary.seen.end
        } else {
            *stage = Stage::Sampling(Pass::first(&job, self.share.start));
            self.share.start
        };
        let simulator = job.simulator(self.runner.instructions, &self.runner.stop);
        self.active.insert(
            index,
            Active { shared: Arc::new((job, simulator)), next, early: BTreeMap::new() },
        );
        Ok(())
    }

    fn spawn(
        &mut self,
        scope: &Scope<'a>,
        sender: &Sender<Envelope>,
        task: impl FnOnce() -> Result<Message, Stopped> + Send + 'a,
    ) {
        self.in_flight += 1;
        let sender = sender.clone();
        // A panic is sent on, or the receiver would wait for ever. The channel has room for every
        // task in flight and outlives them, so sending neither blocks nor fails.
        scope.spawn(move |_| drop(sender.send(catch_unwind(AssertUnwindSafe(task)))));
    }

    fn receive<E>(
        &mut self,
        message: Message,
        observe: &mut impl FnMut(Update<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let (job, first, peaks) = match message {
            Message::Block { job, first, outcomes } => {
                let (first, peaks) = self.reduce(job, first, outcomes);
                (job, first, peaks)
            }
            Message::Concluded { job, stage } => {
                self.in_flight -= 1;
                self.active.remove(&job);
                if matches!(stage, Stage::Sampling(_)) {
                    self.remaining = self.remaining.saturating_add(self.share.end);
                }
                if matches!(stage, Stage::Sampling(_) | Stage::Bracketing(_)) {
                    self.queue.push_front(job);
                }
                let before = std::mem::replace(&mut self.progress[job].0, stage);
                self.free_brackets += usize::from(matches!(before, Stage::Bracketing(_)));
                (job, 0, Vec::new())
            }
        };
        observe(Update {
            progress: self.progress,
            job,
            first,
            peaks: &peaks,
            remaining: self.remaining,
        })
    }

    /// Reduces the blocks that are next in order, and returns their first scenario and their peaks.
    fn reduce(&mut self, index: usize, first: u64, outcomes: Outcomes) -> (u64, Vec<f64>) {
        let (Some(active), Stage::Sampling(pass)) =
            (self.active.get_mut(&index), &mut self.progress[index].0)
        else {
            unreachable!("a job with blocks in flight is sampling");
        };
        active.early.insert(first, outcomes);
        let (job, first, mut peaks) = (&active.shared.0, pass.summary.seen.end, Vec::new());
        while let Some(outcomes) = active.early.remove(&pass.summary.seen.end) {
            pass.summary.absorb(&outcomes, &job.scores, &job.safe_set);
            peaks.extend(outcomes.iter().map(|outcome| outcome.value(Extreme::Peak)));
            self.in_flight -= 1;
        }
        self.remaining = self.remaining.saturating_sub(peaks.len() as u64);
        if pass.summary.seen.end == self.share.end {
            self.queue.push_front(index);
        }
        (first, peaks)
    }
}
