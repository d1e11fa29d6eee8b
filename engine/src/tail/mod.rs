//! Estimates of the tail that lies beyond any affordable number of scenarios.
//!
//! Nothing here is certified or proven. The method is multilevel splitting, also called subset
//! simulation: a rare event's probability is a product of the moderate ones with which nested sets
//! of scenarios (`levels`) hold the next. Markov chains (`stage`, `moves`) sample each set, a
//! `ladder` climbs through them, and its independent repetitions (`splitting`) give the intervals
//! (`curve`, `answer`). Where an output jumps without warning (`cliffs`), a `guide` leads there.
//!
//! ```
//! use lstmcert_engine::model::{Gate, GateActivation, Layer, Matrix, Parts};
//! use lstmcert_engine::sample_size::Probability;
//! use lstmcert_engine::study::Runner;
//! use lstmcert_engine::{Model, Settings, Study, tail};
//!
//! let weight = || Matrix::from_fn(1, 1, |_, _| 0.2);
//! let gates = [(); 4].map(|()| Gate { input: weight(), recurrent: weight(), bias: vec![0.2] });
//! let model = Model::new(Parts::new(vec![Layer::new(GateActivation::Sigmoid, gates)], vec![]))?;
//!
//! let (mut settings, tiny) = (Settings::default(), Probability::new(1e-9)?);
//! settings.guarantees = vec![settings.program()?.scenarios(tiny, Probability::new(1e-6)?)?];
//! settings.excitation.horizon = 100;
//! let mut study = Study::new(settings)?;
//! study.add("one cell", model)?;
//! let tail = tail::estimate(study, tail::DEFAULT_RUNS, &Runner::default(), |_, _| {})?;
//! assert!(tail.is_some_and(|tail| tail.estimates[0].radius < 0.5));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod answer;
mod chart;
mod cliffs;
mod curve;
mod guide;
mod ladder;
mod levels;
mod moves;
mod simulator;
mod splitting;
mod stage;
#[cfg(test)]
mod tests;
mod wording;

use std::sync::atomic::Ordering;
use std::time::Instant;

use serde::Serialize;

pub use answer::{Estimate, Violation, Witness};
pub use chart::Chart;
pub use splitting::{DEFAULT_RUNS, MIN_EPSILON};
use splitting::{Findings, Splitting};
pub use wording::NOTICE;

use crate::error::ensure;
use crate::scenario::{Scenarios, Trajectory};
use crate::study::question::{Conclusion, Question};
use crate::study::{Evaluation, Member, Runner, Specification};
use crate::system::LatentSystem;
use crate::{Error, Study};

/// The probabilities to ask for, if the user names none.
pub const DEFAULT_EPSILONS: [f64; 3] = [1e-3, 1e-6, 1e-9];

/// An estimated tail. It serialises as the document that `lstmcert tail --json` prints, in which an
/// infinite number is `null`. All but `speed` is the same on any machine and number of threads.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Tail {
    /// Always "estimate".
    pub kind: &'static str,
    /// The [`NOTICE`].
    pub notice: &'static str,
    /// The model's name.
    pub model: String,
    /// The name of its [`Wiring`](crate::model::Wiring).
    pub wiring: &'static str,
    /// How to confirm the wiring, if it is assumed.
    pub caveat: Option<String>,
    /// The steps of a scenario.
    pub horizon: u32,
    /// The bound on the normalised inputs that have no range.
    pub amplitude: f64,
    /// What selected the random numbers.
    pub seed: u64,
    /// The `beta` at which [`Estimate::scenarios_to_certify`] would certify.
    pub beta: f64,
    /// One for each of the study's guarantees.
    pub estimates: Vec<Estimate>,
    /// Present if there are safe limits or requirements.
    pub violation: Option<Violation>,
    /// The scenarios that were simulated.
    pub runs: u64,
    /// The independent repetitions that they make up.
    pub repetitions: usize,
    /// What the estimates take for granted.
    pub assumptions: Vec<String>,
    /// Reasons to read them with care.
    pub warnings: Vec<String>,
    /// Times on this machine.
    pub speed: Speed,
    #[serde(skip)]
    study: Study,
    #[serde(skip)]
    scenarios: Scenarios,
    #[serde(skip)]
    findings: Findings,
}

/// What an estimate took, and what certificates would.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Speed {
    /// The time of the splitting.
    pub seconds: f64,
    /// For each estimate, the time of its [`scenarios_to_certify`](Estimate::scenarios_to_certify).
    pub seconds_to_certify: Vec<f64>,
}

/// Estimates the radius at the `epsilon` of each of the study's guarantees, and the probability of
/// leaving its limits or failing a requirement, with at most `runs` simulations. The study has one
/// model or system, and one amplitude.
///
/// `watch` is called on this thread, with the runs that are done and the most that there will be.
/// There is no result if the runner's stop flag is raised.
pub fn estimate(
    study: Study,
    runs: u64,
    runner: &Runner,
    watch: impl FnMut(u64, u64),
) -> Result<Option<Tail>, Error> {
    let (Member { name, definition }, specification) =
        (only_member(&study)?, study.specification());
    let Specification { amplitudes, method, .. } = specification;
    let job = study.job(0, runner.machine(), None)?;
    let (amplitude, scenarios) = (amplitudes[0], job.scenarios().clone());
    let start = Instant::now();
    let mut splitting = Splitting::new(definition, specification, &job, runs)?;
    drop(job);
    let Ok(findings) = splitting.run(&runner.pool()?, watch) else { return Ok(None) };
    let seconds = start.elapsed().as_secs_f64();
    let each = runner.estimate(&study)?.as_secs_f64() / method.scenarios() as f64;
    if runner.stop.load(Ordering::Relaxed) {
        return Ok(None);
    }

    let estimates: Vec<_> = method.guarantees.iter().map(|it| findings.estimate(it)).collect();
    let seconds_to_certify = estimates.iter().map(|it| each * it.scenarios_to_certify as f64);
    let case = Evaluation {
        group: None,
        name,
        definition,
        interface: definition.interface(),
        amplitude,
        specification,
        scenarios: &scenarios,
        stability: &[],
        conclusion: &Conclusion::default(),
    };
    let violation = findings.violation(MIN_EPSILON).filter(|_| !case.limits().is_empty());
    let mut warnings = specification.warnings(definition);
    warnings.extend(wording::doubts(
        &estimates,
        violation,
        &findings,
        definition.model().is_some(),
    ));
    Ok(Some(Tail {
        kind: "estimate",
        notice: NOTICE,
        model: name.clone(),
        wiring: definition.wiring().name(),
        caveat: case.caveat(),
        horizon: scenarios.horizon(),
        amplitude,
        seed: scenarios.excitation().seed,
        beta: method.guarantees[0].beta.get(),
        speed: Speed { seconds, seconds_to_certify: seconds_to_certify.collect() },
        estimates,
        violation,
        runs: findings.runs,
        repetitions: findings.violations.len(),
        assumptions: [case.premises(), case.coverage(), vec![wording::ABOUT_THE_MODEL.into()]]
            .concat(),
        warnings,
        study,
        scenarios,
        findings,
    }))
}

/// Refuses a study that asks what splitting does not answer.
fn only_member(study: &Study) -> Result<&Member, Error> {
    if let [failure, ..] = study.failures() {
        return Err(Error::new(format!("{}: {}", failure.model, failure.error)));
    }
    let Specification { question, method, .. } = study.specification();
    ensure!(study.jobs() == 1, "a tail is estimated for one model at one amplitude");
    ensure!(!study.has_black_box(), "a tail needs the model's weights, and a function has none");
    ensure!(
        method.guarantees.iter().all(|it| it.beta == method.guarantees[0].beta),
        "a tail takes one beta"
    );
    ensure!(
        matches!(question, Question::Bounds(it) if it.reference.is_none() && it.bracket.is_none()),
        "a tail is estimated without a reference, settling, a bracket or a verdict"
    );
    ensure!(question.limits().measures().next().is_none(), "a tail is estimated without measures");
    Ok(&study.members()[0])
}

impl Tail {
    /// What was asked.
    pub fn study(&self) -> &Study {
        &self.study
    }

    /// The run of the [`Violation::witness`] or, without limits, of the highest peak that was
    /// found, up to its last finite output. It takes memory in proportion to the horizon.
    pub fn witness_run(&self) -> Option<Trajectory> {
        let is_wanted = self.violation.is_none_or(|violation| violation.witness.is_some());
        let worst = self.findings.worst.as_ref().filter(|_| is_wanted)?;
        let system = LatentSystem::new(&self.study.members()[0].definition, &self.scenarios);
        Some(system.replay(&worst.latents).ok()?.while_finite())
    }

    /// The whole estimated curve, beside what a short pass certifies and a short proof shows. This
    /// takes a few seconds more; there is no result if the runner's stop flag is raised.
    pub fn chart(&self, runner: &Runner) -> Result<Option<Chart>, Error> {
        Chart::new(&self.study, &self.findings, runner)
    }

    /// The [`violation`](Self::violation) in a sentence.
    pub fn violation_statement(&self) -> Option<String> {
        let own = self.study.members()[0].definition.formulas();
        let limits = self.study.specification().question.limits_with(own);
        Some(wording::violation(&self.violation?, &limits))
    }

    /// The estimates as a table of text, under its headings.
    pub fn table(&self) -> Vec<Vec<String>> {
        wording::table(&self.estimates, &self.speed.seconds_to_certify)
    }
}
