//! Rounds of sampling and of local search, until the ledger ends them.

use std::convert::Infallible;
use std::iter::zip;

use super::attempt::Attempt;
use super::ledger::{Cost, DEFAULT_WORK, End, Ledger};
use super::problem::{Problem, Replay};
use super::prospects::{Prospects, STAGES};
use super::space::Point;
use crate::kernel::Stopped;
use crate::random::Random;

/// The samples that are run together, while runs are scarce.
const BATCH: usize = 32;
/// Later, the most samples in a batch, and the most coordinates of all together.
const WIDE_BATCH: [usize; 2] = [1024, 1 << 21];
/// One sample in so many is a variation of one of the best points.
const SAMPLES_PER_VARIATION: usize = 4;
/// The attempts that each round starts.
const STARTS: usize = 3;
/// While runs are scarce, sampling gets at least this many for each that attempts get.
const SAMPLING: f64 = 0.5;
/// Runs are taken to be scarce for at least so many.
const SCARCE: u64 = 2000;

pub(super) struct Search<'s, 'a> {
    problem: &'a Problem<'a>,
    ledger: &'s mut Ledger<'a>,
    random: Random,
    /// One for each target.
    prospects: Vec<Prospects>,
    /// The part of the ledger's cost that samples have had.
    sampled: Cost,
}

impl<'s, 'a> Search<'s, 'a> {
    pub(super) fn new(problem: &'a Problem<'a>, ledger: &'s mut Ledger<'a>, seed: u64) -> Self {
        let prospects = problem.targets.iter().map(|_| Prospects::default()).collect();
        Self { problem, ledger, random: Random::new(seed), prospects, sampled: Cost::default() }
    }

    /// Searches to the end, and gives the witness.
    pub(super) fn run(mut self) -> Result<Replay, Stopped> {
        if !self.problem.space.active().is_empty() {
            let Err(mut end) = self.rounds();
            // Too few runs for a gradient are still enough for samples.
            if matches!(end, End::Spent) && self.ledger.runs_left() > 0 {
                end = self.sample(BATCH).err().unwrap_or(end);
            }
            if matches!(end, End::Stopped) {
                return Err(Stopped);
            }
        }
        self.ledger.close(|| self.problem.space.sample(&mut self.random))
    }

    fn rounds(&mut self) -> Result<Infallible, End> {
        loop {
            self.sample(BATCH)?;
            while let Some(count) = self.samples_due() {
                self.sample(count)?;
            }
            let turns = self.prospects.iter().map(Prospects::turn).enumerate();
            let (target, _) = turns.min_by(|a, b| a.1.total_cmp(&b.1)).expect("there is a target");
            self.pursue(target)?;
        }
    }

    /// The size of the next batch, if sampling has had less than its share.
    ///
    /// A gradient counts as three runs, but may take as long as hundreds do in the kernel's lanes. So a
    /// search that has gone on for some seconds shares out its time, and no longer its runs.
    fn samples_due(&self) -> Option<usize> {
        let (spent, sampled) = (self.ledger.spent, self.sampled);
        if spent.runs < SCARCE || spent.work < DEFAULT_WORK / 2 {
            let is_due = (sampled.runs as f64) < SAMPLING * (spent.runs - sampled.runs) as f64;
            return is_due.then_some(BATCH);
        }
        let owed =
            (spent.work - sampled.work).checked_sub(sampled.work)? / self.problem.work_of_run();
        let [most, coordinates] = WIDE_BATCH;
        let count = (owed as usize).min(most).min(coordinates / self.problem.space.len());
        Some(count.next_multiple_of(BATCH).max(BATCH))
    }

    fn sample(&mut self, count: usize) -> Result<(), End> {
        let Self { problem: Problem { space, .. }, prospects, random, .. } = self;
        let point = |at: usize| {
            let is_variation = at.is_multiple_of(SAMPLES_PER_VARIATION);
            match prospects[random.below(prospects.len())].parent(random).filter(|_| is_variation) {
                Some(parent) => space.vary(parent, random),
                None => space.sample(random),
            }
        };
        let points: Vec<Point> = (0..count).map(point).collect();
        let robustness = self.ledger.run(&points)?;
        self.sampled.runs += count as u64;
        self.sampled.work += count as u64 * self.problem.work_of_run();
        for (target, prospects) in self.prospects.iter_mut().enumerate() {
            let own = zip(&points, &robustness).map(|(point, all)| (&point[..], all[target]));
            prospects.add_samples(&self.problem.space, &own.collect::<Vec<_>>());
        }
        Ok(())
    }

    /// Starts new attempts at a `target`, and takes those that deserve it through the stages.
    fn pursue(&mut self, target: usize) -> Result<(), End> {
        let Self { problem, ledger, random, .. } = self;
        let (space, prospects) = (&problem.space, &mut self.prospects[target]);
        let has_gradient = problem.is_traceable() && !ledger.lacks_tape;
        let start = |number: usize| {
            let start = prospects.next_start(space)?;
            // A gradient does not see a jump, but may still lead to one.
            Some(match has_gradient && !(problem.targets[target].jumps && number % 2 == 1) {
                true => Attempt::descent(start),
                false => Attempt::evolution(start, space),
            })
        };
        let mut attempts: Vec<Attempt> = (0..STARTS).filter_map(start).collect();
        for (stage, steps) in STAGES.into_iter().enumerate() {
            if !attempts.is_empty() {
                for _ in 0..steps {
                    Attempt::step_all(&mut attempts, target, space, ledger, random)?;
                }
            }
            attempts = prospects.promote(space, stage, attempts);
        }
        Ok(())
    }
}
