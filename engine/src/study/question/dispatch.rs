//! The questions, and all that a run asks of each.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use rayon::prelude::*;

use super::bounds::audit::Audit;
use super::bounds::{self, BoundsQuestion};
use super::finding::{Conclusion, Finding, Found};
use super::integration;
use super::settling::{self, Settling};
use super::verdict::{self, Shortcut, VerdictAlone};
use crate::Error;
use crate::bracket::{Bracket, Budget};
use crate::error::ensure;
use crate::formula::{Formula, Role};
use crate::kernel::{Float, Stopped};
use crate::monitor::Limits;
use crate::reducer::Summary;
use crate::sample_size::Guarantee;
use crate::scenario::Scenarios;
use crate::setting::{REQUIRE, SAFE, SAFE_RADIUS, VERDICT_ONLY};
use crate::study::pass::{Arithmetic, Auditor, Job, Precision, Replay, Setup, Shortlist};
use crate::system::Reference;

/// What a study asks of each of its systems.
#[derive(Clone, Debug)]
pub enum Question {
    /// How far do the outputs go, and do they keep any limits?
    Bounds(BoundsQuestion),
    /// Do they keep these limits? The work stops as soon as a proof or a violation decides that.
    Verdict(Limits),
    /// How soon does the model forget its past?
    Settling(Settling),
}

impl Default for Question {
    fn default() -> Self {
        Self::Bounds(BoundsQuestion::default())
    }
}

/// What a question finds out before its pass.
pub(crate) enum Opening {
    Nothing,
    /// No pass is needed.
    Answered(Vec<Finding>),
    /// The first scenarios may decide.
    Sampled(Box<Summary>),
    /// The pass needs only the steps before this one.
    ProvenFrom(u32),
}

impl Question {
    /// The question that a user's options make together. Refuses those that exclude each other.
    pub fn from_options(
        bounds: BoundsQuestion,
        verdict_only: bool,
        settling: Option<Settling>,
    ) -> Result<Self, Error> {
        let needs_whole_pass = bounds.reference.is_some() || bounds.bracket.is_some();
        ensure!(
            !(verdict_only && bounds.limits.measures().next().is_some()),
            "a measure needs the whole pass, so it cannot go with {VERDICT_ONLY}"
        );
        ensure!(
            settling.is_none() || bounds.limits.formulas.is_empty(),
            "settling is asked without requirements or measures"
        );
        ensure!(
            !(verdict_only && needs_whole_pass),
            "a reference or a bracket needs the whole pass, so it cannot go with {VERDICT_ONLY}"
        );
        ensure!(
            settling.is_none() || (bounds.limits.is_empty() && !needs_whole_pass),
            "settling is asked without safe limits, a reference or a bracket"
        );
        Ok(match settling {
            Some(settling) => Self::Settling(settling),
            None if verdict_only => Self::Verdict(bounds.limits),
            None => Self::Bounds(bounds),
        })
    }

    /// What a verdict is about; empty if none is asked for.
    pub fn limits(&self) -> &Limits {
        static NONE: Limits = Limits::NONE;
        match self {
            Self::Bounds(BoundsQuestion { limits, .. }) | Self::Verdict(limits) => limits,
            Self::Settling(_) => &NONE,
        }
    }

    /// The same for a system that brings its `own` formulas, which come first.
    pub fn limits_with(&self, own: &[Formula]) -> Limits {
        let mut limits = self.limits().clone();
        let is_asked = |formula: &&Formula| match self {
            Self::Bounds(_) => true,
            Self::Verdict(_) => formula.role() == Role::Requirement,
            Self::Settling(_) => false,
        };
        limits.formulas.splice(..0, own.iter().filter(is_asked).cloned());
        limits
    }

    /// Refuses to ask for a verdict alone where there is nothing for it to be about, given the formulas
    /// that a system brings as its `own`.
    pub fn check_subject(&self, own: &[Formula]) -> Result<(), Error> {
        ensure!(
            !(self.is_verdict_alone() && self.limits_with(own).is_empty()),
            "a verdict needs safe limits or requirements: give {SAFE}, {SAFE_RADIUS} or {REQUIRE}"
        );
        Ok(())
    }

    /// What the systems are compared with.
    pub fn reference(&self) -> Option<&Reference> {
        match self {
            Self::Bounds(question) => question.reference.as_ref(),
            _ => None,
        }
    }

    /// The work for each bracket, if brackets are asked for.
    pub fn budget(&self) -> Option<Budget> {
        match self {
            Self::Bounds(question) => question.bracket,
            _ => None,
        }
    }

    /// The twins that are asked about, if any are.
    pub fn settling(&self) -> Option<Settling> {
        match *self {
            Self::Settling(settling) => Some(settling),
            _ => None,
        }
    }

    /// Whether only the verdict is asked for.
    pub fn is_verdict_alone(&self) -> bool {
        matches!(self, Self::Verdict(_))
    }

    /// How many statements a finding makes, each at its own `beta`, about a system that brings its
    /// `own` formulas.
    pub fn statements(&self, own: &[Formula]) -> usize {
        match self {
            Self::Bounds(question) => question.statements(&self.limits_with(own)),
            Self::Verdict(_) => verdict::STATEMENTS,
            Self::Settling(_) => settling::STATEMENTS,
        }
    }

    /// Whether `finding` could be an answer to this, about so many `outputs`.
    pub(crate) fn admits(&self, finding: &Finding, outputs: usize) -> bool {
        match (self, &finding.found) {
            (Self::Bounds(_) | Self::Verdict(_), Found::Bounds(it)) => it.range.len() == outputs,
            (Self::Verdict(_), Found::Verdict(_)) => true,
            (Self::Settling(_), Found::Settled(_) | Found::Restarted(_)) => true,
            _ => false,
        }
    }

    /// The system to run and the scores to rank, or why the question does not fit. A step from
    /// which the limits are proven may come from a file.
    pub(crate) fn job<'a>(
        &'a self,
        setup: &Setup<'a>,
        proven_from: Option<u32>,
    ) -> Result<Job<'a>, Error> {
        if setup.method.precision == Precision::F32 {
            setup.definition.weights("a choice of precision")?;
        }
        self.check_subject(setup.definition.formulas())?;
        let limits = self.limits_with(setup.definition.formulas());
        match (self, proven_from) {
            (Self::Verdict(_), _) => verdict::job(setup, &limits, proven_from),
            (_, Some(_)) => {
                Err(Error::new("the scenarios of this study cannot have been cut short"))
            }
            (Self::Bounds(question), None) => question.job(setup, &limits),
            (Self::Settling(settling), None) => settling::job(setup, *settling),
        }
    }

    /// Whether [`open`](Self::open) may have work to do.
    pub(crate) fn has_opening(&self) -> bool {
        !matches!(self, Self::Bounds(_))
    }

    pub(crate) fn open(&self, job: &Job<'_>) -> Result<Opening, Stopped> {
        let answered = |found: Found| {
            let finding = |&guarantee| Finding::proven(guarantee, found.clone());
            Opening::Answered(job.method.guarantees.iter().map(finding).collect())
        };
        Ok(match self {
            Self::Bounds(_) => Opening::Nothing,
            Self::Settling(_) => settling::by_construction(job.definition)
                .map_or(Opening::Nothing, |settled| answered(Found::Restarted(Box::new(settled)))),
            Self::Verdict(_) => {
                match verdict::shortcut(job, &self.limits_with(job.definition.formulas()))? {
                    None => Opening::Nothing,
                    Some(Shortcut::Violations(summary)) => Opening::Sampled(summary),
                    Some(Shortcut::ProvenFrom(step)) if step > job.scenarios().burn_in() => {
                        Opening::ProvenFrom(step)
                    }
                    Some(Shortcut::ProvenFrom(step)) => {
                        let proven_from = Some(step).filter(|&step| step > 0);
                        answered(Found::Verdict(VerdictAlone::Proof { proven_from }))
                    }
                }
            }
        })
    }

    /// Why the first `scenarios`, whose leading score reaches `largest`, show that `f32` would be of
    /// no use, if they do.
    pub(crate) fn screened_in_vain(
        &self,
        job: &Job<'_>,
        replay: &Replay<'_>,
        scenarios: Range<u64>,
        largest: f64,
    ) -> Option<Arithmetic> {
        match self {
            Self::Settling(_) => settling::is_magnified(replay.gaps(scenarios).largest, largest)
                .then_some(Arithmetic::RedoneForGap),
            _ => bounds::screened_in_vain(job, replay, scenarios, largest),
        }
    }

    /// Replays the leaders of a pass in `float`. Each guarantee gets its finding, or else the reason
    /// for a pass in `f64`; so does one that needs more scenarios than the summary has.
    pub(crate) fn conclude(
        &self,
        job: &Job<'_>,
        summary: &Summary,
        float: Float,
    ) -> Result<Vec<Result<Finding, Arithmetic>>, Stopped> {
        let violations = verdict::deciding_violations(job, summary);
        let is_refuted = |guarantee: &Guarantee| {
            violations.last().is_some_and(|&scenario| scenario < guarantee.scenarios)
        };
        let shortlist = |(place, guarantee): (usize, &Guarantee)| {
            let overflows = summary.first_overflow.is_some_and(|first| first < guarantee.scenarios);
            if overflows && float != job.certified_float() {
                Err(Arithmetic::RedoneForOverflow)
            } else if is_refuted(guarantee) || summary.seen.end < guarantee.scenarios {
                Err(Arithmetic::RedoneForGap)
            } else {
                Ok(Shortlist::new(job, summary, float, place))
            }
        };
        let guarantees = &job.method.guarantees;
        let shortlists: Vec<_> = guarantees.par_iter().enumerate().map(shortlist).collect();
        let listed = shortlists.iter().flatten().flat_map(Shortlist::scenarios);
        let wanted: BTreeSet<u64> = listed.chain(violations.iter().copied()).collect();
        let replay = Replay::new(job, float, wanted.into_iter().collect())?;

        let finding = |(list, &guarantee): (&Result<Shortlist<'_>, Arithmetic>, &Guarantee)| {
            let (found, rounding) = match is_refuted(&guarantee) {
                true => (Found::Verdict(verdict::refute(job, &replay, &violations)?), 0.0),
                false => self.certify(list.as_ref().map_err(|&reason| reason)?, &replay)?,
            };
            let arithmetic = replay.arithmetic();
            Ok(Finding { guarantee, arithmetic, rounding, integration: None, found })
        };
        Ok(shortlists.par_iter().zip(guarantees).map(finding).collect())
    }

    /// What a replayed shortlist gives, and its rounding.
    fn certify(
        &self,
        list: &Shortlist<'_>,
        replay: &Replay<'_>,
    ) -> Result<(Found, f64), Arithmetic> {
        let gaps = replay.gaps(list.scenarios());
        let found = match *self {
            Self::Settling(settling) => {
                Found::Settled(Box::new(settling::certify(settling, list, replay, &gaps)?))
            }
            _ => Found::Bounds(bounds::certify(list, replay, &gaps)?),
        };
        Ok((found, gaps.largest))
    }

    /// Gives the findings of a pass in `f64` their rounding, which is the gap to the reference stepper.
    pub(crate) fn measure_rounding<'f>(
        job: &Job<'_>,
        findings: impl Iterator<Item = &'f mut Finding>,
    ) {
        let mut by_scenario = HashMap::new();
        for finding in findings {
            let Some(bounds) = finding.bounds() else { continue };
            let witness = bounds.radius_witness;
            let gap = || bounds::gap_to_reference(bounds.radius, || job.output_at(witness));
            finding.rounding = *by_scenario.entry(witness.scenario).or_insert_with(gap);
        }
    }

    /// The last work on the `findings` of all guarantees, or why the system fails.
    pub(crate) fn finish(
        &self,
        job: &Job<'_>,
        summary: &Summary,
        findings: &mut [Finding],
    ) -> Result<Result<(), Error>, Stopped> {
        if let Self::Settling(settling) = *self {
            let answers = findings.iter_mut().filter_map(|finding| match &mut finding.found {
                Found::Settled(settled) => Some((finding.guarantee.scenarios, &mut **settled)),
                _ => None,
            });
            return settling::explain(settling, job, summary, answers.collect());
        }
        for finding in findings {
            finding.integration = match integration::check(job, finding)? {
                Ok(integration) => integration,
                Err(refusal) => return Ok(Err(refusal)),
            };
            let Some(bounds) = finding.bounds() else { continue };
            let is_finite = bounds.range.iter().all(|range| (range.high - range.low).is_finite());
            if !is_finite && bounds.overflow.is_none() {
                let failure = "an output is not finite in physical units; check its scale";
                return Ok(Err(Error::new(failure)));
            }
            // The bounds of scenarios that were cut short say nothing of whole ones.
            if let Some((judgement, proven_from)) = bounds.judgement.zip(job.proven_from) {
                finding.found = Found::Verdict(VerdictAlone::FirstSteps { judgement, proven_from });
            }
        }
        Ok(Ok(()))
    }

    /// Brackets the true worst case of a job that has come to this `conclusion`.
    pub(crate) fn bracket(
        &self,
        job: &Job<'_>,
        conclusion: &Conclusion,
        budget: Budget,
    ) -> Result<Bracket, Error> {
        let bounds = conclusion.strictest().bounds();
        let bounds =
            bounds.ok_or_else(|| Error::new("a bracket starts from the bounds of a whole pass"))?;
        bounds::bracket(job, self.limits(), bounds, &conclusion.worst, budget)
    }

    /// What `finding` guarantees, in a sentence or two.
    pub(crate) fn statement(
        &self,
        finding: &Finding,
        limits: &Limits,
        scenarios: &Scenarios,
    ) -> String {
        let tolerance = self.settling().unwrap_or_default().tolerance;
        match &finding.found {
            Found::Bounds(bounds) => bounds.statement(limits, scenarios, finding.guarantee),
            Found::Verdict(verdict) => verdict.statement(limits, scenarios, finding.guarantee),
            Found::Settled(settled) => settling::statement(settled, tolerance, finding.guarantee),
            Found::Restarted(settled) => format!(
                "By construction, the model has forgotten all after {} steps.",
                settled.held.longest
            ),
        }
    }

    /// Checks a stored `finding` against the scenarios that it names, and the `worst` of its pass.
    pub(crate) fn audit(&self, auditor: &mut Auditor<'_>, finding: &Finding, worst: &[u64]) {
        let Finding { guarantee, arithmetic, rounding, .. } = *finding;
        let again = integration::check(auditor.job, finding).expect("nothing can stop an audit");
        auditor.require(again == Ok(finding.integration), "more substeps give another difference");
        let mut audit = Audit { auditor, guarantee, arithmetic, rounding, worst };
        match &finding.found {
            Found::Bounds(bounds) => audit.check_bounds(bounds),
            Found::Verdict(verdict) => verdict::check(&mut audit, verdict),
            Found::Settled(settled) => {
                let settling = self.settling().unwrap_or_default();
                let has_twins = settling::by_construction(auditor.job.definition).is_none();
                auditor.require(has_twins, "the model has no twins to settle");
                if has_twins {
                    settling::check(settling, auditor, guarantee, settled);
                }
            }
            Found::Restarted(_) => {}
        }
    }
}
