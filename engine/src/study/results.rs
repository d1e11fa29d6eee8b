//! A finished study.

use rayon::prelude::*;

use super::members::Study;
use super::pass::{Job, Setup};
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
    pub(crate) views: Views,
}

/// One model or function at one amplitude, with what was found.
#[derive(Clone, Copy, Debug)]
pub struct Evaluation<'a> {
    /// The name that results know it by.
    pub name: &'a str,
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
        let specification @ Specification { question, method, .. } = study.specification();
        let describe = |(job, conclusion): (usize, &Conclusion)| {
            let (member, amplitude) = study.locate(job);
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
        Ok(Self { study, conclusions, scenarios, stability, views: Views::default() })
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
        self.conclusions.iter().enumerate().map(|(job, conclusion)| {
            let (member, amplitude) = self.study.locate(job);
            Evaluation {
                name: &member.name,
                definition: &member.definition,
                interface: member.definition.interface(),
                amplitude,
                specification: self.study.specification(),
                scenarios: &self.scenarios[job],
                stability: &self.stability[job],
                conclusion,
            }
        })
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
