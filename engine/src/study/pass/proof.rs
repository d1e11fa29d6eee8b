//! A job in the terms of the search and the proof over every input.

use super::job::Job;
use crate::Error;
use crate::bracket::{self, Domain, Interval};
use crate::monitor::Limits;

impl Job<'_> {
    /// The least domain that holds all scenarios.
    pub(crate) fn domain(&self) -> Domain {
        let excitation = self.scenarios().excitation();
        let inputs = self.scenarios().input_box().into_iter();
        Domain {
            inputs: inputs.map(|[low, high]| Interval::new(low, high)).collect(),
            initial: excitation.initial,
            horizon: excitation.horizon as usize,
            burn_in: excitation.burn_in as usize,
        }
    }

    /// The `limits` in normalised units.
    pub(crate) fn normalised(&self, limits: &Limits) -> Result<bracket::Limits, Error> {
        let physical = limits.of(self.outputs())?.into_iter();
        let ranges = physical.zip(self.outputs()).map(|(range, output)| {
            range.map_or(Interval::ALL, |[low, high]| {
                Interval::new(output.normalised(low), output.normalised(high))
            })
        });
        let outputs = if limits.outputs.is_empty() { Vec::new() } else { ranges.collect() };
        Ok(bracket::Limits { outputs, radius: limits.radius })
    }
}
