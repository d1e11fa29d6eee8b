//! Noticing that a scenario's numbers have grown too large.
//!
//! Vector `min` and `max` lose a NaN, and a saturating activation hides an infinity, so values are
//! looked at before they reach those.

use pulp::Simd;

use super::pack::{Pack, Real};

/// Signals no larger than this cannot make a recurrent layer's sums overflow, even in `f32`, given
/// the limits on a model's weights and widths.
pub(super) const HARMLESS: f64 = (1_u64 << 55) as f64;
/// What takes a signal of twice that size to infinity in `f32`.
const HEADROOM: f64 = (1_u128 << 72) as f64;

/// Zero in each lane, until it overflows; then NaN.
#[derive(Clone, Copy)]
pub(super) struct Overflow<R: Real, S: Simd, const TILE: usize>(Pack<R, S, TILE>);

impl<R: Real, S: Simd, const TILE: usize> Overflow<R, S, TILE> {
    #[inline(always)]
    pub(super) fn none(simd: S) -> Self {
        Self(Pack::zero(simd))
    }

    /// Marks the lanes in which `value` is not finite.
    #[inline(always)]
    pub(super) fn check(&mut self, value: Pack<R, S, TILE>) {
        self.0 = value.mul_add(value.constant(0.0), self.0);
    }

    /// Marks the lanes in which `value` is so large that a recurrent layer's sums might not be.
    #[inline(always)]
    pub(super) fn check_operand(&mut self, value: Pack<R, S, TILE>) {
        self.check(value * value.constant(HEADROOM));
    }

    /// `value`, with NaN in the lanes that have overflowed.
    #[inline(always)]
    pub(super) fn mark(self, value: Pack<R, S, TILE>) -> Pack<R, S, TILE> {
        value + self.0
    }
}
