//! The starts: solves from different first weights, which compete on the validation data.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use rayon::prelude::*;

use super::data::Episode;
use super::layout::Layout;
use super::lifting::{Induced, Lifting};
use super::problem::{Training, mean_squared_error};
use super::start::first_weights;
use super::{Error, Settings};
use crate::interior_point::{self, Limits, Solution, Status};

/// The KKT residuals at which a solve has converged. A good fit has an objective near 1e-5.
const TOLERANCE: f64 = 1e-8;

/// How far training has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Iterations done, or no longer needed, over all solves.
    pub done: usize,
    /// The most iterations that training can take.
    pub total: usize,
    /// The objective of the start that has just stepped.
    pub objective: f64,
}

pub(super) struct Contest<'a> {
    settings: &'a Settings,
    layout: &'a Layout,
    stop: &'a AtomicBool,
    progress: &'a (dyn Fn(Progress) + Sync),
    done: AtomicUsize,
    total: usize,
}

impl<'a> Contest<'a> {
    /// `refits` is the number of solves that will follow the starts.
    pub(super) fn new(
        settings: &'a Settings,
        layout: &'a Layout,
        refits: usize,
        stop: &'a AtomicBool,
        progress: &'a (dyn Fn(Progress) + Sync),
    ) -> Self {
        let total = (settings.starts + refits).saturating_mul(settings.iteration_limit(layout));
        Self { settings, layout, stop, progress, done: AtomicUsize::new(0), total }
    }

    /// The start with the least validation error, or the first among equals, and its solution.
    pub(super) fn winner(
        &self,
        training: &[Episode],
        validation: &[Episode],
    ) -> Result<(usize, Solution), Error> {
        let enter = |start| {
            let problem = self.problem(start, training);
            let weights = first_weights(self.layout, self.settings.seed, start);
            let solution = self.solve(&problem, problem.lifting.lift(&weights))?;
            Ok((mean_squared_error(self.layout, &solution.variables, validation), start, solution))
        };
        // After a stop, one start is enough to have a model.
        let wanted = |&start: &usize| start == 0 || !self.stop.load(Ordering::Relaxed);
        let starts = (0..self.settings.starts).into_par_iter().with_max_len(1).filter(wanted);
        let entries = starts.map(enter).collect::<Result<Vec<_>, Error>>()?;
        let complete = entries.len() == self.settings.starts
            && entries.iter().all(|(.., solution)| solution.report.status != Status::Interrupted);
        let finite = entries.into_iter().filter(|(error, ..)| error.is_finite());
        let (_, start, mut solution) =
            finite.min_by(|a, b| a.0.total_cmp(&b.0)).ok_or_else(|| {
                Error(
                    "the validation data is far outside the training data; check its units".into(),
                )
            })?;
        if !complete {
            solution.report.status = Status::Interrupted;
        }
        Ok((start, solution))
    }

    /// Carries on from the `solution` of a `start`, on other `episodes`.
    pub(super) fn resume(
        &self,
        start: usize,
        solution: Solution,
        episodes: &[Episode],
    ) -> Result<Solution, Error> {
        let mut resumed = self.solve(&self.problem(start, episodes), solution.variables)?;
        resumed.report.iterations += solution.report.iterations;
        Ok(resumed)
    }

    fn problem<'b>(&'b self, start: usize, episodes: &'b [Episode]) -> Training<'b> {
        // A test holds if it does in any one norm, so the starts take turns.
        let induced = [Induced::One, Induced::Infinity][start % 2];
        Training {
            layout: self.layout,
            lifting: Lifting::new(self.layout, self.settings.stability, induced),
            episodes,
            decay: self.settings.decay(start),
            stop: self.stop,
        }
    }

    fn solve(&self, problem: &Training<'_>, from: Vec<f64>) -> Result<Solution, Error> {
        let advance = |steps, objective| {
            let done = self.done.fetch_add(steps, Ordering::Relaxed).saturating_add(steps);
            (self.progress)(Progress { done, total: self.total, objective });
        };
        let limits =
            Limits { iterations: self.settings.iteration_limit(self.layout), tolerance: TOLERANCE };
        let solution = interior_point::solve(problem, from, limits, |value| advance(1, value))
            .map_err(|error| Error(error.to_string()))?;
        advance(limits.iterations - solution.report.iterations, solution.report.objective);
        Ok(solution)
    }
}
