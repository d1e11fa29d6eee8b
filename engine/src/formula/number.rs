//! The arithmetic that formulas are written over.
//!
//! Each function is defined once, for a single number and without branches. The lanes apply it in a
//! loop, which the compiler vectorises.

use super::elementary;

/// A function of one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "each is the function of its name")]
pub enum Unary {
    Negate,
    Abs,
    Sqrt,
    Exp,
    Log,
    Sin,
    Cos,
    Tan,
    Tanh,
    Sign,
    Floor,
}

/// A function of two numbers. A comparison gives its robustness.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "each is the function of its name")]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    Min,
    Max,
    Below,
    AtMost,
    Above,
    AtLeast,
}

impl Binary {
    pub(super) fn is_comparison(self) -> bool {
        matches!(self, Self::Below | Self::AtMost | Self::Above | Self::AtLeast)
    }
}

/// What a [`Monitor`](super::Monitor) computes in: `f32`, `f64`, or a number with its derivatives.
///
/// NaN passes through every function. A robustness is never 0: a tie is [`TIE`](Self::TIE) if the
/// comparison holds, and its negative if not. So the sign of any robustness is its truth.
pub trait Number: Copy + PartialOrd {
    /// The least positive normal number.
    const TIE: f64;

    /// The nearest number to `value`.
    fn constant(value: f64) -> Self;
    /// The number itself, exactly.
    fn value(self) -> f64;
    /// Whether it is not a number.
    fn is_nan(self) -> bool;
    /// `function(self)`.
    fn unary(self, function: Unary) -> Self;
    /// `function(self, other)`.
    fn binary(self, function: Binary, other: Self) -> Self;

    /// The minimum or the maximum, as `function` says, of this number and one that it beats. That is
    /// this number, unless a gradient is being smoothed.
    #[inline(always)]
    fn beating(self, _function: Binary, _loser: Self) -> Self {
        self
    }

    /// `then` where this robustness holds, and `otherwise` where it fails.
    #[inline(always)]
    fn select(self, then: Self, otherwise: Self) -> Self {
        let chosen = if self > Self::constant(0.0) { then } else { otherwise };
        if self.is_nan() { self } else { chosen }
    }
}

macro_rules! number {
    ($($real:ident),*) => {$(
        impl Number for $real {
            const TIE: f64 = $real::MIN_POSITIVE as f64;

            #[inline(always)]
            fn constant(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn value(self) -> f64 {
                self.into()
            }

            #[inline(always)]
            fn is_nan(self) -> bool {
                $real::is_nan(self)
            }

            #[inline(always)]
            fn unary(self, function: Unary) -> Self {
                match function {
                    Unary::Negate => -self,
                    Unary::Abs => self.abs(),
                    Unary::Sqrt => self.sqrt(),
                    Unary::Floor => self.floor(),
                    Unary::Sign => if self.abs() > 0.0 { self.signum() } else { self },
                    Unary::Exp => Self::constant(elementary::exp(self.value())),
                    Unary::Log => Self::constant(elementary::log(self.value())),
                    Unary::Sin => Self::constant(elementary::sin(self.value())),
                    Unary::Cos => Self::constant(elementary::cos(self.value())),
                    Unary::Tan => Self::constant(elementary::tan(self.value())),
                    Unary::Tanh => Self::constant(elementary::tanh(self.value())),
                }
            }

            #[inline(always)]
            fn binary(self, function: Binary, other: Self) -> Self {
                const TIE: $real = $real::MIN_POSITIVE;
                match function {
                    Binary::Add => self + other,
                    Binary::Subtract => self - other,
                    Binary::Multiply => self * other,
                    Binary::Divide => self / other,
                    Binary::Power => Self::constant(elementary::power(self.value(), other.value())),
                    Binary::Atan2 => Self::constant(libm::atan2(self.value(), other.value())),
                    Binary::Min => if (self < other) | self.is_nan() { self } else { other },
                    Binary::Max => if (self > other) | self.is_nan() { self } else { other },
                    Binary::Below => if self == other { -TIE } else { other - self },
                    Binary::AtMost => if self == other { TIE } else { other - self },
                    Binary::Above => if self == other { -TIE } else { self - other },
                    Binary::AtLeast => if self == other { TIE } else { self - other },
                }
            }
        }
    )*};
}

number!(f32, f64);
