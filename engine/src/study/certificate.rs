//! What a study finds.

use serde::{Deserialize, Serialize};

use super::settled::Settled;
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
    /// The distribution of all the pass's peaks, or settling times. Empty without a whole pass.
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

/// The answer for one model, amplitude and guarantee. Its numbers come from `f64` runs, unless
/// its [`arithmetic`](Self::arithmetic) is [`Single`](Arithmetic::Single).
///
/// Without [bounds](Self::has_bounds), a number that was not earned says nothing: the radius and
/// the ranges are infinite, and the violation probability lies between 0 and 1.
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
    /// Present if the study has a reference.
    pub comparison: Option<Comparison>,
    /// What the answer rests on.
    pub decided_by: Decision,
    /// Set if the limits are proven safe from this step on, though not before. Any scenarios were
    /// run only so far, which earns the verdict but no bounds.
    pub proven_from: Option<u32>,
    /// The scenario that sets the margin. Version 1 files do not name it.
    pub margin_scenario: Option<u64>,
    /// The scenarios that set the reference's radius and the error. Nor are these in version 1.
    pub comparison_scenarios: Option<[u64; 2]>,
    /// The first scenario in which the model grows beyond every `f64`, if one does.
    pub overflow: Option<Witness>,
    /// Present if the study asks whether the model forgets its past.
    pub settled: Option<Box<Settled>>,
}

impl Certificate {
    /// A certificate that bounds none of these `outputs`.
    pub fn without_bounds(guarantee: Guarantee, outputs: usize, decided_by: Decision) -> Self {
        let range = OutputRange { low: f64::NEG_INFINITY, high: f64::INFINITY, scenarios: [0; 2] };
        let (radius, range) = (f64::INFINITY, vec![range; outputs]);
        Self { guarantee, radius, range, decided_by, ..Self::default() }
    }

    /// Whether the radius, the ranges and the violation probability come from all `N` scenarios.
    pub fn has_bounds(&self) -> bool {
        self.is_of_whole_pass() && self.settled.is_none()
    }

    pub(super) fn is_of_whole_pass(&self) -> bool {
        self.decided_by == Decision::Scenarios && self.proven_from.is_none()
    }

    /// Whether [`witness`](Self::witness) means anything.
    pub fn has_witness(&self) -> bool {
        self.has_bounds() || self.judgement() == Some(Verdict::Unsafe)
    }

    /// Whether all is well: not unsafe, no overflow, and no answer but "forgets".
    pub fn passes(&self) -> bool {
        self.judgement() != Some(Verdict::Unsafe)
            && self.overflow.is_none()
            && self.settled.as_ref().is_none_or(|settled| settled.forgets())
    }

    /// The violation if the verdict is "unsafe"; else any overflow; else where the radius is
    /// reached. A safe verdict without bounds [has none](Self::has_witness).
    pub fn witness(&self) -> Witness {
        let violation = self.safety.filter(|safety| !safety.safe).map(|safety| safety.witness);
        violation.or(self.overflow).unwrap_or(self.radius_witness)
    }

    /// Orders certificates, the worst being the greatest: minus the margin, or else the radius.
    pub fn severity(&self) -> f64 {
        match (&self.settled, self.safety) {
            (Some(settled), _) => settled.severity(),
            (_, Some(safety)) => -safety.margin,
            _ => self.radius,
        }
    }

    /// The verdict, if there are safe limits.
    pub fn judgement(&self) -> Option<Verdict> {
        self.safety.map(|safety| if safety.safe { Verdict::Safe } else { Verdict::Unsafe })
    }

    /// "safe" or "unsafe", if there are safe limits.
    pub fn verdict(&self) -> Option<&'static str> {
        self.judgement().map(Verdict::name)
    }
}

/// Whether a model keeps to its safe limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// At most `k` of the `N` scenarios leave them.
    Safe,
    /// More do.
    Unsafe,
}

impl Verdict {
    /// The word for it, in files and on screen.
    pub fn name(self) -> &'static str {
        match self {
            Self::Safe => "safe",
            Self::Unsafe => "unsafe",
        }
    }
}

/// What an answer rests on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Decision {
    /// All `N` scenarios.
    #[default]
    Scenarios,
    /// A proof for every input. The margin is then only known not to be negative.
    Proof,
    /// The `(k + 1)`-th violation, at which the pass stopped. The margin is then an upper bound.
    Violation,
}

impl Decision {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::Scenarios, Self::Proof, Self::Violation];

    /// The word for it, in files and on screen.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scenarios => "scenarios",
            Self::Proof => "proof",
            Self::Violation => "violation",
        }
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

/// The reference plant or model under the same inputs, in the model's normalised units.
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
