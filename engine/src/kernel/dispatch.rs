//! Choosing the vector instructions at run time.

use std::fmt;

use pulp::{Simd, WithSimd};

/// A family of vector instructions that this CPU has. All give the same bits.
#[derive(Clone, Copy, Debug)]
pub struct InstructionSet(Token);

/// Holding one proves that the CPU has its features.
#[derive(Clone, Copy, Debug)]
enum Token {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    Scalar,
}

/// Work that is written once for every instruction set and tile size.
pub(crate) trait Vectorised {
    type Output;

    fn run<S: Simd, const TILE: usize>(self, simd: S) -> Self::Output;
}

/// Runs `$body` in a function of its own that has the CPU features of `$simd`. Whatever works on
/// packs must be inlined into such a function; this keeps a large piece to a single copy.
macro_rules! outlined {
    ($simd:expr, $body:block) => {
        $crate::kernel::call(
            $simd,
            #[inline(always)]
            move || $body,
        )
    };
}

pub(crate) use outlined;

/// The bound must be `FnOnce`: any other closure is called through a shim, which does not inline.
#[inline(never)]
pub(crate) fn call<S: Simd, T>(simd: S, body: impl FnOnce() -> T) -> T {
    simd.vectorize(body)
}

struct Tiled<W, const TILE: usize>(W);

impl<W: Vectorised, const TILE: usize> WithSimd for Tiled<W, TILE> {
    type Output = W::Output;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> W::Output {
        self.0.run::<S, TILE>(simd)
    }
}

impl InstructionSet {
    /// Those that this CPU has, the fastest first.
    pub fn available() -> Vec<Self> {
        let tokens = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Token::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Token::Avx2),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Token::Neon),
            Some(Token::Scalar),
        ];
        tokens.into_iter().flatten().map(Self).collect()
    }

    /// `avx512`, `avx2`, `neon` or `scalar`.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Token::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Token::Neon(_) => "neon",
            Token::Scalar => "scalar",
        }
    }

    /// The bytes in a pack of `f32`.
    pub(crate) fn pack_size(self) -> usize {
        struct Size;
        impl Vectorised for Size {
            type Output = usize;

            fn run<S: Simd, const TILE: usize>(self, _: S) -> usize {
                TILE * size_of::<S::f32s>()
            }
        }
        self.run(Size)
    }

    /// Like [`run`](Self::run), for work that fills only so many `bytes` of a pack. Half of the
    /// widest tile still hides the instructions' latency, and so takes half of the time.
    pub(crate) fn run_within<W: Vectorised>(self, bytes: usize, work: W) -> W::Output {
        match (self.0, 2 * bytes <= self.pack_size()) {
            #[cfg(target_arch = "x86_64")]
            (Token::Avx512(simd), true) => Simd::vectorize(simd, Tiled::<W, 2>(work)),
            _ => self.run(work),
        }
    }

    /// A tile is an eighth of the 32 or 16 registers that there are.
    pub(crate) fn run<W: Vectorised>(self, work: W) -> W::Output {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(simd) => Simd::vectorize(simd, Tiled::<W, 4>(work)),
            #[cfg(target_arch = "x86_64")]
            Token::Avx2(simd) => Simd::vectorize(simd, Tiled::<W, 2>(work)),
            #[cfg(target_arch = "aarch64")]
            Token::Neon(simd) => Simd::vectorize(simd, Tiled::<W, 4>(work)),
            Token::Scalar => Simd::vectorize(pulp::Scalar, Tiled::<W, 1>(work)),
        }
    }
}

/// The fastest that this CPU has.
impl Default for InstructionSet {
    fn default() -> Self {
        Self::available()[0]
    }
}

impl fmt::Display for InstructionSet {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
