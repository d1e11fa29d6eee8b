//! Bounds a node by substituting planes for operations, back through the steps before it.
//!
//! The backward pass gives a sound bound for any tilts. The forward pass only improves the tilts:
//! it follows the planes to the point that attains the bound, and leans each plane toward it.

use std::sync::{Mutex, PoisonError};

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::circuit::{Circuit, Goal};
use super::frame::{History, Multipliers, Past};
use super::interval::{Interval, UNDERFLOW};
use super::lanes::{LANES, Lanes};
use super::relaxation::{MOST_TERMS, Relaxation, STANDOFF};
use super::work::{Meter, Pass};

/// A pass stops once the state's share of a bound has grown to this many times the goal's box.
const DIVERGED: f64 = 8.0;
/// The most steps that a bound goes back through.
const DEEPEST: usize = 64;

/// The steps of the tilts: the first from zero, the first from given tilts, and their decay.
const COLD_PACE: f64 = 1.0;
const WARM_PACE: f64 = 0.3;
const PACE_DECAY: f64 = 0.15;
/// The premise's first price, in widths of the goal's box per excess.
const FIRST_PRICE: f64 = 0.2;
/// The largest share of itself by which the price moves, per pace.
const PRICE_PACE: f64 = 0.95;

/// A node, `age` steps before the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place {
    pub(super) age: usize,
    pub(super) node: usize,
}

/// The assumption that `goal` is at least `level` in the last step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Premise {
    pub(super) goal: Goal,
    pub(super) level: f64,
    /// How far above the level the goal's bound lies.
    pub(super) excess: f64,
}

/// How hard to try for a bound.
#[derive(Clone, Copy, Debug)]
pub(super) struct Effort {
    /// The most steps to go back, if the recent steps are not more.
    pub(super) depth: usize,
    /// The number of backward passes.
    pub(super) passes: usize,
    /// A pass stops once the state's share of each bound is below this share of the goal's box.
    pub(super) tolerance: f64,
}

impl Effort {
    /// The most steps that a bound may go back through.
    pub(super) fn deepest(circuit: &Circuit) -> usize {
        (MOST_TERMS / circuit.nodes.len()).min(DEEPEST)
    }

    /// The most that one batch of goals can cost.
    pub(super) fn cost(self, circuit: &Circuit) -> f64 {
        (self.depth * (2 * self.passes - 1)) as f64 * Pass::Dual.cost(circuit)
    }
}

/// The tilt of each node, by age.
pub(super) type Tilts = Vec<Vec<f64>>;

/// What the bounds of a batch have in common.
#[derive(Clone, Copy, Debug)]
pub(super) struct Query<'a> {
    pub(super) circuit: &'a Circuit<'a>,
    pub(super) history: History<'a>,
    /// If given, the bounds hold only for the trajectories that meet it.
    pub(super) premise: Option<Premise>,
    /// The tilts to start from. Those not given are zero.
    pub(super) tilts: &'a [Vec<f64>],
    pub(super) effort: Effort,
}

/// A bound on one goal, with the multipliers of the last pass.
#[derive(Debug)]
pub(super) struct Solution {
    pub(super) bound: f64,
    /// The weight on each node, by age.
    pub(super) adjoints: Vec<Vec<f64>>,
    pub(super) tilts: Tilts,
}

/// Idle solvers. Their memory is large, and slow to get afresh for each batch.
#[derive(Debug, Default)]
pub(super) struct Solvers(Mutex<Vec<Solver>>);

impl Solvers {
    fn with_one<T>(&self, task: impl FnOnce(&mut Solver) -> T) -> T {
        let idle = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut solver = idle().pop().unwrap_or_default();
        let result = task(&mut solver);
        idle().push(solver);
        result
    }

    /// Bounds `goal` in the last step.
    pub(super) fn solve(&self, query: Query, goal: Goal, meter: &mut Meter) -> Solution {
        self.with_one(|solver| {
            let (bounds, work) = solver.bound(query, &[(0, goal)]);
            meter.charge(work);
            let first_lane = |row: &Vec<Lanes>| row.iter().map(|lanes| lanes.0[0]).collect();
            let steps = solver.steps[..solver.depth].iter();
            let (adjoints, tilts) =
                steps.map(|step| (first_lane(&step.adjoints), first_lane(&step.tilts))).unzip();
            Solution { bound: bounds[0], adjoints, tilts }
        })
    }

    /// Bounds both ends of each of `places`, or of as many as `meter` pays for. Ends that cross
    /// show that no trajectory meets the premise.
    pub(super) fn ranges(
        &self,
        query: Query,
        places: &[Place],
        meter: &mut Meter,
    ) -> Vec<Interval> {
        let ends = |place: &Place| Goal::both_ends(place.node).map(|goal| (place.age, goal));
        let goals: Vec<_> = places.iter().flat_map(ends).collect();
        let affordable = (meter.left() / query.effort.cost(query.circuit)) as usize;
        let solve = |goals| {
            if meter.stopped() {
                ([f64::INFINITY; LANES], 0.0)
            } else {
                self.with_one(|solver| solver.bound(query, goals))
            }
        };
        let batches = goals.par_chunks(LANES).take(affordable).with_min_len(meter.grain());
        let solved: Vec<_> = batches.map(solve).collect();
        meter.charge(solved.iter().map(|(_, work)| work).sum());
        let bounds = solved.iter().flat_map(|(bounds, _)| bounds.as_chunks().0);
        bounds.take(places.len()).map(|&[below, above]| Interval::new(-below, above)).collect()
    }
}

/// Bounds a goal in each lane, and keeps its memory between batches.
#[derive(Debug, Default)]
struct Solver {
    /// By age.
    steps: Vec<Multipliers>,
    /// The number of steps whose tilts belong to the present batch.
    tilted: usize,
    /// The number of steps that the last backward pass went through.
    depth: usize,
    values: Vec<Lanes>,
    older_values: Vec<Lanes>,
}

/// Up to [`LANES`] goals, each with its age.
#[derive(Clone, Copy)]
struct Batch<'a> {
    query: Query<'a>,
    goals: &'a [(usize, Goal)],
    /// The width of each goal's box.
    widths: Lanes,
    /// The premise's Lagrange multiplier. Any finite value from zero up is sound.
    price: Lanes,
}

impl Batch<'_> {
    /// The number of nodes in step `age` that the goals can depend on.
    #[inline(always)]
    fn end(&self, age: usize) -> usize {
        let last = self.goals.iter().map(|(_, goal)| goal.node);
        let premise = self.query.premise.map(|premise| premise.goal.node);
        if age == 0 {
            last.chain(premise).max().map_or(0, |node| node + 1)
        } else {
            self.query.circuit.head
        }
    }
}

impl Solver {
    /// An upper bound on each of `goals`, and the work that it took.
    fn bound(&mut self, query: Query, goals: &[(usize, Goal)]) -> ([f64; LANES], f64) {
        let mut widths = Lanes::ZERO;
        for (width, &(age, goal)) in widths.0.iter_mut().zip(goals) {
            *width = query.history.frame(age).boxes[goal.node].width();
        }
        let price = query.premise.map_or(0.0, |premise| FIRST_PRICE / premise.excess);
        let batch = Batch { query, goals, widths, price: (widths * price).at_least(0.0) };
        Arch::new().dispatch(Job { solver: self, batch })
    }

    /// Starts the adjoints of step `age`: from the goals, the premise and the step after.
    #[inline(always)]
    fn open(&mut self, batch: &Batch, age: usize) {
        let Query { circuit, history, premise, tilts, .. } = batch.query;
        if self.steps.len() == age {
            let zeros = vec![Lanes::ZERO; circuit.nodes.len()];
            self.steps.push(Multipliers { adjoints: zeros.clone(), tilts: zeros });
        }
        let (later, step) = self.steps.split_at_mut(age);
        let step = &mut step[0];
        if self.tilted == age {
            for (node, tilt) in step.tilts.iter_mut().enumerate() {
                *tilt = tilts.get(age).map_or(0.0, |tilts| tilts[node]).into();
            }
            self.tilted += 1;
        }
        step.adjoints.fill(Lanes::ZERO);
        if let Some(after) = later.last() {
            for (index, source) in circuit.feedback() {
                if let Relaxation::Exact { .. } = history.frame(age - 1).relaxations[index] {
                    step.adjoints[source] = after.adjoints[index];
                }
            }
        } else if let Some(Premise { goal, .. }) = premise {
            step.adjoints[goal.node] = batch.price * goal.sign;
        }
        for (lane, (_, goal)) in batch.goals.iter().enumerate().filter(|(_, at)| at.0 == age) {
            step.adjoints[goal.node].0[lane] += goal.sign;
        }
        self.depth = age + 1;
    }

    #[inline(always)]
    fn backward(&mut self, simd: impl Simd, batch: &Batch) -> Lanes {
        let Query { circuit, history, premise, effort, .. } = batch.query;
        // Under the premise, adding `price * (goal - level)` can only raise a value.
        let level = premise.map_or(0.0, |premise| premise.level - STANDOFF * premise.level.abs());
        let mut total = batch.price * -level + UNDERFLOW;
        let mut best = Lanes::from(f64::INFINITY);
        // The bound for trajectories that are too short to reach the present age.
        let mut short = Lanes::from(f64::NEG_INFINITY);
        for age in 0.. {
            self.open(batch, age);
            let (frame, step) = (history.frame(age), &mut self.steps[age]);
            total += frame.substitute(simd, circuit, step, batch.end(age));
            if age + 1 < history.recent.len() {
                continue;
            }
            let (mut boxed, mut started, mut spread) = (total, total, Lanes::ZERO);
            for (entry, index) in circuit.state.clone().enumerate() {
                if let Relaxation::Exact { .. } = frame.relaxations[index] {
                    let (adjoint, range) = (step.adjoints[index], frame.boxes[index]);
                    boxed += adjoint * adjoint.pick(range.high, range.low);
                    spread += adjoint.abs() * range.width();
                    if let Past::Any { start, .. } = history.past {
                        let start = start[entry].stretched(STANDOFF);
                        started += adjoint * adjoint.pick(start.high, start.low);
                    }
                }
            }
            // After an overflow there is no bound.
            best = best.at_most(boxed.or_infinite().at_least(short));
            if let Past::Any { .. } = history.past {
                short = short.at_least(started.or_infinite());
            }

            let (least, most) = (batch.widths * effort.tolerance, batch.widths * DIVERGED);
            let matters = (spread - least).at_most(most - spread).0.iter().any(|&room| room > 0.0);
            let is_oldest = age + 1 - history.recent.len() == history.past.depth();
            if !matters || age + 1 >= effort.depth || is_oldest {
                break;
            }
        }
        best
    }

    #[inline(always)]
    fn forward(&mut self, simd: impl Simd, batch: &mut Batch, pace: f64) {
        let Query { circuit, history, premise, .. } = batch.query;
        self.values.resize(circuit.nodes.len(), Lanes::ZERO);
        self.older_values.resize(circuit.nodes.len(), Lanes::ZERO);
        for age in (0..self.depth).rev() {
            std::mem::swap(&mut self.values, &mut self.older_values);
            let (frame, step) = (history.frame(age), &mut self.steps[age]);
            for (index, source) in circuit.feedback() {
                let range = frame.boxes[index];
                self.values[index] = if age + 1 == self.depth {
                    step.adjoints[index].pick(range.high, range.low)
                } else {
                    self.older_values[source]
                };
            }
            frame.lean(simd, circuit, step, &mut self.values[..batch.end(age)], pace);
        }
        if let Some(Premise { goal, level, excess }) = premise {
            let margin = (self.values[goal.node] * goal.sign - level) * (1.0 / excess);
            let change = margin.at_least(-1.0).at_most(1.0) * (PRICE_PACE * pace);
            batch.price = (batch.price - batch.price * change).at_least(0.0);
        }
    }
}

/// One batch, in the form that `pulp` compiles for each instruction set.
struct Job<'a> {
    solver: &'a mut Solver,
    batch: Batch<'a>,
}

impl WithSimd for Job<'_> {
    type Output = ([f64; LANES], f64);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { solver, mut batch } = self;
        let mut best = Lanes::from(f64::INFINITY);
        let mut steps = 0;
        solver.tilted = 0;
        let first = if batch.query.tilts.is_empty() { COLD_PACE } else { WARM_PACE };
        for pass in 0..batch.query.effort.passes {
            if pass > 0 {
                solver.forward(simd, &mut batch, first / (1.0 + PACE_DECAY * (pass - 1) as f64));
                steps += solver.depth;
            }
            best = best.at_most(solver.backward(simd, &batch));
            steps += solver.depth;
        }
        (best.0, steps as f64 * Pass::Dual.cost(batch.query.circuit))
    }
}
