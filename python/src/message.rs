//! The libraries' errors and warnings, as a Python user reads them.

use std::fmt::Display;

use lstmcert_engine::setting::{self, Mention};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) fn invalid(error: impl Display) -> PyErr {
    PyValueError::new_err(with_keywords(&format!("{error:#}")))
}

/// `message`, with each of its settings as a keyword; but in a command that it quotes, as a flag.
#[pyfunction]
pub(crate) fn with_keywords(message: &str) -> String {
    let (prose, command) = message.split_at(message.find(": lstmcert ").unwrap_or(message.len()));
    let spelt = |piece: &str| match piece.starts_with("lstmcert ") {
        true => with_flags(piece),
        false => setting::spell(piece, keyword).into_owned(),
    };
    prose.split('`').map(spelt).collect::<Vec<_>>().join("`") + &with_flags(command)
}

fn keyword(mention: Mention) -> String {
    // `class` is a word of Python's own.
    let escape = if mention.setting == setting::CLASS { "_" } else { "" };
    format!("{}{escape}=", mention.setting.name())
}

/// `text` as the command gives it.
#[pyfunction]
pub(crate) fn with_flags(text: &str) -> String {
    lstmcert::with_flags(text).into_owned()
}

pub(crate) fn from_json<T: DeserializeOwned>(text: &str) -> PyResult<T> {
    // By way of a value, so that an error names no place in a text that the user never saw.
    serde_json::from_str(text).and_then(serde_json::from_value).map_err(invalid)
}

pub(crate) fn to_json(document: impl Serialize) -> PyResult<String> {
    serde_json::to_string(&document).map_err(invalid)
}
