//! What is known about a model besides its weights: how it is run, and how sure its wiring is.

use std::num::NonZeroUsize;

/// The longest window.
pub const MAX_WINDOW: usize = 1_000_000;

/// How a model is run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Usage {
    /// Nothing says how. It is streamed.
    #[default]
    Unstated,
    /// As a stream: the state carries on from step to step, and every output is read.
    Stream,
    /// Only the last step is read, of sequences whose length is unknown. It is streamed.
    LastStep,
    /// On windows of this many steps: restarted for each prediction, which is the last step's.
    Windows(NonZeroUsize),
}

impl Usage {
    /// Windows of `steps` steps, or a stream for 0.
    pub fn of_window(steps: usize) -> Self {
        NonZeroUsize::new(steps).map_or(Self::Stream, Self::Windows)
    }

    /// The length of a window, if the model is run on windows.
    pub fn window(self) -> Option<usize> {
        match self {
            Self::Windows(steps) => Some(steps.get()),
            _ => None,
        }
    }
}

/// How it is known in which way the weights are connected.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wiring {
    /// The file describes the network.
    #[default]
    File,
    /// The file holds only weights, and the network made of them reproduces a recorded run.
    Confirmed,
    /// The file holds only weights, and no run shows that the network made of them is the user's.
    Assumed,
}

impl Wiring {
    /// The name used in files and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::File => "file",
            Self::Confirmed => "confirmed",
            Self::Assumed => "assumed",
        }
    }

    /// The wiring with this [name](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        [Self::File, Self::Confirmed, Self::Assumed].into_iter().find(|it| it.name() == name)
    }

    /// The wiring of a model stored in version 1 of a format, where only its assumptions show it.
    pub fn implied_by(assumptions: &[String]) -> Self {
        let assumed = assumptions.iter().any(|sentence| sentence.starts_with(WEIGHTS_ALONE));
        if assumed { Self::Assumed } else { Self::File }
    }
}

/// How version 1 begins the assumption about a file that holds only weights.
const WEIGHTS_ALONE: &str = "The file holds only weights.";
