//! A number for each of several scenarios, with the arithmetic of a single number.
//!
//! The count is fixed by the type and every operation is by value, so the compiler makes each loop
//! over the lanes into a few vector instructions. Rust never reorders or fuses floating-point
//! operations, so the instruction set cannot change a result.

use std::iter::zip;

use super::number::{Binary, Number, Unary};

/// An array of numbers, or one of the kernel's packs.
pub trait Lanes: Copy {
    /// What each lane holds.
    type Number: Number;

    /// The lanes. This must inline, and so must `numbers_mut`.
    fn numbers(&self) -> &[Self::Number];
    /// The same, to write to.
    fn numbers_mut(&mut self) -> &mut [Self::Number];

    /// [`Number::binary`] in each lane, if these lanes have instructions of their own for `function`.
    #[inline(always)]
    fn packed_binary(self, _function: Binary, _other: Self) -> Option<Self> {
        None
    }

    /// Likewise, the first of the `choices` where this value is a new lowest or highest beside the
    /// `record`, and else the second. NaN beats every number.
    #[inline(always)]
    fn packed_if_record(
        self,
        _record: Self,
        _is_lowest: bool,
        _choices: [Self; 2],
    ) -> Option<Self> {
        None
    }

    /// Likewise [`Number::select`].
    #[inline(always)]
    fn packed_select(self, _then: Self, _otherwise: Self) -> Option<Self> {
        None
    }
}

impl<N: Number, const COUNT: usize> Lanes for [N; COUNT] {
    type Number = N;

    #[inline(always)]
    fn numbers(&self) -> &[N] {
        self
    }

    #[inline(always)]
    fn numbers_mut(&mut self) -> &mut [N] {
        self
    }
}

/// The operations of [`Number`], in each lane.
pub(crate) trait LaneWise: Lanes {
    /// Lanes like these with `value` in each.
    #[inline(always)]
    fn filled(mut self, value: f64) -> Self {
        for lane in self.numbers_mut() {
            *lane = Number::constant(value);
        }
        self
    }

    #[inline(always)]
    fn unary(mut self, function: Unary) -> Self {
        for lane in self.numbers_mut() {
            *lane = lane.unary(function);
        }
        self
    }

    #[inline(always)]
    fn binary(mut self, function: Binary, other: Self) -> Self {
        if let Some(result) = self.packed_binary(function, other) {
            return result;
        }
        for (lane, &other) in zip(self.numbers_mut(), other.numbers()) {
            *lane = lane.binary(function, other);
        }
        self
    }

    #[inline(always)]
    fn select(mut self, then: Self, otherwise: Self) -> Self {
        if let Some(result) = self.packed_select(then, otherwise) {
            return result;
        }
        for (lane, (&then, &otherwise)) in
            zip(self.numbers_mut(), zip(then.numbers(), otherwise.numbers()))
        {
            *lane = lane.select(then, otherwise);
        }
        self
    }
}

impl<L: Lanes> LaneWise for L {}
