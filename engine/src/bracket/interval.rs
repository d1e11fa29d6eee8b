//! Interval arithmetic that rounds outward.

use serde::{Deserialize, Serialize};

use crate::model::MAX_WIDTH;

/// The allowance for one operation's rounding, relative to the size of its terms. It covers the
/// longest sum twice over: once as computed here, and once as the reference stepper computes it.
pub(super) const ROUNDING: f64 = (2 * MAX_WIDTH + 8) as f64 * f64::EPSILON;
/// The allowance for results that underflow.
pub(super) const UNDERFLOW: f64 = 1e-100;

/// The numbers from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interval {
    /// The least value.
    pub low: f64,
    /// The greatest value.
    pub high: f64,
}

impl Interval {
    /// Every number.
    pub(crate) const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);

    /// The interval with these ends.
    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    /// The numbers no further than `radius` from zero.
    pub(super) const fn within(radius: f64) -> Self {
        Self::new(-radius, radius)
    }

    /// The numbers no further than `radius` from `center`.
    pub(super) const fn around(center: f64, radius: f64) -> Self {
        Self::new(-(radius - center), center + radius)
    }

    /// Whether all of `other` lies in this interval.
    pub(super) fn encloses(self, other: Self) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    pub(super) const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    pub(super) fn contains(self, value: f64) -> bool {
        self.encloses(Self::point(value))
    }

    pub(super) fn center(self) -> f64 {
        0.5 * (self.low + self.high)
    }

    pub(super) fn width(self) -> f64 {
        self.high - self.low
    }

    pub(super) fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    pub(super) fn clamp(self, value: f64) -> f64 {
        value.max(self.low).min(self.high)
    }

    pub(super) fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// The common part, or a point if there is none.
    pub(super) fn meet(self, other: Self) -> Self {
        Self::new(self.clamp(other.low), self.clamp(other.high))
    }

    /// The common part, if there is one.
    pub(super) fn common(self, other: Self) -> Option<Self> {
        let common = Self::new(self.low.max(other.low), self.high.min(other.high));
        (common.low <= common.high).then_some(common)
    }

    pub(super) fn is_divisible(self) -> bool {
        self.low < self.center() && self.center() < self.high
    }

    pub(super) fn halves(self) -> [Self; 2] {
        [Self::new(self.low, self.center()), Self::new(self.center(), self.high)]
    }

    /// Moves the ends out by `below` and `above`. An end that overflowed becomes unbounded.
    pub(super) fn widened(self, below: f64, above: f64) -> Self {
        // `max` and `min` return their other argument for a NaN.
        Self::new((self.low - below).max(Self::ALL.low), (self.high + above).min(Self::ALL.high))
    }

    /// Moves each end out by `share` of its own size, plus `floor`.
    pub(super) fn padded(self, share: f64, floor: f64) -> Self {
        self.widened(share * self.low.abs() + floor, share * self.high.abs() + floor)
    }

    /// Moves each end out by the factor `1 + share` or `1 - share`.
    pub(super) fn stretched(self, share: f64) -> Self {
        let up = |end: f64| end * (1.0 + share.copysign(end));
        Self::new(-up(-self.low), up(self.high))
    }

    /// Encloses every product of a value from each interval.
    pub(super) fn times(self, other: Self) -> Self {
        let corners = [self.low, self.high].map(|end| {
            Self::point(product(end, other.low)).hull(Self::point(product(end, other.high)))
        });
        corners[0].hull(corners[1]).padded(ROUNDING, UNDERFLOW)
    }

    /// Encloses `bias` plus every weighted sum of a value from each interval.
    pub(super) fn affine(bias: f64, terms: impl Iterator<Item = (f64, Self)>) -> Self {
        let mut sum = Self::point(bias);
        let (mut below, mut above) = (bias.abs(), bias.abs());
        for (weight, Self { low, high }) in terms.filter(|(weight, _)| *weight != 0.0) {
            let (low, high) = (weight * low, weight * high);
            let (low, high) = if low < high { (low, high) } else { (high, low) };
            sum = Self::new(sum.low + low, sum.high + high);
            below += low.abs();
            above += high.abs();
        }
        sum.widened(ROUNDING * below + UNDERFLOW, ROUNDING * above + UNDERFLOW)
    }

    /// Encloses every `share * kept + (1 - share) * fresh`, for shares within [0, 1].
    pub(super) fn blend(share: Self, kept: Self, fresh: Self) -> Self {
        let at = |share: f64| Self::affine(0.0, [(share, kept), (1.0 - share, fresh)].into_iter());
        at(share.low).hull(at(share.high)).meet(kept.blended_with(fresh))
    }

    /// An interval that holds this one, and that no number of blends with `fresh` can leave.
    ///
    /// That needs no allowance on the kept value, even in `f64`. From a share of 1/2 up, `1 - share`
    /// is exact, so the one rounding of `share * kept` leaves the sum less than half a unit beyond
    /// the end, to which it rounds back. At smaller shares the padding outweighs all rounding.
    pub(super) fn blended_with(self, fresh: Self) -> Self {
        self.hull(fresh.padded(ROUNDING, UNDERFLOW))
    }
}

/// An infinite end stands for ever larger numbers, and zero times any of them is zero.
fn product(left: f64, right: f64) -> f64 {
    if left == 0.0 || right == 0.0 { 0.0 } else { left * right }
}
