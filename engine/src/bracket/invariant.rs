//! A box for every node that holds at every step, by interval arithmetic alone.

use super::circuit::{Circuit, Memory};
use super::interval::{Interval, ROUNDING, UNDERFLOW};
use super::region::Region;
use super::work::{Meter, Pass};

/// The rounds that each iteration is granted whatever the budget, and the most that it takes.
const LEAST_ROUNDS: usize = 4;
const MOST_ROUNDS: usize = 1000;
/// How far a growing box first overshoots, as a share of its width, and how that share grows.
const OVERSHOOT: f64 = 1e-4;
const OVERSHOOT_GROWTH: f64 = 1.05;
/// A shrinking box has settled when a round takes less than this share off, on average.
const SETTLED: f64 = 1e-9;

/// Boxes that hold each node's value at every step of every trajectory in `region`.
pub(super) fn by_intervals(circuit: &Circuit, region: &Region, meter: &mut Meter) -> Vec<Interval> {
    let grown = meter.lend(0.5, |meter| grow(circuit, region, meter));
    let mut boxes = grown
        .unwrap_or_else(|| step(circuit, region, circuit.state.clone().map(|_| Interval::ALL)));
    for round in 0..MOST_ROUNDS {
        let next = step(circuit, region, state_after(circuit, region, &boxes));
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
fn grow(circuit: &Circuit, region: &Region, meter: &mut Meter) -> Option<Vec<Interval>> {
    let mut state = region.start.clone();
    let mut overshoot = OVERSHOOT;
    for round in 0..MOST_ROUNDS {
        let boxes = step(circuit, region, state.iter().copied());
        let mut inductive = true;
        for (entry, (_, source)) in state.iter_mut().zip(circuit.feedback()) {
            if !entry.encloses(boxes[source]) {
                inductive = false;
                *entry = overshot(*entry, boxes[source], overshoot);
            }
        }
        if inductive {
            return Some(boxes);
        }
        // A slow cell would take thousands of rounds to fill its range.
        for (entry, range) in lasting_ranges(circuit, region, &boxes) {
            state[entry] = state[entry].hull(range);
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

/// The boxes of one step from `state`.
pub(super) fn step(
    circuit: &Circuit,
    region: &Region,
    state: impl IntoIterator<Item = Interval>,
) -> Vec<Interval> {
    let mut boxes = region.inputs.clone();
    boxes.extend(state);
    for index in circuit.state.end..circuit.nodes.len() {
        boxes.push(circuit.enclose(index, &boxes));
    }
    boxes
}

/// The boxes of the step that follows the one `before`, or else of the first.
pub(super) fn step_in_window(
    circuit: &Circuit,
    region: &Region,
    before: Option<&[Interval]>,
) -> Vec<Interval> {
    match before {
        Some(boxes) => step(circuit, region, circuit.feedback().map(|(_, source)| boxes[source])),
        None => step(circuit, region, region.start.iter().copied()),
    }
}

/// Boxes for the state of a step, if all steps before it (if any) kept to `past`.
pub(super) fn state_after(circuit: &Circuit, region: &Region, past: &[Interval]) -> Vec<Interval> {
    let entries = region.start.iter().zip(circuit.feedback());
    let mut state: Vec<_> = entries.map(|(start, (_, source))| start.hull(past[source])).collect();
    for (entry, range) in lasting_ranges(circuit, region, past) {
        state[entry] = state[entry].meet(range);
    }
    state
}

/// The entries of the state that carry on from step to step, each with a range that it starts in
/// and cannot leave while the gates and candidates keep to `boxes`.
fn lasting_ranges(
    circuit: &Circuit,
    region: &Region,
    boxes: &[Interval],
) -> impl Iterator<Item = (usize, Interval)> {
    let memories = circuit.memories.iter().map(|&memory| {
        let entry = memory.x - circuit.state.start;
        (entry, memory_range(memory, region.start[entry], boxes))
    });
    let blends = circuit.blends.iter().map(|blend| {
        let entry = blend.xi - circuit.state.start;
        (entry, region.start[entry].blended_with(boxes[blend.candidate]))
    });
    memories.chain(blends)
}

fn memory_range(memory: Memory, start: Interval, boxes: &[Interval]) -> Interval {
    let (forget, drive) = (boxes[memory.forget], boxes[memory.drive]);
    // The geometric series, with room for rounding. This is a guess until checked below.
    let leak = (1.0 - forget.high - 8.0 * ROUNDING).max(0.0);
    let reach = |drive: f64| ((drive + 8.0 * UNDERFLOW) / leak).max(0.0);
    let guess = Interval::new(-reach(-drive.low), reach(drive.high)).hull(start);
    let next = Interval::affine(0.0, [(1.0, forget.times(guess)), (1.0, drive)].into_iter());
    if guess.encloses(next) { guess } else { Interval::ALL }
}

/// The share of its width that a box lost, on average.
pub(super) fn shrinkage(before: &[Interval], after: &[Interval]) -> f64 {
    // A box that stays unbounded, or a point, gives a NaN, which `max` skips.
    let lost = before.iter().zip(after).map(|(before, after)| 1.0 - after.width() / before.width());
    lost.map(|share| share.max(0.0)).sum::<f64>() / before.len() as f64
}
