//! The running extremes of a pack of scenarios.

use pulp::Simd;

use super::outcomes::Outcomes;
use super::pack::{Pack, Real};

pub(super) struct Tracker<R: Real, S: Simd, const TILE: usize> {
    /// Of `|y|^2`.
    peak: Record<Pack<R, S, TILE>>,
    /// For each output, of `-y` and of `y`.
    sides: Vec<[Record<Pack<R, S, TILE>>; 2]>,
    /// Whether the steps are wanted.
    locates: bool,
}

/// The greatest value so far, and the first step that had it.
#[derive(Clone, Copy)]
struct Record<P> {
    value: P,
    step: P,
}

impl<R: Real, S: Simd, const TILE: usize> Record<Pack<R, S, TILE>> {
    #[inline(always)]
    fn unset(simd: S) -> Self {
        Self { value: Pack::zero(simd).constant(f64::NEG_INFINITY), step: Pack::zero(simd) }
    }

    #[inline(always)]
    fn raise(&mut self, value: Pack<R, S, TILE>, step: Option<u32>) {
        if let Some(step) = step {
            self.step = value.select_greater(self.value, value.constant(step.into()), self.step);
        }
        self.value = self.value.max(value);
    }

    fn of(&self, lane: usize) -> (f64, u32) {
        (self.value.lanes()[lane].into(), self.step.lanes()[lane].into() as u32)
    }
}

impl<R: Real, S: Simd, const TILE: usize> Tracker<R, S, TILE> {
    #[inline(always)]
    pub(super) fn new(simd: S, outputs: usize, locates: bool) -> Self {
        let unset = Record::unset(simd);
        Self { peak: unset, sides: vec![[unset; 2]; outputs], locates }
    }

    /// Begins a scenario in each lane.
    #[inline(always)]
    pub(super) fn start(&mut self) {
        self.peak = Record::unset(self.peak.value.simd());
        self.sides.fill([self.peak; 2]);
    }

    /// Takes in a row of `outputs` for each step from `first` on.
    #[inline(always)]
    pub(super) fn observe(&mut self, first: u32, outputs: &[Pack<R, S, TILE>]) {
        let (zero, mut peak) = (self.peak.value.constant(0.0), self.peak);
        for (step, row) in (first..).zip(outputs.chunks(self.sides.len())) {
            let (step, mut square) = (self.locates.then_some(step), zero);
            for ([below, above], &y) in self.sides.iter_mut().zip(row) {
                square = y.mul_add(y, square);
                below.raise(zero - y, step);
                above.raise(y, step);
            }
            peak.raise(square.nan_as_infinity(), step);
        }
        self.peak = peak;
    }

    /// Appends the first `lanes` lanes.
    pub(super) fn report(&self, lanes: usize, outcomes: &mut Outcomes) {
        for lane in 0..lanes {
            let (square, step) = self.peak.of(lane);
            let peak = (square.sqrt(), step);
            let mut push = |(value, step): (f64, u32)| {
                // Adding zero settles the sign of a zero, on which instruction sets disagree.
                outcomes.values.push(value + 0.0);
                outcomes.steps.extend(self.locates.then_some(step));
            };
            push(peak);
            for side in self.sides.as_flattened() {
                push(if square.is_finite() { side.of(lane) } else { peak });
            }
        }
    }
}
