//! The forms in which users write the options of a table, in Python and in campaign files.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::number::DecimalMark;
use super::stamp::DateOrder;

fn text<E: Error>(value: Value) -> Result<String, E> {
    match value {
        Value::String(text) => Ok(text),
        Value::Number(number) => Ok(number.to_string()),
        other => Err(E::custom(format!("give a text or a number, not {other}"))),
    }
}

/// A name, or a number that stands for one.
pub(super) fn label<'de, D: Deserializer<'de>>(from: D) -> Result<Option<String>, D::Error> {
    Option::<Value>::deserialize(from)?.map(text).transpose()
}

/// One name or number, or a list of them.
pub fn labels<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<String>, D::Error> {
    match Value::deserialize(from)? {
        Value::Array(values) => values.into_iter().map(text).collect(),
        single => Ok(vec![text(single)?]),
    }
}

pub(super) fn seconds<'de, D: Deserializer<'de>>(from: D) -> Result<Option<f64>, D::Error> {
    match Option::<f64>::deserialize(from)? {
        Some(seconds) if seconds <= 0.0 => Err(Error::custom("give a positive number of seconds")),
        seconds => Ok(seconds),
    }
}

/// Writes and reads each kind as its name.
macro_rules! by_name {
    ($($kind:ty: $keyword:literal),*) => {$(
        impl Serialize for $kind {
            fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
                to.serialize_str(self.name())
            }
        }

        impl<'de> Deserialize<'de> for $kind {
            fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                let given = String::deserialize(from)?;
                let found = Self::ALL.into_iter().find(|it| it.name() == given.replace('_', "-"));
                found.ok_or_else(|| {
                    let names = Self::ALL.map(Self::name).join(", ");
                    Error::custom(format!("{} must be one of {names}, not {given:?}", $keyword))
                })
            }
        }
    )*};
}

by_name!(DateOrder: "date_order", DecimalMark: "decimal");
