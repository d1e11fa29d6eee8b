//! The random numbers of the splitting.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

pub(super) struct Random(Xoshiro256PlusPlus);

impl Random {
    pub(super) fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// The seed of an independent generator.
    pub(super) fn seed(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Uniform in [-1, 1).
    pub(super) fn symmetric(&mut self) -> f64 {
        (self.0.next_u64() as i64 >> 11) as f64 * f64::EPSILON
    }

    /// Two numbers of 32 bits for the price of one: one uniform in (-1, 1), and one in [0, 1).
    pub(super) fn pair(&mut self) -> (f64, f64) {
        const UNIT: f64 = 1.0 / (1_u64 << 32) as f64;
        let word = self.0.next_u64();
        ((f64::from(word as i32) + 0.5) * 2.0 * UNIT, f64::from((word >> 32) as u32) * UNIT)
    }

    /// A uniform whole number below `count`.
    pub(super) fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.0.next_u64()) * count as u128) >> 64) as usize
    }
}
