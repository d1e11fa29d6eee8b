//! A study is models x amplitudes x guarantees. One certificate is a study of one cell.

mod audit;
mod black_box;
mod bounds;
pub mod bracketing;
mod certificate;
mod conclusion;
mod doubts;
mod estimate;
mod job;
mod opening;
mod progress;
mod replay;
mod results;
mod revision;
mod runner;
mod schedule;
mod settings;
mod settled;
mod settling;
mod shard;
mod shortcut;
mod shortlist;
#[cfg(test)]
mod tests;
mod wording;
mod worst_case;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

pub use audit::Finding;
pub use black_box::{BlackBox, outline};
pub use certificate::{
    Arithmetic, Certificate, Comparison, Decision, OutputRange, Run, Safety, Verdict, WORST,
    Witness,
};
use job::{Job, Machine};
pub use progress::{Progress, Version1Progress};
pub use results::{Case, MAX_WITNESS_STEPS, Results};
#[doc(hidden)]
pub use revision::Revision;
pub use runner::Runner;
pub use schedule::Update;
pub use settings::{MAX_AXIS, Settings, Settling};
pub use settled::{Answer, Doubt, Settled, SettlingTime};
pub use shard::Shard;

use crate::error::ensure;
pub use crate::reducer::Bin;
use crate::sample_size::Grid;
use crate::{Error, ErrorKind, Model};

/// The most certificates that a study may have.
const MAX_CERTIFICATES: usize = 10_000_000;

/// A model under the name that results know it by.
#[derive(Clone, Debug, PartialEq)]
pub struct Subject {
    /// Usually the path of its file.
    pub name: String,
    /// The model.
    pub model: Model,
}

/// A model that has no certificates, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// The model's name.
    pub model: String,
    /// What went wrong.
    pub error: String,
}

/// Valid settings, and models that they fit.
#[derive(Clone, Debug)]
pub struct Study {
    settings: Settings,
    subjects: Vec<Subject>,
    names: HashSet<String>,
    /// The functions that stand behind some of the names.
    black_boxes: HashMap<String, Arc<dyn BlackBox>>,
    failures: Vec<Failure>,
}

impl Study {
    /// A study without models.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        settings.validate()?;
        let (names, black_boxes) = Default::default();
        Ok(Self { settings, subjects: Vec::new(), names, black_boxes, failures: Vec::new() })
    }

    /// Adds a model, unless the settings do not fit it.
    pub fn add(&mut self, name: impl Into<String>, model: Model) -> Result<(), Error> {
        self.admit(name.into(), model, None)
    }

    /// Adds a function, whose channels and window are those of its [`outline`].
    pub fn add_black_box(
        &mut self,
        outline: Model,
        function: Arc<dyn BlackBox>,
    ) -> Result<(), Error> {
        self.admit(function.name().into(), outline, Some(function))
    }

    fn admit(
        &mut self,
        name: String,
        model: Model,
        function: Option<Arc<dyn BlackBox>>,
    ) -> Result<(), Error> {
        let Settings { amplitudes, guarantees, .. } = &self.settings;
        let certificates = (self.subjects.len() + 1) * amplitudes.len() * guarantees.len();
        ensure!(
            certificates <= MAX_CERTIFICATES,
            "a study has at most {MAX_CERTIFICATES} certificates; split it"
        );
        // What fits the widest inputs fits them all.
        let widest = amplitudes.iter().copied().fold(0.0, f64::max);
        Job::new((&model, function.as_deref()), &self.settings, widest, Machine::default())
            .map_err(|error| error.of_kind(ErrorKind::Unfit))?;
        ensure!(self.names.insert(name.clone()), "the study already has a model named {name:?}");
        self.black_boxes.extend(function.map(|function| (name.clone(), function)));
        self.subjects.push(Subject { name, model });
        Ok(())
    }

    /// Notes a model that could not be added, so that the results list it.
    pub fn add_failure(&mut self, failure: Failure) {
        self.failures.push(failure);
    }

    /// What is asked of each model.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The models, in the order in which they were added.
    pub fn subjects(&self) -> &[Subject] {
        &self.subjects
    }

    /// The models that are left out.
    pub fn failures(&self) -> &[Failure] {
        &self.failures
    }

    /// The number of passes: one for each model and amplitude.
    pub fn jobs(&self) -> usize {
        self.subjects.len() * self.settings.amplitudes.len()
    }

    /// Whether any model, or the reference, is a function. Such a study cannot be stored.
    pub fn has_black_box(&self) -> bool {
        !self.black_boxes.is_empty() || self.settings.reference_function.is_some()
    }

    /// How many statements the study makes, each at its own `beta`.
    pub fn statements(&self) -> usize {
        self.jobs() * self.settings.guarantees.len() * self.settings.statements()
    }

    /// Takes the guarantees from `grid`, with each `beta` split between all the statements, so that
    /// these hold at once with confidence `1 - beta`. Call it when all models are added.
    pub fn split_beta(&mut self, grid: &Grid) -> Result<(), Error> {
        self.settings.guarantees =
            grid.solve(self.settings.program()?, self.statements().max(1))?;
        self.settings.validate()
    }

    /// The confidence with which all statements of all certificates hold at once, by the union
    /// bound.
    pub fn joint_confidence(&self) -> f64 {
        (1.0 - self.joint_beta()).max(0.0)
    }

    fn joint_beta(&self) -> f64 {
        let betas: f64 =
            self.settings.guarantees.iter().map(|guarantee| guarantee.beta.get()).sum();
        betas * (self.jobs() * self.settings.statements()) as f64
    }

    /// The same study under today's rules.
    #[doc(hidden)]
    pub fn revised(mut self) -> Self {
        self.settings.as_version_1 = false;
        self.settings.revision = Revision::CURRENT;
        self
    }

    /// Runs the study to its end, on all cores.
    pub fn run(self) -> Result<Results, Error> {
        Runner::default().run(self)
    }

    /// The model and amplitude of a job.
    fn locate(&self, job: usize) -> (&Subject, f64) {
        let amplitudes = &self.settings.amplitudes;
        (&self.subjects[job / amplitudes.len()], amplitudes[job % amplitudes.len()])
    }

    fn black_box(&self, subject: &Subject) -> Option<&dyn BlackBox> {
        self.black_boxes.get(&subject.name).map(Arc::as_ref)
    }

    fn job<'a>(&'a self, index: usize, machine: Machine<'a>) -> Result<Job<'a>, Error> {
        let (subject, amplitude) = self.locate(index);
        Job::new((&subject.model, self.black_box(subject)), &self.settings, amplitude, machine)
    }
}
