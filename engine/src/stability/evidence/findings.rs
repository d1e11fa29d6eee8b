//! What can be found out about a pair of runs that stayed apart under a held input.

use serde::{Deserialize, Serialize};

use crate::reference::State;

/// Whether more steps could bring a pair together. It is checked in `f64`, not proven.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Evidence {
    /// The model can rest in two places.
    Equilibria(Equilibria),
    /// The model never comes to rest, and keeps the phase that its past gave it.
    Oscillation(Oscillation),
    /// Neither was found: the model may be slow, or drift.
    Inconclusive(Decay),
}

/// Two isolated, attracting equilibria under one input. They disprove incremental ISS.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Equilibria {
    /// The held input, in physical units.
    pub input: Vec<f64>,
    /// The outputs at each equilibrium, in physical units.
    pub outputs: [Vec<f64>; 2],
    /// The equilibria.
    pub states: [State; 2],
    /// The most that a step moves any entry of either state, over one plus the entry's size.
    pub residual: f64,
    /// The spectral radius of a step's Jacobian at each. Both are below 1.
    pub spectral_radii: [f64; 2],
}

/// A motion that does not die away under a held input.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Oscillation {
    /// The held input, in physical units.
    pub input: Vec<f64>,
    /// The steps of one cycle; on average, unless the motion is `periodic`.
    pub period: f64,
    /// Whether this is an attracting orbit that repeats exactly. Otherwise it is a steady motion
    /// around an unstable equilibrium.
    pub periodic: bool,
    /// Each output's swing from peak to peak, in physical units.
    pub swing: Vec<f64>,
    /// A state from which the motion goes on.
    pub state: State,
}

/// An estimate of how slowly a pair comes together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Decay {
    /// The steps in which the slowest motion shrinks by the factor e, if it shrinks.
    pub time_constant: Option<f64>,
    /// The further steps until the pair is within the tolerance, if there is a sign that it will be.
    pub steps: Option<u64>,
}
