//! How a solve ended.

/// Why a solve stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The KKT residuals are within the tolerance.
    Converged,
    /// Every allowed step was taken.
    IterationLimit,
    /// No step gained anything, however strongly damped.
    Stalled,
    /// The problem asked to stop.
    Interrupted,
}

impl Status {
    /// The name used in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::IterationLimit => "iteration_limit",
            Self::Stalled => "stalled",
            Self::Interrupted => "interrupted",
        }
    }
}

/// How a solve ended, with the KKT residuals of its last iterate.
///
/// The other KKT conditions, `c > 0` and `z > 0`, hold at every iterate.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Why it stopped.
    pub status: Status,
    /// The steps taken.
    pub iterations: usize,
    /// `|r|^2 / 2`.
    pub objective: f64,
    /// The largest entry of the Lagrangian's gradient, `J'r - A'z`. NaN after an interruption,
    /// which leaves the gradient unfinished.
    pub stationarity: f64,
    /// The largest product `c_i z_i`.
    pub complementarity: f64,
}
