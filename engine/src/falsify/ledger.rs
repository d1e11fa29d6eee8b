//! Every simulation of a search goes through here, to be counted and to be compared with the best.

use std::iter::zip;

use rayon::ThreadPool;
use rayon::prelude::*;

use super::problem::{Problem, Replay, Slope, Standing};
use super::space::Point;
use crate::kernel::Stopped;

/// The runs that a gradient counts as: the run itself, and two for the pass back through it.
pub const RUNS_OF_GRADIENT: u64 = 3;
/// The work of a search that has no limit on its runs: a few seconds of two cores.
pub(super) const DEFAULT_WORK: u64 = 5_000_000_000;

/// Why a search ends.
pub(super) enum End {
    /// A violation is confirmed, and no worse one is wanted.
    Violated,
    /// No more can be afforded.
    Spent,
    Stopped,
}

impl From<Stopped> for End {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

/// What has been spent, in both currencies.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cost {
    pub(super) runs: u64,
    pub(super) work: u64,
}

pub(super) struct Ledger<'a> {
    problem: &'a Problem<'a>,
    pool: &'a ThreadPool,
    watch: &'a mut dyn FnMut(u64, u64),
    /// Without a limit on the runs, there is one on the work.
    most_runs: Option<u64>,
    keep_going: bool,
    pub(super) spent: Cost,
    pub(super) gradients: u64,
    /// Whether a run proved too long for a tape.
    pub(super) lacks_tape: bool,
    /// For each target, the least robustness of any run, and the premises that held in any.
    pub(super) records: Vec<Standing>,
    /// The runs so far, and the least robustness, each time that this fell.
    pub(super) history: Vec<(u64, f64)>,
    /// The least robust point, until it is replayed.
    leader: Option<Point>,
    /// The least robust of the replays.
    witness: Option<Replay>,
}

impl<'a> Ledger<'a> {
    pub(super) fn new(
        problem: &'a Problem<'a>,
        pool: &'a ThreadPool,
        watch: &'a mut dyn FnMut(u64, u64),
        most_runs: Option<u64>,
        keep_going: bool,
    ) -> Self {
        let unknown = Standing { robustness: f64::INFINITY, premises: 0 };
        Self {
            problem,
            pool,
            watch,
            most_runs,
            keep_going,
            spent: Cost::default(),
            gradients: 0,
            lacks_tape: false,
            records: vec![unknown; problem.targets.len()],
            history: Vec::new(),
            leader: None,
            witness: None,
        }
    }

    /// The runs that may still be made. One more is kept for the witness.
    pub(super) fn runs_left(&self) -> usize {
        let left = match self.most_runs {
            Some(most) => (most - self.spent.runs).saturating_sub(1),
            None if self.spent.work < DEFAULT_WORK => u64::MAX,
            None => 0,
        };
        usize::try_from(left).unwrap_or(usize::MAX)
    }

    /// The robustness of each of `points` for each target. If not all can be afforded, the first are
    /// still run.
    pub(super) fn run(&mut self, points: &[Point]) -> Result<Vec<Vec<f64>>, End> {
        let affordable: Vec<&[f64]> =
            points.iter().take(self.runs_left()).map(Vec::as_slice).collect();
        let problem = self.problem;
        let packs = affordable.par_chunks(problem.pack()).map(|pack| problem.run(pack));
        let found = self.pool.install(|| packs.collect::<Result<Vec<_>, _>>())?.concat();
        for (point, standings) in zip(&affordable, &found) {
            self.note(point, standings, Cost { runs: 1, work: problem.work_of_run() });
        }
        self.review(affordable.len() == points.len())?;
        let robustness =
            |standings: Vec<Standing>| standings.iter().map(|it| it.robustness).collect();
        Ok(found.into_iter().map(robustness).collect())
    }

    /// The slope of one `target` at each of some points, each with its softness.
    pub(super) fn slopes(
        &mut self,
        target: usize,
        points: &[(&[f64], f64)],
    ) -> Result<Vec<Slope>, End> {
        let affordable = &points[..points.len().min(self.runs_left() / RUNS_OF_GRADIENT as usize)];
        let problem = self.problem;
        let slopes =
            affordable.par_iter().map(|&(point, softness)| problem.slope(point, target, softness));
        let found = self.pool.install(|| slopes.collect::<Result<Vec<_>, _>>())?;
        for ((point, _), slope) in zip(affordable, &found) {
            self.gradients += 1;
            self.lacks_tape |= slope.standings.is_empty();
            self.note(point, &slope.standings, Cost { runs: RUNS_OF_GRADIENT, work: slope.work });
        }
        self.review(affordable.len() == points.len())?;
        Ok(found)
    }

    fn least(&self) -> Option<f64> {
        self.history.last().map(|&(_, robustness)| robustness)
    }

    fn note(&mut self, point: &[f64], standings: &[Standing], cost: Cost) {
        self.spent.runs += cost.runs;
        self.spent.work = self.spent.work.saturating_add(cost.work);
        self.enter(standings.iter().copied());
        let own = standings.iter().map(|it| it.robustness).reduce(f64::min);
        if let Some(own) = own.filter(|&own| self.least().is_none_or(|least| own < least)) {
            self.history.push((self.spent.runs, own));
            self.leader = Some(point.to_vec());
        }
    }

    fn enter(&mut self, standings: impl Iterator<Item = Standing>) {
        for (record, standing) in zip(&mut self.records, standings) {
            record.robustness = record.robustness.min(standing.robustness);
            record.premises |= standing.premises;
        }
    }

    /// Reports the progress, and ends the search if it should end. A violation that the replay does not
    /// confirm was one of rounding, and the search goes on.
    fn review(&mut self, was_affordable: bool) -> Result<(), End> {
        let Cost { runs, work } = self.spent;
        let foreseen = || (runs as f64 * (DEFAULT_WORK as f64 / work as f64).max(1.0)) as u64;
        (self.watch)(runs, self.most_runs.unwrap_or_else(foreseen));
        // No violation is worse than an infinite one.
        let enough = if self.keep_going { f64::NEG_INFINITY } else { 0.0 };
        if self.least().is_some_and(|least| least <= enough) {
            self.replay_leader()?;
            if self.least().is_some_and(|least| least <= enough) {
                return Err(End::Violated);
            }
        }
        if was_affordable { Ok(()) } else { Err(End::Spent) }
    }

    /// From here on the least robustness is that of the replays.
    fn replay_leader(&mut self) -> Result<(), Stopped> {
        let Some(leader) = self.leader.take() else { return Ok(()) };
        let replay = self.problem.replay(self.problem.space.latents(&leader))?;
        self.spent.runs += 1;
        self.enter(replay.scores.iter().map(|&score| score.into()));
        let (_, own) = replay.least();
        let witness = self.witness.take().filter(|it| it.least().1 <= own).unwrap_or(replay);
        let (_, least) = self.witness.insert(witness).least();
        let kept = self.history.partition_point(|&(_, robustness)| robustness > least);
        let reached = self.history.get(kept).or(self.history.last());
        let reached = reached.map_or(self.spent.runs, |&(runs, _)| runs);
        self.history.retain(|&(runs, _)| runs < reached);
        self.history.push((reached, least));
        Ok(())
    }

    /// The witness. If nothing was run, it is the point that `first` gives.
    pub(super) fn close(&mut self, first: impl FnOnce() -> Point) -> Result<Replay, Stopped> {
        if self.history.is_empty() {
            self.leader = Some(first());
        }
        self.replay_leader()?;
        Ok(self.witness.take().expect("a leader has been replayed"))
    }
}
