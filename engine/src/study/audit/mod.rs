//! Checking stored certificates against their own model and settings.

mod auditor;
mod twins;

use std::fmt;

use rayon::prelude::*;

use super::job::Machine;
use super::progress::Stage;
use super::replay::LARGE_GAP;
use super::{Answer, Case, Certificate, Decision, Results, Run};
use crate::Error;
use crate::bracket::Verdict;
use auditor::Auditor;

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
        Ok([self.audit_certificates()?, self.audit_proofs()?].concat())
    }

    /// The quick part of [`audit`](Self::audit): all but the proofs.
    pub fn audit_certificates(&self) -> Result<Vec<Finding>, Error> {
        let of_case = |case: Case<'_>| {
            let sampled = Some(case.strictest()).filter(|it| it.decided_by != Decision::Proof);
            let job = case.job(Machine::default())?.until(sampled.and_then(|it| it.proven_from))?;
            let mut auditor = Auditor::new(&job);
            auditor.check_case(case);
            for certificate in &case.run.certificates {
                twins::check(&mut auditor, certificate);
            }
            Ok(auditor.problems.into_iter().map(|problem| finding(case, problem)).collect())
        };
        let cases: Vec<_> = self.cases().collect();
        let findings: Result<Vec<Vec<_>>, Error> = cases.into_par_iter().map(of_case).collect();
        Ok(findings?.concat())
    }

    /// What [`audit`](Self::audit) cannot check in these results, and a repeated run does.
    pub fn unaudited(&self) -> Vec<&'static str> {
        let any = |has: fn(&Certificate) -> bool| self.certificates().any(|(_, it)| has(it));
        let settings = self.study().settings();
        let sampled = any(|it| it.decided_by == Decision::Scenarios);
        let unnamed = any(|it| it.comparison.is_some() && it.comparison_scenarios.is_none());
        [
            (sampled, "that no worse scenario was left out"),
            (sampled && settings.is_limited(), "the count of violations, beyond those named"),
            (sampled && settings.settling.is_some(), "the count of pairs that stay apart"),
            (sampled && settings.discard > 0, "that exactly the stated number were discarded"),
            (any(|it| it.decided_by == Decision::Violation), "that no earlier scenario violates"),
            (
                unnamed,
                "the reference's radius and the error, whose scenarios the file does not name",
            ),
            (sampled, "the rounding of scenarios that are not named"),
            (any(Certificate::is_of_whole_pass), "the histogram, and any kept peaks"),
        ]
        .into_iter()
        .filter_map(|(applies, what)| applies.then_some(what))
        .collect()
    }

    /// One after another, since each proof takes all threads.
    fn audit_proofs(&self) -> Result<Vec<Finding>, Error> {
        let mut findings = Vec::new();
        for case in self.cases() {
            if !repeats_its_proof(case)? {
                findings.push(finding(case, "the proof does not succeed again"));
            }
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
        for (case, again) in self
            .cases()
            .zip(repeated.cases())
            .filter(|(case, again)| !is_repeated(case.run, again.run))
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

    /// Where `revised`, a run of the same study under today's rules, overturns these results.
    #[doc(hidden)]
    pub fn overturned_by(&self, revised: &Self) -> Vec<Finding> {
        let of_case = |case: Case<'_>| {
            let is_same =
                |other: &Case<'_>| (other.name, other.amplitude) == (case.name, case.amplitude);
            let change = match revised.cases().find(is_same) {
                Some(today) => change(case, today.run)?,
                None => "the model fails".into(),
            };
            Some(finding(case, format_args!("under today's rules {change}")))
        };
        self.cases().filter_map(of_case).collect()
    }
}

/// The first statement of `case` that does not hold by the run of `today`.
fn change(case: Case<'_>, today: &Run) -> Option<String> {
    let word = |it: &Certificate| it.verdict().or(it.settled.as_ref().map(|it| it.answer.name()));
    let of_certificate = |(stored, today): (&Certificate, &Certificate)| {
        let was_decided = stored.settled.as_ref().is_none_or(|it| it.answer != Answer::Undecided);
        if word(stored) != word(today) && was_decided {
            return Some(format!("the verdict is {:?}, and not {:?}", word(today)?, word(stored)?));
        }
        let bounds = |it: &Certificate| {
            let ranges = it.range.iter().zip(&case.model.outputs);
            let ends = ranges.flat_map(|(it, y)| [-y.normalised(it.low), y.normalised(it.high)]);
            let ends = ends.map(|end| ("an end of a range", end, it.radius));
            let error = it.comparison.map(|it| ("the model's error", it.error, it.error));
            [("the radius", it.radius, it.radius)].into_iter().chain(error).chain(ends).collect()
        };
        let [stated, found]: [Vec<_>; 2] = [stored, today].map(bounds);
        let mut pairs = stated.into_iter().zip(found).filter(|_| today.has_bounds());
        let ((name, stated, _), (_, found, _)) =
            pairs.find(|((_, stated, size), (_, found, _))| *found > stated + LARGE_GAP * size)?;
        Some(format!("{name} is {found}, and not {stated}"))
    };
    let [was_proven, is_proven] = [case.run, today]
        .map(|run| run.bracket.as_ref().and_then(|it| it.verdict) == Some(Verdict::ProvenSafe));
    let unproven = (was_proven && !is_proven).then(|| "safety is not proven".to_owned());
    case.run.certificates.iter().zip(&today.certificates).find_map(of_certificate).or(unproven)
}

/// Whether any proof that spared `case` its pass, or a part of it, succeeds again.
fn repeats_its_proof(case: Case<'_>) -> Result<bool, Error> {
    let mut claims = case.run.certificates.iter().map(|it| (it.decided_by, it.proven_from));
    if claims.clone().all(|(by, from)| by != Decision::Proof && from.is_none()) {
        return Ok(true);
    }
    Ok(match case.job(Machine::default())?.open(0) {
        Ok(Stage::Finished(run)) => *run == *case.run,
        Ok(Stage::Sampling(pass)) => {
            claims.all(|(by, from)| by != Decision::Proof && from == pass.proven_from)
        }
        _ => false,
    })
}

/// Whether `again` is the run that is `stored`, though that may name fewer scenarios.
fn is_repeated(stored: &Run, again: &Run) -> bool {
    let mut again = again.clone();
    for (again, stored) in again.certificates.iter_mut().zip(&stored.certificates) {
        again.margin_scenario = stored.margin_scenario.and(again.margin_scenario);
        again.comparison_scenarios = stored.comparison_scenarios.and(again.comparison_scenarios);
    }
    *stored == again
}
