//! Running whole wirings on their samples, one at a time, within a limit on the work.

use super::operation::Operation;
use super::plan::{Plan, Step};
use super::sample::{Sample, Signal};
use super::unwired::{NamedLayer, UnwiredNetwork};

pub(super) struct Evaluator<'a> {
    pub(super) network: &'a UnwiredNetwork,
    /// By order.
    samples: &'a [&'a Sample],
    /// In multiplications.
    work_left: usize,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(network: &'a UnwiredNetwork, samples: &'a [&'a Sample], work: usize) -> Self {
        Self { network, samples, work_left: work }
    }

    pub(super) fn is_spent(&self) -> bool {
        self.work_left == 0
    }

    /// The error of `plan` on the sample of this order. It is infinite if the weights are not valid.
    pub(super) fn error(&mut self, plan: &Plan, order: usize) -> f64 {
        self.run(plan, self.samples[order]).unwrap_or(f64::INFINITY)
    }

    fn run(&mut self, Plan(steps): &Plan, sample: &Sample) -> Option<f64> {
        let network = self.network;
        let has_memory = |step: &Step| match step {
            Step::Layer(name, _) => network.layer(name).is_ok_and(NamedLayer::is_recurrent),
            _ => false,
        };
        let after_memory = steps.iter().rposition(has_memory).map_or(0, |last| last + 1);
        let input_at_marks = sample.at_marks(&sample.input());
        let mut run = |signal, places: std::ops::Range<usize>| {
            places.into_iter().try_fold(signal, |signal: Signal, at| {
                let operation = Operation::of(network, &steps[..at], &steps[at]).ok()?;
                self.work_left = self.work_left.saturating_sub(signal.work(&operation));
                signal.after(&operation, &input_at_marks)
            })
        };
        let remembered = sample.at_marks(&run(sample.input(), 0..after_memory)?);
        Some(sample.error(&run(remembered, after_memory..steps.len())?))
    }
}
