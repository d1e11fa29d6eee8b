/// Why the engine refuses. The message names the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A value makes no sense, or is beyond a limit.
    Invalid,
    /// A study's settings are valid, but do not fit the model that is added to it.
    Unfit,
    /// The model is a function, and the question needs its weights.
    NeedsWeights,
    /// Progress is of another study, or is unfinished.
    Progress,
    /// The threads could not be started.
    Machine,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Invalid, message: message.into() }
    }

    pub(crate) fn needs_weights(what: &str) -> Self {
        let message = format!("{what} needs the model's weights, and a function has none");
        Self { kind: ErrorKind::NeedsWeights, message }
    }

    /// Gives a more telling kind to an error that has none.
    pub(crate) fn of_kind(self, kind: ErrorKind) -> Self {
        if self.kind == ErrorKind::Invalid { Self { kind, ..self } } else { self }
    }

    /// What kind of error this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

/// Returns an [`Error`] with a formatted message unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::new(format!($($message)+)));
        }
    };
}

pub(crate) use ensure;
