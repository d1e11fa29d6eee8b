use std::path::Path;

/// Why a study could not be set up, or its results could not be stored or restored.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file is missing or damaged, cannot be written, or does not fit the others.
    #[error("{0}")]
    Unusable(String),
    /// A result file can be read, but contradicts itself: it was changed after it was written.
    #[error("{0}")]
    Inconsistent(String),
    /// A model or a table could not be read.
    #[error(transparent)]
    Reading(#[from] lstmcert_formats::Error),
    /// The settings make no sense, alone or for a model.
    #[error(transparent)]
    Engine(#[from] lstmcert_engine::Error),
}

impl Error {
    pub(crate) fn at(self, path: &Path) -> Self {
        match self {
            Self::Unusable(problem) => Self::Unusable(format!("{}: {problem}", path.display())),
            Self::Inconsistent(problem) => {
                Self::Inconsistent(format!("{}: {problem}", path.display()))
            }
            other => other,
        }
    }

    pub(crate) fn inconsistent(problem: impl ToString) -> Self {
        Self::Inconsistent(problem.to_string())
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Unusable(error.to_string())
    }
}

/// An [`Error::Unusable`] with a formatted message.
macro_rules! unusable {
    ($($message:tt)+) => {
        $crate::Error::Unusable(format!($($message)+))
    };
}

pub(crate) use unusable;

/// Converts HDF5's errors without making them part of this crate's interface.
pub(crate) trait OrUnusable<T> {
    fn about(self, what: &str) -> Result<T, Error>;
}

impl<T> OrUnusable<T> for hdf5::Result<T> {
    fn about(self, what: &str) -> Result<T, Error> {
        self.map_err(|error| {
            // HDF5 buries the system's reason in a dump of its own state.
            let message = error.to_string();
            let reason =
                message.split("error message = '").nth(1).and_then(|rest| rest.split('\'').next());
            unusable!("{what}: {}", reason.unwrap_or(&message))
        })
    }
}
