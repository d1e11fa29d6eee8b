//! A number per scenario, with the arithmetic of a single number.
//!
//! Every operation here is exactly rounded, so the instruction set cannot change a result. All of
//! them must inline into the function that enables the CPU's features, or they become calls.

use std::ops::{Add, Div, Mul, Sub};

use pulp::Simd;
use pulp::bytemuck::{Pod, cast, cast_slice, cast_slice_mut};

use crate::scenario::Sample;

/// `f32` or `f64`, with its vector instructions.
pub(crate) trait Real: Sample + Pod + Into<f64> + Send + Sync {
    type Vector<S: Simd>: Pod;
    const FRACTION_BITS: u32;
    const EXPONENT_BIAS: u32;

    fn splat<S: Simd>(simd: S, value: Self) -> Self::Vector<S>;
    fn add<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn sub<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn mul<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn div<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn min<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn max<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    /// `a b + c`.
    fn mul_add<S: Simd>(simd: S, operands: [Self::Vector<S>; 3]) -> Self::Vector<S>;
    /// `c - a b`.
    fn negated_mul_add<S: Simd>(simd: S, operands: [Self::Vector<S>; 3]) -> Self::Vector<S>;
    /// `if a > b { c } else { d }`.
    fn select_greater<S: Simd>(simd: S, operands: [Self::Vector<S>; 4]) -> Self::Vector<S>;
    /// `if a == b { c } else { d }`.
    fn select_equal<S: Simd>(simd: S, operands: [Self::Vector<S>; 4]) -> Self::Vector<S>;
    /// Moves the lowest bits of each number into its exponent field. The 32 bits above them must be
    /// zero in the fraction.
    fn shift_into_exponent<S: Simd>(simd: S, vector: Self::Vector<S>) -> Self::Vector<S>;
}

macro_rules! real {
    (
        $real:ident, $vector:ident, $splat:ident, $mul_add:ident, $negated:ident,
        $greater:ident, $equal:ident, $select:ident, $($name:ident = $binary:ident),*
    ) => {
        impl Real for $real {
            type Vector<S: Simd> = S::$vector;
            const FRACTION_BITS: u32 = $real::MANTISSA_DIGITS - 1;
            const EXPONENT_BIAS: u32 = $real::MAX_EXP as u32 - 1;

            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$vector {
                simd.$splat(value)
            }
            $(
                #[inline(always)]
                fn $name<S: Simd>(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
                    simd.$binary(a, b)
                }
            )*
            #[inline(always)]
            fn mul_add<S: Simd>(simd: S, [a, b, c]: [S::$vector; 3]) -> S::$vector {
                simd.$mul_add(a, b, c)
            }
            #[inline(always)]
            fn negated_mul_add<S: Simd>(simd: S, [a, b, c]: [S::$vector; 3]) -> S::$vector {
                simd.$negated(a, b, c)
            }
            #[inline(always)]
            fn select_greater<S: Simd>(simd: S, [a, b, c, d]: [S::$vector; 4]) -> S::$vector {
                // pulp's selection of floats is not always inlined, but that of words is.
                cast(simd.$select(simd.$greater(a, b), cast(c), cast(d)))
            }
            #[inline(always)]
            fn select_equal<S: Simd>(simd: S, [a, b, c, d]: [S::$vector; 4]) -> S::$vector {
                cast(simd.$select(simd.$equal(a, b), cast(c), cast(d)))
            }
            #[inline(always)]
            fn shift_into_exponent<S: Simd>(simd: S, vector: S::$vector) -> S::$vector {
                let mut vector = [vector];
                let bits = simd.splat_u32s(Self::FRACTION_BITS);
                for words in cast_slice_mut::<_, S::u32s>(&mut vector) {
                    *words = simd.wrapping_dyn_shl_u32s(*words, bits);
                }
                // pulp shifts only 32-bit words, modulo 32; swapping each pair does the rest.
                if Self::FRACTION_BITS > u32::BITS {
                    for pairs in cast_slice_mut::<_, S::c32s>(&mut vector) {
                        *pairs = simd.swap_re_im_c32s(*pairs);
                    }
                }
                vector[0]
            }
        }
    };
}

real! {
    f32, f32s, splat_f32s, mul_add_f32s, negate_mul_add_f32s, greater_than_f32s, equal_f32s,
    select_u32s,
    add = add_f32s, sub = sub_f32s, mul = mul_f32s, div = div_f32s, min = min_f32s, max = max_f32s
}
real! {
    f64, f64s, splat_f64s, mul_add_f64s, negate_mul_add_f64s, greater_than_f64s, equal_f64s,
    select_u64s,
    add = add_f64s, sub = sub_f64s, mul = mul_f64s, div = div_f64s, min = min_f64s, max = max_f64s
}

/// A tile of `TILE` vector registers. Working on several at once hides the instructions' latency,
/// and lets one load of a weight serve them all.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Pack<R: Real, S: Simd, const TILE: usize> {
    vectors: [R::Vector<S>; TILE],
    simd: S,
}

/// Evaluates `$vector` for each register `$at` of a tile. A closure might not inline.
macro_rules! each {
    ($pack:ident, |$at:ident| $vector:expr) => {{
        let mut result = $pack;
        for $at in 0..TILE {
            result.vectors[$at] = $vector;
        }
        result
    }};
}

impl<R: Real, S: Simd, const TILE: usize> Pack<R, S, TILE> {
    pub(crate) const LANES: usize = TILE * size_of::<R::Vector<S>>() / size_of::<R>();

    #[inline(always)]
    pub(crate) fn zero(simd: S) -> Self {
        Self { vectors: [R::splat(simd, R::narrow(0.0)); TILE], simd }
    }

    #[inline(always)]
    pub(crate) fn simd(&self) -> S {
        self.simd
    }

    /// A pack like this one with `value` in every lane.
    #[inline(always)]
    pub(crate) fn splat(self, value: R) -> Self {
        Self { vectors: [R::splat(self.simd, value); TILE], simd: self.simd }
    }

    #[inline(always)]
    pub(crate) fn constant(self, value: f64) -> Self {
        self.splat(R::narrow(value))
    }

    #[inline(always)]
    pub(crate) fn lanes(&self) -> &[R] {
        cast_slice(&self.vectors)
    }

    #[inline(always)]
    pub(crate) fn lanes_mut(&mut self) -> &mut [R] {
        cast_slice_mut(&mut self.vectors)
    }

    /// `self b + c`, rounded once.
    #[inline(always)]
    pub(crate) fn mul_add(self, b: Self, c: Self) -> Self {
        each!(self, |at| R::mul_add(self.simd, [self.vectors[at], b.vectors[at], c.vectors[at]]))
    }

    /// `c - self b`, rounded once.
    #[inline(always)]
    pub(crate) fn negated_mul_add(self, b: Self, c: Self) -> Self {
        each!(self, |at| R::negated_mul_add(
            self.simd,
            [self.vectors[at], b.vectors[at], c.vectors[at]]
        ))
    }

    /// Instruction sets disagree on NaN here and in `max`: look for it before, not after.
    #[inline(always)]
    pub(crate) fn min(self, other: Self) -> Self {
        each!(self, |at| R::min(self.simd, self.vectors[at], other.vectors[at]))
    }

    #[inline(always)]
    pub(crate) fn max(self, other: Self) -> Self {
        each!(self, |at| R::max(self.simd, self.vectors[at], other.vectors[at]))
    }

    #[inline(always)]
    pub(crate) fn clamp(self, low: f64, high: f64) -> Self {
        self.max(self.constant(low)).min(self.constant(high))
    }

    /// `if self > other { then } else { otherwise }`.
    #[inline(always)]
    pub(crate) fn select_greater(self, other: Self, then: Self, otherwise: Self) -> Self {
        each!(self, |at| R::select_greater(
            self.simd,
            [self.vectors[at], other.vectors[at], then.vectors[at], otherwise.vectors[at]]
        ))
    }

    /// `if self == other { then } else { otherwise }`.
    #[inline(always)]
    pub(crate) fn select_equal(self, other: Self, then: Self, otherwise: Self) -> Self {
        each!(self, |at| R::select_equal(
            self.simd,
            [self.vectors[at], other.vectors[at], then.vectors[at], otherwise.vectors[at]]
        ))
    }

    #[inline(always)]
    pub(crate) fn nan_as_infinity(self) -> Self {
        let infinity = self.constant(f64::INFINITY);
        infinity.select_greater(self, self, infinity)
    }

    /// Rounds away what is below about 1e-18, so that a decaying state never reaches the subnormal
    /// numbers, on which some CPUs are a hundred times slower.
    #[inline(always)]
    pub(crate) fn flushed(self) -> Self {
        let small = self.constant(1.0 / (1_u64 << 36) as f64);
        (self + small) - small
    }

    #[inline(always)]
    pub(crate) fn shift_into_exponent(self) -> Self {
        each!(self, |at| R::shift_into_exponent(self.simd, self.vectors[at]))
    }
}

macro_rules! operator {
    ($($operator:ident::$name:ident),*) => {$(
        impl<R: Real, S: Simd, const TILE: usize> $operator for Pack<R, S, TILE> {
            type Output = Self;

            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                each!(self, |at| R::$name(self.simd, self.vectors[at], other.vectors[at]))
            }
        }
    )*};
}

operator!(Add::add, Sub::sub, Mul::mul, Div::div);
