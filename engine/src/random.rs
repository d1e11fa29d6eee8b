//! The random numbers of a splitting, or of a search.

use std::f64::consts::PI;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

pub(crate) struct Random(Xoshiro256PlusPlus);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// The seed of an independent generator.
    pub(crate) fn seed(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Uniform in [-1, 1).
    pub(crate) fn symmetric(&mut self) -> f64 {
        (self.0.next_u64() as i64 >> 11) as f64 * f64::EPSILON
    }

    /// Whether an event of this `probability` happens.
    pub(crate) fn chance(&mut self, probability: f64) -> bool {
        0.5 + 0.5 * self.symmetric() < probability
    }

    /// A standard normal number, by the Box-Muller transform.
    pub(crate) fn gaussian(&mut self) -> f64 {
        let (angle, share) = self.pair();
        (-2.0 * libm::log(1.0 - share)).sqrt() * libm::cos(PI * angle)
    }

    /// Two numbers of 32 bits for the price of one: one uniform in (-1, 1), and one in [0, 1).
    pub(crate) fn pair(&mut self) -> (f64, f64) {
        const UNIT: f64 = 1.0 / (1_u64 << 32) as f64;
        let word = self.0.next_u64();
        ((f64::from(word as i32) + 0.5) * 2.0 * UNIT, f64::from((word >> 32) as u32) * UNIT)
    }

    /// A uniform whole number below `count`.
    pub(crate) fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.0.next_u64()) * count as u128) >> 64) as usize
    }
}
