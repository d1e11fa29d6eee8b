//! A bracket as it stands in JSON documents.

use serde::Serialize;

use super::outcome::{Bracket, Reach, Verdict};
use crate::model::{Channel, Model};

/// A bracket's radii, and its ranges in physical units. An infinite bound is not proven.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The radius that the search reached.
    pub found: f64,
    /// The radius that no input exceeds.
    pub proven: f64,
    /// The radius that plain intervals prove.
    pub intervals: f64,
    /// The radius that the paper's ISS-Lyapunov function gives, where it applies.
    pub lyapunov: Option<f64>,
    /// The range of each output that the search reached.
    pub found_range: Vec<OutputRange>,
    /// The range that each output never leaves.
    pub proven_range: Vec<OutputRange>,
    /// The verdict's [name](Verdict::name), if there were limits.
    pub verdict: Option<&'static str>,
    witness: Place,
    /// Whether the work was cut short.
    pub interrupted: bool,
}

/// The physical values of one output.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OutputRange {
    /// The output's name.
    pub name: String,
    /// The least value.
    pub low: f64,
    /// The greatest value.
    pub high: f64,
}

/// Where [`Bracket::worst`] is reached.
#[derive(Clone, Debug, PartialEq, Serialize)]
struct Place {
    step: usize,
}

impl Bracket {
    /// The bracket of `model`, without its trajectories.
    pub fn summary(&self, model: &Model) -> Summary {
        self.summary_of(&model.outputs)
    }

    pub(crate) fn summary_of(&self, outputs: &[Channel]) -> Summary {
        let ranges = |reach: &Reach| {
            let ranges = outputs.iter().zip(&reach.range).map(|(output, range)| {
                let [low, high] = [range.low, range.high].map(|end| output.physical(end));
                OutputRange { name: output.name.clone(), low, high }
            });
            ranges.collect()
        };
        Summary {
            found: self.found.radius,
            proven: self.proven.radius,
            intervals: self.interval_radius,
            lyapunov: self.lyapunov_radius,
            found_range: ranges(&self.found),
            proven_range: ranges(&self.proven),
            verdict: self.verdict.map(Verdict::name),
            witness: Place { step: self.worst().step },
            interrupted: self.interrupted,
        }
    }
}
