//! Exit codes.

/// How a command ended, as its exit code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Done = 0,
    /// Unsafe, undecided, a required test not shown, or a failed audit.
    NotShown = 1,
    BadInput = 2,
    Interrupted = 130,
}

impl Status {
    pub(crate) fn shown(holds: bool) -> Self {
        if holds { Self::Done } else { Self::NotShown }
    }
}
