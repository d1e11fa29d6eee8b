//! The random numbers of one scenario.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// What a stream is for. Each has its own, so that no draw shifts another.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    InitialState,
    /// Where a scenario starts in a recording.
    Window,
    Input(usize),
}

/// Independent uniform numbers.
pub(crate) trait Draws {
    /// Uniform in [-1, 1).
    fn symmetric(&mut self) -> f64;

    /// A uniform whole number below `count`.
    fn below(&mut self, count: u64) -> u64;
}

pub(crate) struct Stream(Xoshiro256PlusPlus);

impl Stream {
    /// The map from key to state is one to one, so no two scenarios of any seeds share a stream.
    /// A scenario proper has the `strand` 0, and each other part of its twins has another.
    #[inline]
    pub(super) fn new(seed: u64, index: u64, strand: u32, purpose: Purpose) -> Self {
        let purpose = match purpose {
            Purpose::InitialState => 0,
            Purpose::Window => 1,
            Purpose::Input(channel) => 2 + channel as u64,
        };
        let of_seed = mix(seed);
        let of_index = mix(of_seed ^ index);
        let of_purpose = mix(of_index ^ purpose ^ (u64::from(strand) << 32));
        let last = mix(of_purpose);
        let words =
            [mix(last ^ of_seed), mix(last ^ of_index), of_purpose, last].map(u64::to_le_bytes);
        Self(Xoshiro256PlusPlus::from_seed(pulp::bytemuck::cast(words)))
    }
}

impl Draws for Stream {
    #[inline(always)]
    fn symmetric(&mut self) -> f64 {
        (self.0.next_u64() as i64 >> 11) as f64 * f64::EPSILON
    }

    /// The bias is at most `count / 2^64`.
    #[inline(always)]
    fn below(&mut self, count: u64) -> u64 {
        ((u128::from(self.0.next_u64()) * u128::from(count)) >> 64) as u64
    }
}

/// One step of SplitMix64: a bijection in which every bit affects every other.
#[inline]
fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}
