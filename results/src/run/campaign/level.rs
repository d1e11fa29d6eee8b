//! The keys of one level of a campaign: its top, or one of its groups.

use std::path::{Path, PathBuf};

use lstmcert_engine::plant::Plant;
use lstmcert_formats::import::Labels;
use lstmcert_formats::table::keywords::labels;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::source::{Keys, Source};
use crate::Error;
use crate::error::unusable;
use crate::run::designs::Axis;
use crate::run::request::{Reading, Request, list};

/// The options that say how a run is made, and change no number.
const OF_THE_RUN: [&str; 9] =
    ["out", "csv", "resume", "reuse", "keep_peaks", "shard", "threads", "simd", "progress"];

/// The keys that a [`Request`] and a [`Reading`] leave out.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Files {
    #[serde(deserialize_with = "labels")]
    pub(super) models: Vec<String>,
    pub(super) reference: Option<PathBuf>,
    pub(super) import: Option<Import>,
}

/// The names and the scaling that `import` would give.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Import {
    #[serde(deserialize_with = "labels")]
    inputs: Vec<String>,
    #[serde(deserialize_with = "labels")]
    outputs: Vec<String>,
    #[serde(deserialize_with = "list")]
    input_center: Vec<f64>,
    #[serde(deserialize_with = "list")]
    input_scale: Vec<f64>,
    #[serde(deserialize_with = "list")]
    output_center: Vec<f64>,
    #[serde(deserialize_with = "list")]
    output_scale: Vec<f64>,
    sample_time: Option<f64>,
}

impl From<Import> for Labels {
    fn from(import: Import) -> Self {
        let mut labels = Self::default();
        labels.inputs.names = import.inputs;
        labels.inputs.centers = import.input_center;
        labels.inputs.scales = import.input_scale;
        labels.outputs.names = import.outputs;
        labels.outputs.centers = import.output_center;
        labels.outputs.scales = import.output_scale;
        labels.sample_time = import.sample_time;
        labels
    }
}

/// The keywords as which `options` serialise.
pub(super) fn keys_of(options: &impl Serialize) -> Keys {
    match serde_json::to_value(options) {
        Ok(Value::Object(keys)) => keys,
        _ => Keys::new(),
    }
}

/// The options of one type among `keys`.
pub(super) fn parse<T: DeserializeOwned>(keys: &Keys) -> Result<T, Error> {
    T::deserialize(keys).map_err(|error| unusable!("{error}"))
}

/// What checks the levels of one campaign.
pub(super) struct Checker<'a> {
    pub(super) source: &'a Source,
    /// The command's own request, whose keywords are those that a campaign may give.
    pub(super) request: &'a Request,
    pub(super) plants: &'a [&'static dyn Plant],
}

impl Checker<'_> {
    /// The level at `path`, with its paths resolved. Refuses each key that is unknown or has a wrong value.
    pub(super) fn level(&self, keys: &Keys, path: &[&str]) -> Result<Keys, Error> {
        let reading = keys_of(&Reading::default());
        let mut known = keys_of(self.request);
        known.shift_remove("settle");
        known.extend(reading.clone().into_iter().chain(keys_of(&Files::default())));
        let mut level = Keys::new();
        for (key, value) in keys {
            let path = [path, &[key]].concat();
            let key = if key == "class_" { "class" } else { key };
            let mut value = value.clone();
            if let ("import", Value::Object(import)) = (key, &mut value) {
                let known =
                    keys_of(&Import::default()).into_iter().chain(reading.clone()).collect();
                for (key, value) in &*import {
                    let path = [&path[..], &[key]].concat();
                    self.check(&known, &path, key, value, |alone| {
                        parse::<Import>(alone).map(drop)
                    })?;
                }
                // What says how to read the files may stand here too, as it does beside `import`'s flags.
                level.extend(reading.keys().filter_map(|key| import.shift_remove_entry(key)));
            }
            self.check(&known, &path, key, &value, |alone| {
                parse::<Request>(alone).and(parse::<Files>(alone)).map(drop)
            })?;
            level.insert(key.into(), self.resolved(key, value));
        }
        Ok(level)
    }

    /// Refuses a `key` that is not `known`, and a value that `take` or a [`Reading`] does not take.
    fn check(
        &self,
        known: &Keys,
        path: &[&str],
        key: &str,
        value: &Value,
        take: fn(&Keys) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if !known.contains_key(key) {
            return Err(self.source.mistake(path, unknown(key, known)));
        }
        let alone = Keys::from_iter([(key.to_owned(), value.clone())]);
        let checked = take(&alone).and_then(|()| parse::<Reading>(&alone)?.options().map(drop));
        checked.map_err(|error| match error.to_string() {
            problem if problem.starts_with(key) => self.source.mistake(path, problem),
            problem => self.source.mistake(path, format_args!("{key}: {problem}")),
        })
    }

    /// `value`, with any path in it made relative to the campaign's file.
    fn resolved(&self, key: &str, value: Value) -> Value {
        let is_plant =
            |name: &str| self.plants.iter().any(|it| it.name().eq_ignore_ascii_case(name));
        match (key, value) {
            ("reference", Value::String(name)) if is_plant(&name) => name.into(),
            ("reference" | "log" | "file", Value::String(path)) => {
                self.source.folder().join(Path::new(&path)).to_string_lossy().into()
            }
            ("set", Value::Object(axes)) => {
                let axis = |(name, values): (String, Value)| {
                    let key = if Axis::is_of_files(&format!(".{name}")) { "file" } else { key };
                    (name, self.resolved(key, values))
                };
                axes.into_iter().map(axis).collect()
            }
            ("file", Value::Array(paths)) => {
                paths.into_iter().map(|path| self.resolved(key, path)).collect()
            }
            (_, value) => value,
        }
    }
}

fn unknown(key: &str, known: &Keys) -> String {
    if OF_THE_RUN.contains(&key) {
        return format!(
            "`{key}` is about one run, so it is given with the command and not in a campaign"
        );
    }
    let likeness = |other: &&String| strsim::jaro_winkler(key, other);
    let nearest = known.keys().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    let hint = nearest
        .filter(|other| likeness(other) > 0.8)
        .map(|other| format!("; did you mean `{other}`?"));
    format!("unknown key `{key}`{}", hint.unwrap_or_default())
}
