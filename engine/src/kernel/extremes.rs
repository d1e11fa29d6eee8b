//! The running extremes of a pack of scenarios.

use pulp::Simd;

use super::outcomes::{Extreme, Outcomes};
use super::pack::{Pack, Real};

pub(super) struct Tracker<R: Real, S: Simd, const TILE: usize> {
    /// The peak is kept squared.
    values: Vec<Pack<R, S, TILE>>,
    /// Empty if the steps are not wanted.
    steps: Vec<Pack<R, S, TILE>>,
}

impl<R: Real, S: Simd, const TILE: usize> Tracker<R, S, TILE> {
    #[inline(always)]
    pub(super) fn new(simd: S, outputs: usize, locates: bool) -> Self {
        let values = vec![Pack::zero(simd); Extreme::all(outputs).count()];
        Self { steps: if locates { values.clone() } else { Vec::new() }, values }
    }

    /// Begins a scenario in each lane.
    #[inline(always)]
    pub(super) fn start(&mut self) {
        for value in &mut self.values {
            *value = value.constant(f64::NEG_INFINITY);
        }
    }

    #[inline(always)]
    pub(super) fn observe(&mut self, step: u32, outputs: &[Pack<R, S, TILE>]) {
        let zero = outputs[0].constant(0.0);
        let mut square = zero;
        for (output, &y) in outputs.iter().enumerate() {
            square = y.mul_add(y, square);
            self.raise(Extreme::Below(output), zero - y, step);
            self.raise(Extreme::Above(output), y, step);
        }
        self.raise(Extreme::Peak, square.nan_as_infinity(), step);
    }

    #[inline(always)]
    fn raise(&mut self, extreme: Extreme, value: Pack<R, S, TILE>, step: u32) {
        let at = extreme.position();
        if let Some(first) = self.steps.get_mut(at) {
            *first = value.select_greater(self.values[at], value.constant(step.into()), *first);
        }
        self.values[at] = self.values[at].max(value);
    }

    /// Appends the first `lanes` lanes.
    pub(super) fn report(&self, lanes: usize, outcomes: &mut Outcomes) {
        for lane in 0..lanes {
            let of_lane = |pack: &Pack<R, S, TILE>| -> f64 { pack.lanes()[lane].into() };
            let peak = of_lane(&self.values[0]).sqrt();
            // Adding zero settles the sign of a zero, on which instruction sets' `max` disagree.
            let side = |pack| if peak.is_finite() { of_lane(pack) + 0.0 } else { peak };
            outcomes.values.push(peak);
            outcomes.values.extend(self.values[1..].iter().map(side));
            let step = |pack| of_lane(if peak.is_finite() { pack } else { &self.steps[0] });
            outcomes.steps.extend(self.steps.iter().map(|pack| step(pack) as u32));
        }
    }
}
