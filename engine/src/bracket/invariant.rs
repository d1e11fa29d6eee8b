//! A box for every node that holds at every step, by interval arithmetic alone.

use super::circuit::{Circuit, Memory};
use super::interval::{Interval, ROUNDING, UNDERFLOW};
use super::problem::Domain;
use super::work::{Meter, Pass};

/// The rounds that each iteration is granted whatever the budget, and the most that it takes.
const LEAST_ROUNDS: usize = 4;
const MOST_ROUNDS: usize = 1000;
/// How far a growing box first overshoots, as a share of its width, and how that share grows.
const OVERSHOOT: f64 = 1e-4;
const OVERSHOOT_GROWTH: f64 = 1.05;
/// A shrinking box has settled when a round takes less than this share off, on average.
const SETTLED: f64 = 1e-9;

/// Boxes that hold each node's value at every step of every trajectory in `domain`.
pub(super) fn by_intervals(circuit: &Circuit, domain: &Domain, meter: &mut Meter) -> Vec<Interval> {
    let grown = meter.lend(0.5, |meter| grow(circuit, domain, meter));
    let mut boxes = grown.unwrap_or_else(|| step(circuit, domain, |_| Interval::ALL));
    for round in 0..MOST_ROUNDS {
        let state = state_after(circuit, domain, &boxes);
        let next = step(circuit, domain, |index| state[index]);
        let shrunk: Vec<Interval> =
            boxes.iter().zip(next).map(|(old, new)| old.meet(new)).collect();
        let settled = shrinkage(&boxes, &shrunk) < SETTLED;
        boxes = shrunk;
        if settled || !another_round(circuit, round, meter) {
            break;
        }
    }
    boxes
}

/// Grows the initial box until a step cannot leave it, and returns the boxes of that step.
///
/// Shrinking from the whole space can stall at a far larger box than this one.
fn grow(circuit: &Circuit, domain: &Domain, meter: &mut Meter) -> Option<Vec<Interval>> {
    let mut state = vec![Interval::within(domain.initial); circuit.state.end];
    let mut overshoot = OVERSHOOT;
    for round in 0..MOST_ROUNDS {
        let boxes = step(circuit, domain, |index| state[index]);
        let mut inductive = true;
        for (index, source) in circuit.feedback() {
            if !state[index].encloses(boxes[source]) {
                inductive = false;
                state[index] = overshot(state[index], boxes[source], overshoot);
            }
        }
        if inductive {
            return Some(boxes);
        }
        // A slow cell would take thousands of rounds to fill its range.
        for &memory in &circuit.memories {
            state[memory.x] = state[memory.x].hull(memory_range(memory, domain, &boxes));
        }
        overshoot *= OVERSHOOT_GROWTH;
        if !another_round(circuit, round, meter) {
            break;
        }
    }
    None
}

/// `old`, with each end that `new` passes moved beyond it by `share` of the width.
pub(super) fn overshot(old: Interval, new: Interval, share: f64) -> Interval {
    let hull = old.hull(new);
    let margin = |passed: bool, end: f64| match (passed, hull.width().is_finite()) {
        (false, _) => 0.0,
        (true, true) => share * hull.width(),
        (true, false) => share * end.abs(),
    };
    hull.widened(margin(new.low < old.low, hull.low), margin(new.high > old.high, hull.high))
}

fn another_round(circuit: &Circuit, round: usize, meter: &mut Meter) -> bool {
    let cost = Pass::Enclose.cost(circuit);
    meter.charge(cost);
    round + 1 < LEAST_ROUNDS || meter.affords(cost)
}

/// The boxes of a trajectory's first step.
pub(super) fn first_step(circuit: &Circuit, domain: &Domain) -> Vec<Interval> {
    step(circuit, domain, |_| Interval::within(domain.initial))
}

/// The boxes of one step from the state `state(node)`.
fn step(circuit: &Circuit, domain: &Domain, state: impl Fn(usize) -> Interval) -> Vec<Interval> {
    let mut boxes = domain.inputs.clone();
    boxes.extend(circuit.state.clone().map(state));
    for index in circuit.state.end..circuit.nodes.len() {
        boxes.push(circuit.enclose(index, &boxes));
    }
    boxes
}

/// Boxes for the inputs and the state of a step, if all steps before it (if any) kept to `past`.
pub(super) fn state_after(circuit: &Circuit, domain: &Domain, past: &[Interval]) -> Vec<Interval> {
    let initial = Interval::within(domain.initial);
    let mut boxes = domain.inputs.clone();
    boxes.extend(circuit.feedback().map(|(_, source)| initial.hull(past[source])));
    for &memory in &circuit.memories {
        boxes[memory.x] = boxes[memory.x].meet(memory_range(memory, domain, past));
    }
    boxes
}

/// A range that `x` starts in and cannot leave while its forget gate and drive keep to `boxes`.
fn memory_range(memory: Memory, domain: &Domain, boxes: &[Interval]) -> Interval {
    let (forget, drive) = (boxes[memory.forget], boxes[memory.drive]);
    // The geometric series, with room for rounding. This is a guess until checked below.
    let leak = (1.0 - forget.high - 8.0 * ROUNDING).max(0.0);
    let reach = |drive: f64| ((drive + 8.0 * UNDERFLOW) / leak).max(domain.initial);
    let guess = Interval::new(-reach(-drive.low), reach(drive.high));
    let next = Interval::affine(0.0, [(1.0, forget.times(guess)), (1.0, drive)].into_iter());
    if guess.encloses(next) { guess } else { Interval::ALL }
}

/// The share of its width that a box lost, on average.
pub(super) fn shrinkage(before: &[Interval], after: &[Interval]) -> f64 {
    // A box that stays unbounded, or a point, gives a NaN, which `max` skips.
    let lost = before.iter().zip(after).map(|(before, after)| 1.0 - after.width() / before.width());
    lost.map(|share| share.max(0.0)).sum::<f64>() / before.len() as f64
}
