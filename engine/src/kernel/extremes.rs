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

    fn value(&self, lane: usize) -> f64 {
        self.value.lanes()[lane].into()
    }

    fn step(&self, lane: usize) -> u32 {
        self.step.lanes()[lane].into() as u32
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
        let (width, known) = (1 + 2 * self.sides.len(), outcomes.values.len());
        outcomes.values.resize(known + lanes * width, 0.0);
        for (lane, values) in outcomes.values[known..].chunks_exact_mut(width).enumerate() {
            let peak = self.peak.value(lane).sqrt();
            values[0] = peak;
            for (value, side) in values[1..].iter_mut().zip(self.sides.as_flattened()) {
                // Adding zero settles the sign of a zero, on which instruction sets disagree.
                *value = if peak.is_finite() { side.value(lane) + 0.0 } else { peak };
            }
        }
        for lane in (0..lanes).filter(|_| self.locates) {
            let overflowed = self.peak.value(lane).is_infinite();
            let step = |side: &Record<_>| if overflowed { &self.peak } else { side }.step(lane);
            outcomes.steps.push(self.peak.step(lane));
            outcomes.steps.extend(self.sides.as_flattened().iter().map(step));
        }
    }
}
