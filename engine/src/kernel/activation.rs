//! The kernel's activation functions.
//!
//! All come from one approximation of `2^t`. Split `t` into the nearest whole number `n` and a rest
//! `f`; then `2^n` is a shift, and `2^f = (E + O) / (E - O)` for an even polynomial `E(f)` and an
//! odd one `O(f)`. With `e = 2^t` held as a fraction, `sigmoid = 1 / (1 + e)` and
//! `tanh = (1 - e) / (1 + e)` are fractions too, so that a product of two needs only one division.

use std::f64::consts::{LN_2, LOG2_E};

use pulp::Simd;

use super::dispatch::outlined;
use super::pack::{Pack, Real};
use crate::model::Activation;

/// `sigmoid(z)` is a function of `2^t` for `t` = this times `z`.
pub(super) const SIGMOID_SCALE: f64 = -LOG2_E;
/// `tanh(z)` is a function of `2^t` for `t` = this times `z`.
pub(super) const TANH_SCALE: f64 = -2.0 * LOG2_E;

/// The approximation of `2^t` in one precision.
pub(crate) trait Approximation: Real {
    /// `E` as a polynomial in `f^2`, highest power first, after a leading coefficient of 1.
    const EVEN: &[f64];
    /// `O / f` as a polynomial in `f^2`, highest power first.
    const ODD: &[f64];
    /// Beyond this `|t|` the functions are constant to working precision.
    const REACH: f64;
    /// The largest absolute error of `sigmoid`, `tanh` and `elu`, for any argument.
    #[cfg_attr(not(test), expect(dead_code, reason = "the tests hold the code to it"))]
    const ERROR_BUDGET: f64;
}

/// A minimax fit on `|f| <= 1/2`, made by `fit_activations.py`.
impl Approximation for f32 {
    const EVEN: &[f64] = &[25.0391067];
    const ODD: &[f64] = &[8.67783884];
    const REACH: f64 = 32.0;
    const ERROR_BUDGET: f64 = 6e-7;
}

/// The (6, 6) Padé approximant of `exp(f ln 2)`, whose own error is below 1e-18.
impl Approximation for f64 {
    const EVEN: &[f64] =
        &[840.0 / LN_2_SQUARED, 75600.0 / LN_2_FOURTH, 665280.0 / (LN_2_FOURTH * LN_2_SQUARED)];
    const ODD: &[f64] =
        &[42.0 / LN_2, 10080.0 / (LN_2_SQUARED * LN_2), 332640.0 / (LN_2_FOURTH * LN_2)];
    const REACH: f64 = 64.0;
    const ERROR_BUDGET: f64 = 6e-16;
}

const LN_2_SQUARED: f64 = LN_2 * LN_2;
const LN_2_FOURTH: f64 = LN_2_SQUARED * LN_2_SQUARED;

/// A quotient whose division is still to be done.
#[derive(Clone, Copy)]
pub(super) struct Fraction<P> {
    pub(super) numerator: P,
    pub(super) denominator: P,
}

/// `2^t = power * above / below`.
pub(super) struct Exponential<P> {
    power: P,
    above: P,
    below: P,
}

impl<R: Approximation, S: Simd, const TILE: usize> Fraction<Pack<R, S, TILE>> {
    #[inline(always)]
    pub(super) fn value(self) -> Pack<R, S, TILE> {
        self.numerator / self.denominator
    }
}

impl<R: Approximation, S: Simd, const TILE: usize> Exponential<Pack<R, S, TILE>> {
    /// `2^(scale z)`, which saturates at `2^-REACH` and `2^REACH`.
    #[inline(always)]
    pub(super) fn saturating(z: Pack<R, S, TILE>, scale: f64) -> Self {
        let reach = R::REACH / scale.abs();
        Self::within_reach(z.clamp(-reach, reach), scale)
    }

    /// `2^(scale z)`, for an exponent known to be within `REACH`.
    #[inline(always)]
    pub(super) fn within_reach(z: Pack<R, S, TILE>, scale: f64) -> Self {
        // Adding this pushes the fraction out of the number and leaves `n + bias` in its low bits.
        let rounder =
            z.constant((3_u64 << (R::FRACTION_BITS - 1)) as f64 + f64::from(R::EXPONENT_BIAS));
        let rounded = z.mul_add(z.constant(scale), rounder);
        let rest = z.mul_add(z.constant(scale), rounder - rounded);

        let square = rest * rest;
        let mut even = rest.mul_add(rest, z.constant(R::EVEN[0]));
        let mut odd = z.constant(R::ODD[0]);
        for term in 1..R::EVEN.len() {
            even = even.mul_add(square, z.constant(R::EVEN[term]));
            odd = odd.mul_add(square, z.constant(R::ODD[term]));
        }
        Self {
            power: rounded.shift_into_exponent(),
            above: rest.mul_add(odd, even),
            below: rest.negated_mul_add(odd, even),
        }
    }

    /// `1 / (1 + 2^t)`.
    #[inline(always)]
    pub(super) fn sigmoid(&self) -> Fraction<Pack<R, S, TILE>> {
        Fraction { numerator: self.below, denominator: self.power.mul_add(self.above, self.below) }
    }

    /// `(1 - 2^t) / (1 + 2^t)`.
    #[inline(always)]
    pub(super) fn tanh(&self) -> Fraction<Pack<R, S, TILE>> {
        Fraction { numerator: self.power.negated_mul_add(self.above, self.below), ..self.sigmoid() }
    }
}

/// Any activation, for any finite argument.
#[inline(always)]
pub(super) fn activate<R: Approximation, S: Simd, const TILE: usize>(
    activation: Activation,
    z: Pack<R, S, TILE>,
) -> Pack<R, S, TILE> {
    let zero = z.constant(0.0);
    match activation {
        Activation::Linear => z,
        Activation::Relu => z.max(zero),
        Activation::Tanh => Exponential::saturating(z, TANH_SCALE).tanh().value(),
        Activation::Sigmoid => Exponential::saturating(z, SIGMOID_SCALE).sigmoid().value(),
        Activation::Elu => {
            let exponential = Exponential::saturating(z.min(zero), LOG2_E);
            z.max(zero) - exponential.tanh().numerator / exponential.below
        }
    }
}

/// Applies an activation in place.
pub(super) fn activate_all<R: Approximation, S: Simd, const TILE: usize>(
    activation: Activation,
    values: &mut [Pack<R, S, TILE>],
) {
    if activation != Activation::Linear {
        outlined!(values[0].simd(), {
            for value in values {
                *value = activate(activation, *value);
            }
        });
    }
}

/// A bound on an activation's values, for arguments no larger than `reach`.
pub(super) fn activated_bound(activation: Activation, reach: f64) -> f64 {
    match activation {
        Activation::Tanh | Activation::Sigmoid => 1.0,
        Activation::Linear | Activation::Relu | Activation::Elu => reach,
    }
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;

    /// Checks every `stride`-th finite `f32`, from the subnormal to the saturated, in precision
    /// `R`.
    fn stays_within_budget<R: Approximation>(stride: u32) {
        (0..=u32::MAX / stride).into_par_iter().for_each(|index| {
            let pack = Pack::<R, _, 1>::zero(pulp::Scalar);
            let z = f64::from(f32::from_bits(index * stride));
            for &activation in Activation::ALL.iter().filter(|_| z.is_finite()) {
                let found: f64 = activate(activation, pack.constant(z)).lanes()[0].into();
                let error = (found - activation.apply(z)).abs();
                assert!(error <= R::ERROR_BUDGET, "{activation:?}({z}) is off by {error}");
            }
        });
    }

    #[test]
    fn activations_stay_within_their_error_budgets() {
        stays_within_budget::<f32>(4099);
        stays_within_budget::<f64>(4099);
    }

    #[test]
    #[ignore = "takes minutes: run it after changing the approximation"]
    fn activations_stay_within_their_error_budgets_for_every_float() {
        stays_within_budget::<f32>(1);
        stays_within_budget::<f64>(1);
    }

    #[test]
    fn saturated_gates_never_leave_their_range() {
        let pack = Pack::<f32, _, 1>::zero(pulp::Scalar);
        let at = |activation, z| activate(activation, pack.constant(z)).lanes()[0];
        assert_eq!(
            [at(Activation::Tanh, -1e30), at(Activation::Tanh, 0.0), at(Activation::Tanh, 1e30)],
            [-1.0, 0.0, 1.0]
        );
        assert_eq!(at(Activation::Sigmoid, 1e30), 1.0);
        assert!((0.0..1e-9).contains(&at(Activation::Sigmoid, -1e30)));
    }
}
