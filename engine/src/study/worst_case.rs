//! The bracket that goes with a scenario certificate.

use std::sync::atomic::AtomicBool;

use super::job::Job;
use super::{Case, Run};
use crate::bracket::{self, Bracket, Budget, Domain, Interval, Limits, Problem};
use crate::{Error, Limit};

impl Case<'_> {
    /// Brackets the worst case over this case's input box, against its safe limits.
    ///
    /// The result depends on neither the machine nor the number of threads. Once `stop` is raised,
    /// the call soon returns what it has.
    pub fn bracket(&self, budget: Budget, stop: &AtomicBool) -> Result<Bracket, Error> {
        Job::new(self.model, self.settings, self.amplitude)?.bracket(self.run, budget, stop)
    }
}

impl Job<'_> {
    /// The search starts from the scenarios with the greatest radius and the worst violation; then
    /// from those that set each output's range, and the next worst.
    pub(super) fn bracket(
        &self,
        run: &Run,
        budget: Budget,
        stop: &AtomicBool,
    ) -> Result<Bracket, Error> {
        bracket::check_horizon(self.model, self.scenarios.horizon())?;
        let mut problem =
            Problem { domain: self.domain(), starts: Vec::new(), limits: self.limits()?, budget };
        let certificate = run.strictest();
        let witnesses = [certificate.radius_witness, certificate.witness()].map(|at| at.scenario);
        let ends = certificate.range.iter().flat_map(|range| range.scenarios);
        problem.start_from(
            self.model,
            &self.scenarios,
            run.worst.first().copied().into_iter().chain(witnesses),
            ends.chain(run.worst.iter().copied()),
        );
        bracket::bracket(self.model, &problem, stop)
    }

    /// The least domain that holds all scenarios.
    fn domain(&self) -> Domain {
        let excitation = &self.settings.excitation;
        let inputs = self.scenarios.input_box().into_iter();
        Domain {
            inputs: inputs.map(|[low, high]| Interval::new(low, high)).collect(),
            initial: excitation.initial,
            horizon: excitation.horizon as usize,
            burn_in: excitation.burn_in as usize,
        }
    }

    fn limits(&self) -> Result<Limits, Error> {
        let (safe, channels) = (&self.settings.safe, &self.model.outputs);
        let physical = Limit::assign(safe, channels, "output")?;
        let ranges = physical.into_iter().zip(channels).map(|(range, output)| {
            range.map_or(Interval::ALL, |[low, high]| {
                Interval::new(output.normalised(low), output.normalised(high))
            })
        });
        let outputs = if safe.is_empty() { Vec::new() } else { ranges.collect() };
        Ok(Limits { outputs, radius: self.settings.safe_radius })
    }
}
