//! The arithmetic that is asked for, and the one that a pass turned out to need.

use serde::{Deserialize, Serialize};

/// The arithmetic that a study asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Precision {
    /// Screen in `f32`, and use `f64` wherever it matters.
    #[default]
    Auto,
    /// Run everything in `f64`.
    F64,
    /// Certify the network under the kernel's `f32` rounding, and never redo a pass.
    F32,
}

impl Precision {
    /// The word for it, in files and on screen.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::F64 => "f64",
            Self::F32 => "f32",
        }
    }
}

/// How the scenarios behind a certificate were computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Arithmetic {
    /// In `f32`, with the leading ones replayed in `f64`.
    #[default]
    Screened,
    /// In `f64`, as the settings asked.
    Double,
    /// Again in `f64`, because the gap to `f32` was large beside the radius.
    RedoneForGap,
    /// Again in `f64`, because rounding could have turned the verdict.
    RedoneForVerdict,
    /// Again in `f64`, because `f32` overflowed.
    RedoneForOverflow,
    /// In `f32` alone, as the settings asked.
    Single,
    /// In `f64` from the start, because the weights show that `f32` would lose too many digits.
    DoubleForCancellation,
}

impl Arithmetic {
    /// Every kind.
    pub const ALL: &[Self] = &[
        Self::Screened,
        Self::Double,
        Self::RedoneForGap,
        Self::RedoneForVerdict,
        Self::RedoneForOverflow,
        Self::Single,
        Self::DoubleForCancellation,
    ];

    /// The words for it, in files and on screen.
    pub fn name(self) -> &'static str {
        match self {
            Self::Screened => "screened in f32, replayed in f64",
            Self::Double => "f64",
            Self::RedoneForGap => "redone in f64: the gap to f32 was large",
            Self::RedoneForVerdict => "redone in f64: rounding could turn the verdict",
            Self::RedoneForOverflow => "redone in f64: f32 overflowed",
            Self::Single => "f32",
            Self::DoubleForCancellation => "f64: the weights show cancellation in f32",
        }
    }

    /// Whether screening in `f32` had to be given up.
    pub fn is_redone(self) -> bool {
        matches!(self, Self::RedoneForGap | Self::RedoneForVerdict | Self::RedoneForOverflow)
    }
}
