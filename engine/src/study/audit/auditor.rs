//! Replaying the scenarios that the certificates of one case name.

use std::collections::{BTreeSet, HashMap};
use std::fmt;

use crate::kernel::{Extreme, Float, Outcome, Outcomes};
use crate::reducer::Score;
use crate::reference::norm;
use crate::sample_size::violation_interval;
use crate::study::bounds::{gap_to_reference, range_epsilon};
use crate::study::job::Job;
use crate::study::replay::{AGREEMENT, AUDIT_SAMPLE, GAP_ALLOWANCE, LARGE_GAP};
use crate::study::{Arithmetic, Case, Certificate, Decision, Safety, Witness};

/// Whether the certificate says that steppers drift apart on its model.
fn is_sensitive(certificate: &Certificate) -> bool {
    match certificate.arithmetic {
        Arithmetic::Screened => false,
        Arithmetic::RedoneForGap => true,
        Arithmetic::Single => certificate.rounding > LARGE_GAP * certificate.radius,
        _ => certificate.rounding > AGREEMENT,
    }
}

/// Cells share most of their witnesses, so replays are remembered.
pub(super) struct Auditor<'a> {
    pub(super) job: &'a Job<'a>,
    /// By scenario, and whether in `f32`.
    outcomes: HashMap<(u64, bool), Outcomes>,
    reference: HashMap<(u64, u32), Vec<f64>>,
    /// The rounding that an `f64` pass has, by the radius's scenario.
    roundings: HashMap<u64, f64>,
    pub(super) problems: BTreeSet<String>,
}

impl<'a> Auditor<'a> {
    pub(super) fn new(job: &'a Job<'a>) -> Self {
        let (outcomes, reference, roundings, problems) = Default::default();
        Self { job, outcomes, reference, roundings, problems }
    }

    pub(super) fn require(&mut self, holds: bool, problem: impl fmt::Display) {
        if !holds {
            self.problems.insert(problem.to_string());
        }
    }

    fn run(&mut self, scenario: u64, single: bool) -> Outcome<'_> {
        let float = if single { Float::F32 } else { Float::F64 };
        let run = || self.job.locate(float, &[scenario]).expect("nothing can stop an audit");
        self.outcomes.entry((scenario, single)).or_insert_with(run).get(0)
    }

    /// A score on the kernel, which must give the stored numbers bit for bit.
    pub(super) fn score(&mut self, score: Score, scenario: u64) -> f64 {
        let job = self.job;
        job.ranking.score(score, self.run(scenario, job.settings.always_f32))
    }

    /// The outputs at a witness, from the reference stepper.
    fn reference(&mut self, witness: Witness) -> &[f64] {
        let outputs = || self.job.output_at(witness);
        self.reference.entry((witness.scenario, witness.step)).or_insert_with(outputs)
    }

    pub(super) fn check_case(&mut self, case: Case<'_>) {
        let counted =
            case.run.histogram.iter().fold(0_u64, |sum, bin| sum.saturating_add(bin.count));
        let scenarios =
            if case.strictest().is_of_whole_pass() { case.settings.scenarios() } else { 0 };
        self.require(
            counted == scenarios,
            format_args!("N is {scenarios}, but the histogram counts {counted} scenarios"),
        );
        for (certificate, guarantee) in case.run.certificates.iter().zip(&case.settings.guarantees)
        {
            let stated = certificate.guarantee;
            self.require(stated == *guarantee, format_args!(
                "a certificate states N = {}, epsilon {:e} and beta {:e}, but the settings have \
                 {}, {:e} and {:e}",
                stated.scenarios, stated.epsilon.get(), stated.beta.get(),
                guarantee.scenarios, guarantee.epsilon.get(), guarantee.beta.get(),
            ));
            self.require(
                certificate.safety.is_some() == case.settings.is_limited(),
                "the verdict does not match the safe limits",
            );
            self.require(
                certificate.comparison.is_some() == case.settings.reference_name().is_some(),
                "the comparison with a plant does not match the settings",
            );
            self.check_arithmetic(certificate);
            if certificate.has_bounds() {
                self.check_radius(certificate, &case.run.worst);
                self.check_range(certificate);
                self.check_rounding(certificate);
                self.check_comparison(certificate, &case.run.worst);
            }
            match (certificate.safety, certificate.decided_by) {
                (Some(safety), Decision::Scenarios) => {
                    self.check_verdict(certificate, safety, &case.run.worst)
                }
                (Some(safety), Decision::Violation) => self.check_refutation(certificate, safety),
                _ => {}
            }
        }
    }

    fn check_arithmetic(&mut self, certificate: &Certificate) {
        let first = self.job.arithmetic(self.job.first_float() == Float::F32);
        let possible = certificate.decided_by == Decision::Proof
            || certificate.arithmetic == first
            || (certificate.arithmetic.is_redone() && first == Arithmetic::Screened);
        self.require(possible, "the arithmetic is not what the settings ask for");
    }

    /// The scenarios that the certificate names, and of `others` those that it covers.
    fn named(certificate: &Certificate, others: &[u64]) -> BTreeSet<u64> {
        let ends = certificate.range.iter().flat_map(|range| range.scenarios);
        let witnesses = [certificate.radius_witness, certificate.witness()].map(|at| at.scenario);
        let named = ends.chain(witnesses).chain(0..AUDIT_SAMPLE).chain(others.iter().copied());
        named.filter(|&scenario| scenario < certificate.guarantee.scenarios).collect()
    }

    fn check_rounding(&mut self, certificate: &Certificate) {
        let (job, stated) = (self.job, certificate.rounding);
        if !matches!(certificate.arithmetic, Arithmetic::Screened | Arithmetic::Single) {
            let gap = || gap_to_reference(job, certificate);
            let gap =
                *self.roundings.entry(certificate.radius_witness.scenario).or_insert_with(gap);
            let problem = format_args!("the rounding is {stated}, but the witness shows {gap}");
            return self.require(stated == gap, problem);
        }
        for scenario in Self::named(certificate, &[]) {
            for score in Extreme::all(job.model.outputs.len()).map(Score::Extreme) {
                let [double, single] = [false, true]
                    .map(|single| job.ranking.score(score, self.run(scenario, single)));
                self.require(
                    double == single || (double - single).abs() <= stated,
                    format_args!("the rounding is {stated}, but scenario {scenario} shows more"),
                );
            }
        }
    }

    fn check_comparison(&mut self, certificate: &Certificate, worst: &[u64]) {
        let Some(comparison) = certificate.comparison else { return };
        let stated = [
            ("reference's radius", Score::PlantPeak, comparison.plant_radius),
            ("model's error", Score::ModelError, comparison.error),
        ];
        for (at, (name, score, stated)) in stated.into_iter().enumerate() {
            if let Some(scenarios) = certificate.comparison_scenarios {
                let replayed = self.score(score, scenarios[at]);
                let problem =
                    format_args!("the {name} is {stated}, but its witness gives {replayed}");
                self.require(replayed == stated, problem);
            }
            self.check_rank(certificate, worst, (name, score, stated));
        }
    }

    /// No more of the named scenarios may exceed a stated number than are discarded.
    fn check_rank(
        &mut self,
        certificate: &Certificate,
        worst: &[u64],
        (name, score, stated): (&str, Score, f64),
    ) {
        let level = stated + GAP_ALLOWANCE * certificate.rounding;
        let named = Self::named(certificate, worst).into_iter();
        let beyond = named.filter(|&scenario| self.score(score, scenario) > level).count();
        self.require(
            beyond as u64 <= self.job.settings.discard,
            format_args!("{beyond} of the listed scenarios exceed the {name} {stated}"),
        );
    }

    fn check_radius(&mut self, certificate: &Certificate, worst: &[u64]) {
        let Certificate { radius, radius_witness: witness, guarantee, rounding, .. } = *certificate;
        let peak = Score::Extreme(Extreme::Peak);
        let replayed = self.score(peak, witness.scenario);
        let step = self.run(witness.scenario, self.job.settings.always_f32).step(Extreme::Peak);
        let reached =
            replayed == radius && step == witness.step && witness.scenario < guarantee.scenarios;
        self.require(
            reached,
            format_args!(
                "the radius is {radius} at step {}, but its witness gives {replayed} at step \
                 {step}",
                witness.step
            ),
        );

        let owned = match certificate.arithmetic {
            Arithmetic::Single if is_sensitive(certificate) => f64::INFINITY,
            Arithmetic::Single => LARGE_GAP * radius + GAP_ALLOWANCE * rounding,
            _ if is_sensitive(certificate) => rounding,
            _ => 0.0,
        };
        let reference = norm(self.reference(witness));
        let agrees = (reference - radius).abs() <= AGREEMENT * (1.0 + radius) + owned;
        self.require(
            agrees || radius.is_infinite(),
            format_args!("the radius is {radius}, but the reference stepper gives {reference}"),
        );
        self.check_rank(certificate, worst, ("radius", peak, radius));

        let overflow = certificate.overflow.map(|witness| self.score(peak, witness.scenario));
        let is_unbounded = certificate.range.iter().any(|range| range.high.is_infinite());
        self.require(
            overflow == is_unbounded.then_some(f64::INFINITY),
            "the overflow is not what its witness and the ranges show",
        );
    }

    fn check_range(&mut self, certificate: &Certificate) {
        for (at, (range, channel)) in
            certificate.range.iter().zip(&self.job.model.outputs).enumerate()
        {
            let low = channel
                .physical(-self.score(Score::Extreme(Extreme::Below(at)), range.scenarios[0]));
            let high = channel
                .physical(self.score(Score::Extreme(Extreme::Above(at)), range.scenarios[1]));
            self.require(
                [low, high] == [range.low, range.high],
                format_args!(
                    "{} is said to span {} to {}, but its witnesses give {low} to {high}",
                    channel.name, range.low, range.high
                ),
            );
        }
        let earned = range_epsilon(self.job, certificate.guarantee);
        self.require(
            certificate.range_epsilon == earned,
            "the ranges' epsilon is not what N earns",
        );
    }

    fn check_refutation(&mut self, certificate: &Certificate, safety: Safety) {
        let scenario = safety.witness.scenario;
        let margin =
            certificate.margin_scenario.map(|scenario| -self.score(Score::Excess, scenario));
        let refuted = self.job.settings.verdict_only
            && !safety.safe
            && safety.violations == self.job.settings.discard + 1
            && scenario < certificate.guarantee.scenarios
            && self.score(Score::Excess, scenario) > 0.0
            && margin == Some(safety.margin);
        self.require(refuted, format_args!("the verdict does not follow from scenario {scenario}"));
    }

    fn check_verdict(&mut self, certificate: &Certificate, safety: Safety, worst: &[u64]) {
        let (safe_set, discard) = (&self.job.ranking.safe_set, self.job.settings.discard);
        let Certificate { guarantee, rounding, .. } = *certificate;
        let probability = match certificate.has_bounds() {
            true => violation_interval(safety.violations, guarantee.scenarios, guarantee.beta),
            false => [0.0, 1.0],
        };
        let consistent = safety.safe == (safety.violations <= discard)
            && safety.safe == (safety.margin >= 0.0)
            && safety.violations <= guarantee.scenarios
            && safety.probability == probability;
        self.require(
            consistent,
            format_args!("the verdict does not follow from {} violations", safety.violations),
        );

        let excess = self.score(Score::Excess, safety.witness.scenario);
        let decides =
            if discard == 0 { excess == -safety.margin } else { excess >= -safety.margin };
        let witnessed = decides && (excess > 0.0) == (safety.violations > 0);
        self.require(
            witnessed,
            format_args!(
                "the margin is {}, but the worst scenario's is {}",
                safety.margin, -excess
            ),
        );

        if let Some(scenario) = certificate.margin_scenario {
            let (stated, replayed) = (safety.margin, -self.score(Score::Excess, scenario));
            let problem = format_args!("the margin is {stated}, but its scenario's is {replayed}");
            self.require(stated == replayed, problem);
        }
        self.check_rank(certificate, worst, ("excess", Score::Excess, -safety.margin));

        let is_exact = certificate.arithmetic != Arithmetic::Single && excess.is_finite();
        let y = self.reference(safety.witness);
        let (reference, _) = safe_set.excess(|extreme| extreme.of(y));
        let agrees = !is_exact
            || is_sensitive(certificate)
            || (reference - excess).abs() <= AGREEMENT * (1.0 + norm(y));
        self.require(
            agrees,
            format_args!(
                "the worst scenario's margin is {}, but the reference stepper gives {}",
                -excess, -reference
            ),
        );

        for scenario in certificate.range.iter().flat_map(|range| range.scenarios) {
            let other = self.score(Score::Excess, scenario);
            self.require(
                other <= excess + GAP_ALLOWANCE * rounding,
                format_args!("scenario {scenario} is worse than the verdict's witness"),
            );
        }
    }
}
