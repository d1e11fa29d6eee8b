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
use crate::kernel::{BLOCK, Machine, Stopped};
use crate::reducer::{Digest, Entry};
use crate::study::members::Study;
use crate::study::pass::Job;
use crate::{Error, ErrorKind};

/// The most tasks in flight per thread: enough to ride out a checkpoint.
pub(super) const WINDOW: usize = 16;
/// So many are in flight per thread whatever their digests hold, so that no thread waits for work.
const LEAST_WINDOW: usize = 2;
/// Further tasks start only while the digests in flight are expected to hold less than this.
pub(super) const DIGEST_BYTES: usize = 16 << 20;
/// What the entries of one digest may be expected to hold. Early in a pass nearly every score is an
/// entry, so blocks are short then.
pub(super) const ENTRY_BYTES: usize = 64 << 10;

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
    /// The expected size of each digest that has been asked for and not yet added up.
    outstanding: VecDeque<usize>,
    /// Blocks that overtook an earlier one.
    early: BTreeMap<u64, Digest>,
}

pub(super) struct Schedule<'a> {
    study: &'a Study,
    progress: &'a mut [Progress],
    machine: Machine<'a>,
    threads: usize,
    shard: Option<Shard>,
    /// Jobs that have tasks to give out.
    queue: VecDeque<usize>,
    active: HashMap<usize, Active<'a>>,
    /// Tasks whose results have not been taken in yet.
    pub(super) in_flight: usize,
    /// The expected size of their digests.
    bytes_in_flight: usize,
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
        let (mut queue, mut remaining) = (VecDeque::new(), 0);
        for (job, progress) in progress.iter().enumerate() {
            let share = study.share(job, progress, shard);
            if let Stage::Sampling(pass) | Stage::Halted(pass) = &progress.stage {
                let seen = &pass.summary.seen;
                let fits =
                    seen.start == share.start && (seen.start..=share.end).contains(&seen.end);
                belongs(fits, "the saved progress is of other scenarios")?;
            }
            if !progress.is_finished() && !progress.is_elsewhere() {
                queue.push_back(job);
                remaining += u128::from(progress.left(&share));
            }
        }
        Ok(Self {
            remaining,
            study,
            progress,
            machine,
            threads,
            shard,
            queue,
            active: HashMap::new(),
            in_flight: 0,
            bytes_in_flight: 0,
            free_brackets: threads.div_ceil(2),
            free_openings: threads + 1,
        })
    }

    /// Whether another task may start.
    pub(super) fn has_room(&self) -> bool {
        let window = if self.bytes_in_flight < DIGEST_BYTES { WINDOW } else { LEAST_WINDOW };
        self.in_flight < window * self.threads
    }

    /// The scenarios of a job's pass.
    fn share(&self, job: usize) -> Range<u64> {
        self.study.share(job, &self.progress[job], self.shard)
    }

    /// The scenarios that a job has still to simulate, as far as is known.
    fn left(&self, job: usize) -> u128 {
        self.progress[job].left(&self.share(job)).into()
    }

    /// Takes one step along the queue. Returns whether there was one to take.
    pub(super) fn spawn_next(
        &mut self,
        scope: &Scope<'a>,
        sender: &Sender<Envelope>,
    ) -> Result<bool, Error> {
        let Some(&index) = self.queue.front() else { return Ok(false) };
        let (study, machine, share) = (self.study, self.machine, self.share(index));
        let (question, first) = (&study.group_of(index).specification.question, share.start);
        let concludes = study.concludes(index, &self.progress[index], self.shard);
        let staged = move |stage| Message::Staged { job: index, stage };
        let is_active = self.active.contains_key(&index);
        let shorter = (!is_active).then(|| self.progress[index].take_shorter_pass(share.end));
        match &self.progress[index].stage {
            Stage::Sampling(pass) if let Some(Some(shorter)) = shorter => {
                let (job, pass) = (self.resume(index, pass)?, pass.clone());
                self.spawn(scope, sender, move || {
                    let (summary, cutoffs) = shorter.resumed(&job)?;
                    Ok(staged(Stage::Sampling(Pass { summary, cutoffs, ..pass })))
                });
            }
            Stage::Waiting if self.free_openings == 0 => return Ok(false),
            Stage::Waiting => {
                let job = study.job(index, machine, None)?;
                if !has_opening(question, &job) {
                    let pass = Pass::new(&job, job.first_float(), first);
                    self.remaining -= self.left(index);
                    self.progress[index].stage = Stage::Sampling(pass);
                    self.remaining += self.left(index);
                    return Ok(true);
                }
                self.free_openings -= 1;
                self.spawn(scope, sender, move || open(question, &job, first).map(staged));
            }
            Stage::Sampling(pass) if pass.summary.seen.end < share.end => {
                return self.spawn_block(index, scope, sender).map(|()| true);
            }
            Stage::Sampling(pass) | Stage::Halted(pass) if concludes => {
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
        let Stage::Sampling(pass) = &self.progress[index].stage else { return Ok(()) };
        let share = self.share(index);
        let mut active = match self.active.remove(&index) {
            Some(active) => active,
            None => Active {
                shared: Arc::new((self.resume(index, pass)?, AtomicBool::new(false))),
                next: pass.summary.seen.end,
                outstanding: VecDeque::new(),
                early: BTreeMap::new(),
            },
        };
        let (shared, float) = (Arc::clone(&active.shared), pass.float);
        let digest = shared.0.digest(&pass.summary, active.next);
        let entry_bytes = pass.summary.entries_per_scenario() * size_of::<Entry>() as f64;
        let mut size = shared.0.task_size((active.next - share.start) / self.threads as u64);
        if shared.0.system.call_size().is_none() {
            size = size.min(((ENTRY_BYTES as f64 / entry_bytes) as u64 / BLOCK).max(1) * BLOCK);
        }
        let end = share.end.min(active.next + size);
        let bytes = ((end - active.next) as f64 * (size_of::<f64>() as f64 + entry_bytes)) as usize;
        active.next = end;
        active.outstanding.push_back(bytes);
        self.bytes_in_flight += bytes;
        self.active.insert(index, active);
        if end == share.end {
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
        self.remaining -= self.left(job);
        let absorbed = match message {
            Message::Block { digest, .. } => self.absorb(job, digest),
            Message::Staged { stage, .. } => {
                self.enter(job, stage);
                Vec::new()
            }
        };
        self.remaining += self.left(job);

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
        match self.progress[job].stage {
            Stage::Waiting => self.free_openings += 1,
            Stage::Bracketing(_) => self.free_brackets += 1,
            _ => {}
        }
        self.progress[job].enter(stage, self.study.group_of(job).specification.method.scenarios());
    }

    /// Adds up the blocks that are next in order, and returns them.
    fn absorb(&mut self, index: usize, digest: Option<Digest>) -> Vec<Digest> {
        let end = self.share(index).end;
        let active = self.active.get_mut(&index).expect("a job with blocks in flight is active");
        let ((job, halted), stage) = (&*active.shared, &mut self.progress[index].stage);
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
                if active.next < end {
                    self.queue.retain(|&queued| queued != index);
                }
            }
        }
        let is_halted = matches!(stage, Stage::Halted(_));
        let dropped = if is_halted { std::mem::take(&mut active.early).len() } else { 0 };
        let done = skipped + absorbed.len() + dropped;
        self.in_flight -= done;
        self.bytes_in_flight -= active.outstanding.drain(..done).sum::<usize>();
        if active.outstanding.is_empty() && (is_halted || active.next == end) {
            self.active.remove(&index);
            self.queue.push_front(index);
        }
        absorbed
    }
}

fn belongs(holds: bool, otherwise: &str) -> Result<(), Error> {
    holds.then_some(()).ok_or_else(|| Error::new(otherwise).of_kind(ErrorKind::Progress))
}
