//! Tightens the boxes that hold at every step, or at each step of a window, by bounding each
//! through the steps before it.

use std::ops::Range;

use super::circuit::{Circuit, Node};
use super::dual::{Effort, Place, Query, Solvers};
use super::frame::{Frame, History, Past};
use super::interval::Interval;
use super::invariant::{overshot, shrinkage, state_after, step, step_in_window};
use super::lanes::LANES;
use super::region::Region;
use super::relaxation::Relaxation;
use super::work::{Meter, Pass};

/// The depths and passes of a round, cheapest first. Growing needs depth more than passes.
const GROWING: [(usize, usize); 5] = [(6, 1), (12, 1), (16, 2), (16, 3), (24, 6)];
const SHRINKING: [(usize, usize); 6] = [(2, 1), (6, 1), (8, 3), (16, 6), (32, 16), (64, 40)];
/// The share of the work that growing may take, and the rounds that it should last for.
const GROWING_SHARE: f64 = 0.5;
const GROWING_ROUNDS: f64 = 20.0;
/// How far a growing box overshoots, as a share of its width.
const OVERSHOOT: f64 = 0.05;
/// A rung is spent when a round takes less than this share off the boxes, on average. The last
/// rung that can be paid for goes on to the second share.
const SPENT: f64 = 5e-3;
const SETTLED: f64 = 2e-4;
/// See [`Effort::tolerance`].
const TOLERANCE: f64 = 2e-3;

#[derive(Clone, Copy)]
pub(super) struct Tightener<'a> {
    pub(super) circuit: &'a Circuit<'a>,
    pub(super) region: &'a Region,
    pub(super) solvers: &'a Solvers,
}

impl Tightener<'_> {
    /// Boxes within `known` that, like those, hold at every step.
    pub(super) fn tighten(self, known: Vec<Interval>, meter: &mut Meter) -> Vec<Interval> {
        let known = Frame::new(self.circuit, known);
        let grown = meter.lend(GROWING_SHARE, |meter| self.grow(&known, meter));
        self.shrink(grown.unwrap_or(known), meter).boxes
    }

    /// Narrows `known`, the boxes of a window's last steps by age, in one pass from its first step.
    pub(super) fn tighten_window(self, known: &mut [Vec<Interval>], meter: &mut Meter) {
        let Self { circuit, region, .. } = self;
        let steps = region.horizon;
        let fitted = |&(depth, passes): &(usize, usize)| (depth.min(steps), passes);
        let mut rungs = SHRINKING.iter().rev().map(fitted);
        // Each step takes a round of intervals too.
        let rounds = steps as f64 * (1.0 + Pass::Enclose.cost(circuit) / Pass::Frame.cost(circuit));
        let Some(effort) = rungs.find_map(|rung| self.effort(&rung, rounds, meter)) else { return };
        let mut past: Vec<Frame> = Vec::new();
        for age in (0..steps).rev() {
            if meter.stopped() {
                return;
            }
            meter.charge(Pass::Enclose.cost(circuit));
            let mut boxes = step_in_window(circuit, region, past.first().map(|it| &it.boxes[..]));
            for (range, known) in boxes.iter_mut().zip(known.get(age).into_iter().flatten()) {
                *range = known.meet(*range);
            }
            let end = if age == 0 { circuit.nodes.len() } else { circuit.head };
            let frame = self.narrow(Frame::boxed(boxes), end, Past::Known(&past), effort, meter);
            if let Some(known) = known.get_mut(age) {
                known.clone_from(&frame.boxes);
            }
            past.insert(0, frame);
            past.truncate(effort.depth);
        }
    }

    /// Grows the boxes of the first step until no step that follows them can leave them.
    ///
    /// In a wide layer plain intervals saturate the gates, and shrinking cannot undo that.
    fn grow(self, known: &Frame, meter: &mut Meter) -> Option<Frame> {
        let mut rungs = GROWING.iter().rev();
        let effort = rungs.find_map(|rung| self.effort(rung, GROWING_ROUNDS, meter))?;
        let mut boxes = step(self.circuit, self.region, self.region.start.iter().copied());
        while meter.affords(self.cost(effort)) {
            let guess = Frame::new(self.circuit, boxes);
            let next = self.step_after(&guess, known.clone(), effort, meter);
            let pairs = || guess.boxes.iter().zip(&next.boxes);
            if pairs().take(self.circuit.head).all(|(guess, &next)| guess.encloses(next)) {
                return Some(next);
            }
            let grown = pairs().map(|(&guess, &next)| overshot(guess, next, OVERSHOOT));
            boxes = grown.zip(&known.boxes).map(|(grown, known)| known.meet(grown)).collect();
        }
        None
    }

    /// Shrinks `always` round by round, with more effort each time that the gains fade.
    fn shrink(self, mut always: Frame, meter: &mut Meter) -> Frame {
        let mut rung = 0;
        let effort =
            |rung: usize, rounds, meter: &Meter| self.effort(SHRINKING.get(rung)?, rounds, meter);
        while let Some(now) = effort(rung, 1.0, meter) {
            let next = self.step_after(&always, always.clone(), now, meter);
            let gain = shrinkage(&always.boxes, &next.boxes);
            always = next;
            if gain < SPENT && effort(rung + 1, 2.0, meter).is_some() {
                rung += 1;
            } else if gain < SETTLED {
                break;
            }
        }
        always
    }

    /// The effort of a rung, if `meter` pays for that many `rounds` of it.
    fn effort(
        self,
        &(depth, passes): &(usize, usize),
        rounds: f64,
        meter: &Meter,
    ) -> Option<Effort> {
        let depth = depth.min(Effort::deepest(self.circuit));
        let effort = Effort { depth, passes, tolerance: TOLERANCE };
        (depth > 0 && meter.affords(rounds * self.cost(effort))).then_some(effort)
    }

    /// About the most that a round can cost.
    fn cost(self, effort: Effort) -> f64 {
        let affine = self.circuit.nodes.iter().filter(|node| matches!(node, Node::Affine(_)));
        let batches = (2 * affine.count()).div_ceil(LANES) as f64;
        batches * effort.cost(self.circuit) + Pass::Frame.cost(self.circuit)
    }

    /// Narrows `frame`, which holds at a step, given that all steps before that one keep to `past`.
    fn step_after(
        self,
        past: &Frame,
        mut frame: Frame,
        effort: Effort,
        meter: &mut Meter,
    ) -> Frame {
        let Self { circuit, region, .. } = self;
        let state = state_after(circuit, region, &past.boxes);
        for (range, entry) in frame.boxes[circuit.state.clone()].iter_mut().zip(state) {
            *range = range.meet(entry);
        }
        let past = Past::Any { frame: past, start: &region.start };
        self.narrow(frame, circuit.nodes.len(), past, effort, meter)
    }

    /// Narrows the nodes of `frame` before `end`, and puts planes around them.
    fn narrow(
        self,
        mut frame: Frame,
        end: usize,
        past: Past,
        effort: Effort,
        meter: &mut Meter,
    ) -> Frame {
        let Self { circuit, solvers, .. } = self;
        meter.charge(Pass::Frame.cost(circuit));
        let mut run = 0..circuit.state.start;
        while run.end < end {
            run = independent_run(circuit, run.end);
            let mut places = Vec::new();
            for node in run.clone() {
                frame.boxes[node] = frame.boxes[node].meet(circuit.enclose(node, &frame.boxes));
                frame.relaxations[node] = Relaxation::new(circuit, node, &frame.boxes);
                if let (Node::Affine(_), Relaxation::Exact { .. }) =
                    (circuit.nodes[node], frame.relaxations[node])
                {
                    places.push(Place { age: 0, node });
                }
            }
            let recent = std::slice::from_ref(&frame);
            let history = History { recent, past };
            let query = Query { circuit, history, premise: None, tilts: &[], effort };
            for (range, place) in solvers.ranges(query, &places, meter).into_iter().zip(places) {
                frame.boxes[place.node] = frame.boxes[place.node].meet(range);
            }
        }
        frame
    }
}

/// Node `first`, and if it is affine, the affine nodes after it that depend on none of these.
fn independent_run(circuit: &Circuit, first: usize) -> Range<usize> {
    let joins = |node: &&Node| match node {
        Node::Affine(affine) => affine.runs.iter().all(|(at, run)| at + run.len() <= first),
        _ => false,
    };
    first..first + circuit.nodes[first..].iter().take_while(joins).count().max(1)
}
