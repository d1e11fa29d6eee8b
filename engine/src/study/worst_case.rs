//! The bracket that goes with a scenario certificate, and the proof that can take its place.

use std::sync::atomic::AtomicBool;

use super::job::{Job, Machine};
use super::progress::Stage;
use super::{Case, Revision, Run, Verdict};
use crate::bracket::{self, Allowance, Bracket, Budget, Domain, Interval, Limits, Problem};
use crate::error::ensure;
use crate::kernel::{Float, Stopped};
use crate::{Error, Limit};

impl Case<'_> {
    /// Brackets the worst case over this case's input box, against its safe limits.
    ///
    /// The result depends on neither the machine nor the number of threads. Once `stop` is raised,
    /// the call soon returns what it has.
    pub fn bracket(&self, budget: Budget, stop: &AtomicBool) -> Result<Bracket, Error> {
        if self.black_box.is_some() {
            return Err(Error::needs_weights("a bracket"));
        }
        ensure!(self.strictest().has_bounds(), "a bracket starts from the bounds of a whole pass");
        self.job(Machine { stop, ..Machine::default() })?.bracket(self.run, budget)
    }
}

impl Job<'_> {
    /// What follows the certificates of a study that also brackets.
    pub(super) fn bracketed(&self, mut run: Box<Run>) -> Result<Stage, Stopped> {
        match self.settings.bracket.map(|budget| self.bracket(&run, budget)).transpose() {
            Ok(Some(bracket)) if bracket.interrupted => return Err(Stopped),
            Ok(bracket) => run.bracket = bracket,
            Err(error) => return Ok(Stage::Failed(error.to_string())),
        }
        Ok(Stage::Finished(run))
    }

    /// The step, 0 or one of `later`, from which so many `multiply_adds` prove that no input of the
    /// domain leaves the limits.
    pub(super) fn safe_from(
        &self,
        later: &[u32],
        multiply_adds: f64,
    ) -> Result<Option<u32>, Stopped> {
        let allowance = Allowance { multiply_adds, parallel: true };
        let proven = self.limits().ok().and_then(|limits| {
            bracket::safe_from(self.model, (&self.domain(), &limits), later, allowance, self.stop)
        });
        self.check_stop().map(|()| proven)
    }

    /// The search starts from the scenarios with the greatest radius and the worst violation; then
    /// from those that set each output's range, and the next worst.
    fn bracket(&self, run: &Run, budget: Budget) -> Result<Bracket, Error> {
        bracket::check_horizon(self.model, self.scenarios.horizon())?;
        let spans = if self.settings.revision() == Revision::FIRST {
            bracket::VERSION_1_SPANS
        } else {
            bracket::SPANS
        };
        let (domain, limits) = (self.domain(), self.limits()?);
        let mut problem = Problem { domain, starts: Vec::new(), spans, limits, budget };
        let certificate = run.strictest();
        let witnesses = [certificate.radius_witness, certificate.witness()].map(|at| at.scenario);
        let ends = certificate.range.iter().flat_map(|range| range.scenarios);
        problem.start_from(
            self.model,
            &self.scenarios,
            run.worst.first().copied().into_iter().chain(witnesses),
            ends.chain(run.worst.iter().copied()),
        );
        let mut found = bracket::bracket(self.model, &problem, self.stop)?;

        // The proof is about the exact network, which may be far from the one that is certified.
        let float = if self.settings.always_f32 { Float::F32 } else { Float::F64 };
        let is_refuted = self.settings.revision() >= Revision::THIRD
            && certificate.judgement() == Some(Verdict::Unsafe);
        if found.verdict == Some(bracket::Verdict::ProvenSafe)
            && (is_refuted || self.cancels(float))
        {
            found.verdict = Some(bracket::Verdict::Undecided);
        }
        Ok(found)
    }

    /// The least domain that holds all scenarios.
    fn domain(&self) -> Domain {
        let excitation = self.scenarios.excitation();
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
