//! Checking stored findings against their own models and specification.

use std::fmt;

use rayon::prelude::*;

use super::pass::{Arithmetic, Auditor, LARGE_GAP};
use super::question::{Answer, Bounds, Conclusion, Decision, Finding, Found};
use super::results::{Evaluation, Results};
use super::run::{Stage, open};
use crate::Error;
use crate::bracket::Verdict;
use crate::kernel::Machine;
use crate::model::Channel;

/// Something in a set of results that does not hold.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Discrepancy(String);

impl fmt::Display for Discrepancy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

fn discrepancy(case: Evaluation<'_>, problem: impl fmt::Display) -> Discrepancy {
    Discrepancy(format!("{} at amplitude {}: {problem}", case.name, case.amplitude))
}

impl Results {
    /// Replays every scenario that a certificate names, on the kernel and on the reference stepper,
    /// recomputes all that follows from the settings, and repeats any proof.
    ///
    /// This cannot show that no worse scenario was left out: [`compare`](Self::compare) with a
    /// repeated run does.
    pub fn audit(&self) -> Result<Vec<Discrepancy>, Error> {
        Ok([self.audit_certificates()?, self.audit_proofs()?].concat())
    }

    /// The quick part of [`audit`](Self::audit): all but the proofs.
    pub fn audit_certificates(&self) -> Result<Vec<Discrepancy>, Error> {
        let cases: Vec<_> = self.evaluations().collect();
        let found: Result<Vec<Vec<_>>, Error> = cases.into_par_iter().map(replay).collect();
        Ok(found?.concat())
    }

    /// What [`audit`](Self::audit) cannot check in these results, and a repeated run does.
    pub fn unaudited(&self) -> Vec<&'static str> {
        let any = |has: fn(&Finding) -> bool| self.findings().any(|(_, finding)| has(finding));
        let specification = self.study().specification();
        let sampled = any(|it| it.decided_by() == Decision::Scenarios);
        let is_limited = any(|it| it.verdict().is_some());
        let discards = specification.method.discard > 0;
        let unnamed = any(|it| {
            it.bounds()
                .is_some_and(|bounds| bounds.monitored.iter().any(|it| it.scenario.is_none()))
        });
        [
            (sampled, "that no worse scenario was left out"),
            (sampled && is_limited, "the count of violations, beyond those named"),
            (any(|it| matches!(it.found, Found::Settled(_))), "the count of pairs that stay apart"),
            (sampled && discards, "that exactly the stated number were discarded"),
            (any(|it| it.decided_by() == Decision::Violation), "that no earlier scenario violates"),
            (
                unnamed,
                "the reference's radius and the error, whose scenarios the file does not name",
            ),
            (
                any(|it| it.bounds().is_some_and(|bounds| !bounds.measures.is_empty())),
                "the medians and histograms of the measures",
            ),
            (sampled, "the rounding of scenarios that are not named"),
            (any(Finding::is_of_whole_pass), "the histogram, and any kept peaks"),
        ]
        .into_iter()
        .filter_map(|(applies, what)| applies.then_some(what))
        .collect()
    }

    /// One after another, since each proof takes all threads.
    fn audit_proofs(&self) -> Result<Vec<Discrepancy>, Error> {
        let mut found = Vec::new();
        for case in self.evaluations() {
            if !repeats_its_proof(case)? {
                found.push(discrepancy(case, "the proof does not succeed again"));
            }
            let budget = case.specification.question.budget();
            let Some((stored, budget)) = case.conclusion.bracket.as_ref().zip(budget) else {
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
                found.push(discrepancy(case, problem));
            }
        }
        Ok(found)
    }

    /// Where these results differ from `repeated`, a new run of the same study.
    pub fn compare(&self, repeated: &Self) -> Vec<Discrepancy> {
        if self.evaluations().len() != repeated.evaluations().len() {
            let problem = "a model that has certificates fails when it is run again";
            return vec![Discrepancy(problem.into())];
        }
        let difference = |(case, again): (Evaluation<'_>, Evaluation<'_>)| {
            let radii = |it: Evaluation<'_>| -> Vec<f64> {
                let bounds = it.conclusion.findings.iter().filter_map(Finding::bounds);
                bounds.map(|bounds| bounds.radius).collect()
            };
            let mut pairs = radii(case).into_iter().zip(radii(again));
            let problem = match pairs.find(|(stored, again)| stored != again) {
                Some((stored, again)) => {
                    format!("the radius is {stored}, but a new run gives {again}")
                }
                None => "a new run gives the same radii, but other ranges, verdicts, brackets or \
                         statistics"
                    .into(),
            };
            discrepancy(case, problem)
        };
        let pairs = self.evaluations().zip(repeated.evaluations());
        pairs
            .filter(|(case, again)| !is_repeated(case.conclusion, again.conclusion))
            .map(difference)
            .collect()
    }

    /// Where `revised`, a run of the same study under today's rules, overturns these results.
    #[doc(hidden)]
    pub fn overturned_by(&self, revised: &Self) -> Vec<Discrepancy> {
        let mut today = revised.evaluations().peekable();
        let overturned = |case: Evaluation<'_>| {
            let change =
                match today.next_if(|today| (today.group, today.name) == (case.group, case.name)) {
                    Some(today) => change(case, today.conclusion)?,
                    None => "the model fails".into(),
                };
            Some(discrepancy(case, format_args!("under today's rules {change}")))
        };
        self.evaluations().filter_map(overturned).collect()
    }
}

/// Checks the findings of `case` against the scenarios that they name.
fn replay(case: Evaluation<'_>) -> Result<Vec<Discrepancy>, Error> {
    let Conclusion { findings, histogram, worst, .. } = case.conclusion;
    let sampled = Some(case.strictest()).filter(|it| it.decided_by() != Decision::Proof);
    let job = case.job(Machine::default(), sampled.and_then(Finding::proven_from))?;
    let mut auditor = Auditor::new(&job);

    let counted = histogram.iter().fold(0_u64, |sum, bin| sum.saturating_add(bin.count));
    let scenarios = if case.strictest().is_of_whole_pass() { job.method.scenarios() } else { 0 };
    auditor.require(
        counted == scenarios,
        format_args!("N is {scenarios}, but the histogram counts {counted} scenarios"),
    );
    let first = job.arithmetic(job.first_float());
    for (finding, guarantee) in findings.iter().zip(&job.method.guarantees) {
        let [stated, asked] = [finding.guarantee, *guarantee].map(|it| {
            let (epsilon, beta) = (it.epsilon.get(), it.beta.get());
            format!("N = {}, epsilon {epsilon:e} and beta {beta:e}", it.scenarios)
        });
        auditor.require(
            finding.guarantee == *guarantee,
            format_args!("a certificate states {stated}, but the settings have {asked}"),
        );
        let is_possible = finding.decided_by() == Decision::Proof
            || finding.arithmetic == first
            || (finding.arithmetic.is_redone() && first == Arithmetic::Screened);
        auditor.require(is_possible, "the arithmetic is not what the settings ask for");
        case.specification.question.audit(&mut auditor, finding, worst);
    }
    Ok(auditor.problems.into_iter().map(|problem| discrepancy(case, problem)).collect())
}

/// Whether any proof that spared `case` its pass, or a part of it, succeeds again.
fn repeats_its_proof(case: Evaluation<'_>) -> Result<bool, Error> {
    let mut claims = case.conclusion.findings.iter().map(|it| (it.decided_by(), it.proven_from()));
    if claims.clone().all(|(by, from)| by != Decision::Proof && from.is_none()) {
        return Ok(true);
    }
    Ok(match open(&case.specification.question, &case.job(Machine::default(), None)?, 0) {
        Ok(Stage::Finished(conclusion)) => *conclusion == *case.conclusion,
        Ok(Stage::Sampling(pass)) => {
            claims.all(|(by, from)| by != Decision::Proof && from == pass.proven_from)
        }
        _ => false,
    })
}

/// Whether `again` is the conclusion that is `stored`, though that may name fewer scenarios.
fn is_repeated(stored: &Conclusion, again: &Conclusion) -> bool {
    let mut again = again.clone();
    for (again, stored) in again.findings.iter_mut().zip(&stored.findings) {
        let (Found::Bounds(again), Found::Bounds(stored)) = (&mut again.found, &stored.found)
        else {
            continue;
        };
        if let Some((again, stored)) = again.judgement.as_mut().zip(stored.judgement) {
            again.margin_scenario = stored.margin_scenario.and(again.margin_scenario);
        }
        for (again, stored) in again.monitored.iter_mut().zip(&stored.monitored) {
            again.scenario = stored.scenario.and(again.scenario);
        }
    }
    *stored == again
}

/// The first statement of `case` that does not hold by the conclusion of `today`.
fn change(case: Evaluation<'_>, today: &Conclusion) -> Option<String> {
    let of_finding = |(stored, today): (&Finding, &Finding)| {
        let was_decided = stored.settled().is_none_or(|it| it.answer != Answer::Undecided);
        if stored.word() != today.word() && was_decided {
            return Some(format!(
                "the verdict is {:?}, and not {:?}",
                today.word()?,
                stored.word()?
            ));
        }
        exceeded(stored.bounds()?, today.bounds()?, case.interface.outputs)
    };
    let [was_proven, is_proven] = [case.conclusion, today]
        .map(|it| it.bracket.as_ref().and_then(|it| it.verdict) == Some(Verdict::ProvenSafe));
    let unproven = (was_proven && !is_proven).then(|| "safety is not proven".to_owned());
    case.conclusion.findings.iter().zip(&today.findings).find_map(of_finding).or(unproven)
}

/// The first of the `stored` bounds that those of `today` exceed by more than rounding.
fn exceeded(stored: &Bounds, today: &Bounds, outputs: &[Channel]) -> Option<String> {
    let exceeds = |found: f64, stated: f64, size: f64| found > stated + LARGE_GAP * size;
    if exceeds(today.radius, stored.radius, stored.radius) {
        return Some(format!("the radius is {}, and not {}", today.radius, stored.radius));
    }
    for ((stored_range, range), output) in stored.range.iter().zip(&today.range).zip(outputs) {
        let size = stored.radius * output.scale;
        if exceeds(range.high, stored_range.high, size)
            || exceeds(-range.low, -stored_range.low, size)
        {
            return Some(format!("{} spans {} to {}", output.name, range.low, range.high));
        }
    }
    let mut monitored = stored.monitored.iter().zip(&today.monitored);
    let (stored, today) =
        monitored.find(|(stored, today)| exceeds(today.value, stored.value, stored.value.abs()))?;
    Some(format!("the {} is {}, and not {}", stored.title(), today.value, stored.value))
}
