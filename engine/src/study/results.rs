//! A finished study.

use std::borrow::Cow;

use rayon::prelude::*;

use super::group::Group;
use super::members::Study;
use super::pass::{Job, KeptPasses, Setup};
use super::question::{Conclusion, Finding, Settled};
use super::specification::Specification;
use super::views::Views;
use crate::error::ensure;
use crate::kernel::Machine;
use crate::model::Interface;
use crate::monitor::Limits;
use crate::scenario::{Scenarios, Trajectory, Twins};
use crate::stability::{self, LayerStability};
use crate::system::Definition;
use crate::{Error, Model, bracket};

/// The most steps of a witness, which is built in memory.
pub const MAX_WITNESS_STEPS: u32 = 1_000_000;

/// A study, with what was found for each model and amplitude.
#[derive(Clone, Debug)]
pub struct Results {
    study: Study,
    conclusions: Vec<Conclusion>,
    scenarios: Vec<Scenarios>,
    stability: Vec<Vec<LayerStability>>,
    /// For each job, or else empty.
    kept: Vec<KeptPasses>,
    pub(crate) views: Views,
}

/// One model or function at one amplitude, with what was found.
#[derive(Clone, Copy, Debug)]
pub struct Evaluation<'a> {
    /// The name that results know it by.
    pub name: &'a str,
    /// Its group, in a campaign.
    pub group: Option<&'a str>,
    /// What was run.
    pub definition: &'a Definition,
    /// Its channels.
    pub interface: Interface<'a>,
    /// The amplitude.
    pub amplitude: f64,
    /// What was asked.
    pub specification: &'a Specification,
    /// The scenarios, to replay any of them.
    pub scenarios: &'a Scenarios,
    /// Each layer's stability tests, for these inputs. A function has none.
    pub stability: &'a [LayerStability],
    /// What was found.
    pub conclusion: &'a Conclusion,
}

impl Results {
    /// Puts stored conclusions back with their study, amplitudes varying fastest.
    #[doc(hidden)]
    pub fn from_conclusions(study: Study, conclusions: Vec<Conclusion>) -> Result<Self, Error> {
        let (found, jobs) = (conclusions.len(), study.jobs());
        ensure!(found == jobs, "there are {found} runs for {jobs} passes");
        let describe = |(job, conclusion): (usize, &Conclusion)| {
            let specification = &study.group_of(job).specification;
            let Specification { question, method, .. } = specification;
            let (member, amplitude) = study.locate(job);
            let member = &study.members()[member];
            let (interface, findings) = (member.definition.interface(), &conclusion.findings);
            let fits = findings.len() == method.guarantees.len()
                && findings.iter().all(|it| question.admits(it, interface.outputs.len()))
                && conclusion.bracket.is_some() == question.budget().is_some();
            ensure!(fits, "the certificates of {} do not fit the study", member.name);
            let scenarios = specification.scenarios(interface, amplitude)?;
            let initial = scenarios.excitation().initial;
            let assess = |model| stability::assess_from(model, &scenarios.input_bounds(), initial);
            Ok((member.definition.model().map(assess).unwrap_or_default(), scenarios))
        };
        let described: Result<Vec<_>, Error> =
            conclusions.par_iter().enumerate().map(describe).collect();
        let (stability, scenarios) = described?.into_iter().unzip();
        let (kept, views) = Default::default();
        Ok(Self { study, conclusions, scenarios, stability, kept, views })
    }

    /// With what is `kept` of each job's passes.
    pub(super) fn keeping(self, kept: Vec<KeptPasses>) -> Self {
        Self { kept, ..self }
    }

    /// For each job, what a later run needs to go on from its passes. Only a run gives these.
    #[doc(hidden)]
    pub fn kept_passes(&self) -> &[KeptPasses] {
        &self.kept
    }

    /// The results of each group by itself.
    #[doc(hidden)]
    pub fn by_group(&self) -> impl Iterator<Item = Cow<'_, Self>> {
        let of_group = |group: &Group| Self {
            study: self.study.only(group),
            conclusions: self.conclusions[group.jobs.clone()].to_vec(),
            scenarios: self.scenarios[group.jobs.clone()].to_vec(),
            stability: self.stability[group.jobs.clone()].to_vec(),
            kept: Vec::new(),
            views: Views::default(),
        };
        self.study.groups().iter().map(move |group| match self.study.groups().len() {
            1 => Cow::Borrowed(self),
            _ => Cow::Owned(of_group(group)),
        })
    }

    /// The results of one study with the groups of all `parts`.
    #[doc(hidden)]
    pub fn joined(parts: Vec<Self>) -> Result<Self, Error> {
        let (mut studies, mut conclusions) = (Vec::new(), Vec::new());
        let (mut scenarios, mut stability) = (Vec::new(), Vec::new());
        for part in parts {
            studies.push(part.study);
            conclusions.extend(part.conclusions);
            scenarios.extend(part.scenarios);
            stability.extend(part.stability);
        }
        let (study, (kept, views)) = (Study::joined(studies)?, Default::default());
        Ok(Self { study, conclusions, scenarios, stability, kept, views })
    }

    /// Whether every model has its certificates; none is unsafe, overflows or fails to forget; and
    /// any bracket with a verdict proves safety.
    pub fn passes(&self) -> bool {
        let mut brackets = self.conclusions.iter().filter_map(|it| it.bracket.as_ref()?.verdict);
        self.study.failures().is_empty()
            && self.findings().all(|(_, finding)| finding.passes())
            && brackets.all(|verdict| verdict == bracket::Verdict::ProvenSafe)
    }

    /// What was asked.
    pub fn study(&self) -> &Study {
        &self.study
    }

    /// Each member at each amplitude, amplitudes varying fastest.
    #[doc(hidden)]
    pub fn evaluations(&self) -> impl ExactSizeIterator<Item = Evaluation<'_>> + Clone {
        (0..self.conclusions.len()).map(|job| self.evaluation(job))
    }

    /// That of one job.
    #[doc(hidden)]
    pub fn evaluation(&self, job: usize) -> Evaluation<'_> {
        let (group, (member, amplitude)) = (self.study.group_of(job), self.study.locate(job));
        let member = &self.study.members()[member];
        Evaluation {
            name: &member.name,
            group: group.name.as_deref(),
            definition: &member.definition,
            interface: member.definition.interface(),
            amplitude,
            specification: &group.specification,
            scenarios: &self.scenarios[job],
            stability: &self.stability[job],
            conclusion: &self.conclusions[job],
        }
    }

    /// For each member, its evaluations at all amplitudes.
    #[doc(hidden)]
    pub fn by_member(&self) -> impl Iterator<Item = Vec<Evaluation<'_>>> {
        self.study.jobs_by_member().map(|jobs| jobs.map(|job| self.evaluation(job)).collect())
    }

    /// Every finding, with what it is about.
    #[doc(hidden)]
    pub fn findings(&self) -> impl Iterator<Item = (Evaluation<'_>, &Finding)> + Clone {
        self.evaluations()
            .flat_map(|case| case.conclusion.findings.iter().map(move |it| (case, it)))
    }
}

impl<'a> Evaluation<'a> {
    /// The network, unless this is about a function.
    pub fn model(&self) -> Option<&'a Model> {
        self.definition.model()
    }

    /// The finding with the most scenarios, which is the strictest.
    pub fn strictest(&self) -> &'a Finding {
        self.conclusion.strictest()
    }

    /// The run behind [`Finding::witness`], if there is one, up to its last finite output. Of a
    /// function, the outputs that do not count are NaN.
    pub fn witness_run(&self, finding: &Finding) -> Result<Option<Trajectory>, Error> {
        let Some(witness) = finding.witness() else { return Ok(None) };
        ensure!(
            self.scenarios.horizon() <= MAX_WITNESS_STEPS,
            "a witness needs a horizon of at most {MAX_WITNESS_STEPS} steps"
        );
        self.definition.trajectory(self.scenarios, witness.scenario).map(Some)
    }

    /// The twins that the [worst](Settled::worst) pair is one of. A model on windows has none.
    pub fn twins(&self, settled: &Settled) -> Option<Twins> {
        self.specification.question.settling()?.twins(self.scenarios, settled.spread).ok()
    }

    /// Both runs of the [worst](Settled::worst) pair, pasts included, if there were twins.
    pub fn worst_pair(&self, finding: &Finding) -> Option<[Trajectory; 2]> {
        let settled = finding.settled().filter(|_| finding.is_of_whole_pass())?;
        let (regime, pair) = settled.worst();
        Some(self.twins(settled)?.trajectories(self.model()?, pair, regime))
    }

    /// All that it is held to: the study's limits and formulas, and its own.
    pub fn limits(&self) -> Limits {
        self.specification.question.limits_with(self.definition.formulas())
    }

    /// Each output's physical safe limits, where it has any.
    pub fn safe_limits(&self) -> Vec<Option<[f64; 2]>> {
        let limits = self.specification.question.limits();
        limits.of(self.interface.outputs).expect("the study checked them")
    }

    pub(super) fn job(
        &self,
        machine: Machine<'a>,
        proven_from: Option<u32>,
    ) -> Result<Job<'a>, Error> {
        let Specification { question, method, .. } = self.specification;
        let scenarios = self.scenarios.clone();
        question
            .job(&Setup { definition: self.definition, scenarios, method, machine }, proven_from)
    }
}
