//! The keys of the model file. Any other key is refused, since it might change the function.

use std::fmt;
use std::num::NonZeroUsize;

use lstmcert_engine::model::history::History;
use serde::de::{self, IgnoredAny, MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(crate) const FORMAT: &str = "lstmcert-model";
/// The newest version.
pub(super) const VERSION: u64 = 3;
/// The key of the bias that a GRU's reset gate scales.
pub(super) const RESET_BIAS: &str = "b_U";

pub(super) type Rows = Vec<Vec<f64>>;

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    pub(super) format: String,
    pub(super) version: u64,
    pub(super) strictly_proper: bool,
    pub(super) sample_time: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) window: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) usage: Option<FileUsage>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) wiring: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) assumptions: Vec<String>,
    pub(super) inputs: Vec<FileChannel>,
    pub(super) outputs: Vec<FileChannel>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) front: Vec<FileDense>,
    pub(super) layers: Vec<FileLayer>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) start: Option<Vec<FileState>>,
    pub(super) head: Vec<FileDense>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) skip: Option<Rows>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) output_activation: Option<String>,
    #[serde(default, skip_serializing_if = "History::is_empty")]
    pub(super) history: History,
    // Notes for people, which cannot change the function.
    #[serde(default, skip_serializing, rename = "name")]
    pub(super) _name: IgnoredAny,
    #[serde(default, skip_serializing, rename = "description")]
    pub(super) _description: IgnoredAny,
    #[serde(default, skip_serializing, rename = "comment")]
    pub(super) _comment: IgnoredAny,
    #[serde(default, skip_serializing, rename = "notes")]
    pub(super) _notes: IgnoredAny,
    #[serde(default, skip_serializing, rename = "source")]
    pub(super) _source: IgnoredAny,
    #[serde(default, skip_serializing, rename = "metadata")]
    pub(super) _metadata: IgnoredAny,
}

impl File {
    /// The oldest version that has all that the file uses, and what needs it, unless that is 1.
    pub(super) fn needed_version(&self) -> Option<(u64, &'static str)> {
        if self.layers.is_empty() {
            return Some((3, "no recurrent layers"));
        } else if !self.history.is_empty() {
            return Some((3, "\"history\""));
        }
        let is_plain = |layer: &FileLayer| layer.kind == "lstm" && layer.activation.is_none();
        let uses = [
            ("\"usage\"", self.usage.is_some()),
            ("\"wiring\"", self.wiring.is_some()),
            ("\"front\"", !self.front.is_empty()),
            ("\"start\"", self.start.is_some()),
            ("\"skip\"", self.skip.is_some()),
            ("\"output_activation\"", self.output_activation.is_some()),
            ("a layer other than a plain LSTM", !self.layers.iter().all(is_plain)),
        ];
        uses.into_iter().find_map(|(what, used)| used.then_some((2, what)))
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum FileUsage {
    Stream,
    LastStep,
    Windows(NonZeroUsize),
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FileChannel {
    pub(super) name: String,
    pub(super) center: f64,
    pub(super) scale: f64,
    #[serde(default, skip_serializing, rename = "unit")]
    pub(super) _unit: IgnoredAny,
    #[serde(default, skip_serializing, rename = "description")]
    pub(super) _description: IgnoredAny,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FileDense {
    pub(super) weight: Rows,
    pub(super) bias: Vec<f64>,
    pub(super) activation: String,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FileState {
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) x: Vec<f64>,
    pub(super) xi: Vec<f64>,
}

/// A recurrent layer. Which arrays it must have depends on its kind.
#[derive(Default)]
pub(super) struct FileLayer {
    pub(super) kind: String,
    pub(super) activation: Option<String>,
    pub(super) gate_activation: Option<String>,
    pub(super) gate_slope: Option<f64>,
    pub(super) reset: Option<String>,
    pub(super) arrays: Vec<(String, Array)>,
}

#[derive(Serialize)]
#[serde(untagged)]
pub(super) enum Array {
    Matrix(Rows),
    Vector(Vec<f64>),
}

impl Serialize for FileLayer {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("kind", &self.kind)?;
        let words = [
            ("activation", &self.activation),
            ("reset", &self.reset),
            ("gate_activation", &self.gate_activation),
        ];
        for (key, word) in words {
            word.iter().try_for_each(|word| map.serialize_entry(key, word))?;
        }
        self.gate_slope.iter().try_for_each(|slope| map.serialize_entry("gate_slope", slope))?;
        self.arrays.iter().try_for_each(|(key, array)| map.serialize_entry(key, array))?;
        map.end()
    }
}

impl<'de> Deserialize<'de> for FileLayer {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for FileLayer {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a recurrent layer")
    }

    fn visit_map<M: MapAccess<'de>>(mut self, mut map: M) -> Result<Self, M::Error> {
        let mut seen: Vec<String> = Vec::new();
        while let Some(key) = map.next_key::<String>()? {
            if seen.contains(&key) {
                return Err(de::Error::custom(format_args!("duplicate field `{key}`")));
            }
            seen.push(key.clone());
            match key.as_bytes() {
                b"kind" => self.kind = map.next_value()?,
                b"activation" => self.activation = map.next_value()?,
                b"gate_activation" => self.gate_activation = map.next_value()?,
                b"gate_slope" => self.gate_slope = map.next_value()?,
                b"reset" => self.reset = map.next_value()?,
                [b'W' | b'U', b'_', _] => self.arrays.push((key, Array::Matrix(map.next_value()?))),
                [b'b', b'_', _] => self.arrays.push((key, Array::Vector(map.next_value()?))),
                _ => return Err(de::Error::unknown_field(&key, &["kind"])),
            }
        }
        if self.kind.is_empty() { Err(de::Error::missing_field("kind")) } else { Ok(self) }
    }
}
