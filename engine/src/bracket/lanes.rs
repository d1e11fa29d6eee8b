//! A few numbers that are worked on together, in loops that the compiler turns into vector code.
//!
//! Every operation is exactly rounded, so each instruction set gives the same bits.

use std::ops::{Add, AddAssign, Mul, Sub};

use pulp::Simd;

pub(super) const LANES: usize = 16;

#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(super) struct Lanes(pub(super) [f64; LANES]);

impl Lanes {
    pub(super) const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    fn zip(mut self, other: impl Into<Self>, operation: impl Fn(f64, f64) -> f64) -> Self {
        let other = other.into();
        for lane in 0..LANES {
            self.0[lane] = operation(self.0[lane], other.0[lane]);
        }
        self
    }

    /// `positive` in the lanes that are above zero, and `otherwise` in the rest.
    #[inline(always)]
    pub(super) fn pick(mut self, positive: impl Into<Self>, otherwise: impl Into<Self>) -> Self {
        let (positive, otherwise) = (positive.into(), otherwise.into());
        for lane in 0..LANES {
            self.0[lane] = if self.0[lane] > 0.0 { positive.0[lane] } else { otherwise.0[lane] };
        }
        self
    }

    /// The larger value, or `floor` in place of a NaN.
    #[inline(always)]
    pub(super) fn at_least(self, floor: impl Into<Self>) -> Self {
        self.zip(floor, |value, floor| if value > floor { value } else { floor })
    }

    /// The smaller value, or `ceiling` in place of a NaN.
    #[inline(always)]
    pub(super) fn at_most(self, ceiling: impl Into<Self>) -> Self {
        self.zip(ceiling, |value, ceiling| if value < ceiling { value } else { ceiling })
    }

    #[inline(always)]
    pub(super) fn abs(self) -> Self {
        self.zip(self, |value, _| value.abs())
    }

    /// Infinity in the lanes that are not finite.
    #[inline(always)]
    pub(super) fn or_infinite(self) -> Self {
        self.zip(f64::INFINITY, |value, infinity| if value.is_finite() { value } else { infinity })
    }

    /// Adds `weight * other`. Left to itself, the compiler would vectorise the caller's loop over
    /// the weights instead, with slow gathers.
    #[inline(always)]
    pub(super) fn add_scaled<S: Simd>(&mut self, simd: S, weight: f64, other: &Self) {
        let (sums, terms) = (S::as_mut_simd_f64s(&mut self.0).0, S::as_simd_f64s(&other.0).0);
        for (sum, &term) in sums.iter_mut().zip(terms) {
            *sum = simd.add_f64s(*sum, simd.mul_f64s(simd.splat_f64s(weight), term));
        }
    }

    /// The product, which is zero where `self` is, even if `other` is infinite.
    #[inline(always)]
    pub(super) fn weigh(self, other: Self) -> Self {
        self.zip(other, |weight, value| if weight == 0.0 { 0.0 } else { weight * value })
    }
}

impl From<f64> for Lanes {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self([value; LANES])
    }
}

macro_rules! operator {
    ($name:ident, $method:ident) => {
        impl<T: Into<Lanes>> $name<T> for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                self.zip(other, f64::$method)
            }
        }
    };
}
operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
