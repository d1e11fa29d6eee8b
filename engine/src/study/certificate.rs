//! What a study finds.

use serde::{Deserialize, Serialize};

use crate::bracket::Bracket;
use crate::reducer::Bin;
use crate::sample_size::Guarantee;

/// How many of the worst scenarios a [`Run`] names.
pub const WORST: usize = 8;

/// What one pass over the scenarios of one model and amplitude found.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Run {
    /// One for each of the study's guarantees.
    pub certificates: Vec<Certificate>,
    /// The distribution of all the pass's peaks.
    pub histogram: Vec<Bin>,
    /// Up to [`WORST`] scenarios with the largest peaks, worst first.
    pub worst: Vec<u64>,
    /// The true worst case from below and above, if the study asks for it.
    pub bracket: Option<Bracket>,
}

impl Run {
    /// The first of the certificates with the most scenarios.
    pub(super) fn strictest(&self) -> &Certificate {
        let certificates = self.certificates.iter().rev();
        certificates
            .max_by_key(|certificate| certificate.guarantee.scenarios)
            .expect("a study has a guarantee")
    }
}

/// The answer for one model, amplitude and guarantee. Its numbers come from `f64` runs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Certificate {
    /// How sure the radius, the verdict and the comparison each are.
    pub guarantee: Guarantee,
    /// The `(k + 1)`-th largest peak of the normalised `|y|_2`.
    pub radius: f64,
    /// Where the radius is reached.
    pub radius_witness: Witness,
    /// The largest gap, normalised, between the pass and its replay in other arithmetic.
    pub rounding: f64,
    /// How the pass was computed.
    pub arithmetic: Arithmetic,
    /// Each output's extremes over all `N` scenarios.
    pub range: Vec<OutputRange>,
    /// The `epsilon` that the ranges earn together; `None` if `N` is too small for any.
    pub range_epsilon: Option<f64>,
    /// Present if the study has safe limits.
    pub safety: Option<Safety>,
    /// Present if the study has a reference plant.
    pub comparison: Option<Comparison>,
}

impl Certificate {
    /// The worst violation if the verdict is "unsafe", and otherwise where the radius is reached.
    pub fn witness(&self) -> Witness {
        self.safety
            .filter(|safety| !safety.safe)
            .map_or(self.radius_witness, |safety| safety.witness)
    }

    /// Orders certificates, the worst being the greatest: minus the margin, or else the radius.
    pub fn severity(&self) -> f64 {
        self.safety.map_or(self.radius, |safety| -safety.margin)
    }

    /// "safe" or "unsafe", if there are safe limits.
    pub fn verdict(&self) -> Option<&'static str> {
        self.safety.map(|safety| if safety.safe { "safe" } else { "unsafe" })
    }
}

/// A place in the scenarios.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Witness {
    /// The scenario's index, from 0.
    pub scenario: u64,
    /// The step, from 0.
    pub step: u32,
}

/// The physical extremes of one output.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct OutputRange {
    /// The least value.
    pub low: f64,
    /// The greatest value.
    pub high: f64,
    /// The scenarios that reach `low` and `high`.
    pub scenarios: [u64; 2],
}

/// The verdict on the safe limits.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Safety {
    /// Whether at most `k` scenarios left the safe set.
    pub safe: bool,
    /// How many did.
    pub violations: u64,
    /// An interval that holds the violation probability with confidence `1 - beta`.
    pub probability: [f64; 2],
    /// The normalised distance that the `(k + 1)`-th worst scenario keeps; negative if unsafe.
    pub margin: f64,
    /// The worst scenario's closest approach, or deepest violation.
    pub witness: Witness,
}

/// The reference plant under the same inputs, in the model's normalised units.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Comparison {
    /// The plant's radius.
    pub plant_radius: f64,
    /// The `(k + 1)`-th largest peak of `|y_model - y_plant|_2`.
    pub error: f64,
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
}

impl Arithmetic {
    /// Every kind.
    pub const ALL: &[Self] = &[
        Self::Screened,
        Self::Double,
        Self::RedoneForGap,
        Self::RedoneForVerdict,
        Self::RedoneForOverflow,
    ];

    /// The words for it, in files and on screen.
    pub fn name(self) -> &'static str {
        match self {
            Self::Screened => "screened in f32, replayed in f64",
            Self::Double => "f64",
            Self::RedoneForGap => "redone in f64: the gap to f32 was large",
            Self::RedoneForVerdict => "redone in f64: rounding could turn the verdict",
            Self::RedoneForOverflow => "redone in f64: f32 overflowed",
        }
    }
}
