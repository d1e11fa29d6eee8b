//! Branch and bound: splits the last steps' inputs, and the initial state, where a bound is loosest.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use rayon::prelude::*;

use super::circuit::{Circuit, Goal, Node};
use super::dual::{Effort, Frame, History, Solver};
use super::interval::Interval;
use super::lanes::LANES;
use super::problem::Domain;
use super::relaxation::Relaxation;
use super::tighten::{Window, deepest};
use super::work::{Meter, Pass};

/// The branches that are worked on at once. It is fixed so that threads cannot change a result.
const WAVE: usize = 16;
/// The most branches kept, which caps the memory whatever the budget.
const MOST_BRANCHES: usize = 200_000;

/// A goal, and what is wanted of its bound.
#[derive(Clone, Copy, Debug)]
pub(super) struct Target {
    pub(super) goal: Goal,
    /// A value that the goal reaches: no bound can go below it.
    pub(super) found: f64,
    /// A bound that is close enough to `found` to stop at.
    pub(super) enough: f64,
    /// A bound above this leaves the verdict open, so it is worked on first.
    pub(super) limit: f64,
    /// Makes the gaps of different goals comparable.
    pub(super) weight: f64,
}

/// A set of trajectories, described from the step at which the goal is read.
#[derive(Clone, Debug)]
struct Branch {
    /// An index into the targets.
    target: usize,
    /// The trajectories have at least this many steps.
    steps: usize,
    /// Whether they have no more than that.
    complete: bool,
    cuts: Vec<Cut>,
    bound: f64,
    next: Action,
    /// Whether the bound is beyond the limit, and its weighted distance from the value found.
    urgency: (bool, f64),
}

/// Narrows an input, or an entry of the initial state, `age` steps before the last.
#[derive(Clone, Copy, Debug)]
struct Cut {
    age: usize,
    node: usize,
    range: Interval,
}

#[derive(Clone, Copy, Debug)]
enum Action {
    /// Bound the goal over boxes from plain intervals, which is cheap and often enough.
    Screen,
    /// Bound the goal over tightened boxes.
    Solve,
    /// Split this range in two.
    Halve(Cut),
    /// Part the trajectories that have exactly `steps` steps from the longer ones.
    Lengthen,
    /// Nothing is left to split.
    Rest,
}

impl Ord for Branch {
    fn cmp(&self, other: &Self) -> Ordering {
        let (ours, theirs) = (self.urgency, other.urgency);
        ours.0.cmp(&theirs.0).then(ours.1.total_cmp(&theirs.1))
    }
}

impl PartialOrd for Branch {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Branch {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Branch {}

/// Branches that, with those already closed, cover every trajectory for every target.
struct Frontier<'a> {
    targets: &'a [Target],
    open: BinaryHeap<Branch>,
    /// For each target, the greatest bound of a closed branch.
    closed: Vec<f64>,
}

impl Frontier<'_> {
    fn add(&mut self, mut branch: Branch) {
        let target = self.targets[branch.target];
        let undecided = branch.bound > target.limit;
        if matches!(branch.next, Action::Rest) || (branch.bound <= target.enough && !undecided) {
            self.close(&branch);
        } else {
            branch.urgency = (undecided, target.weight * (branch.bound - target.found));
            self.open.push(branch);
        }
    }

    fn close(&mut self, branch: &Branch) {
        self.closed[branch.target] = self.closed[branch.target].max(branch.bound);
    }

    /// Takes the most urgent branches that await a bound, splitting those that stand before them.
    fn wave(&mut self) -> Vec<Branch> {
        let mut wave = Vec::new();
        while wave.len() < WAVE
            && let Some(branch) = self.open.pop()
        {
            let child = || Branch { next: Action::Screen, ..branch.clone() };
            match branch.next {
                Action::Halve(cut) => wave.extend(cut.range.halves().map(|range| {
                    let mut half = child();
                    half.cuts.retain(|old| (old.age, old.node) != (cut.age, cut.node));
                    half.cuts.push(Cut { range, ..cut });
                    half
                })),
                Action::Lengthen => wave.extend([
                    Branch { complete: true, ..child() },
                    Branch { steps: branch.steps + 1, ..child() },
                ]),
                _ => wave.push(branch),
            }
        }
        wave
    }
}

/// An upper bound on each target's goal, at every step of every trajectory.
///
/// `always` must hold at every step.
pub(super) fn bound(
    circuit: &Circuit,
    domain: &Domain,
    always: &Frame,
    targets: &[Target],
    meter: &mut Meter,
) -> Vec<f64> {
    let closed = targets.iter().map(|target| target.found).collect();
    let mut frontier = Frontier { targets, open: BinaryHeap::new(), closed };
    for (target, Target { goal, .. }) in targets.iter().enumerate() {
        frontier.add(Branch {
            target,
            steps: 1,
            complete: false,
            cuts: Vec::new(),
            bound: goal.over(always.boxes[goal.node]),
            next: Action::Screen,
            urgency: (false, 0.0),
        });
    }
    let prover = Prover { circuit, domain, always, targets };
    let mut progressing = deepest(circuit) > 0;
    while progressing && frontier.open.len() < MOST_BRANCHES {
        let mut wave = frontier.wave();
        let share = 1.0 / wave.len() as f64;
        let work: Vec<f64> = (wave.par_iter_mut())
            .map_init(
                || Solver::new(circuit),
                |solver, branch| {
                    let mut portion = meter.portion(share);
                    prover.advance(branch, solver, &mut portion);
                    portion.spent()
                },
            )
            .collect();
        meter.charge(work.iter().sum());
        progressing = work.iter().any(|&work| work > 0.0);
        wave.into_iter().for_each(|branch| frontier.add(branch));
    }
    std::mem::take(&mut frontier.open).iter().for_each(|branch| frontier.close(branch));
    frontier.closed
}

#[derive(Clone, Copy)]
struct Prover<'a> {
    circuit: &'a Circuit<'a>,
    domain: &'a Domain,
    always: &'a Frame,
    targets: &'a [Target],
}

impl<'a> Prover<'a> {
    /// Lowers the bound of `branch` and plans its next action, if `meter` can pay for that.
    fn advance(self, branch: &mut Branch, solver: &mut Solver, meter: &mut Meter) {
        let circuit = self.circuit;
        let effort = Effort { depth: deepest(circuit), passes: 12, tolerance: 1e-3 };
        let framing =
            branch.steps as f64 * (Pass::Enclose.cost(circuit) + Pass::Relax.cost(circuit));
        if !meter.affords(framing + effort.cost(circuit)) {
            return;
        }
        meter.charge(framing);
        let screening = matches!(branch.next, Action::Screen);
        let spare = 1.0 - effort.cost(circuit) / meter.left();
        let window = meter
            .lend(if screening { 0.0 } else { spare }, |meter| self.window(branch, solver, meter));
        let goal = self.targets[branch.target].goal;
        let (bounds, work) = solver.bound(window.history(), &[goal], effort);
        meter.charge(work);
        let boxed = goal.over(window.history().frame(0).boxes[goal.node]);
        branch.bound = branch.bound.min(bounds[0]).min(boxed);
        branch.next =
            if screening { Action::Solve } else { self.plan(branch, window.history(), solver) };
    }

    /// The frames of the steps of `branch`, tightened while `meter` lasts.
    fn window(self, branch: &Branch, solver: &mut Solver, meter: &mut Meter) -> Window<'a> {
        let Self { circuit, domain, always, .. } = self;
        let past = (!branch.complete).then_some(always);
        let mut window = Window { circuit, domain, past, known: &always.boxes, frames: Vec::new() };
        let effort = Effort { depth: deepest(circuit), passes: 3, tolerance: 0.05 };
        for age in (0..branch.steps).rev() {
            let mut entry = window.entry();
            for cut in branch.cuts.iter().filter(|cut| cut.age == age) {
                entry[cut.node] = cut.range;
            }
            let wanted = match age {
                0 if circuit.strictly_proper => circuit.head..circuit.nodes.len(),
                0 => circuit.state.end..circuit.nodes.len(),
                _ => circuit.state.end..circuit.head,
            };
            window.push(entry, wanted, |history, goals| {
                let batches = goals.chunks(LANES).map_while(|goals| {
                    meter.affords(effort.cost(circuit)).then(|| {
                        let (bounds, work) = solver.bound(history, goals, effort);
                        meter.charge(work);
                        bounds
                    })
                });
                batches.flatten().collect()
            });
        }
        window
    }

    /// Chooses the split. The gap between each node's planes, weighted by its adjoint, is blamed
    /// on its operands by their share of its width, and so on back to the inputs.
    fn plan(self, branch: &Branch, history: History, solver: &Solver) -> Action {
        let circuit = self.circuit;
        let mut best = (0.0, Action::Rest);
        let mut blame = vec![0.0; circuit.nodes.len()];
        let lin = 0.0;
        for age in 0..solver.depth() {
            let frame = history.frame(age);
            pass_blame(circuit, frame, |node| solver.adjoint(age, node), &mut blame);
            let first = branch.complete && age + 1 == branch.steps;
            for node in 0..if first { circuit.state.end } else { circuit.inputs.end } {
                let range = frame.boxes[node];
                let score = blame[node] + lin * solver.adjoint(age, node).abs() * range.width();
                if score > best.0 && range.low < range.center() && range.center() < range.high {
                    let halve = Action::Halve(Cut { age, node, range });
                    best = (score, if age < branch.steps { halve } else { Action::Lengthen });
                }
            }
            let mut older = vec![0.0; blame.len()];
            circuit.feedback().for_each(|(index, source)| older[source] = blame[index]);
            blame = older;
        }
        match best.1 {
            Action::Rest if !branch.complete && branch.steps < deepest(circuit) => Action::Lengthen,
            action => action,
        }
    }
}

/// Adds one step's gaps to `blame`, and passes it all back to the step's inputs and state.
fn pass_blame(circuit: &Circuit, frame: &Frame, adjoint: impl Fn(usize) -> f64, blame: &mut [f64]) {
    let boxes = &frame.boxes;
    for index in (circuit.state.end..circuit.nodes.len()).rev() {
        let gap = match &frame.relaxations[index] {
            Relaxation::Curve(band) => band.gap(),
            Relaxation::Product(saddle) => saddle.gap(),
            Relaxation::Free(range) => range.width(),
            Relaxation::Exact { .. } => 0.0,
        };
        let own = if adjoint(index) == 0.0 { 0.0 } else { adjoint(index).abs() * gap };
        let inherited = blame[index];
        match circuit.nodes[index] {
            Node::Input | Node::State { .. } => {}
            Node::Curve { argument, .. } => blame[argument] += inherited + own,
            Node::Affine(affine) => {
                let widths =
                    || affine.terms().map(|(at, weight)| (at, weight.abs() * boxes[at].width()));
                divide(inherited, widths, blame);
            }
            Node::Product { left, right } => {
                let widths = [(left, right), (right, left)]
                    .map(|(at, other)| (at, boxes[at].width() * boxes[other].magnitude()));
                divide(inherited, || widths.into_iter(), blame);
                blame[left] += 0.5 * own;
                blame[right] += 0.5 * own;
            }
        }
    }
}

/// Divides `amount` among nodes in proportion to their `shares`, unless those are unbounded.
fn divide<I: Iterator<Item = (usize, f64)>>(
    amount: f64,
    shares: impl Fn() -> I,
    blame: &mut [f64],
) {
    let total: f64 = shares().map(|(_, share)| share).sum();
    if total.is_normal() {
        shares().for_each(|(node, share)| blame[node] += amount * share / total);
    }
}
