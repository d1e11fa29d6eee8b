//! What a study finds: only the numbers that were earned.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::bounds::{Bounds, Judgement, Verdict};
use super::settling::Settled;
use super::verdict::VerdictAlone;
use crate::bracket::Bracket;
use crate::reducer::Bin;
use crate::sample_size::Guarantee;
use crate::setting::PRECISION;
use crate::study::pass::{AGREEMENT, Arithmetic, GAP_ALLOWANCE, LARGE_GAP, Witness};

/// All that was found of one system at one amplitude.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Conclusion {
    /// One for each of the study's guarantees.
    pub findings: Vec<Finding>,
    /// The distribution of all the pass's peaks, or settling times. Empty without a whole pass.
    pub histogram: Vec<Bin>,
    /// The scenarios with the largest peaks, worst first.
    pub worst: Vec<u64>,
    /// The true worst case from below and above, if the study asks for it.
    pub bracket: Option<Bracket>,
}

impl Conclusion {
    /// That of a job whose pass was not whole, or that needed none.
    pub(crate) fn of(findings: Vec<Finding>) -> Self {
        Self { findings, ..Self::default() }
    }

    /// The first of the findings with the most scenarios.
    pub fn strictest(&self) -> &Finding {
        let findings = self.findings.iter().rev();
        findings.max_by_key(|finding| finding.guarantee.scenarios).expect("a study has a guarantee")
    }
}

/// The answer for one system, amplitude and guarantee: a row of every output format. Its numbers
/// come from `f64` runs, unless its `arithmetic` is [`Single`](Arithmetic::Single).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    /// How sure each of its statements is.
    pub guarantee: Guarantee,
    /// How the pass was computed.
    pub arithmetic: Arithmetic,
    /// The largest gap between the pass and its replay in other arithmetic.
    pub rounding: f64,
    /// What more substeps do to it, if the system has an integrator.
    pub integration: Option<Integration>,
    /// The answer.
    pub found: Found,
}

/// What more substeps do to the scenarios that a finding rests on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Integration {
    /// The most by which they move an extreme or a robustness.
    pub difference: f64,
    /// The fewest substeps that were tried and are enough, if any are.
    pub enough: Option<u32>,
}

/// The kinds of answer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Found {
    /// From a whole pass.
    Bounds(Bounds),
    /// From less.
    Verdict(VerdictAlone),
    /// From a whole pass of twins.
    Settled(Box<Settled>),
    /// From no twins, since the model forgets by construction.
    Restarted(Box<Settled>),
}

impl Found {
    /// The verdict that these stored parts make, if they are not those of a whole pass.
    pub fn verdict_alone(
        decision: Decision,
        judgement: Option<Judgement>,
        proven_from: Option<u32>,
    ) -> Option<Self> {
        let judgement = judgement?;
        Some(Self::Verdict(match decision {
            Decision::Proof if judgement.safe => VerdictAlone::Proof { proven_from },
            Decision::Proof | Decision::Violation => {
                VerdictAlone::Violation { judgement, proven_from }
            }
            Decision::Scenarios => {
                VerdictAlone::FirstSteps { judgement, proven_from: proven_from? }
            }
        }))
    }
}

impl Finding {
    /// One that needed no scenario.
    pub(super) fn proven(guarantee: Guarantee, found: Found) -> Self {
        Self { guarantee, arithmetic: Arithmetic::Double, rounding: 0.0, integration: None, found }
    }

    /// The radius, the ranges and the rest, if a whole pass has earned them.
    pub fn bounds(&self) -> Option<&Bounds> {
        match &self.found {
            Found::Bounds(bounds) => Some(bounds),
            _ => None,
        }
    }

    /// The answer, if the question is whether the model forgets its past.
    pub fn settled(&self) -> Option<&Settled> {
        match &self.found {
            Found::Settled(settled) | Found::Restarted(settled) => Some(settled),
            _ => None,
        }
    }

    /// How the scenarios stand to the limits, if there are limits and scenarios.
    pub fn judgement(&self) -> Option<Judgement> {
        match &self.found {
            Found::Bounds(bounds) => bounds.judgement,
            Found::Verdict(verdict) => verdict.judgement(),
            Found::Settled(_) | Found::Restarted(_) => None,
        }
    }

    /// The verdict, if there are limits.
    pub fn verdict(&self) -> Option<Verdict> {
        match self.found {
            Found::Verdict(VerdictAlone::Proof { .. }) => Some(Verdict::Safe),
            _ => self.judgement().map(|judgement| judgement.verdict()),
        }
    }

    /// The word for the verdict or the answer, if there is one.
    pub fn word(&self) -> Option<&'static str> {
        let answer = self.settled().map(|settled| settled.answer.name());
        self.verdict().map(Verdict::name).or(answer)
    }

    /// What the answer rests on.
    pub fn decided_by(&self) -> Decision {
        match self.found {
            Found::Verdict(VerdictAlone::Proof { .. }) | Found::Restarted(_) => Decision::Proof,
            Found::Verdict(VerdictAlone::Violation { .. }) => Decision::Violation,
            _ => Decision::Scenarios,
        }
    }

    /// Set if the limits are proven from this step on, though not before.
    pub fn proven_from(&self) -> Option<u32> {
        match &self.found {
            Found::Verdict(verdict) => verdict.proven_from(),
            _ => None,
        }
    }

    pub(crate) fn is_of_whole_pass(&self) -> bool {
        matches!(self.found, Found::Bounds(_) | Found::Settled(_))
    }

    /// The scenario that shows most. A safe verdict without bounds has none.
    pub fn witness(&self) -> Option<Witness> {
        let violation = || self.judgement().filter(|it| !it.safe).map(|it| it.witness);
        self.bounds().map(Bounds::witness).or_else(violation)
    }

    /// The scenarios that set its numbers.
    pub(super) fn named_scenarios(&self) -> Vec<u64> {
        let mut named = Vec::new();
        if let Some(judgement) = self.judgement() {
            named.extend(judgement.margin_scenario.into_iter().chain([judgement.witness.scenario]));
        }
        if let Some(bounds) = self.bounds() {
            named.push(bounds.radius_witness.scenario);
            named.extend(bounds.range.iter().flat_map(|range| range.scenarios));
            named.extend(bounds.requirements.iter().map(|found| found.witness.scenario));
            named.extend(bounds.measures.iter().flat_map(|found| found.scenarios));
        }
        named
    }

    /// Whether all is well: not unsafe, no overflow, and no answer but "forgets".
    pub fn passes(&self) -> bool {
        self.verdict() != Some(Verdict::Unsafe)
            && self.bounds().is_none_or(|bounds| bounds.overflow.is_none())
            && self.settled().is_none_or(Settled::forgets)
    }

    /// Orders findings, the worst being the greatest: minus the margin, or else the radius. By a
    /// requirement, it is the share of violations if that is unsafe, and else minus the robustness.
    pub fn severity(&self) -> f64 {
        match (self.settled(), self.judgement(), self.bounds()) {
            (Some(settled), ..) => settled.severity(),
            (_, Some(judgement @ Judgement { requirement: Some(place), .. }), bounds) => {
                let found = bounds.and_then(|bounds| bounds.requirements.get(place));
                match judgement.safe {
                    true => found.map_or(0.0, |found| -found.least.max(0.0)),
                    false => judgement.violations as f64 / self.guarantee.scenarios as f64,
                }
            }
            (_, Some(judgement), _) if !judgement.safe => {
                (-judgement.margin).max(f64::MIN_POSITIVE)
            }
            (_, Some(judgement), _) => -judgement.margin,
            (.., Some(bounds)) => bounds.radius,
            _ => -0.0,
        }
    }

    /// What `f32` leaves open, if the finding rests on it.
    pub fn arithmetic_assumption(&self) -> Option<&'static str> {
        static SCREENED: LazyLock<String> = LazyLock::new(|| {
            format!(
                "Only the leading scenarios were replayed in f64, so one that f32 sent down another \
                 path would be missed; {PRECISION}=f64 rules that out."
            )
        });
        match self.arithmetic {
            Arithmetic::Screened if self.decided_by() == Decision::Scenarios => Some(&SCREENED),
            Arithmetic::Single => Some(
                "The certificate is about the network under the f32 rounding of lstmcert's kernel; \
                 another program rounds differently.",
            ),
            _ => None,
        }
    }

    /// Set if the arithmetic leaves a doubt.
    pub fn warning(&self) -> Option<&'static str> {
        if self.arithmetic == Arithmetic::Single {
            let harmless = match &self.found {
                Found::Bounds(bounds) => LARGE_GAP * bounds.radius,
                Found::Settled(_) => 1.0,
                Found::Verdict(_) | Found::Restarted(_) => return None,
            };
            return (self.rounding > harmless).then_some(
                "the model magnifies rounding: another program's f32, and f64, give other outputs, \
                 by about the rounding shown or more",
            );
        }
        let bounds = self.bounds().filter(|_| self.arithmetic != Arithmetic::Screened)?;
        if self.rounding > AGREEMENT * (1.0 + bounds.radius) {
            return Some(
                "the model is chaotic even in f64: the bounds describe this simulation, and other \
                 programs will not reproduce the witness",
            );
        }
        let is_close = bounds.judgement?.margin.abs() < GAP_ALLOWANCE * self.rounding;
        is_close.then_some("the verdict is decided within the rounding of f64")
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
