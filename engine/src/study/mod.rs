//! A study is models x amplitudes x guarantees. One certificate is a study of one cell.

mod audit;
mod certificate;
mod conclusion;
mod doubts;
mod estimate;
mod job;
mod progress;
mod replay;
mod results;
mod runner;
mod settings;
#[cfg(test)]
mod tests;
mod wording;
mod worst_case;

use std::collections::HashSet;

pub use audit::Finding;
pub use certificate::{
    Arithmetic, Certificate, Comparison, OutputRange, Run, Safety, WORST, Witness,
};
use job::Job;
pub use progress::{Progress, Shard};
pub use results::{Case, Results};
pub use runner::{Runner, Update};
pub use settings::{MAX_AXIS, Settings};

use crate::error::ensure;
pub use crate::reducer::Bin;
use crate::{Error, Model};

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
    failures: Vec<Failure>,
}

impl Study {
    /// A study without models.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        settings.validate()?;
        Ok(Self { settings, subjects: Vec::new(), names: HashSet::new(), failures: Vec::new() })
    }

    /// Adds a model, unless the settings do not fit it.
    pub fn add(&mut self, name: impl Into<String>, model: Model) -> Result<(), Error> {
        let Settings { amplitudes, guarantees, .. } = &self.settings;
        let certificates = (self.subjects.len() + 1) * amplitudes.len() * guarantees.len();
        ensure!(
            certificates <= MAX_CERTIFICATES,
            "a study has at most {MAX_CERTIFICATES} certificates; split it"
        );
        // What fits the widest inputs fits them all.
        Job::new(&model, &self.settings, amplitudes.iter().copied().fold(0.0, f64::max))?;
        let name = name.into();
        ensure!(self.names.insert(name.clone()), "the study already has a model named {name:?}");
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

    /// The confidence with which all certificates hold at once, by the union bound.
    pub fn joint_confidence(&self) -> f64 {
        (1.0 - self.joint_beta()).max(0.0)
    }

    fn joint_beta(&self) -> f64 {
        let betas: f64 =
            self.settings.guarantees.iter().map(|guarantee| guarantee.beta.get()).sum();
        betas * self.jobs() as f64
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

    fn job(&self, index: usize) -> Result<Job<'_>, Error> {
        let (subject, amplitude) = self.locate(index);
        Job::new(&subject.model, &self.settings, amplitude)
    }
}

impl Runner {
    /// Runs `study` from its start to its end.
    pub fn run(&self, study: Study) -> Result<Results, Error> {
        let mut progress = vec![Progress::default(); study.jobs()];
        self.advance(&study, &mut progress, |_| Ok::<_, Error>(()))?;
        Results::from_progress(study, progress)
    }
}
