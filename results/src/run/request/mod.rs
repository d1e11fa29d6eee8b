//! From what a user asks, on the command line or in Python, to a [`Study`].

mod keywords;
mod reading;
mod scenarios;

use std::path::Path;
use std::sync::Arc;

use lstmcert_engine::bracket::Budget;
use lstmcert_engine::formula::Formula;
use lstmcert_engine::model::Interface;
use lstmcert_engine::plant::{Counterpart, Plant};
use lstmcert_engine::sample_size::{Bound, Grid};
use lstmcert_engine::study::question::{BoundsQuestion, Question};
use lstmcert_engine::study::{
    self, BlackBox, Failure, Limits, Member, Method, Settling, Specification,
};
use lstmcert_engine::{Limit, Study};
use lstmcert_formats::ReadOptions;
use serde::{Deserialize, Serialize};

pub(crate) use keywords::list;
#[doc(hidden)]
pub use reading::Reading;
pub use scenarios::ScenarioRequest;

use crate::Error;
use crate::error::unusable;
use crate::run::batch::{self, Entry};
use crate::run::designs::{self, Axis};

/// All that decides a study's numbers. Each field is the option of its name, and is unset by default.
///
/// It serialises as the keywords of Python's `sweep`, and is stored with the results in that form.
/// Deserialising leaves out the `reference`, which has to be [opened](Reference::open).
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Request {
    /// The lists of `epsilon`, `beta` and `N`.
    #[serde(flatten, with = "keywords::grid")]
    pub grid: Grid,
    /// The inequality that links them.
    #[serde(with = "keywords::bound")]
    pub bound: Bound,
    /// How many of the worst scenarios to leave out.
    pub discard: u64,
    /// Whether to split `beta` between all statements.
    pub joint: bool,
    /// Bounds on the normalised inputs; with none, 1.
    #[serde(deserialize_with = "keywords::list")]
    pub amplitude: Vec<f64>,
    /// How scenarios are drawn.
    #[serde(flatten)]
    pub scenarios: ScenarioRequest,
    /// The outputs that each model takes as inputs, each as `OUTPUT=INPUT`.
    #[serde(deserialize_with = "keywords::feedback")]
    pub feedback: Vec<String>,
    /// The values to set in each system. Every combination of them is a design.
    #[doc(hidden)]
    #[serde(with = "keywords::axes")]
    pub set: Vec<Axis>,
    /// Physical limits on outputs.
    #[serde(with = "keywords::limits")]
    pub safe: Vec<Limit>,
    /// A limit on the normalised outputs' norm.
    pub safe_radius: Option<f64>,
    /// Requirements over time.
    #[serde(serialize_with = "keywords::formulas::serialize")]
    #[serde(deserialize_with = "keywords::formulas::requirements")]
    pub require: Vec<Formula>,
    /// Numbers to take of each scenario.
    #[serde(serialize_with = "keywords::formulas::serialize")]
    #[serde(deserialize_with = "keywords::formulas::measures")]
    pub measure: Vec<Formula>,
    /// What to compare each model with.
    #[serde(skip_deserializing)]
    pub reference: Option<Reference>,
    /// The arithmetic.
    pub precision: Precision,
    /// Whether to stop as soon as the verdict is decided.
    pub verdict_only: bool,
    /// The work for a bracket of each model and amplitude.
    #[serde(flatten, with = "keywords::bracket")]
    pub bracket: Option<Budget>,
    /// Ask how soon each model forgets its past, in place of bounding its outputs.
    #[serde(flatten, with = "keywords::settling")]
    pub settling: Option<Settling>,
}

/// The options that [add up](Request::add_limits) over the levels of a campaign.
pub(crate) const LIMITS: &[&str] = &["safe", "safe_radius", "require", "measure"];

/// The arithmetic of a pass.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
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

impl<'de> Deserialize<'de> for Precision {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = |precision: Self| study::Precision::from(precision).name();
        keywords::one_of("precision", &[Self::Auto, Self::F64, Self::F32], name, deserializer)
    }
}

/// As its name.
impl Serialize for Reference {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(study::Reference::from(self.clone()).name())
    }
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

impl From<Precision> for study::Precision {
    fn from(precision: Precision) -> Self {
        match precision {
            Precision::Auto => Self::Auto,
            Precision::F64 => Self::F64,
            Precision::F32 => Self::F32,
        }
    }
}

impl From<Reference> for study::Reference {
    fn from(reference: Reference) -> Self {
        match reference {
            Reference::Plant(plant) => Self::Plant(plant),
            Reference::Model(model) => Self::Model(model),
            Reference::Function(function) => Self::Function(function),
        }
    }
}

impl Request {
    /// The requirements, and then the measures.
    #[doc(hidden)]
    pub fn formulas(&self) -> Vec<Formula> {
        [&self.require[..], &self.measure].concat()
    }

    /// Adds the limits and the formulas of `other`, so that the outputs must keep those of both.
    pub(crate) fn add_limits(&mut self, other: &Self) {
        let own = self.safe.len();
        for limit in &other.safe {
            match self.safe[..own].iter_mut().find(|own| own.name == limit.name) {
                Some(own) => {
                    own.low = own.low.max(limit.low);
                    own.high = own.high.min(limit.high);
                }
                None => self.safe.push(limit.clone()),
            }
        }
        self.safe_radius = self.safe_radius.into_iter().chain(other.safe_radius).reduce(f64::min);
        self.require.extend_from_slice(&other.require);
        self.measure.extend_from_slice(&other.measure);
    }

    /// The specification for systems with these `interfaces`, before any `beta` is split.
    pub(crate) fn specification(
        &self,
        interfaces: &[Interface<'_>],
        warn: &mut dyn FnMut(String),
    ) -> Result<Specification, Error> {
        let Self { bound, discard, precision, .. } = *self;
        let mut method =
            Method { bound, discard, precision: precision.into(), ..Method::default() };
        method.guarantees = self.grid.solve(method.program()?, 1)?;
        let bounds = BoundsQuestion {
            limits: Limits {
                outputs: self.safe.clone(),
                radius: self.safe_radius,
                formulas: self.formulas(),
            },
            reference: self.reference.clone().map(Into::into),
            bracket: self.bracket,
        };
        Ok(Specification {
            question: Question::from_options(bounds, self.verdict_only, self.settling)?,
            amplitudes: if self.amplitude.is_empty() { vec![1.0] } else { self.amplitude.clone() },
            excitation: self.scenarios.excitation_for(interfaces, warn)?,
            method,
        })
    }

    /// The study of a batch. An entry that is no model, or that the request does not fit, is listed
    /// among its failures. `warn` hears of doubts about a log.
    pub fn study(&self, entries: Vec<Entry>, warn: &mut dyn FnMut(String)) -> Result<Study, Error> {
        let entries = designs::expand(entries, &self.set)?.into_iter();
        let entries: Vec<_> = entries.map(|it| it.with_feedback(&self.feedback)).collect();
        let definitions = entries.iter().filter_map(|entry| entry.definition.as_ref().ok());
        let has_formulas = definitions.clone().any(|definition| !definition.formulas().is_empty());
        let interfaces: Vec<_> = definitions.map(|definition| definition.interface()).collect();
        let mut study = Study::specified(self.specification(&interfaces, warn)?)?;
        if !has_formulas {
            study.specification().question.check_subject(&[])?;
        }
        study.set_batch(Some(true));
        study.set_request(serde_json::to_string(self).ok());
        for Entry { name, definition } in entries {
            let added = definition.and_then(|definition| {
                let member = Member { name: name.clone(), definition };
                study.add_member(member).map_err(|error| error.to_string())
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
        designs::only(&self.set)?;
        let mut study = self.study(vec![entry], warn)?;
        study.set_batch(Some(false));
        let Specification { amplitudes, method, .. } = study.specification();
        if amplitudes.len() * method.guarantees.len() > 1 {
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
