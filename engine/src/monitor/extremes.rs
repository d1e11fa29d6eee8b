//! The extremes of a system's outputs. A scenario that overflows has them all at infinity.

use pulp::Simd;

use super::watcher::Watcher;
use crate::kernel::{Block, Column, Pack, Real, outlined};

/// A value of each trajectory that is tracked, such that larger is further out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extreme {
    /// The peak of `|y(k)|_2`.
    Peak,
    /// Minus the least value of an output.
    Below(usize),
    /// The greatest value of an output.
    Above(usize),
}

impl Extreme {
    /// Those of a system with this many outputs, in the order of their columns.
    pub(crate) fn all(outputs: usize) -> impl Iterator<Item = Self> {
        let sides = (0..outputs).flat_map(|output| [Self::Below(output), Self::Above(output)]);
        [Self::Peak].into_iter().chain(sides)
    }

    /// The tracked value at a step with the outputs `y`.
    pub(crate) fn of(self, y: &[f64]) -> f64 {
        match self {
            Self::Peak => crate::reference::norm(y),
            Self::Below(output) => -y[output],
            Self::Above(output) => y[output],
        }
    }
}

/// Its column among the outcomes.
impl From<Extreme> for usize {
    #[inline]
    fn from(extreme: Extreme) -> Self {
        match extreme {
            Extreme::Peak => 0,
            Extreme::Below(output) => 1 + 2 * output,
            Extreme::Above(output) => 2 + 2 * output,
        }
    }
}

pub(super) struct Extremes<R: Real, S: Simd, const TILE: usize> {
    /// Of `|y|^2`.
    peak: Record<Pack<R, S, TILE>>,
    /// For each output, of `-y` and of `y`.
    sides: Vec<[Record<Pack<R, S, TILE>>; 2]>,
    burn_in: u32,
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

    #[inline(always)]
    fn values(&self, lanes: usize) -> impl Iterator<Item = f64> {
        self.value.lanes()[..lanes].iter().map(|&value| value.into())
    }

    fn step(&self, lane: usize) -> u32 {
        self.step.lanes()[lane].into() as u32
    }
}

impl<R: Real, S: Simd, const TILE: usize> Extremes<R, S, TILE> {
    pub(super) fn new(simd: S, outputs: usize, burn_in: u32, locates: bool) -> Self {
        let unset = Record::unset(simd);
        Self { peak: unset, sides: vec![[unset; 2]; outputs], burn_in, locates }
    }
}

impl<R: Real, S: Simd, const TILE: usize> Watcher<Pack<R, S, TILE>> for Extremes<R, S, TILE> {
    fn start(&mut self) {
        outlined!(self.peak.value.simd(), {
            self.peak = Record::unset(self.peak.value.simd());
            self.sides.fill([self.peak; 2]);
        });
    }

    fn observe(&mut self, block: &Block<'_, Pack<R, S, TILE>>) {
        outlined!(self.peak.value.simd(), {
            let (zero, mut peak) = (self.peak.value.constant(0.0), self.peak);
            for (step, row) in block.outputs.since(self.burn_in).iter() {
                let (step, mut square) = (self.locates.then_some(step), zero);
                for ([below, above], &y) in self.sides.iter_mut().zip(row) {
                    square = y.mul_add(y, square);
                    below.raise(zero - y, step);
                    above.raise(y, step);
                }
                peak.raise(square.nan_as_infinity(), step);
            }
            self.peak = peak;
        });
    }

    fn report(&self, lanes: usize, columns: &mut [Column]) {
        let (peaks, sides) = columns.split_first_mut().expect("the peak has a column");
        peaks.values.extend(self.peak.values(lanes).map(f64::sqrt));
        for (column, side) in sides.iter_mut().zip(self.sides.as_flattened()) {
            // Adding zero settles the sign of a zero, on which instruction sets disagree.
            let value =
                |(value, peak): (f64, f64)| if peak.is_finite() { value + 0.0 } else { peak };
            column.values.extend(side.values(lanes).zip(self.peak.values(lanes)).map(value));
        }
        if !self.locates {
            return;
        }
        for (lane, peak) in self.peak.values(lanes).enumerate() {
            peaks.steps.push(self.peak.step(lane));
            for (column, side) in sides.iter_mut().zip(self.sides.as_flattened()) {
                column.steps.push(if peak.is_finite() { side } else { &self.peak }.step(lane));
            }
        }
    }
}
