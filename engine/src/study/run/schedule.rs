//! Spreading a study over threads.
//!
//! Workers simulate blocks of scenarios, digest them, and send the digests over a bounded channel.
//! The calling thread alone adds them up, in scenario order, and reports to the caller, who may
//! write them out. Blocks of many jobs are in flight together, so one huge model and a thousand
//! small ones both keep every core busy.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossbeam::channel::Sender;
use rayon::Scope;

use super::conclusion::bracketed;
use super::opening::{has_opening, open};
use super::progress::{Pass, Progress, Stage};
use super::shard::Shard;
use crate::kernel::{Machine, Stopped};
use crate::reducer::Digest;
use crate::study::members::Study;
use crate::study::pass::Job;
use crate::{Error, ErrorKind};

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
    /// The steps of input that those scenarios have together.
    pub steps: f64,
    /// The scenarios still to simulate, as far as is known.
    pub remaining: u64,
}

pub(super) enum Message {
    /// The digest is absent if the pass halted before the block's turn came.
    Block {
        job: usize,
        digest: Option<Digest>,
    },
    Staged {
        job: usize,
        stage: Stage,
    },
}

type Envelope = std::thread::Result<Result<Message, Stopped>>;

/// A job whose pass has begun.
struct Active<'a> {
    /// The job, and whether its pass has halted.
    shared: Arc<(Job<'a>, AtomicBool)>,
    /// The first scenario that no task has been given.
    next: u64,
    /// Blocks that have been given out and not yet added up.
    outstanding: usize,
    /// Blocks that overtook an earlier one.
    early: BTreeMap<u64, Digest>,
}

pub(super) struct Schedule<'a> {
    study: &'a Study,
    progress: &'a mut [Progress],
    machine: Machine<'a>,
    threads: usize,
    /// A shard draws no conclusions.
    concludes: bool,
    /// The scenarios of a pass.
    share: Range<u64>,
    /// Jobs that have tasks to give out.
    queue: VecDeque<usize>,
    active: HashMap<usize, Active<'a>>,
    /// Tasks whose results have not been taken in yet.
    pub(super) in_flight: usize,
    /// How many more brackets may start. Each uses several threads and much memory.
    free_brackets: usize,
    /// How many more openings may: a proof among them holds memory too.
    free_openings: usize,
    remaining: u128,
}

impl<'a> Schedule<'a> {
    pub(super) fn new(
        study: &'a Study,
        progress: &'a mut [Progress],
        machine: Machine<'a>,
        shard: Option<Shard>,
        threads: usize,
    ) -> Result<Self, Error> {
        belongs(progress.len() == study.jobs(), "the saved progress is of another study")?;
        let share = study.specification().method.share(shard);
        let mut queue = VecDeque::new();
        for (job, progress) in progress.iter().enumerate() {
            if let Stage::Sampling(pass) | Stage::Halted(pass) = &progress.0 {
                let seen = &pass.summary.seen;
                let fits =
                    seen.start == share.start && (seen.start..=share.end).contains(&seen.end);
                belongs(fits, "the saved progress is of other scenarios")?;
            }
            if !matches!(progress.0, Stage::Finished(_) | Stage::Failed(_)) {
                queue.push_back(job);
            }
        }
        Ok(Self {
            remaining: progress.iter().map(|progress| left(&progress.0, &share)).sum(),
            study,
            progress,
            machine,
            threads,
            concludes: shard.is_none(),
            share,
            queue,
            active: HashMap::new(),
            in_flight: 0,
            free_brackets: threads.div_ceil(2),
            free_openings: threads + 1,
        })
    }

    /// Takes one step along the queue. Returns whether there was one to take.
    pub(super) fn spawn_next(
        &mut self,
        scope: &Scope<'a>,
        sender: &Sender<Envelope>,
    ) -> Result<bool, Error> {
        let Some(&index) = self.queue.front() else { return Ok(false) };
        let (study, machine, first) = (self.study, self.machine, self.share.start);
        let question = &study.specification().question;
        let staged = move |stage| Message::Staged { job: index, stage };
        match &self.progress[index].0 {
            Stage::Waiting if self.free_openings == 0 => return Ok(false),
            Stage::Waiting => {
                let job = study.job(index, machine, None)?;
                if !has_opening(question, &job) {
                    let pass = Pass::new(&job, job.first_float(), first);
                    self.progress[index].0 = Stage::Sampling(pass);
                    return Ok(true);
                }
                self.free_openings -= 1;
                self.spawn(scope, sender, move || open(question, &job, first).map(staged));
            }
            Stage::Sampling(pass) if pass.summary.seen.end < self.share.end => {
                return self.spawn_block(index, scope, sender).map(|()| true);
            }
            Stage::Sampling(pass) | Stage::Halted(pass) if self.concludes => {
                let (job, pass) = (self.resume(index, pass)?, pass.clone());
                self.spawn(scope, sender, move || pass.next_stage(question, &job).map(staged));
            }
            Stage::Bracketing(_) if self.free_brackets == 0 => return Ok(false),
            Stage::Bracketing(conclusion) => {
                let (job, conclusion) = (study.job(index, machine, None)?, conclusion.clone());
                self.free_brackets -= 1;
                self.spawn(scope, sender, move || {
                    bracketed(question, &job, conclusion).map(staged)
                });
            }
            _ => {}
        }
        self.queue.pop_front();
        Ok(true)
    }

    /// The job that goes on with `pass`, which may come from a file.
    fn resume(&self, index: usize, pass: &Pass) -> Result<Job<'a>, Error> {
        let job = self.study.job(index, self.machine, pass.proven_from)?;
        let fits = pass.summary.is_like(&job.empty_summary(0));
        belongs(fits, "the saved progress is of another study")?;
        Ok(job)
    }

    fn spawn_block(
        &mut self,
        index: usize,
        scope: &Scope<'a>,
        sender: &Sender<Envelope>,
    ) -> Result<(), Error> {
        let Stage::Sampling(pass) = &self.progress[index].0 else { return Ok(()) };
        let mut active = match self.active.remove(&index) {
            Some(active) => active,
            None => Active {
                shared: Arc::new((self.resume(index, pass)?, AtomicBool::new(false))),
                next: pass.summary.seen.end,
                outstanding: 0,
                early: BTreeMap::new(),
            },
        };
        let (shared, float) = (Arc::clone(&active.shared), pass.float);
        let digest = shared.0.digest(&pass.summary, active.next);
        let size = shared.0.task_size((active.next - self.share.start) / self.threads as u64);
        let end = self.share.end.min(active.next + size);
        active.next = end;
        active.outstanding += 1;
        self.active.insert(index, active);
        if end == self.share.end {
            self.queue.pop_front();
        }
        self.spawn(scope, sender, move || {
            let (job, halted) = &*shared;
            let digest = (!halted.load(Ordering::Relaxed)).then(|| job.fill(digest, float, end));
            Ok(Message::Block { job: index, digest: digest.transpose()? })
        });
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

    pub(super) fn receive<E>(
        &mut self,
        message: Message,
        observe: &mut impl FnMut(Update<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let (Message::Block { job, .. } | Message::Staged { job, .. }) = message;
        let horizon = self.active.get(&job).map_or(0, |it| it.shared.0.scenarios().horizon());
        self.remaining -= left(&self.progress[job].0, &self.share);
        let absorbed = match message {
            Message::Block { digest, .. } => self.absorb(job, digest),
            Message::Staged { stage, .. } => {
                self.enter(job, stage);
                Vec::new()
            }
        };
        self.remaining += left(&self.progress[job].0, &self.share);

        let remaining = u64::try_from(self.remaining).unwrap_or(u64::MAX);
        let mut report = |first, peaks: &[f64]| {
            let steps = peaks.len() as f64 * f64::from(horizon);
            observe(Update { progress: self.progress, job, first, peaks, steps, remaining })
        };
        // One report for them all: a saved summary must never be ahead of the saved peaks.
        match &absorbed[..] {
            [] => report(0, &[]),
            [digest] => report(digest.scenarios.start, &digest.leading),
            [digest, ..] => {
                let peaks: Vec<&[f64]> = absorbed.iter().map(|it| &it.leading[..]).collect();
                report(digest.scenarios.start, &peaks.concat())
            }
        }
    }

    fn enter(&mut self, job: usize, stage: Stage) {
        self.in_flight -= 1;
        if matches!(stage, Stage::Sampling(_) | Stage::Bracketing(_)) {
            self.queue.push_front(job);
        }
        match std::mem::replace(&mut self.progress[job].0, stage) {
            Stage::Waiting => self.free_openings += 1,
            Stage::Bracketing(_) => self.free_brackets += 1,
            _ => {}
        }
    }

    /// Adds up the blocks that are next in order, and returns them.
    fn absorb(&mut self, index: usize, digest: Option<Digest>) -> Vec<Digest> {
        let active = self.active.get_mut(&index).expect("a job with blocks in flight is active");
        let ((job, halted), stage) = (&*active.shared, &mut self.progress[index].0);
        let (skipped, mut absorbed) = (usize::from(digest.is_none()), Vec::new());
        active.early.extend(digest.map(|digest| (digest.scenarios.start, digest)));
        while let Stage::Sampling(pass) = stage
            && let Some(digest) = active.early.remove(&pass.summary.seen.end)
        {
            pass.summary.absorb(&digest);
            absorbed.push(digest);
            if job.is_decided(&pass.summary) {
                *stage = Stage::Halted(pass.clone());
                halted.store(true, Ordering::Relaxed);
                if active.next < self.share.end {
                    self.queue.retain(|&queued| queued != index);
                }
            }
        }
        let is_halted = matches!(stage, Stage::Halted(_));
        let dropped = if is_halted { std::mem::take(&mut active.early).len() } else { 0 };
        let done = skipped + absorbed.len() + dropped;
        self.in_flight -= done;
        active.outstanding -= done;
        if active.outstanding == 0 && (is_halted || active.next == self.share.end) {
            self.active.remove(&index);
            self.queue.push_front(index);
        }
        absorbed
    }
}

/// The scenarios that a job has still to simulate, as far as is known.
fn left(stage: &Stage, share: &Range<u64>) -> u128 {
    u128::from(match stage {
        Stage::Waiting => share.end - share.start,
        Stage::Sampling(pass) => share.end - pass.summary.seen.end,
        _ => 0,
    })
}

fn belongs(holds: bool, otherwise: &str) -> Result<(), Error> {
    holds.then_some(()).ok_or_else(|| Error::new(otherwise).of_kind(ErrorKind::Progress))
}
