//! The boxes that are known to hold, for a stream or for a window.

use super::branch::Prover;
use super::circuit::Circuit;
use super::dual::Effort;
use super::frame::{Frame, Past};
use super::interval::Interval;
use super::invariant::{self, step_in_window};
use super::region::Region;
use super::tighten::Tightener;
use super::work::{Meter, Pass};

/// A window of this many steps is followed whatever the budget.
const LEAST_STEPS: usize = 8;

#[derive(Clone, Debug)]
pub(super) enum Enclosure {
    /// Boxes that hold at every step.
    Always(Vec<Interval>),
    /// The boxes of a window's last steps, by age.
    Window(Vec<Vec<Interval>>),
}

impl Enclosure {
    /// A window that is too long to follow is enclosed as a stream, which covers its last step too.
    pub(super) fn by_intervals(circuit: &Circuit, region: &Region, meter: &mut Meter) -> Self {
        let window = region.is_window.then(|| window_by_intervals(circuit, region, meter));
        match window.flatten() {
            Some(steps) => Self::Window(steps),
            None => Self::Always(invariant::by_intervals(circuit, region, meter)),
        }
    }

    /// Each step of a stream from step `first` on is the last of a window that starts within the
    /// stream's boxes. Gives the region and enclosure of those windows, if the state has a bound.
    pub(super) fn later_steps(
        &self,
        first: usize,
        circuit: &Circuit,
        region: &Region,
    ) -> Option<(Region, Self)> {
        let Self::Always(boxes) = self else { return None };
        let start = boxes[circuit.state.clone()].to_vec();
        start.iter().all(|range| range.width().is_finite()).then(|| {
            let (inputs, horizon) = (region.inputs.clone(), first + 1);
            let steps = vec![boxes.clone(); horizon.min(Effort::deepest(circuit).max(1))];
            (
                Region { inputs, start, horizon, burn_in: first, is_window: true },
                Self::Window(steps),
            )
        })
    }

    pub(super) fn tighten(&mut self, tightener: Tightener, meter: &mut Meter) {
        match self {
            Self::Always(boxes) => *boxes = tightener.tighten(std::mem::take(boxes), meter),
            Self::Window(steps) => tightener.tighten_window(steps, meter),
        }
    }

    /// The boxes, by age. The first hold at every step that counts.
    pub(super) fn steps(&self) -> &[Vec<Interval>] {
        match self {
            Self::Always(boxes) => std::slice::from_ref(boxes),
            Self::Window(steps) => steps,
        }
    }

    /// Where a sum may overflow, an output may be a NaN, and so nothing is proven of any.
    pub(super) fn is_bounded(&self, circuit: &Circuit) -> bool {
        self.steps().iter().all(|boxes| circuit.is_bounded(boxes))
    }

    /// The range of each output.
    pub(super) fn outputs(&self, circuit: &Circuit) -> Vec<Interval> {
        match self.is_bounded(circuit) {
            true => self.steps()[0][circuit.outputs.clone()].to_vec(),
            false => vec![Interval::ALL; circuit.outputs.len()],
        }
    }

    /// A bound on each of the circuit's goals.
    pub(super) fn bounds(&self, circuit: &Circuit) -> Vec<f64> {
        let (boxes, is_bounded) = (&self.steps()[0], self.is_bounded(circuit));
        let range = |node: usize| if is_bounded { boxes[node] } else { Interval::ALL };
        circuit.goals().into_iter().map(|goal| goal.over(range(goal.node))).collect()
    }

    /// Runs `task` with a prover that starts from these boxes, if they are bounded.
    pub(super) fn prove<T>(
        &self,
        Tightener { circuit, region, solvers }: Tightener,
        task: impl FnOnce(Prover) -> T,
    ) -> Option<T> {
        self.is_bounded(circuit).then(|| {
            let frames = self.steps().iter().map(|boxes| Frame::new(circuit, boxes.clone()));
            let frames: Vec<Frame> = frames.collect();
            let known = match self {
                Self::Always(_) => Past::Any { frame: &frames[0], start: &region.start },
                Self::Window(_) => Past::Known(&frames),
            };
            task(Prover { circuit, known, solvers })
        })
    }
}

/// As many of the window's last steps as a bound can go back through, if `meter` pays for all.
fn window_by_intervals(
    circuit: &Circuit,
    region: &Region,
    meter: &mut Meter,
) -> Option<Vec<Vec<Interval>>> {
    let cost = Pass::Enclose.cost(circuit);
    let mut steps: Vec<Vec<Interval>> = Vec::new();
    for left in (1..=region.horizon).rev() {
        if region.horizon > LEAST_STEPS && !meter.affords(left as f64 * cost) {
            return None;
        }
        meter.charge(cost);
        steps.insert(0, step_in_window(circuit, region, steps.first().map(Vec::as_slice)));
        steps.truncate(Effort::deepest(circuit).max(1));
    }
    Some(steps)
}
