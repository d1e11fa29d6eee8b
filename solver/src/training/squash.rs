//! The activations on several values at once, accurate to rounding.
//!
//! `libm`'s branch and so cannot be vectorised; with them, half of training went into exponentials.

use std::f64::consts::{LN_2, LOG2_E};

pub(super) const LANES: usize = 8;
pub(super) type Lanes = [f64; LANES];

#[inline(always)]
pub(super) fn sigmoid(mut values: Lanes) -> Lanes {
    for z in &mut values {
        let (numerator, denominator) = exp(-*z);
        *z = denominator / (denominator + numerator);
    }
    values
}

#[inline(always)]
pub(super) fn tanh(mut values: Lanes) -> Lanes {
    for z in &mut values {
        let (numerator, denominator) = exp(2.0 * *z);
        *z = (numerator - denominator) / (numerator + denominator);
    }
    values
}

/// `exp(z)` as a fraction, so that the caller's division is the only one.
///
/// With `z = k ln 2 + r` and `|r| <= ln 2 / 2`, it is `2^k` times the [6/6] Padé approximant of
/// `exp(r)`, whose error is below 1e-18.
#[inline(always)]
fn exp(z: f64) -> (f64, f64) {
    /// Adding this rounds to a whole number `k`, and leaves the exponent of `2^k` in the low bits.
    const ROUND: f64 = (3_u64 << 51) as f64 + 1023.0;
    let z = z.clamp(-600.0, 600.0);
    let shifted = z * LOG2_E + ROUND;
    let r = z - (shifted - ROUND) * LN_2;
    let square = r * r;
    let even = 665_280.0 + square * (75_600.0 + square * (840.0 + square));
    let odd = r * (332_640.0 + square * (10_080.0 + square * 42.0));
    ((even + odd) * f64::from_bits(shifted.to_bits() << 52), even - odd)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_activations_match_libm_to_rounding() {
        let sweep = (-50_000..50_000).map(|step| f64::from(step) / 997.0);
        for z in sweep.chain([-1e300, -710.0, 710.0, 1e300]) {
            assert!((sigmoid([z; LANES])[0] - 1.0 / (1.0 + libm::exp(-z))).abs() < 5e-16, "{z}");
            assert!((tanh([z; LANES])[0] - libm::tanh(z)).abs() < 5e-16, "{z}");
        }
        assert!(sigmoid([f64::NAN; LANES])[0].is_nan());
    }
}
