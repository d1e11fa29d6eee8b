//! The libraries' errors and warnings, as a Python user reads them.

use std::fmt::Display;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) fn invalid(error: impl Display) -> PyErr {
    PyValueError::new_err(with_keywords(&format!("{error:#}")))
}

/// Writes `--burn-in` as `burn_in`, in backquotes, up to any command line that `message` quotes.
pub(crate) fn with_keywords(message: &str) -> String {
    let (prose, command) = message.split_at(message.find(": lstmcert ").unwrap_or(message.len()));
    let word = |word: &str| {
        let Some(flag) = word.strip_prefix("--") else { return word.to_owned() };
        let end = flag.find(|it: char| !it.is_ascii_lowercase() && it != '-');
        match flag.split_at(end.unwrap_or(flag.len())) {
            ("", _) => word.to_owned(),
            ("class", rest) => format!("`class_`{rest}"),
            (name, rest) => format!("`{}`{rest}", name.replace('-', "_")),
        }
    };
    prose.split(' ').map(word).collect::<Vec<_>>().join(" ") + command
}

pub(crate) fn all_with_keywords(messages: impl IntoIterator<Item = String>) -> Vec<String> {
    messages.into_iter().map(|message| with_keywords(&message)).collect()
}

pub(crate) fn from_json<T: DeserializeOwned>(text: &str) -> PyResult<T> {
    // By way of a value, so that an error names no place in a text that the user never saw.
    serde_json::from_str(text).and_then(serde_json::from_value).map_err(invalid)
}

pub(crate) fn to_json(document: impl Serialize) -> PyResult<String> {
    serde_json::to_string(&document).map_err(invalid)
}
