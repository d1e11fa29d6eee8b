//! From a user's choices to an [`Excitation`].

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lstmcert_engine::model::Interface;
use lstmcert_engine::scenario::{Excitation, InputClass, Recording};
use lstmcert_engine::setting::{CLASS, DEVIATION, HOLD, INPUTS, LOG, PERIOD, RATE, TONES};
use lstmcert_engine::{Limit, Model};
use lstmcert_formats::table::TableOptions;
use serde::{Deserialize, Serialize};

use super::keywords;
use crate::Error;
use crate::error::unusable;

/// How scenarios are to be drawn. Each field is the option of its name, and is unset by default.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ScenarioRequest {
    /// Physical intervals for some inputs.
    #[serde(with = "keywords::limits")]
    pub range: Vec<Limit>,
    /// Steps per scenario.
    pub horizon: Option<u32>,
    /// Steps at the start whose outputs do not count.
    pub burn_in: u32,
    /// The distance from its start within which every state begins.
    pub initial: Option<f64>,
    /// Selects the random numbers.
    pub seed: u64,
    /// `mprs`, `noise`, `walk`, `multisine` or `recorded`.
    #[serde(alias = "class_")]
    pub class: Option<String>,
    /// For `mprs`, the steps for which a level is held.
    #[serde(deserialize_with = "keywords::pair")]
    pub hold: Option<[u32; 2]>,
    /// For `noise`, the deviation that makes it Gaussian.
    pub deviation: Option<f64>,
    /// For `walk`, the largest step.
    pub rate: Option<f64>,
    /// For `multisine`, the number of sines.
    pub tones: Option<u32>,
    /// For `multisine`, their periods.
    #[serde(deserialize_with = "keywords::pair")]
    pub period: Option<[f64; 2]>,
    /// For `recorded`, the table.
    pub log: Option<PathBuf>,
    /// For `recorded`, its input columns.
    #[serde(deserialize_with = "lstmcert_formats::table::keywords::labels")]
    pub inputs: Vec<String>,
    /// For `recorded`, how to read it.
    #[serde(flatten)]
    pub table: TableOptions,
}

impl ScenarioRequest {
    /// `models` say which of a log's columns are inputs, and `warn` hears of doubts about the log.
    pub fn excitation(
        &self,
        models: &[&Model],
        warn: &mut dyn FnMut(String),
    ) -> Result<Excitation, Error> {
        let interfaces: Vec<_> = models.iter().map(|model| model.interface()).collect();
        self.excitation_for(&interfaces, warn)
    }

    /// Like [`excitation`](Self::excitation), for systems that have these `interfaces`.
    pub(super) fn excitation_for(
        &self,
        interfaces: &[Interface<'_>],
        warn: &mut dyn FnMut(String),
    ) -> Result<Excitation, Error> {
        let mut excitation = Excitation::default();
        excitation.seed = self.seed;
        excitation.burn_in = self.burn_in;
        excitation.horizon = self.horizon.unwrap_or(excitation.horizon);
        excitation.horizon_given = self.horizon.is_some();
        excitation.initial = self.initial.unwrap_or(excitation.initial);
        excitation.initial_given = self.initial.is_some();
        excitation.ranges = self.range.clone();
        excitation.class = self.class(interfaces, warn)?;
        Ok(excitation)
    }

    fn class(
        &self,
        interfaces: &[Interface<'_>],
        warn: &mut dyn FnMut(String),
    ) -> Result<InputClass, Error> {
        let class = self.class.as_deref().unwrap_or("mprs");
        // A choice that is silently ignored would certify other inputs than the user means.
        for (setting, given, owner) in [
            (HOLD, self.hold.is_some(), "mprs"),
            (DEVIATION, self.deviation.is_some(), "noise"),
            (RATE, self.rate.is_some(), "walk"),
            (TONES, self.tones.is_some(), "multisine"),
            (PERIOD, self.period.is_some(), "multisine"),
            (LOG, self.log.is_some(), "recorded"),
            (INPUTS, !self.inputs.is_empty(), "recorded"),
        ] {
            if given && class != owner {
                return Err(unusable!("{setting} applies only to {CLASS}={owner}"));
            }
        }
        Ok(match (class, &self.log) {
            ("mprs", _) => {
                self.hold.map_or_else(InputClass::default, |hold| InputClass::Mprs { hold })
            }
            ("noise", _) => self.deviation.map_or(InputClass::UniformNoise, |deviation| {
                InputClass::GaussianNoise { deviation }
            }),
            ("walk", _) => InputClass::Walk { rate: self.rate.unwrap_or(InputClass::DEFAULT_RATE) },
            ("multisine", _) => InputClass::Multisine {
                tones: self.tones.unwrap_or(InputClass::DEFAULT_TONES),
                period: self.period.unwrap_or(InputClass::DEFAULT_PERIOD),
            },
            ("recorded", Some(log)) => {
                InputClass::Recorded(Arc::new(self.recording(log, interfaces, warn)?))
            }
            ("recorded", None) => {
                return Err(unusable!("{CLASS}=recorded needs the log: add {LOG}=DATA"));
            }
            _ => {
                return Err(unusable!(
                    "the classes are mprs, noise, walk, multisine and recorded, not {class:?}"
                ));
            }
        })
    }

    fn recording(
        &self,
        path: &Path,
        interfaces: &[Interface<'_>],
        warn: &mut dyn FnMut(String),
    ) -> Result<Recording, Error> {
        let table = self.table.read(path)?;
        table.warnings().iter().for_each(|warning| warn(warning.to_string()));
        let (mut names, mut columns, mut refusal) = (Vec::new(), Vec::new(), None);
        for &interface in interfaces {
            if interface.inputs.iter().all(|input| names.contains(&input.name)) {
                continue;
            }
            // A model that the log does not fit is refused by the study; the others go on.
            match table.input_columns_for(interface, &self.inputs) {
                Err(error) => refusal = refusal.or(Some(error)),
                Ok(selection) => {
                    selection.warning.into_iter().for_each(&mut *warn);
                    for (input, column) in interface.inputs.iter().zip(selection.columns) {
                        if !names.contains(&input.name) {
                            names.push(input.name.clone());
                            columns.push(column);
                        }
                    }
                }
            }
        }
        let source = path.display().to_string();
        if names.is_empty() {
            let empty = Recording { source, columns: Vec::new() };
            return refusal.map_or(Ok(empty), |error| Err(error.into()));
        }
        let log = table.log(&columns, &[])?;
        log.warnings.into_iter().for_each(warn);
        // A row of NaN is a break, across which no scenario is cut.
        let with_breaks = |values: &Vec<f64>| {
            let stretches: Vec<_> =
                log.stretches.iter().map(|rows| &values[rows.clone()]).collect();
            stretches.join(&f64::NAN)
        };
        Ok(Recording {
            source,
            columns: names.into_iter().zip(log.inputs.iter().map(with_breaks)).collect(),
        })
    }
}
