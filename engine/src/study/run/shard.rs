//! Splitting a study between machines.

use std::ops::Range;

use super::progress::Progress;
use crate::Error;
use crate::error::ensure;
use crate::kernel::Machine;
use crate::study::members::Study;
use crate::study::pass::Method;

/// The multiply-adds of a pass that take as long as a second of a bracket's budget, roughly.
const BRACKET_SECOND: f64 = 1e11;

/// One of several equal parts of a study's work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: u32,
    count: u32,
}

impl Shard {
    /// Part `index`, from 0, of `count`.
    pub fn new(index: u32, count: u32) -> Result<Self, Error> {
        ensure!(index < count, "there is no shard {index} of {count}: they count from 0 to N - 1");
        Ok(Self { index, count })
    }

    /// Which part this is, from 0.
    pub fn index(self) -> u32 {
        self.index
    }

    /// How many parts there are.
    pub fn count(self) -> u32 {
        self.count
    }
}

impl Method {
    /// The scenarios that `shard` runs of each pass; without one, all.
    pub fn share(&self, shard: Option<Shard>) -> Range<u64> {
        let Shard { index, count } = shard.unwrap_or(Shard { index: 0, count: 1 });
        let edge = |index| u128::from(self.scenarios()) * u128::from(index) / u128::from(count);
        edge(index) as u64..edge(index + 1) as u64
    }
}

impl Study {
    /// The scenarios of a `job` that `shard` runs: what it was dealt, or else an even share.
    pub(super) fn share(
        &self,
        job: usize,
        progress: &Progress,
        shard: Option<Shard>,
    ) -> Range<u64> {
        progress.share().unwrap_or_else(|| self.group_of(job).specification.method.share(shard))
    }

    /// Whether `shard` draws the conclusions of a `job`.
    pub(super) fn concludes(&self, job: usize, progress: &Progress, shard: Option<Shard>) -> bool {
        let all = 0..self.group_of(job).specification.method.scenarios();
        progress.share().map_or(shard.is_none(), |share| share == all)
    }

    /// Leaves in `progress`, which no run has touched, only what `shard` is to do.
    ///
    /// The jobs are laid end to end by their counted cost, and that line is cut into equal parts. A
    /// job that is small beside a part goes whole to the shard that has its middle. So each shard has
    /// whole jobs, and a share of at most two others. Nothing here depends on the machine.
    #[doc(hidden)]
    pub fn deal(&self, progress: &mut [Progress], shard: Shard) -> Result<(), Error> {
        let works = self.works(progress)?;
        let part = works.iter().map(Work::cost).sum::<f64>() / f64::from(shard.count);
        let mut start = 0.0;
        for (job, (progress, work)) in progress.iter_mut().zip(&works).enumerate() {
            let owner = if progress.is_finished() || work.cost() == 0.0 {
                Some((job as u64 * u64::from(shard.count) / works.len() as u64) as u32)
            } else {
                let is_whole = work.cost() <= part / 2.0 || work.bracket > work.pass;
                is_whole.then(|| ((start + work.cost() / 2.0) / part) as u32)
            };
            // The first scenario of the shard with this index.
            let edge = |index: u32| match owner {
                _ if index == shard.count => work.scenarios.end,
                Some(owner) if index <= owner => 0,
                Some(_) => work.scenarios.end,
                None => work.edge((f64::from(index) * part - start) / work.cost()),
            };
            let share = edge(shard.index)..edge(shard.index + 1);
            if share.start > 0 || share.is_empty() {
                *progress = Progress::default();
            }
            progress.share = Some(share);
            start += work.cost();
        }
        Ok(())
    }

    fn works(&self, progress: &[Progress]) -> Result<Vec<Work>, Error> {
        let mut works = Vec::new();
        for jobs in self.jobs_by_member() {
            let specification = &self.group_of(jobs.start).specification;
            let each = self.job(jobs.start, Machine::default(), None)?.cost();
            let budget = specification.question.budget().map_or(0.0, |budget| budget.seconds());
            let all = specification.method.scenarios();
            works.extend(progress[jobs].iter().map(|progress| {
                let left = progress.left(&(0..all));
                let bracket = if progress.is_finished() { 0.0 } else { budget * BRACKET_SECOND };
                Work { scenarios: all - left..all, pass: left as f64 * each, bracket }
            }));
        }
        Ok(works)
    }
}

/// What is left of a job, with its cost in multiply-adds.
struct Work {
    scenarios: Range<u64>,
    pass: f64,
    bracket: f64,
}

impl Work {
    fn cost(&self) -> f64 {
        self.pass + self.bracket
    }

    /// The scenario at which this `fraction` is done. What was done before belongs to the first part.
    fn edge(&self, fraction: f64) -> u64 {
        let Range { start, end } = self.scenarios;
        match ((end - start) as f64 * fraction.clamp(0.0, 1.0)).round() as u64 {
            0 => 0,
            done => end.min(start + done),
        }
    }
}
