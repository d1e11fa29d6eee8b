//! The cost model, which turns a time budget into an amount of work that is the same everywhere.
//!
//! A unit is about a nanosecond of one core of the machine named in `docs/bracket.md`.

use std::sync::atomic::{AtomicBool, Ordering};

use super::circuit::Circuit;
use super::problem::Budget;

/// What the kernel does in `f32` in the time of one unit.
const MULTIPLY_ADDS_PER_UNIT: f64 = 50.0;

/// The most that a proof may cost.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Allowance {
    /// The processor time in which the kernel does this many multiply-adds.
    pub(crate) multiply_adds: f64,
    /// Whether other threads than the caller's may help.
    pub(crate) parallel: bool,
}

/// The work that two cores do in the time of `budget`.
pub(super) fn units(budget: Budget) -> f64 {
    2e9 * budget.seconds()
}

/// One walk through a step's nodes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Pass {
    /// On the reference stepper.
    Replay,
    /// Values, then adjoints.
    Gradient,
    /// In interval arithmetic.
    Enclose,
    /// In interval arithmetic, with planes around every node.
    Frame,
    /// Backward or forward along those planes, in all lanes.
    Dual,
}

impl Pass {
    pub(super) fn cost(self, circuit: &Circuit) -> f64 {
        let (per_node, per_weight) = match self {
            Self::Replay => (10.0, 0.6),
            Self::Gradient => (14.0, 0.5),
            Self::Enclose => (20.0, 1.5),
            Self::Frame => (220.0, 2.5),
            Self::Dual => (8.0, 0.8),
        };
        per_node * circuit.nodes.len() as f64 + per_weight * circuit.weights as f64
    }
}

/// An allowance of work, and how much of it is gone.
#[derive(Debug)]
pub(super) struct Meter<'a> {
    allowance: f64,
    spent: f64,
    /// Whether the work may be spread over threads, which changes no result.
    parallel: bool,
    stop: &'a AtomicBool,
}

impl<'a> Meter<'a> {
    pub(super) fn new(budget: Budget, stop: &'a AtomicBool) -> Self {
        Self { allowance: units(budget), spent: 0.0, parallel: true, stop }
    }

    pub(super) fn of(allowance: Allowance, stop: &'a AtomicBool) -> Self {
        let Allowance { multiply_adds, parallel } = allowance;
        Self { allowance: multiply_adds / MULTIPLY_ADDS_PER_UNIT, spent: 0.0, parallel, stop }
    }

    /// The fewest items of a parallel loop that a thread takes.
    pub(super) fn grain(&self) -> usize {
        if self.parallel { 1 } else { usize::MAX }
    }

    /// A meter for `share` of what is left. What it spends is for the caller to charge here.
    pub(super) fn portion(&self, share: f64) -> Self {
        Self { allowance: share * self.left(), spent: 0.0, ..*self }
    }

    /// Runs `task` on `share` of what is left, and charges what it spends.
    pub(super) fn lend<T>(&mut self, share: f64, task: impl FnOnce(&mut Self) -> T) -> T {
        let mut portion = self.portion(share);
        let result = task(&mut portion);
        self.charge(portion.spent);
        result
    }

    pub(super) fn charge(&mut self, work: f64) {
        self.spent += work;
    }

    pub(super) fn spent(&self) -> f64 {
        self.spent
    }

    pub(super) fn left(&self) -> f64 {
        (self.allowance - self.spent).max(0.0)
    }

    pub(super) fn affords(&self, work: f64) -> bool {
        work < self.left() && !self.stopped()
    }

    pub(super) fn stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}
