//! Gaussian noise for a pack of scenarios, by the Box-Muller transform.
//!
//! A library's sampler branches and calls the platform's `exp` and `ln`, which costs more than a
//! small model's whole step. Plain series run in vectors, and give the same bits everywhere.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2, PI};

use super::stream::Draws;

pub(super) struct Gaussian<D> {
    streams: Vec<D>,
    deviation: f64,
    /// One transform gives two steps.
    pair: [Vec<f64>; 2],
    step: usize,
}

impl<D: Draws> Gaussian<D> {
    pub(super) fn new(streams: Vec<D>, deviation: f64) -> Self {
        Self { pair: [(); 2].map(|()| vec![0.0; streams.len()]), streams, deviation, step: 0 }
    }

    #[inline(always)]
    pub(super) fn advance(&mut self) -> &[f64] {
        let turn = self.step % 2;
        if turn == 0 {
            let [first, second] = &mut self.pair;
            for ((first, second), stream) in
                first.iter_mut().zip(&mut *second).zip(&mut self.streams)
            {
                (*first, *second) = (stream.symmetric(), stream.symmetric());
            }
            for (first, second) in first.iter_mut().zip(second) {
                let length = self.deviation * (-2.0 * ln(0.5 - 0.5 * *first)).sqrt();
                let (sine, cosine) = sine_and_cosine(FRAC_PI_2 * *second);
                // Doubling the angle covers the whole circle.
                (*first, *second) =
                    (length * 2.0 * sine * cosine, length * (1.0 - 2.0 * sine * sine));
            }
        }
        self.step += 1;
        &self.pair[turn]
    }
}

/// The two latent variables from which the transform makes these two standard normal numbers.
pub(crate) fn latents_of_pair([first, second]: [f64; 2]) -> [f64; 2] {
    let square = first * first + second * second;
    [1.0 - 2.0 * libm::exp(-square / 2.0), libm::atan2(first, second) / PI]
}

/// `ln(x)` for a normal `x`, to 1e-12: with `x = 2^n m` and `m` near 1, `ln(m)` is twice the
/// inverse `tanh` of `(m - 1) / (m + 1)`.
#[inline(always)]
fn ln(x: f64) -> f64 {
    let exponent = x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i64 >> 52;
    let near_one = f64::from_bits(x.to_bits().wrapping_sub((exponent << 52) as u64));
    let ratio = (near_one - 1.0) / (near_one + 1.0);
    let mut series = 0.0;
    for power in [13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
        series = series * (ratio * ratio) + 2.0 / power;
    }
    f64::from(exponent as i32) * LN_2 + ratio * series
}

/// Taylor's series, to 1e-12 within a right angle of zero.
#[inline(always)]
fn sine_and_cosine(angle: f64) -> (f64, f64) {
    let (square, mut sine, mut cosine) = (angle * angle, 1.0, 1.0);
    for power in [16.0, 14.0, 12.0, 10.0, 8.0, 6.0, 4.0, 2.0] {
        sine = 1.0 - sine * (square * (1.0 / (power * (power + 1.0))));
        cosine = 1.0 - cosine * (square * (1.0 / (power * (power - 1.0))));
    }
    (angle * sine, cosine)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_are_as_accurate_as_stated() {
        for share in (0..=10_000).map(|step| f64::from(step) / 10_000.0) {
            let (x, angle) = ((-53.0 * share).exp2(), FRAC_PI_2 * (2.0 * share - 1.0));
            let (sine, cosine) = sine_and_cosine(angle);
            assert!(ln(x) <= 0.0 && (ln(x) - x.ln()).abs() < 1e-12, "{x}");
            assert!((sine - angle.sin()).abs() < 1e-12 && (cosine - angle.cos()).abs() < 1e-12);
        }
    }
}
