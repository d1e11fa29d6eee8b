//! What is searched, and what a search ends with.

use std::iter::zip;

use serde::Serialize;

use super::problem::{Problem, Replay};
use super::space::DEVIATIONS;
use super::target::Target;
use crate::decimal::rounded;
use crate::error::ensure;
use crate::formula::without_tie;
use crate::kernel::Machine;
use crate::model::Interface;
use crate::scenario::{Scenarios, Trajectory};
use crate::study::question::{Conclusion, Question};
use crate::study::{Definition, Evaluation, Member, Precision, Specification};
use crate::{Error, Study};

const ABOUT_THE_MODEL: &str =
    "The search is of the model; it does not show that the model matches a real plant.";

/// The end of a search. It serialises as the document that `lstmcert falsify --json` prints, in which
/// an infinite number is `null`. It is the same on any machine and number of threads.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Falsification {
    /// Always "falsification".
    pub kind: &'static str,
    /// The name of the model or the system.
    pub model: String,
    /// Whether a violation was found.
    pub found: bool,
    /// The least robustness that was met, which is the witness's. That of a limit is the normalised
    /// margin, and that of a run which is not a number is minus infinity.
    pub robustness: f64,
    /// The simulations that were made, with each gradient counted as several.
    pub runs: u64,
    /// The gradients among them.
    pub gradients: u64,
    /// Where the least robust run fails, or comes nearest to failing.
    pub witness: Witness,
    /// The least normalised margin that was met, if there are limits on the outputs.
    pub margin: Option<f64>,
    /// One for each requirement.
    pub requirements: Vec<Least>,
    /// The runs so far and the least robustness, each time that this fell.
    pub history: Vec<(u64, f64)>,
    /// The steps of a scenario.
    pub horizon: u32,
    /// What selected the random numbers.
    pub seed: u64,
    /// The name of the model's [`Wiring`](crate::model::Wiring).
    pub wiring: &'static str,
    /// How to confirm the wiring, if it is assumed.
    pub caveat: Option<String>,
    /// What was searched.
    pub assumptions: Vec<String>,
    /// Reasons to read the result with care.
    pub warnings: Vec<String>,
    /// How many of the first warnings were known before the search.
    #[serde(skip)]
    known_before: usize,
    #[serde(skip)]
    study: Study,
    #[serde(skip)]
    record: Record,
    #[serde(skip)]
    run: Trajectory,
}

/// Where a run has its least robustness. [`Falsification::witness_run`] is the run itself.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Witness {
    /// The name of the requirement, unless it is a limit.
    pub requirement: Option<String>,
    /// The limit, or the part of the requirement's outermost `and`.
    pub condition: String,
    /// The signals and parameters that this names.
    pub names: Vec<String>,
    /// The step, from 0, that sets the robustness. A sum over steps has none.
    pub step: Option<u32>,
    /// That step's time in seconds, if the sample time is known.
    pub time: Option<f64>,
}

/// The least robustness that any run of a search had for one requirement.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Least {
    /// The requirement's name.
    pub name: String,
    /// In the units of its formula.
    pub robustness: f64,
    /// Whether it failed.
    pub found: bool,
}

/// What is stored of a search. All else follows from this and from the study.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    /// The random numbers, from -1 to 1, that the witness is made of.
    pub latents: Vec<f64>,
    /// As in a [`Falsification`].
    pub runs: u64,
    /// As in a [`Falsification`].
    pub gradients: u64,
    /// For each end of a limit and each part of a requirement, the least robustness that was met.
    pub least: Vec<f64>,
    /// For each of those, a bit for each premise that held in any run.
    pub premises: Vec<u64>,
    /// As in a [`Falsification`].
    pub history: Vec<(u64, f64)>,
}

/// A study that a search can answer, with its scenarios.
pub(super) struct Subject {
    study: Study,
    /// The study's, but in `f64`, as every search is.
    specification: Specification,
    scenarios: Scenarios,
    /// A search draws none, but a case is described beside one.
    conclusion: Conclusion,
}

impl Subject {
    pub(super) fn of(study: Study) -> Result<Self, Error> {
        if let [failure, ..] = study.failures() {
            return Err(Error::new(format!("{}: {}", failure.model, failure.error)));
        }
        ensure!(study.jobs() == 1, "a search is of one model at one amplitude");
        let mut specification = study.specification().clone();
        specification.method.precision = Precision::F64;
        let is_plain = matches!(
            &specification.question,
            Question::Bounds(it) if it.reference.is_none() && it.bracket.is_none()
        );
        ensure!(is_plain, "a search is made without a reference, settling, a bracket or a verdict");
        let scenarios = study.job(0, Machine::default(), None)?.scenarios().clone();
        Ok(Self { study, specification, scenarios, conclusion: Conclusion::default() })
    }

    fn case(&self) -> Evaluation<'_> {
        let Member { name, definition } = &self.study.members()[0];
        Evaluation {
            name,
            definition,
            group: None,
            interface: definition.interface(),
            amplitude: self.specification.amplitudes[0],
            specification: &self.specification,
            scenarios: &self.scenarios,
            stability: &[],
            conclusion: &self.conclusion,
        }
    }

    pub(super) fn seed(&self) -> u64 {
        self.scenarios.excitation().seed
    }

    pub(super) fn problem<'a>(&'a self, machine: Machine<'a>) -> Result<Problem<'a>, Error> {
        let case = self.case();
        Problem::new(case.definition, case.scenarios, &case.limits(), machine)
    }
}

impl Falsification {
    /// The result that a stored `record` stands for. Its witness is made anew from the random numbers,
    /// and so is a scenario of the study.
    #[doc(hidden)]
    pub fn from_record(study: Study, record: Record) -> Result<Self, Error> {
        let subject = Subject::of(study)?;
        let problem = subject.problem(Machine::default())?;
        let fits = problem.admits(&record.latents)
            && [record.least.len(), record.premises.len()] == [problem.targets.len(); 2];
        ensure!(fits, "the witness is not one of the study's scenarios");
        let replay = problem.replay(record.latents.clone());
        let replay = replay.map_err(|_| Error::new("the function failed on the witness"))?;
        Ok(Self::new(&subject, &problem, record, replay))
    }

    pub(super) fn new(
        subject: &Subject,
        problem: &Problem<'_>,
        record: Record,
        replay: Replay,
    ) -> Self {
        let case = subject.case();
        let names: Vec<String> = case.limits().requirements().map(|it| it.name().into()).collect();
        let (deciding, robustness) = replay.least();
        let (target, step) = (&problem.targets[deciding], replay.scores[deciding].step);
        let time = step.zip(case.interface.sample_time);
        let witness = Witness {
            requirement: target.requirement.map(|place| names[place].clone()),
            condition: target.condition.clone(),
            names: target.names.clone(),
            step,
            time: time.map(|(step, seconds)| f64::from(step) * seconds),
        };
        // The lanes round differently from the replay, which has the last word.
        let least_of = |requirement: Option<usize>| {
            let own =
                zip(&problem.targets, &record.least).filter(|it| it.0.requirement == requirement);
            own.map(|(_, least)| least.max(robustness)).reduce(f64::min)
        };
        let requirement = |(place, name): (usize, &String)| {
            let least = least_of(Some(place)).expect("a requirement has a part");
            Least { name: name.clone(), robustness: without_tie(least), found: least <= 0.0 }
        };

        let mut assumptions = case.premises();
        assumptions.extend(problem.space.has_gaussians().then(|| {
            format!(
                "Each Gaussian number stays within {DEVIATIONS} standard deviations of its mean."
            )
        }));
        assumptions.extend(case.coverage().into_iter().chain([ABOUT_THE_MODEL.into()]));
        let mut warnings = case.specification.warnings(case.definition);
        let known_before = warnings.len();
        let least = record.least.iter().copied().fold(f64::INFINITY, f64::min);
        warnings.extend(unrepeatable(least, robustness));
        warnings.extend(untested(&problem.targets, &record.premises, &names));
        warnings.extend(overflow(case.interface, &replay.run, target.first_step()));
        Self {
            kind: "falsification",
            model: case.name.into(),
            found: robustness <= 0.0,
            robustness: without_tie(robustness),
            runs: record.runs,
            gradients: record.gradients,
            witness,
            margin: least_of(None).map(without_tie),
            requirements: names.iter().enumerate().map(requirement).collect(),
            history: record.history.iter().map(|&(runs, it)| (runs, without_tie(it))).collect(),
            horizon: subject.scenarios.horizon(),
            seed: subject.seed(),
            wiring: case.definition.wiring().name(),
            caveat: case.caveat(),
            assumptions,
            warnings,
            known_before,
            study: subject.study.clone(),
            record,
            run: replay.run,
        }
    }

    /// What was asked.
    pub fn study(&self) -> &Study {
        &self.study
    }

    /// What was run.
    #[doc(hidden)]
    pub fn definition(&self) -> &Definition {
        &self.study.members()[0].definition
    }

    /// Those of the [`warnings`](Self::warnings) that only the search could show.
    pub fn warnings_after(&self) -> &[String] {
        &self.warnings[self.known_before..]
    }

    /// The least robust run, over the whole horizon, whether it violates or not.
    pub fn witness_run(&self) -> &Trajectory {
        &self.run
    }

    /// What a result file keeps.
    #[doc(hidden)]
    pub fn record(&self) -> &Record {
        &self.record
    }
}

/// The warning for a search that met a robustness of `least`, when its witness has only `replayed`.
fn unrepeatable(least: f64, replayed: f64) -> Option<String> {
    /// Far more than the rounding of a function that computes in `f32`.
    const TOLERANCE: f64 = 1e-3;
    (replayed - least > TOLERANCE * (1.0 + replayed.abs())).then(|| {
        format!(
            "a run that had a robustness of {} came out differently when it was repeated: the system \
             is chaotic, switches on a rounding error, or has noise of its own",
            rounded(least, 6)
        )
    })
}

/// The warnings for premises that never held, given those that `held` of each target.
fn untested(targets: &[Target], held: &[u64], names: &[String]) -> Vec<String> {
    let mut warnings = Vec::new();
    for (target, &held) in zip(targets, held) {
        let Some(place) = target.requirement else { continue };
        let premises = target.formulas.program().untested(0, held);
        warnings.extend(premises.map(|premise| {
            format!(
                "the requirement {} was never put to the test: its premise {premise} held in no run",
                names[place]
            )
        }));
    }
    warnings
}

/// The warning for an output that is not finite, from the step `first` on.
fn overflow(interface: Interface<'_>, run: &Trajectory, first: u32) -> Option<String> {
    run.outputs.iter().enumerate().skip(first as usize).find_map(|(step, row)| {
        let (channel, value) = zip(interface.outputs, row).find(|(_, value)| !value.is_finite())?;
        Some(format!("{} is {value} at step {step} of the witness", channel.name))
    })
}
