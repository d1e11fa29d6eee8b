//! [`Run`] and [`Certificate`]: a conclusion and a finding, with room for every kind of answer.

use serde::{Deserialize, Serialize};

use crate::bracket::Bracket;
use crate::reducer::Bin;
use crate::sample_size::Guarantee;
use crate::study::pass::{Arithmetic, Witness};
use crate::study::question::{Bounds, Comparison, Conclusion, Decision, Finding, Found, Judgement};
use crate::study::question::{OutputRange, Settled, Verdict};

/// What one pass over the scenarios of one model and amplitude found.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Run {
    /// One for each of the study's guarantees.
    pub certificates: Vec<Certificate>,
    /// The distribution of all the pass's peaks, or settling times. Empty without a whole pass.
    pub histogram: Vec<Bin>,
    /// Up to [`WORST`](crate::study::WORST) scenarios with the largest peaks, worst first.
    pub worst: Vec<u64>,
    /// The true worst case from below and above, if the study asks for it.
    pub bracket: Option<Bracket>,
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
        self.decided_by == Decision::Scenarios
            && self.proven_from.is_none()
            && self.settled.is_none()
    }

    /// Whether [`witness`](Self::witness) means anything.
    pub fn has_witness(&self) -> bool {
        self.has_bounds() || self.judgement() == Some(Verdict::Unsafe)
    }

    /// Whether all is well: not unsafe, no overflow, and no answer but "forgets".
    pub fn passes(&self) -> bool {
        Finding::from(self).passes()
    }

    /// The violation if the verdict is "unsafe"; else any overflow; else where the radius is
    /// reached. A safe verdict without bounds [has none](Self::has_witness).
    pub fn witness(&self) -> Witness {
        let violation = self.safety.filter(|safety| !safety.safe).map(|safety| safety.witness);
        violation.or(self.overflow).unwrap_or(self.radius_witness)
    }

    /// Orders certificates, the worst being the greatest: minus the margin, or else the radius.
    pub fn severity(&self) -> f64 {
        Finding::from(self).severity()
    }

    /// The verdict, if there are safe limits.
    pub fn judgement(&self) -> Option<Verdict> {
        self.safety.map(|safety| if safety.safe { Verdict::Safe } else { Verdict::Unsafe })
    }

    /// "safe" or "unsafe", if there are safe limits.
    pub fn verdict(&self) -> Option<&'static str> {
        self.judgement().map(Verdict::name)
    }

    /// What `f32` leaves open, if the certificate rests on it.
    pub fn arithmetic_assumption(&self) -> Option<&'static str> {
        Finding::from(self).arithmetic_assumption()
    }

    /// Set if the arithmetic leaves a doubt.
    pub fn warning(&self) -> Option<&'static str> {
        Finding::from(self).warning()
    }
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

impl Run {
    pub(super) fn of(conclusion: &Conclusion, outputs: usize) -> Self {
        let Conclusion { findings, histogram, worst, bracket } = conclusion.clone();
        let certificates = findings.iter().map(|finding| Certificate::of(finding, outputs));
        Self { certificates: certificates.collect(), histogram, worst, bracket }
    }
}

impl From<Run> for Conclusion {
    fn from(Run { certificates, histogram, worst, bracket }: Run) -> Self {
        Self {
            findings: certificates.iter().map(Finding::from).collect(),
            histogram,
            worst,
            bracket,
        }
    }
}

impl Certificate {
    fn of(finding: &Finding, outputs: usize) -> Self {
        let judgement =
            finding.verdict().map(|_| finding.judgement().unwrap_or(Judgement::OF_PROOF));
        let probability = finding.bounds().and_then(|bounds| bounds.violation_probability);
        let safety = judgement.map(|Judgement { safe, violations, margin, witness, .. }| Safety {
            safe,
            violations,
            probability: probability.unwrap_or([0.0, 1.0]),
            margin,
            witness,
        });
        let common = Self {
            rounding: finding.rounding,
            arithmetic: finding.arithmetic,
            safety,
            proven_from: finding.proven_from(),
            margin_scenario: judgement.and_then(|judgement| judgement.margin_scenario),
            settled: finding.settled().cloned().map(Box::new),
            ..Self::without_bounds(finding.guarantee, outputs, finding.decided_by())
        };
        let Some(bounds) = finding.bounds() else { return common };
        Self {
            radius: bounds.radius,
            radius_witness: bounds.radius_witness,
            range: bounds.range.clone(),
            range_epsilon: bounds.range_epsilon,
            comparison: bounds.comparison(),
            comparison_scenarios: bounds
                .of_reference()
                .and_then(|[radius, error]| Some([radius.scenario?, error.scenario?])),
            overflow: bounds.overflow,
            ..common
        }
    }
}

impl From<&Certificate> for Finding {
    fn from(certificate: &Certificate) -> Self {
        let Certificate { guarantee, arithmetic, rounding, proven_from, margin_scenario, .. } =
            *certificate;
        let judgement =
            certificate.safety.map(|Safety { safe, violations, margin, witness, .. }| Judgement {
                safe,
                violations,
                margin,
                margin_scenario,
                witness,
                requirement: None,
            });
        let bounds = || Bounds {
            radius: certificate.radius,
            radius_witness: certificate.radius_witness,
            range: certificate.range.clone(),
            range_epsilon: certificate.range_epsilon,
            overflow: certificate.overflow,
            judgement,
            violation_probability: certificate.safety.map(|safety| safety.probability),
            monitored: certificate
                .comparison
                .map_or(Vec::new(), |it| it.monitored(certificate.comparison_scenarios)),
            requirements: Vec::new(),
            measures: Vec::new(),
            measures_epsilon: None,
        };
        let found = match (certificate.settled.clone(), certificate.decided_by) {
            (Some(settled), Decision::Proof) => Found::Restarted(settled),
            (Some(settled), _) => Found::Settled(settled),
            (None, decision) => Found::verdict_alone(decision, judgement, proven_from)
                .unwrap_or_else(|| Found::Bounds(bounds())),
        };
        Self { guarantee, arithmetic, rounding, integration: None, found }
    }
}
