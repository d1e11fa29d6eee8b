//! From what a user asks, on the command line or in Python, to a [`Study`].

mod scenarios;

use std::path::Path;
use std::sync::Arc;

use lstmcert_engine::bracket::Budget;
use lstmcert_engine::plant::{Counterpart, Plant};
use lstmcert_engine::sample_size::{Bound, Grid};
use lstmcert_engine::study::{BlackBox, Failure, Settling};
use lstmcert_engine::{Limit, Model, Settings, Study};
use lstmcert_formats::ReadOptions;

pub use scenarios::ScenarioRequest;

use crate::Error;
use crate::batch::{self, Entry};
use crate::error::unusable;

/// All that decides a study's numbers. Each field is the flag of its name, and is unset by default.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Request {
    /// The lists of `epsilon`, `beta` and `N`.
    pub grid: Grid,
    /// The inequality that links them.
    pub bound: Bound,
    /// How many of the worst scenarios to leave out.
    pub discard: u64,
    /// Whether to split `beta` between all statements.
    pub joint: bool,
    /// Bounds on the normalised inputs; with none, 1.
    pub amplitude: Vec<f64>,
    /// How scenarios are drawn.
    pub scenarios: ScenarioRequest,
    /// Physical limits on outputs.
    pub safe: Vec<Limit>,
    /// A limit on the normalised outputs' norm.
    pub safe_radius: Option<f64>,
    /// What to compare each model with.
    pub reference: Option<Reference>,
    /// The arithmetic.
    pub precision: Precision,
    /// Whether to stop as soon as the verdict is decided.
    pub verdict_only: bool,
    /// The work for a bracket of each model and amplitude.
    pub bracket: Option<Budget>,
    /// Ask how soon each model forgets its past, in place of bounding its outputs.
    pub settling: Option<Settling>,
}

/// The arithmetic of a pass.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Precision {
    /// Screen in `f32`, and use `f64` wherever it matters.
    #[default]
    Auto,
    /// Run everything in `f64`.
    F64,
    /// Certify the network under the kernel's `f32` rounding.
    F32,
}

/// What runs beside a model, under the same physical inputs.
#[derive(Clone, Debug)]
pub enum Reference {
    /// A built-in plant.
    Plant(&'static dyn Plant),
    /// Another model.
    Model(Arc<Counterpart>),
    /// Any function.
    Function(Arc<dyn BlackBox>),
}

impl Reference {
    /// The one of `plants` that has this name, or else the model in this file, on any `window`.
    pub fn open(
        name: &Path,
        plants: &[&'static dyn Plant],
        window: Option<usize>,
    ) -> Result<Self, Error> {
        if let Some(&plant) =
            plants.iter().find(|plant| name.as_os_str().eq_ignore_ascii_case(plant.name()))
        {
            return Ok(Self::Plant(plant));
        }
        if !name.exists() {
            let names: Vec<_> = plants.iter().map(|plant| plant.name()).collect();
            return Err(unusable!(
                "the reference {} is no file, and the plants are: {}",
                name.display(),
                names.join(", ")
            ));
        }
        let mut options = ReadOptions::default();
        options.window = window;
        let model = batch::read(name, &options)?;
        Ok(Self::Model(Arc::new(Counterpart::new(name.to_string_lossy(), model))))
    }
}

impl Request {
    /// The settings for `models`, before any `beta` is split. `warn` hears of doubts about a log.
    pub fn settings(
        &self,
        models: &[&Model],
        warn: &mut dyn FnMut(String),
    ) -> Result<Settings, Error> {
        let mut settings = Settings::default();
        (settings.bound, settings.discard) = (self.bound, self.discard);
        settings.guarantees = self.grid.solve(settings.program()?, 1)?;
        if !self.amplitude.is_empty() {
            settings.amplitudes = self.amplitude.clone();
        }
        settings.excitation = self.scenarios.excitation(models, warn)?;
        (settings.safe, settings.safe_radius) = (self.safe.clone(), self.safe_radius);
        settings.always_f64 = self.precision == Precision::F64;
        settings.always_f32 = self.precision == Precision::F32;
        (settings.verdict_only, settings.bracket) = (self.verdict_only, self.bracket);
        settings.settling = self.settling;
        match self.reference.clone() {
            Some(Reference::Plant(plant)) => settings.reference = Some(plant),
            Some(Reference::Model(model)) => settings.reference_model = Some(model),
            Some(Reference::Function(function)) => settings.reference_function = Some(function),
            None => {}
        }
        Ok(settings)
    }

    /// The study of a batch. An entry that is no model, or that the request does not fit, is listed
    /// among its failures.
    pub fn study(&self, entries: Vec<Entry>, warn: &mut dyn FnMut(String)) -> Result<Study, Error> {
        let models: Vec<&Model> =
            entries.iter().filter_map(|entry| entry.model.as_ref().ok()).collect();
        let mut study = Study::new(self.settings(&models, warn)?)?;
        for Entry { name, model, function } in entries {
            let added = model.and_then(|model| {
                let added = match function {
                    Some(function) => study.add_black_box(model, function),
                    None => study.add(&*name, model),
                };
                added.map_err(|error| error.to_string())
            });
            if let Err(error) = added {
                let error = error.strip_prefix(&format!("{name}: ")).unwrap_or(&error).to_owned();
                study.add_failure(Failure { model: name, error });
            }
        }
        if self.joint {
            study.split_beta(&self.grid)?;
        }
        Ok(study)
    }

    /// The study of one certificate. Refuses lists, and a model that the request does not fit.
    pub fn single(&self, entry: Entry, warn: &mut dyn FnMut(String)) -> Result<Study, Error> {
        let study = self.study(vec![entry], warn)?;
        if study.settings().amplitudes.len() * study.settings().guarantees.len() > 1 {
            return Err(unusable!(
                "this command takes single values; for lists use `lstmcert sweep`"
            ));
        }
        match study.failures() {
            [Failure { model, error }, ..] => Err(unusable!("{model}: {error}")),
            [] => Ok(study),
        }
    }
}
