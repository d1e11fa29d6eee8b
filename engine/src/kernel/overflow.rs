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

/// Marks for the steps of a block: zero in each lane, or NaN where it has overflowed.
pub(super) struct Overflow<R: Real, S: Simd, const TILE: usize> {
    /// One for each step, and one for the step after. None if nothing can overflow.
    marks: Vec<Pack<R, S, TILE>>,
}

impl<R: Real, S: Simd, const TILE: usize> Overflow<R, S, TILE> {
    /// For blocks of up to `steps` steps. Unless overflow is `possible`, all else does nothing.
    pub(super) fn new(simd: S, steps: usize, possible: bool) -> Self {
        Self { marks: vec![Pack::zero(simd); if possible { steps + 1 } else { 0 }] }
    }

    pub(super) fn clear(&mut self) {
        self.marks.iter_mut().for_each(|mark| mark.lanes_mut().fill(R::narrow(0.0)));
    }

    pub(super) fn copy_from(&mut self, other: &Self) {
        self.marks.copy_from_slice(&other.marks);
    }

    /// Marks what is not finite in `rows`, which has `width` values for each step from `first` on.
    #[inline(always)]
    pub(super) fn check(&mut self, first: usize, rows: &[Pack<R, S, TILE>], width: usize) {
        self.check_scaled(first, rows, width, 1.0);
    }

    /// Likewise, what is so large that a recurrent layer's sums of it might not be finite.
    #[inline(always)]
    pub(super) fn check_operands(&mut self, first: usize, rows: &[Pack<R, S, TILE>], width: usize) {
        self.check_scaled(first, rows, width, HEADROOM);
    }

    #[inline(always)]
    fn check_scaled(&mut self, first: usize, rows: &[Pack<R, S, TILE>], width: usize, scale: f64) {
        for (mark, row) in self.marks.iter_mut().skip(first).zip(rows.chunks(width)) {
            let mut found = *mark;
            for &value in row {
                found = (value * value.constant(scale)).mul_add(value.constant(0.0), found);
            }
            *mark = found;
        }
    }

    /// Ends a block of `steps` steps. Its `outputs`, which are `width` for each step from `first`
    /// on, become NaN from a lane's first overflow on, and so will those of later blocks.
    #[inline(always)]
    pub(super) fn spoil(
        &mut self,
        [first, steps]: [usize; 2],
        outputs: &mut [Pack<R, S, TILE>],
        width: usize,
    ) {
        let Some(&(mut so_far)) = self.marks.first() else { return };
        let mut rows = outputs.chunks_mut(width);
        for (step, mark) in self.marks[..=steps].iter_mut().enumerate() {
            so_far = so_far + *mark;
            *mark = mark.constant(0.0);
            if step >= first {
                for y in rows.next().unwrap_or_default() {
                    *y = *y + so_far;
                }
            }
        }
        self.marks[0] = so_far;
    }
}
