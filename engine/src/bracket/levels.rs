//! Chooses which goal to work on next, and which level to try to prove for it.
//!
//! The work that a level takes grows steeply as it nears the true worst case, and a failed attempt
//! gives little. So each bound comes down in strides, which shorten as they get dear.

use super::branch::Prover;
use super::circuit::Goal;
use super::work::Meter;

/// The shares of the work still left that an attempt may take: at a safe limit, at the goal that
/// sets the radius, and at any other.
const LIMIT_SHARE: f64 = 0.8;
const RADIUS_SHARE: f64 = 0.6;
const RANGE_SHARE: f64 = 0.3;
/// The radius gets this many times the work of all the ranges.
const RADIUS_PRIORITY: f64 = 2.0;
/// The first stride, the longest and the shortest, as shares of the gap above the value found.
const FIRST_STRIDE: f64 = 0.25;
const LONGEST_STRIDE: f64 = 0.5;
const SHORTEST_STRIDE: f64 = 0.01;
/// A success is cheap below, and dear above, these shares of the work still left.
const CHEAP: f64 = 0.002;
const DEAR: f64 = 0.05;

/// A goal, and what is wanted of its bound.
#[derive(Clone, Copy, Debug)]
pub(super) struct Target {
    pub(super) goal: Goal,
    /// A value that the goal reaches: no bound can go below it.
    pub(super) found: f64,
    /// A bound that is close enough to `found` to stop at.
    pub(super) enough: f64,
    /// A bound above this leaves the verdict open, so it is tried first.
    pub(super) limit: f64,
}

/// The way of one target's bound down.
struct Descent {
    target: Target,
    proven: f64,
    stride: f64,
    /// The work of the last attempt that succeeded. The next is unlikely to take less.
    work: f64,
}

impl Descent {
    fn gap(&self) -> f64 {
        self.proven - self.target.found
    }

    fn is_promising(&self, allowance: f64) -> bool {
        self.proven > self.target.enough && self.stride >= SHORTEST_STRIDE && self.work < allowance
    }

    /// Tries to prove `level` with `share` of the work, and returns the work spent.
    fn attempt(&mut self, prover: Prover, level: f64, share: f64, meter: &mut Meter) -> f64 {
        let (bound, work) = meter
            .lend(share, |meter| (prover.attempt(self.target.goal, level, meter), meter.spent()));
        let succeeded = bound <= level && bound < self.proven;
        self.proven = self.proven.min(bound);
        if succeeded {
            self.work = work;
        }
        if !succeeded || work > DEAR * meter.left() {
            self.stride *= 0.5;
        } else if work < CHEAP * meter.left() {
            self.stride = (1.25 * self.stride).min(LONGEST_STRIDE);
        }
        work
    }
}

/// An upper bound on each target's goal, at every step that counts.
pub(super) fn descend(prover: Prover, targets: &[Target], meter: &mut Meter) -> Vec<f64> {
    let start = |&target: &Target| {
        let proven = target.goal.over(prover.known.frame(0).boxes[target.goal.node]);
        Descent { target, proven, stride: FIRST_STRIDE, work: 0.0 }
    };
    let mut descents: Vec<Descent> = targets.iter().map(start).collect();
    for descent in descents.iter_mut().filter(|descent| descent.proven > descent.target.limit) {
        descent.attempt(prover, descent.target.limit, LIMIT_SHARE, meter);
    }
    // How far the work on the radius is ahead of its due.
    let mut lead = 0.0;
    while !meter.stopped() {
        let radius = match prover.circuit.squared_radius {
            Some(_) => descents.len() - 1,
            None => usize::from(descents[1].proven >= descents[0].proven),
        };
        let share = |at| if at == radius { RADIUS_SHARE } else { RANGE_SHARE };
        let open =
            (0..descents.len()).filter(|&at| descents[at].is_promising(share(at) * meter.left()));
        let rank =
            |at: usize| ((at == radius) == (lead <= 0.0), descents[at].stride * descents[at].gap());
        let Some(at) = open.reduce(|best, at| if rank(at) > rank(best) { at } else { best }) else {
            break;
        };
        let descent = &mut descents[at];
        let work = descent.attempt(
            prover,
            descent.proven - descent.stride * descent.gap(),
            share(at),
            meter,
        );
        lead += if at == radius { work } else { -RADIUS_PRIORITY * work };
    }
    descents.iter().map(|descent| descent.proven).collect()
}
