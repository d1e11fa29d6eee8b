//! Multi-start with successive halving: solves from different first weights and decays, of which
//! the worse half is dropped after each round.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use lstmcert_engine::stability::Test;
use rayon::prelude::*;

use super::forgetting::{self, Answer};
use super::merit::{Merit, ranked};
use super::schedule::Schedule;
use super::solve::{Solve, Task};
use crate::error::{Error, require};

/// What it costs a model, in nats, that it is not seen to forget. That settles a near tie, but a
/// slow plant still gets its slow model.
const UNDECIDED: f64 = 3.0;
/// A model that is not seen to forget is no gain over one that remembers, if its RMSE is this many
/// times as large.
const FAR_WORSE: f64 = 2.0;
/// The most starts that are finished in search of one that does not remember.
const MOST_TRIED: usize = 4;

/// How far training has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Iterations done, or no longer needed, over all solves.
    pub done: usize,
    /// The most iterations that training is expected to take.
    pub total: usize,
    /// The objective of the start that has just stepped.
    pub objective: f64,
}

/// Counts iterations for whoever watches.
pub(super) struct ProgressCounter<'a> {
    done: AtomicUsize,
    total: usize,
    watch: &'a (dyn Fn(Progress) + Sync),
}

impl<'a> ProgressCounter<'a> {
    pub(super) fn new(total: usize, watch: &'a (dyn Fn(Progress) + Sync)) -> Self {
        Self { done: AtomicUsize::new(0), total, watch }
    }

    fn step(&self, objective: f64) {
        let done = self.done.fetch_add(1, Ordering::Relaxed).saturating_add(1);
        (self.watch)(Progress { done: done.min(self.total), total: self.total, objective });
    }

    fn skip_to(&self, done: usize) {
        self.done.fetch_max(done, Ordering::Relaxed);
    }

    pub(super) fn finish(&self, objective: f64) {
        (self.watch)(Progress { done: self.total, total: self.total, objective });
    }
}

/// A start, and what has become of it.
pub(super) struct Candidate {
    pub(super) solve: Solve,
    pub(super) refit: Option<Solve>,
    /// Whether its finished model forgets, if that was asked.
    pub(super) forgetting: Option<Answer>,
}

impl Candidate {
    fn new(solve: Solve) -> Self {
        Self { solve, refit: None, forgetting: None }
    }

    /// The solve that gives its model.
    pub(super) fn last(&self) -> &Solve {
        self.refit.as_ref().unwrap_or(&self.solve)
    }

    /// The objective after its latest step.
    fn loss(&self) -> f64 {
        self.last().losses.last().or(self.solve.losses.last()).map_or(f64::INFINITY, |&loss| loss)
    }
}

/// What a multi-start has found.
pub(super) struct Outcome {
    /// The test that was imposed.
    pub(super) stability: Option<Test>,
    /// Every start that began.
    pub(super) candidates: Vec<Candidate>,
    /// The place of the chosen one, and its merit.
    chosen: usize,
    pub(super) merit: Merit,
}

impl Outcome {
    pub(super) fn best(&self) -> &Candidate {
        &self.candidates[self.chosen]
    }
}

#[derive(Clone, Copy)]
pub(super) struct MultiStart<'a> {
    pub(super) task: Task<'a>,
    /// What the remaining candidates are refitted to, if they are.
    pub(super) refit: Option<Task<'a>>,
    pub(super) schedule: &'a Schedule,
    pub(super) counter: &'a ProgressCounter<'a>,
    /// The iterations that the counter has seen before these.
    pub(super) earlier_work: usize,
}

impl MultiStart<'_> {
    /// The same work under another `test`, to be done after this.
    pub(super) fn followed_under(self, test: Test) -> Self {
        let under = |task| Task { stability: Some(test), ..task };
        Self {
            task: under(self.task),
            refit: self.refit.map(under),
            earlier_work: self.schedule.whole_work(self.refit.is_some()),
            ..self
        }
    }

    pub(super) fn run(&self) -> Result<Outcome, Error> {
        self.counter.skip_to(self.earlier_work);
        let mut candidates = self.screen()?;
        let chosen = self.finish_best(&mut candidates)?;
        let merit = self.merit(&candidates[chosen]);
        require(merit.held_out.mean_square.is_finite(), || {
            "the validation data is far outside the training data; check its units".into()
        })?;
        Ok(Outcome { stability: self.task.stability, candidates, chosen, merit })
    }

    /// Runs every round but the last. The starts that remain come first, and then the others from
    /// best to worst.
    fn screen(&self) -> Result<Vec<Candidate>, Error> {
        // After a stop, one start is enough to have a model.
        let starts = (0..self.task.settings.starts).into_par_iter();
        let starts = starts.filter(|&index| index == 0 || !self.task.is_stopped());
        let begin = |index| Solve::new(&self.task, index).map(Candidate::new);
        let mut candidates = starts.map(begin).collect::<Result<Vec<_>, _>>()?;
        for (number, round) in self.schedule.screening.iter().enumerate() {
            let count = round.starts.min(candidates.len());
            candidates[..count].par_iter_mut().with_max_len(1).for_each(|candidate| {
                candidate.solve.run(&self.task, round.until, |loss| self.counter.step(loss));
            });
            self.sort(&mut candidates, 0..count);
            if self.task.is_stopped() {
                break;
            }
            self.counter.skip_to(self.earlier_work.saturating_add(self.schedule.work(number + 1)));
        }
        Ok(candidates)
    }

    /// Finishes the leading starts, and returns the place of the best whose model forgets its past.
    /// While all remember, those that were dropped are finished too. So they are if the best remembers
    /// and starts are cheap, since the next candidate may be far behind it.
    fn finish_best(&self, candidates: &mut Vec<Candidate>) -> Result<usize, Error> {
        let (kept, mut chosen) = (self.schedule.last.starts, None);
        for first in (0..candidates.len().min(MOST_TRIED)).step_by(kept) {
            let end = candidates.len().min(first + kept);
            let group = candidates[first..end].par_iter_mut().with_max_len(1);
            group.try_for_each(|candidate| self.finish(candidate))?;
            let costs = self.sort(candidates, 0..end);
            chosen = self.choose(candidates, &costs)?;
            let best_remembers = kept > 1 && candidates[0].forgetting == Some(Answer::Remembers);
            if self.task.is_stopped() || (chosen.is_some() && !best_remembers) {
                break;
            }
        }
        Ok(chosen.unwrap_or(0))
    }

    /// The place of the best that does not remember, of the leading starts with these `costs`.
    fn choose(&self, candidates: &mut [Candidate], costs: &[f64]) -> Result<Option<usize>, Error> {
        let mut slow: Option<(usize, f64)> = None;
        for (place, (candidate, &cost)) in candidates.iter_mut().zip(costs).enumerate() {
            if slow.is_some_and(|(_, least)| cost > least + UNDECIDED) {
                break;
            }
            if candidate.forgetting.is_none() {
                let model = candidate.last().fitted(&self.task)?.model;
                candidate.forgetting = forgetting::answer(model, self.task.stop)?;
            }
            match candidate.forgetting {
                Some(Answer::Forgets) => return Ok(Some(place)),
                Some(Answer::Undecided) => _ = slow.get_or_insert((place, cost)),
                Some(Answer::Remembers) => {}
                None => break,
            }
        }
        let error = |place: usize| self.merit(&candidates[place]).fitted.mean_square.sqrt();
        let is_near_best = |&place: &usize| place == 0 || error(place) < FAR_WORSE * error(0);
        Ok(slow.map(|(place, _)| place).filter(is_near_best))
    }

    fn finish(&self, candidate: &mut Candidate) -> Result<(), Error> {
        let observe = |loss| self.counter.step(loss);
        candidate.solve.run(&self.task, self.task.iterations, observe);
        if let Some(task) = self.refit.filter(|task| !task.is_stopped()) {
            let refit = candidate.refit.insert(candidate.solve.moved_to(&task)?);
            refit.run(&task, task.iterations, observe);
        }
        Ok(())
    }

    /// Puts these `places` of the candidates in order, from best to worst, and returns their costs.
    fn sort(&self, candidates: &mut Vec<Candidate>, places: Range<usize>) -> Vec<f64> {
        let first = places.start;
        let mut group: Vec<_> = candidates.drain(places).collect();
        let mut costs = Vec::new();
        if self.task.is_stopped() {
            // The starts are at different stages, and some have not begun.
            group.sort_by(|a, b| a.loss().total_cmp(&b.loss()));
            costs.resize(group.len(), 0.0);
        } else {
            let judge = |candidate| (self.merit(&candidate), candidate);
            // Slow cells stay nearly linear, and would always lose to a start that learns the drifts.
            let correlation = if self.task.admits_slow_cells() {
                Merit::longer_correlation
            } else {
                Merit::fitted_correlation
            };
            (costs, group) =
                ranked(group.into_par_iter().map(judge).collect(), correlation).unzip();
        }
        candidates.splice(first..first, group);
        costs
    }

    /// The held-out errors are those from before any refit.
    fn merit(&self, candidate: &Candidate) -> Merit {
        let merit = candidate.solve.merit(&self.task);
        match (&candidate.refit, &self.refit) {
            (Some(refit), Some(task)) => {
                Merit { fitted: refit.errors(task), parameters: refit.parameters, ..merit }
            }
            _ => merit,
        }
    }
}
