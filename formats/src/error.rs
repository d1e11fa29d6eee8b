//! Why a file was not read.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use lstmcert_engine::model::ModelError;

/// Why a file was not read. The message names the file, the place in it, and what to do.
#[derive(Debug, thiserror::Error)]
#[error("{}: {}", path.display(), fault.message)]
pub struct Error {
    path: PathBuf,
    fault: Fault,
}

impl Error {
    /// The kind of problem.
    pub fn kind(&self) -> ErrorKind {
        self.fault.kind
    }

    /// The message without the file's name.
    pub fn problem(&self) -> &str {
        &self.fault.message
    }
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system could not read the file.
    Unreadable,
    /// The file is damaged, or does not hold what was asked of it.
    Invalid,
    /// The file is sound, but holds something that lstmcert does not model.
    Unsupported,
    /// The file can be read in more than one way.
    Ambiguous,
    /// The file is past a documented limit.
    TooLarge,
}

/// An [`Error`] that does not know its file yet.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub(crate) kind: ErrorKind,
    pub(crate) message: String,
    /// Whether the file holds something else altogether, and not a model that is refused.
    pub(crate) is_not_a_model: bool,
}

pub(crate) type Result<T, E = Fault> = std::result::Result<T, E>;

impl Fault {
    /// Says where in the file the fault is.
    pub(crate) fn at(self, place: impl Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
    }

    /// Marks a file that a search of a folder passes over, unless it has a model's extension.
    pub(crate) fn not_a_model(self) -> Self {
        Self { is_not_a_model: true, ..self }
    }

    pub(crate) fn in_file(self, path: &Path) -> Error {
        Error { path: path.to_owned(), fault: self }
    }
}

impl From<ModelError> for Fault {
    fn from(error: ModelError) -> Self {
        fault!(Invalid, "{error}")
    }
}

/// A [`Fault`] of some [`ErrorKind`], with a formatted message.
macro_rules! fault {
    ($kind:ident, $($message:tt)+) => {
        $crate::error::Fault {
            kind: $crate::ErrorKind::$kind,
            message: format!($($message)+),
            is_not_a_model: false,
        }
    };
}

/// Returns a [`fault!`].
macro_rules! bail {
    ($($fault:tt)+) => {
        return Err($crate::error::fault!($($fault)+))
    };
}

/// Returns a [`fault!`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($fault:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            $crate::error::bail!($($fault)+);
        }
    };
}

pub(crate) use {bail, ensure, fault};

/// Quotes text from a file for a message, cut to a length that a person will read.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Quotes the first few of `names` for a message.
pub(crate) fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut names = names.into_iter();
    let shown: Vec<String> = names.by_ref().take(12).map(|name| quoted(name.as_ref())).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
