//! Checking stored certificates against their own model and settings.

use std::collections::{BTreeSet, HashMap};
use std::fmt;

use rayon::prelude::*;

use super::conclusion::{AGREEMENT, GAP_ALLOWANCE, range_epsilon};
use super::job::Job;
use super::{Arithmetic, Case, Certificate, Results, Runner, Witness};
use crate::Error;
use crate::kernel::{Extreme, Float, Outcome, Outcomes, Simulator};
use crate::reducer::Score;
use crate::reference::norm;
use crate::sample_size::violation_interval;

/// Something in a set of results that does not hold.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding(String);

impl fmt::Display for Finding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

fn finding(case: Case<'_>, problem: impl fmt::Display) -> Finding {
    Finding(format!("{} at amplitude {}: {problem}", case.name, case.amplitude))
}

impl Results {
    /// Replays every scenario that a certificate names, on the kernel and on the reference stepper,
    /// recomputes all that follows from the settings, and repeats any proof.
    ///
    /// This cannot show that no worse scenario was left out: [`compare`](Self::compare) with a
    /// repeated run does.
    pub fn audit(&self) -> Result<Vec<Finding>, Error> {
        Ok([self.audit_certificates()?, self.audit_brackets()?].concat())
    }

    /// The quick part of [`audit`](Self::audit): all but the proofs.
    pub fn audit_certificates(&self) -> Result<Vec<Finding>, Error> {
        let runner = Runner::default();
        let of_case = |(index, case): (usize, Case<'_>)| {
            let job = self.study().job(index)?;
            let simulator = job.simulator(runner.instructions, &runner.stop);
            let mut auditor = Auditor {
                job: &job,
                simulator,
                outcomes: HashMap::new(),
                reference: HashMap::new(),
                problems: BTreeSet::new(),
            };
            auditor.check_case(case);
            Ok(auditor.problems.into_iter().map(|problem| finding(case, problem)).collect())
        };
        let cases: Vec<_> = self.cases().enumerate().collect();
        let findings: Result<Vec<Vec<_>>, Error> = cases.into_par_iter().map(of_case).collect();
        Ok(findings?.concat())
    }

    /// One after another, since each proof takes all threads.
    fn audit_brackets(&self) -> Result<Vec<Finding>, Error> {
        let mut findings = Vec::new();
        for case in self.cases() {
            let Some((stored, budget)) = case.run.bracket.as_ref().zip(case.settings.bracket)
            else {
                continue;
            };
            let again = case.bracket(budget, &false.into())?;
            if again != *stored {
                let [stated, repeated] = [stored, &again].map(|bracket| {
                    format!("{} to {}", bracket.found.radius, bracket.proven.radius)
                });
                let problem = format!(
                    "the bracket ({stated}) is not what search and proof give again ({repeated})"
                );
                findings.push(finding(case, problem));
            }
        }
        Ok(findings)
    }

    /// Where these results differ from `repeated`, a new run of the same study.
    pub fn compare(&self, repeated: &Self) -> Vec<Finding> {
        let mut findings = Vec::new();
        if self.cases().len() != repeated.cases().len() {
            return vec![Finding(
                "a model that has certificates fails when it is run again".into(),
            )];
        }
        for (case, again) in
            self.cases().zip(repeated.cases()).filter(|(case, again)| case.run != again.run)
        {
            let mut pairs = case.run.certificates.iter().zip(&again.run.certificates);
            let problem = match pairs.find(|(stored, again)| stored.radius != again.radius) {
                Some((stored, again)) => {
                    format!("the radius is {}, but a new run gives {}", stored.radius, again.radius)
                }
                None => "a new run gives the same radii, but other ranges, verdicts, brackets or \
                         statistics"
                    .into(),
            };
            findings.push(finding(case, problem));
        }
        findings
    }
}

/// Whether the certificate says that even `f64` steppers drift apart on its model.
fn is_sensitive(certificate: &Certificate) -> bool {
    match certificate.arithmetic {
        Arithmetic::Screened => false,
        Arithmetic::RedoneForGap => true,
        _ => certificate.rounding > AGREEMENT,
    }
}

/// Cells share most of their witnesses, so replays are remembered.
struct Auditor<'a> {
    job: &'a Job<'a>,
    simulator: Simulator<'a>,
    outcomes: HashMap<u64, Outcomes>,
    reference: HashMap<(u64, u32), Vec<f64>>,
    problems: BTreeSet<String>,
}

impl Auditor<'_> {
    fn require(&mut self, holds: bool, problem: impl fmt::Display) {
        if !holds {
            self.problems.insert(problem.to_string());
        }
    }

    /// A scenario on the `f64` kernel, which must give the stored numbers bit for bit.
    fn outcome(&mut self, scenario: u64) -> Outcome<'_> {
        let run =
            || self.simulator.run(Float::F64, &[scenario]).expect("nothing can stop an audit");
        self.outcomes.entry(scenario).or_insert_with(run).get(0)
    }

    /// The outputs at a witness, from the reference stepper.
    fn reference(&mut self, Witness { scenario, step }: Witness) -> &[f64] {
        let outputs = || self.job.scenarios.outputs(self.job.model, scenario).nth(step as usize);
        let missing = || vec![f64::NAN; self.job.model.outputs.len()];
        self.reference.entry((scenario, step)).or_insert_with(|| outputs().unwrap_or_else(missing))
    }

    fn check_case(&mut self, case: Case<'_>) {
        let counted =
            case.run.histogram.iter().fold(0_u64, |sum, bin| sum.saturating_add(bin.count));
        let scenarios = case.settings.scenarios();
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
            self.check_radius(certificate, &case.run.worst);
            self.check_range(certificate);
            self.check_verdict(certificate);
            self.require(
                certificate.comparison.is_some() == case.settings.reference.is_some(),
                "the comparison with a plant does not match the settings",
            );
        }
    }

    fn check_radius(&mut self, certificate: &Certificate, worst: &[u64]) {
        let Certificate { radius, radius_witness: witness, guarantee, rounding, .. } = *certificate;
        let outcome = self.outcome(witness.scenario);
        let (replayed, step) = (outcome.value(Extreme::Peak), outcome.step(Extreme::Peak));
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

        let owned = if is_sensitive(certificate) { rounding } else { 0.0 };
        let reference = norm(self.reference(witness));
        let agrees = (reference - radius).abs() <= AGREEMENT * (1.0 + radius) + owned;
        self.require(
            agrees,
            format_args!("the radius is {radius}, but the reference stepper gives {reference}"),
        );

        let sampled = worst.iter().filter(|&&scenario| scenario < guarantee.scenarios);
        let beyond = sampled
            .filter(|&&scenario| {
                self.outcome(scenario).value(Extreme::Peak) > radius + GAP_ALLOWANCE * rounding
            })
            .count();
        self.require(
            beyond as u64 <= self.job.settings.discard,
            format_args!("{beyond} of the listed scenarios exceed the radius {radius}"),
        );
    }

    fn check_range(&mut self, certificate: &Certificate) {
        for (at, (range, channel)) in
            certificate.range.iter().zip(&self.job.model.outputs).enumerate()
        {
            let low = channel.physical(-self.outcome(range.scenarios[0]).value(Extreme::Below(at)));
            let high = channel.physical(self.outcome(range.scenarios[1]).value(Extreme::Above(at)));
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

    fn check_verdict(&mut self, certificate: &Certificate) {
        let (safe_set, discard) = (&self.job.safe_set, self.job.settings.discard);
        self.require(
            certificate.safety.is_some() == safe_set.is_limited(),
            "the verdict does not match the safe limits",
        );
        let Some(safety) = certificate.safety else { return };
        let Certificate { guarantee, rounding, .. } = *certificate;
        let consistent = safety.safe == (safety.violations <= discard)
            && safety.safe == (safety.margin >= 0.0)
            && safety.violations <= guarantee.scenarios
            && safety.probability
                == violation_interval(safety.violations, guarantee.scenarios, guarantee.beta);
        self.require(
            consistent,
            format_args!("the verdict does not follow from {} violations", safety.violations),
        );

        let excess = Score::Excess.of(self.outcome(safety.witness.scenario), safe_set);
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

        let y = self.reference(safety.witness);
        let (reference, _) = safe_set.excess(|extreme| extreme.of(y));
        let agrees =
            is_sensitive(certificate) || (reference - excess).abs() <= AGREEMENT * (1.0 + norm(y));
        self.require(
            agrees,
            format_args!(
                "the worst scenario's margin is {}, but the reference stepper gives {}",
                -excess, -reference
            ),
        );

        for scenario in certificate.range.iter().flat_map(|range| range.scenarios) {
            let other = Score::Excess.of(self.outcome(scenario), safe_set);
            self.require(
                other <= excess + GAP_ALLOWANCE * rounding,
                format_args!("scenario {scenario} is worse than the verdict's witness"),
            );
        }
    }
}
