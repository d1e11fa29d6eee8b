//! What a search knows of one target: where to start next, and which attempts deserve more steps.
//!
//! Steps are shared out by successive halving. An attempt waits at each of several stages, and goes on
//! only once it is in the best third of all that have reached that stage. No budget enters into this,
//! so a search is as good after a hundred runs as if it had been planned for them.

use std::collections::VecDeque;

use super::attempt::{Attempt, Scored};
use super::space::Space;
use crate::random::Random;

/// The steps that an attempt takes to reach each stage from the one before.
pub(super) const STAGES: [usize; 5] = [2, 3, 6, 10, 20];
/// One in so many of the attempts that reach a stage goes on.
const ONE_IN: usize = 3;
/// Two samples that are nearer than this are taken to lead to the same minimum.
const NEAR: f64 = 0.25;
/// The same for attempts, which have had time to draw together.
const NEARER: f64 = 0.15;
/// The most samples that wait to be started from, and the most attempts that a stage remembers.
const REMEMBERED: usize = 64;
/// The best points that are varied.
const PARENTS: usize = 6;

#[derive(Default)]
pub(super) struct Prospects {
    /// The best samples that have not been started from, best first.
    samples: Vec<Scored>,
    /// The best points of any kind, best first.
    parents: Vec<Scored>,
    /// The latest starts.
    visited: VecDeque<Scored>,
    /// The latest attempts that reached each stage.
    stages: [VecDeque<Arrival>; STAGES.len()],
    /// The median robustness of the first samples.
    typical: Option<f64>,
    starts: u64,
}

struct Arrival {
    best: Scored,
    /// Present until it goes on.
    waiting: Option<Attempt>,
}

impl Prospects {
    /// Takes in new points, with their robustness.
    pub(super) fn add_samples(&mut self, space: &Space, samples: &[(&[f64], f64)]) {
        self.typical.get_or_insert_with(|| {
            let mut all: Vec<f64> = samples.iter().map(|&(_, robustness)| robustness).collect();
            all.sort_by(f64::total_cmp);
            all[all.len() / 2]
        });
        for &(point, robustness) in samples {
            insert(&mut self.samples, REMEMBERED, space, point, robustness);
            insert(&mut self.parents, PARENTS, space, point, robustness);
        }
    }

    /// One of the best points, if there are any yet.
    pub(super) fn parent(&self, random: &mut Random) -> Option<&[f64]> {
        self.parents.get(random.below(self.parents.len())).map(|parent| &parent.point[..])
    }

    /// The target for which this is least gets the next attempts. One whose best run has come most of
    /// the way from a typical run to a violation gets more of them, and none goes without.
    pub(super) fn turn(&self) -> f64 {
        let (Some(best), Some(typical)) = (self.parents.first(), self.typical) else { return 0.0 };
        let (left, covered) = (best.robustness, typical - best.robustness);
        // A signal that saturates on its limit comes as near as can be, and no nearer.
        let is_stuck = left == f64::MIN_POSITIVE || covered.is_nan() || covered <= 0.0;
        let distance = if is_stuck { 4.0 } else { (left / covered).clamp(0.25, 4.0) };
        distance * (self.starts + 1) as f64
    }

    /// The best sample that is not near a better point from which, or to which, an attempt has gone.
    pub(super) fn next_start(&mut self, space: &Space) -> Option<Scored> {
        self.starts += 1;
        while !self.samples.is_empty() {
            let sample = self.samples.remove(0);
            let arrivals = self.stages.iter().flatten().map(|arrival| &arrival.best);
            let is_known = self.visited.iter().chain(arrivals).any(|known| {
                known.robustness <= sample.robustness
                    && space.distance(&known.point, &sample.point) < NEAR
            });
            if !is_known {
                remember(&mut self.visited, sample.clone());
                return Some(sample);
            }
        }
        None
    }

    /// Takes in the `attempts` that have reached a `stage`, and gives those that are to go on from it.
    pub(super) fn promote(
        &mut self,
        space: &Space,
        stage: usize,
        attempts: Vec<Attempt>,
    ) -> Vec<Attempt> {
        let arrivals = &mut self.stages[stage];
        for attempt in attempts {
            let best = attempt.best.clone();
            insert(&mut self.parents, PARENTS, space, &best.point, best.robustness);
            remember(arrivals, Arrival { best, waiting: Some(attempt) });
        }
        let quota = arrivals.len() / ONE_IN;
        let mut ranked: Vec<_> = arrivals.iter_mut().collect();
        ranked.sort_by(|a, b| a.best.robustness.total_cmp(&b.best.robustness));
        let (mut leaders, mut promoted) = (Vec::<&[f64]>::new(), Vec::new());
        for Arrival { best, waiting } in ranked {
            let is_distinct = |leader: &&[f64]| space.distance(leader, &best.point) >= NEARER;
            if leaders.len() < quota && leaders.iter().all(is_distinct) {
                leaders.push(&best.point);
                promoted.extend(waiting.take());
            }
        }
        promoted
    }
}

fn remember<T>(latest: &mut VecDeque<T>, new: T) {
    if latest.len() == REMEMBERED {
        latest.pop_front();
    }
    latest.push_back(new);
}

/// Adds a point to a list of the `most` best, in which no two are [`NEAR`].
fn insert(list: &mut Vec<Scored>, most: usize, space: &Space, point: &[f64], robustness: f64) {
    let rank = list.partition_point(|known| known.robustness <= robustness);
    let is_near = |known: &Scored| space.distance(&known.point, point) < NEAR;
    if rank < most && !list[..rank].iter().any(is_near) {
        list.retain(|known| !is_near(known));
        list.insert(rank, Scored { point: point.to_vec(), robustness });
        list.truncate(most);
    }
}
