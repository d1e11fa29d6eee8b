//! The random numbers of one scenario.

/// What a stream is for. Each has its own, so that no draw shifts another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    InitialState,
    /// Where a scenario starts in a recording.
    Window,
    Input(usize),
    /// A system's quantity, by a hash of its name.
    Named(u64),
}

impl Purpose {
    pub(super) fn named(name: &str) -> Self {
        Self::Named(name.bytes().fold(0, |hash, byte| mix(hash ^ u64::from(byte))))
    }

    /// The initial state of a system's network. No quantity has a backquote in its name.
    pub(super) fn network(name: &str) -> Self {
        Self::named(&format!("`{name}"))
    }
}

/// Independent uniform numbers.
pub(crate) trait Draws {
    /// Uniform in [-1, 1).
    fn symmetric(&mut self) -> f64;

    /// A uniform whole number below `count`.
    fn below(&mut self, count: u64) -> u64;
}

/// The state of a xoshiro256++ generator. Plain words can be seeded in vector registers, which
/// matters to short scenarios.
#[derive(Clone)]
pub(crate) struct Stream([u64; 4]);

impl Stream {
    /// A stream for each of the scenarios with these `indices`.
    pub(super) fn many(seed: u64, indices: &[u64], strand: u32, purpose: Purpose) -> Vec<Self> {
        vectorised(
            #[inline(always)]
            move || {
                let mut streams = vec![Self([0; 4]); indices.len()];
                for (stream, &index) in streams.iter_mut().zip(indices) {
                    *stream = Self::new(seed, index, strand, purpose);
                }
                streams
            },
        )
    }

    /// The map from key to state is one to one, so no two scenarios of any seeds share a stream.
    /// A scenario proper has the `strand` 0, and each other part of its twins has another.
    #[inline(always)]
    fn new(seed: u64, index: u64, strand: u32, purpose: Purpose) -> Self {
        let purpose = match purpose {
            Purpose::InitialState => 0,
            Purpose::Window => 1,
            Purpose::Input(channel) => 2 + channel as u64,
            Purpose::Named(hash) => hash,
        };
        let of_seed = mix(seed);
        let of_index = mix(of_seed ^ index);
        let of_purpose = mix(of_index ^ purpose ^ (u64::from(strand) << 32));
        let last = mix(of_purpose);
        Self([mix(last ^ of_seed), mix(last ^ of_index), of_purpose, last])
    }

    #[inline(always)]
    fn next_word(&mut self) -> u64 {
        let [a, b, c, d] = self.0;
        self.0 = [a ^ b ^ d, a ^ b ^ c, a ^ c ^ (b << 17), (b ^ d).rotate_left(45)];
        a.wrapping_add(d).rotate_left(23).wrapping_add(a)
    }
}

impl Draws for Stream {
    #[inline(always)]
    fn symmetric(&mut self) -> f64 {
        (self.next_word() as i64 >> 11) as f64 * f64::EPSILON
    }

    /// The bias is at most `count / 2^64`.
    #[inline(always)]
    fn below(&mut self, count: u64) -> u64 {
        ((u128::from(self.next_word()) * u128::from(count)) >> 64) as u64
    }
}

/// Runs `body` with the CPU's widest instructions. Only a closure that is known as `FnOnce` inlines
/// into the function that enables them.
fn vectorised<T>(body: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(body)
}

/// One step of SplitMix64: a bijection in which every bit affects every other.
#[inline(always)]
fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::Xoshiro256PlusPlus;
    use rand_xoshiro::rand_core::{Rng, SeedableRng};

    use super::{Purpose, Stream};

    #[test]
    fn the_words_are_those_of_the_published_generator() {
        let mut stream = Stream::new(1, 2, 3, Purpose::Input(4));
        let bytes = pulp::bytemuck::cast(stream.0.map(u64::to_le_bytes));
        let mut published = Xoshiro256PlusPlus::from_seed(bytes);
        assert!((0..1000).all(|_| stream.next_word() == published.next_u64()));
    }
}
