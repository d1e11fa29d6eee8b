//! Bounds a node by substituting planes for operations, back through the steps before it.
//!
//! The backward pass gives a sound bound for any tilts. The forward pass only improves the tilts:
//! it follows the planes to the point that attains the bound, and leans each plane toward it.

use pulp::{Arch, Simd, WithSimd};

use super::circuit::{Circuit, Goal, Node};
use super::interval::{Interval, UNDERFLOW};
use super::lanes::{LANES, Lanes};
use super::relaxation::{Relaxation, STANDOFF};
use super::work::Pass;

/// A pass stops once the state's share of a bound has grown to this many times the goal's box.
const DIVERGED: f64 = 8.0;

/// What is known of one step: a box and a relaxation for each node.
#[derive(Clone, Debug)]
pub(super) struct Frame {
    pub(super) boxes: Vec<Interval>,
    pub(super) relaxations: Vec<Relaxation>,
}

impl Frame {
    pub(super) fn new(circuit: &Circuit, boxes: Vec<Interval>) -> Self {
        let relaxations = (0..boxes.len()).map(|index| Relaxation::new(circuit, index, &boxes));
        Self { relaxations: relaxations.collect(), boxes }
    }
}

/// What is known of a trajectory up to some step.
#[derive(Clone, Copy, Debug)]
pub(super) struct History<'a> {
    /// Its last steps, oldest first.
    pub(super) recent: &'a [Frame],
    /// What holds in each of the steps before those, of which there are any number, or none.
    /// `None` if the oldest recent step is the trajectory's first.
    pub(super) past: Option<&'a Frame>,
    /// The box that every entry of the state starts in.
    pub(super) initial: Interval,
}

impl<'a> History<'a> {
    /// The step that is `age` steps before the last.
    #[inline(always)]
    pub(super) fn frame(&self, age: usize) -> &'a Frame {
        let recent = self.recent.len().checked_sub(age + 1).map(|at| &self.recent[at]);
        recent.or(self.past).expect("no pass goes beyond a trajectory's first step")
    }
}

/// How hard to try for a bound.
#[derive(Clone, Copy, Debug)]
pub(super) struct Effort {
    /// The most steps to go back.
    pub(super) depth: usize,
    /// The number of backward passes.
    pub(super) passes: usize,
    /// A pass stops once the state's share of each bound is below this share of the goal's box.
    pub(super) tolerance: f64,
}

impl Effort {
    /// The most that one batch of goals can cost.
    pub(super) fn cost(self, circuit: &Circuit) -> f64 {
        (self.depth * (2 * self.passes - 1)) as f64 * Pass::Dual.cost(circuit)
    }
}

/// The multipliers of one step's nodes, with a goal in each lane.
#[derive(Clone, Debug)]
struct Multipliers {
    adjoints: Vec<Lanes>,
    tilts: Vec<Lanes>,
}

/// Bounds up to [`LANES`] goals at a time, and keeps its memory between calls.
#[derive(Debug)]
pub(super) struct Solver<'a> {
    circuit: &'a Circuit<'a>,
    /// By age.
    steps: Vec<Multipliers>,
    /// The number of steps whose tilts belong to the present goals.
    tilted: usize,
    /// The number of steps that the last backward pass went through.
    depth: usize,
    values: Vec<Lanes>,
    state: Vec<Lanes>,
}

impl<'a> Solver<'a> {
    pub(super) fn new(circuit: &'a Circuit<'a>) -> Self {
        Self {
            circuit,
            steps: Vec::new(),
            tilted: 0,
            depth: 0,
            values: Vec::new(),
            state: Vec::new(),
        }
    }

    /// An upper bound on each of `goals` in the last step of `history`, and the work it took.
    pub(super) fn bound(
        &mut self,
        history: History,
        goals: &[Goal],
        effort: Effort,
    ) -> ([f64; LANES], f64) {
        Arch::new().dispatch(Job { solver: self, history, goals, effort })
    }

    /// The number of steps that the last bound went through.
    pub(super) fn depth(&self) -> usize {
        self.depth
    }

    /// The weight that the last bound on the first goal put on a node.
    pub(super) fn adjoint(&self, age: usize, node: usize) -> f64 {
        self.steps[age].adjoints[node].0[0]
    }

    /// Clears the adjoints of step `age`, then hands it those of the state in the step after.
    #[inline(always)]
    fn open(&mut self, age: usize) {
        if self.steps.len() == age {
            let zeros = vec![Lanes::ZERO; self.circuit.nodes.len()];
            self.steps.push(Multipliers { adjoints: zeros.clone(), tilts: zeros });
        }
        if self.tilted == age {
            self.steps[age].tilts.fill(Lanes::ZERO);
            self.tilted += 1;
        }
        self.steps[age].adjoints.fill(Lanes::ZERO);
        self.depth = age + 1;
    }

    #[inline(always)]
    fn backward(&mut self, history: History, goals: &[Goal], end: usize, effort: Effort) -> Lanes {
        let circuit = self.circuit;
        let mut widths = Lanes::ZERO;
        self.open(0);
        for (lane, goal) in goals.iter().enumerate() {
            self.steps[0].adjoints[goal.node].0[lane] = goal.sign;
            widths.0[lane] = history.frame(0).boxes[goal.node].width();
        }
        let mut total = Lanes::from(UNDERFLOW);
        let mut best = Lanes::from(f64::INFINITY);
        // The bound for trajectories that are too short to reach the present age.
        let mut short = Lanes::from(f64::NEG_INFINITY);
        for age in 0.. {
            let frame = history.frame(age);
            let end = if age == 0 { end } else { circuit.head };
            total += substitute(circuit, frame, &mut self.steps[age], end);

            let (mut boxed, mut started, mut spread) = (total, total, Lanes::ZERO);
            for index in circuit.state.clone() {
                if let Relaxation::Exact { .. } = frame.relaxations[index] {
                    let (adjoint, range) = (self.steps[age].adjoints[index], frame.boxes[index]);
                    boxed += adjoint * adjoint.pick(range.high, range.low);
                    started += adjoint.abs() * (history.initial.high * (1.0 + STANDOFF));
                    spread += adjoint.abs() * range.width();
                }
            }
            // After an overflow there is no bound: `at_most` turns a NaN into infinity.
            best = best.at_most(boxed.at_most(f64::INFINITY).at_least(short));
            let may_be_first = age + 1 >= history.recent.len();
            if may_be_first {
                short = short.at_least(started.at_most(f64::INFINITY));
            }
            let matters = (spread - widths * effort.tolerance).at_most(widths * DIVERGED - spread);
            let worthwhile = age + 1 < effort.depth && matters.0.iter().any(|&margin| margin > 0.0);
            if !worthwhile || (may_be_first && history.past.is_none()) {
                break;
            }
            self.open(age + 1);
            for (index, source) in circuit.feedback() {
                if let Relaxation::Exact { .. } = frame.relaxations[index] {
                    self.steps[age + 1].adjoints[source] = self.steps[age].adjoints[index];
                }
            }
        }
        best
    }

    #[inline(always)]
    fn forward(&mut self, history: History, end: usize, pace: f64) {
        let circuit = self.circuit;
        self.values.resize(circuit.nodes.len(), Lanes::ZERO);
        self.state.resize(circuit.state.end, Lanes::ZERO);
        for age in (0..self.depth).rev() {
            let (frame, step) = (history.frame(age), &mut self.steps[age]);
            for (index, source) in circuit.feedback() {
                let range = frame.boxes[index];
                self.state[index] = if age + 1 == self.depth {
                    step.adjoints[index].pick(range.high, range.low)
                } else {
                    self.values[source]
                };
            }
            self.values[circuit.state.clone()].copy_from_slice(&self.state[circuit.state.clone()]);
            let end = if age == 0 { end } else { circuit.head };
            lean(circuit, frame, step, &mut self.values[..end], pace);
        }
    }
}

/// Replaces each node before `end` by its plane, last first, so that only the state keeps an
/// adjoint. Returns the constant that this leaves.
#[inline(always)]
fn substitute(circuit: &Circuit, frame: &Frame, step: &mut Multipliers, end: usize) -> Lanes {
    let Multipliers { adjoints, tilts } = step;
    let mut total = Lanes::ZERO;
    for index in (0..end).rev() {
        let adjoint = adjoints[index];
        match (&circuit.nodes[index], &frame.relaxations[index]) {
            (_, Relaxation::Free(range)) => {
                total += adjoint.weigh(adjoint.pick(range.high, range.low))
            }
            (Node::State { .. }, Relaxation::Exact { slack }) => total += adjoint.abs() * *slack,
            (Node::Affine(affine), Relaxation::Exact { slack }) => {
                total += adjoint * adjoint.pick(affine.bias + slack, affine.bias - slack);
                for (first, weights) in affine.runs {
                    for (operand, &weight) in adjoints[first..].iter_mut().zip(weights) {
                        *operand += adjoint * weight;
                    }
                }
            }
            (&Node::Curve { argument, .. }, Relaxation::Curve(band)) => {
                let (slope, offset) = band.line(adjoint, tilts[index]);
                adjoints[argument] += adjoint * slope;
                total += adjoint * offset;
            }
            (&Node::Product { left, right }, Relaxation::Product(saddle)) => {
                let (along_left, along_right, offset) = saddle.plane(adjoint, tilts[index]);
                adjoints[left] += adjoint * along_left;
                adjoints[right] += adjoint * along_right;
                total += adjoint * offset;
            }
            _ => unreachable!("a relaxation has its node's kind"),
        }
    }
    total
}

/// Follows one step's planes from the state in `values`, and moves each tilt by `pace` times its
/// pull toward the point that they lead to.
#[inline(always)]
fn lean(circuit: &Circuit, frame: &Frame, step: &mut Multipliers, values: &mut [Lanes], pace: f64) {
    let Multipliers { adjoints, tilts } = step;
    for index in 0..values.len() {
        let (side, tilt, range) = (adjoints[index], &mut tilts[index], frame.boxes[index]);
        let value = match (&circuit.nodes[index], &frame.relaxations[index]) {
            (_, Relaxation::Free(_)) => side.pick(range.high, range.low),
            (Node::Affine(affine), _) => {
                let mut sum = Lanes::from(affine.bias);
                for (first, weights) in affine.runs {
                    for (&operand, &weight) in values[first..].iter().zip(weights) {
                        sum += operand * weight;
                    }
                }
                sum
            }
            (&Node::Curve { argument, .. }, Relaxation::Curve(band)) => {
                let z = values[argument];
                *tilt = moved(*tilt, band.pull(side, *tilt, z) * pace);
                let (slope, offset) = band.line(side, *tilt);
                slope * z + offset
            }
            (&Node::Product { left, right }, Relaxation::Product(saddle)) => {
                let (left, right) = (values[left], values[right]);
                *tilt = moved(*tilt, saddle.pull(side, left, right) * pace);
                let (along_left, along_right, offset) = saddle.plane(side, *tilt);
                along_left * left + along_right * right + offset
            }
            _ => values[index],
        };
        values[index] = value.at_least(range.low).at_most(range.high);
    }
}

/// Keeps a tilt within [-1, 1] whatever the change, NaN included: soundness needs no more of it.
#[inline(always)]
fn moved(tilt: Lanes, change: Lanes) -> Lanes {
    (tilt + change).at_least(-1.0).at_most(1.0)
}

/// One call of [`Solver::bound`], in the form that `pulp` compiles for each instruction set.
struct Job<'a, 'b> {
    solver: &'b mut Solver<'a>,
    history: History<'b>,
    goals: &'b [Goal],
    effort: Effort,
}

impl WithSimd for Job<'_, '_> {
    type Output = ([f64; LANES], f64);

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Self::Output {
        let Self { solver, history, goals, effort } = self;
        let end = goals.iter().map(|goal| goal.node + 1).max().unwrap_or(0);
        let mut best = Lanes::from(f64::INFINITY);
        let mut steps = 0;
        solver.tilted = 0;
        let (p, d) = (1.0, 0.3);
        for pass in 0..effort.passes {
            if pass > 0 {
                solver.forward(history, end, p / (1.0 + d * (pass - 1) as f64));
                steps += solver.depth;
            }
            best = best.at_most(solver.backward(history, goals, end, effort));
            steps += solver.depth;
        }
        (best.0, steps as f64 * Pass::Dual.cost(solver.circuit))
    }
}
