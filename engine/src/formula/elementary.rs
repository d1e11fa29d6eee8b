//! `exp`, `log`, `sin` and their kin, from exactly rounded operations and without branches, so that
//! they vectorise and give the same bits on every CPU.
//!
//! Each reduces its argument to a short interval around 0, and there sums a Taylor series whose
//! first neglected term is below 1e-17 of the result. The tests hold them to 4 units in the last
//! place.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E};

/// The largest angle, in radians. Beyond it an `f64` hardly resolves a turn, and the result is NaN.
pub(super) const MAX_ANGLE: f64 = 1e12;

/// Adding this rounds a number to a whole one, which is left in the sum's lowest bits.
const ROUNDER: f64 = (3_u64 << 51) as f64;
/// What `LN_2` lacks of the true value.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;
/// What `FRAC_PI_2` lacks of the true value, as a sum of two.
const FRAC_PI_2_REST: [f64; 2] = [6.123_233_995_736_766e-17, -1.497_384_904_859_169_8e-33];
const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
const EXPONENT_BIAS: f64 = 1023.0;

/// `(exp(x) - 1 - x) / x^2`, in powers of `x`.
const EXP_SERIES: [f64; 12] = inverse_factorials(2, 1);
/// `(x - sin(x)) / x^3`, in powers of `-x^2`.
const SIN_SERIES: [f64; 8] = inverse_factorials(3, 2);
/// `(1 - cos(x)) / x^2`, in powers of `-x^2`.
const COS_SERIES: [f64; 8] = inverse_factorials(2, 2);
/// `(atanh(x) - x) / x^3`, in powers of `x^2`.
const ATANH_SERIES: [f64; 10] = {
    let (mut terms, mut at) = ([0.0; 10], 0);
    while at < terms.len() {
        terms[at] = 1.0 / (2 * at + 3) as f64;
        at += 1;
    }
    terms
};

/// `1 / first!`, `1 / (first + stride)!` and so on.
const fn inverse_factorials<const COUNT: usize>(first: usize, stride: usize) -> [f64; COUNT] {
    let (mut terms, mut factorial, mut factor, mut at) = ([0.0; COUNT], 1.0, 1, 0);
    while at < COUNT {
        factorial *= factor as f64;
        if factor == first + at * stride {
            terms[at] = 1.0 / factorial;
            at += 1;
        }
        factor += 1;
    }
    terms
}

#[inline(always)]
fn polynomial<const COUNT: usize>(coefficients: [f64; COUNT], x: f64) -> f64 {
    let mut sum = coefficients[COUNT - 1];
    for at in (0..COUNT - 1).rev() {
        sum = sum.mul_add(x, coefficients[at]);
    }
    sum
}

/// `2^n`, for a whole `n` that gives a normal number.
#[inline(always)]
fn power_of_two(n: f64) -> f64 {
    f64::from_bits((n + (ROUNDER + EXPONENT_BIAS)).to_bits() << FRACTION_BITS)
}

/// A whole `n` and a small `rest` such that `exp(x) = 2^n (1 + rest)`.
#[inline(always)]
fn split_exp(x: f64) -> (f64, f64) {
    let n = x.mul_add(LOG2_E, ROUNDER) - ROUNDER;
    let reduced = n.mul_add(-LN_2_REST, n.mul_add(-LN_2, x));
    (n, (reduced * reduced).mul_add(polynomial(EXP_SERIES, reduced), reduced))
}

#[inline(always)]
pub(super) fn exp(x: f64) -> f64 {
    // The result is 0 or infinite beyond these ends. `2^n` is applied in halves, since near them it
    // is no normal number itself.
    let (n, rest) = split_exp(x.clamp(-750.0, 750.0));
    let half = n.mul_add(0.5, ROUNDER) - ROUNDER;
    (1.0 + rest) * power_of_two(half) * power_of_two(n - half)
}

#[inline(always)]
pub(super) fn tanh(x: f64) -> f64 {
    // From 20 on the result rounds to 1.
    let (n, rest) = split_exp(2.0 * x.abs().clamp(0.0, 20.0));
    let scale = power_of_two(n);
    let exp_minus_one = scale.mul_add(rest, scale - 1.0);
    (exp_minus_one / (exp_minus_one + 2.0)).copysign(x)
}

#[inline(always)]
pub(super) fn log(x: f64) -> f64 {
    let lift = if x < f64::MIN_POSITIVE { 64.0 } else { 0.0 };
    let normal = x * power_of_two(lift);

    // `x = 2^n m` with `m` between `1 / sqrt(2)` and `sqrt(2)`.
    let least = FRAC_1_SQRT_2.to_bits();
    let bits = normal.to_bits().wrapping_add(1.0_f64.to_bits() - least);
    let biased = f64::from_bits(ROUNDER.to_bits() | (bits >> FRACTION_BITS)) - ROUNDER;
    let n = biased - EXPONENT_BIAS - lift;
    let m = f64::from_bits((bits & ((1 << FRACTION_BITS) - 1)).wrapping_add(least));

    // `log(m) = 2 atanh(s)`.
    let s = (m - 1.0) / (m + 1.0);
    let atanh = (s * s * s).mul_add(polynomial(ATANH_SERIES, s * s), s);
    let finite = n.mul_add(LN_2, n.mul_add(LN_2_REST, 2.0 * atanh));
    let positive = if x < f64::INFINITY { finite } else { x };
    let otherwise = if x == 0.0 { f64::NEG_INFINITY } else { f64::NAN };
    if x > 0.0 { positive } else { otherwise }
}

#[inline(always)]
fn sin_and_cos(x: f64) -> (f64, f64) {
    let x = if x.abs() <= MAX_ANGLE { x } else { f64::NAN };
    let rounded = x.mul_add(FRAC_2_PI, ROUNDER);
    let quarters = rounded - ROUNDER;
    let mut angle = quarters.mul_add(-FRAC_PI_2, x);
    for rest in FRAC_PI_2_REST {
        angle = quarters.mul_add(-rest, angle);
    }
    let square = -(angle * angle);
    let sin = (angle * square).mul_add(polynomial(SIN_SERIES, square), angle);
    let cos = square.mul_add(polynomial(COS_SERIES, square), 1.0);

    let (sin, cos) = if rounded.to_bits() & 1 == 0 { (sin, cos) } else { (cos, -sin) };
    if rounded.to_bits() & 2 == 0 { (sin, cos) } else { (-sin, -cos) }
}

#[inline(always)]
pub(super) fn sin(x: f64) -> f64 {
    sin_and_cos(x).0
}

#[inline(always)]
pub(super) fn cos(x: f64) -> f64 {
    sin_and_cos(x).1
}

#[inline(always)]
pub(super) fn tan(x: f64) -> f64 {
    let (sin, cos) = sin_and_cos(x);
    sin / cos
}

/// `libm` too uses only exactly rounded operations, but runs a lane at a time. It takes `NaN^0` and
/// `1^NaN` for 1.
pub(super) fn power(base: f64, exponent: f64) -> f64 {
    if base.is_nan() || exponent.is_nan() { f64::NAN } else { libm::pow(base, exponent) }
}
