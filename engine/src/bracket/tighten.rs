//! Builds a step's boxes from planes through the steps before it, and with that shrinks the boxes
//! that hold at every step.

use std::ops::Range;

use rayon::prelude::*;

use super::circuit::{Circuit, Goal, Node};
use super::dual::{Effort, Frame, History, Solver};
use super::interval::Interval;
use super::invariant::{shrinkage, state_after};
use super::lanes::LANES;
use super::problem::Domain;
use super::relaxation::{MOST_TERMS, Relaxation};
use super::work::{Meter, Pass};

/// The rounds that the budget should last for, even if each costs the most that it can.
const ROUNDS: f64 = 4.0;
/// The boxes have settled when a round takes less than this share off each.
const SETTLED: f64 = 2e-3;

/// A trajectory's last steps, while their frames are made one after another.
pub(super) struct Window<'a> {
    pub(super) circuit: &'a Circuit<'a>,
    pub(super) domain: &'a Domain,
    /// As in [`History`].
    pub(super) past: Option<&'a Frame>,
    /// Boxes that are known to hold at every step.
    pub(super) known: &'a [Interval],
    pub(super) frames: Vec<Frame>,
}

impl Window<'_> {
    pub(super) fn history(&self) -> History<'_> {
        let initial = Interval::within(self.domain.initial);
        History { recent: &self.frames, past: self.past, initial }
    }

    /// Boxes for the inputs and the state of the next step.
    pub(super) fn entry(&self) -> Vec<Interval> {
        let Self { circuit, domain, .. } = *self;
        let mut boxes = domain.inputs.clone();
        match (self.frames.last(), self.past) {
            (Some(last), _) => boxes.extend(circuit.feedback().map(|(_, from)| last.boxes[from])),
            (None, Some(past)) => boxes = state_after(circuit, domain, &past.boxes),
            (None, None) => boxes.resize(circuit.state.end, Interval::within(domain.initial)),
        }
        boxes
    }

    /// Adds a step that begins in `entry`. Its nodes in `wanted` get planes and new boxes: by
    /// intervals, and for affine nodes also from `bound`, which takes the goals of a run of them.
    pub(super) fn push(
        &mut self,
        entry: Vec<Interval>,
        wanted: Range<usize>,
        mut bound: impl FnMut(History, &[Goal]) -> Vec<f64>,
    ) {
        let circuit = self.circuit;
        let mut boxes = self.known.to_vec();
        boxes.iter_mut().zip(entry).for_each(|(known, entry)| *known = known.meet(entry));
        let mut relaxations: Vec<_> = boxes.iter().map(|&range| Relaxation::free(range)).collect();
        for index in circuit.state.clone() {
            relaxations[index] = Relaxation::new(circuit, index, &boxes);
        }
        let last = self.frames.len();
        self.frames.push(Frame { boxes, relaxations });

        let mut next = wanted.start;
        while next < wanted.end {
            let run = independent_run(circuit, next..wanted.end);
            next = run.end;
            let Frame { boxes, relaxations } = &mut self.frames[last];
            let mut goals = Vec::new();
            for index in run {
                boxes[index] = boxes[index].meet(circuit.enclose(index, boxes));
                relaxations[index] = Relaxation::new(circuit, index, boxes);
                if let Relaxation::Exact { .. } = relaxations[index] {
                    goals.extend(Goal::both_ends(index));
                }
            }
            if goals.is_empty() {
                continue;
            }
            let bounds = bound(self.history(), &goals);
            for (goals, bounds) in goals.chunks(2).zip(bounds.chunks(2)) {
                let range = &mut self.frames[last].boxes[goals[0].node];
                *range = range.meet(Interval::new(-bounds[0], bounds[1]));
            }
        }
    }
}

/// The first of `nodes`, and if it is affine, the affine nodes after it that use none of the run.
fn independent_run(circuit: &Circuit, nodes: Range<usize>) -> Range<usize> {
    let joins = |&index: &usize| match circuit.nodes[index] {
        Node::Affine(affine) => affine.runs.iter().all(|(at, run)| at + run.len() <= nodes.start),
        _ => false,
    };
    nodes.start..nodes.start + nodes.clone().take_while(joins).count().max(1)
}

/// The most steps that a bound may go back through.
pub(super) fn deepest(circuit: &Circuit) -> usize {
    (MOST_TERMS / circuit.nodes.len()).min(64)
}

/// The number of batches that it takes to bound both ends of each affine node, roughly.
pub(super) fn batches(circuit: &Circuit) -> f64 {
    let affine = circuit.nodes.iter().filter(|node| matches!(node, Node::Affine(_)));
    (2 * affine.count()).div_ceil(LANES) as f64
}

/// The greatest effort that lets `meter` pay for [`ROUNDS`] rounds, if any does.
fn affordable(circuit: &Circuit, meter: &Meter) -> Option<Effort> {
    let ladder = [(64, 12), (48, 6), (32, 4), (16, 4), (12, 3), (6, 3), (4, 2), (2, 2), (2, 1)];
    let mut efforts = ladder.into_iter().map(|(depth, passes)| Effort {
        depth: deepest(circuit).min(depth),
        passes,
        tolerance: 2e-3,
    });
    efforts.find(|effort| {
        effort.depth > 0 && meter.affords(ROUNDS * batches(circuit) * effort.cost(circuit))
    })
}

/// Shrinks `known`, boxes that hold at every step, as far as the budget allows.
pub(super) fn shrink(
    circuit: &Circuit,
    domain: &Domain,
    known: Vec<Interval>,
    meter: &mut Meter,
) -> Frame {
    let mut frame = Frame::new(circuit, known);
    let Some(effort) = affordable(circuit, meter) else { return frame };
    loop {
        let next = step_after(circuit, domain, &frame, &frame.boxes, effort, meter);
        let settled = shrinkage(&frame.boxes, &next.boxes) < SETTLED;
        frame = next;
        if settled || !meter.affords(effort.cost(circuit)) {
            return frame;
        }
    }
}

/// The frame of a step, if all steps before it kept to `past`.
fn step_after(
    circuit: &Circuit,
    domain: &Domain,
    past: &Frame,
    known: &[Interval],
    effort: Effort,
    meter: &mut Meter,
) -> Frame {
    let mut window = Window { circuit, domain, past: Some(past), known, frames: Vec::new() };
    meter.charge(Pass::Enclose.cost(circuit) + Pass::Relax.cost(circuit));
    window.push(window.entry(), circuit.state.end..circuit.nodes.len(), |history, goals| {
        let affordable = (meter.left() / effort.cost(circuit)) as usize;
        let batches = goals.par_chunks(LANES).take(affordable);
        let solved: Vec<_> = batches
            .map_init(
                || Solver::new(circuit),
                |solver, goals| {
                    if meter.stopped() {
                        ([f64::INFINITY; LANES], 0.0)
                    } else {
                        solver.bound(history, goals, effort)
                    }
                },
            )
            .collect();
        meter.charge(solved.iter().map(|(_, work)| work).sum());
        solved.into_iter().flat_map(|(bounds, _)| bounds).collect()
    });
    window.frames.swap_remove(0)
}
