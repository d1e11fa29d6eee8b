//! The worst values seen so far, each as the reference stepper computes it.

use std::collections::HashSet;
use std::sync::Arc;

use super::outcome::Witness;
use super::problem::Trajectory;
use crate::model::Model;
use crate::reference::{Stepper, norm};

/// The greatest value of some quantity, and where it was reached.
#[derive(Clone, Debug)]
pub(super) struct Peak {
    pub(super) value: f64,
    pub(super) step: usize,
    pub(super) trajectory: Arc<Trajectory>,
}

impl Peak {
    /// The trajectory up to and including the peak's step.
    pub(super) fn lead_up(&self) -> Trajectory {
        let inputs = self.trajectory.inputs[..=self.step].to_vec();
        Trajectory { initial: self.trajectory.initial.clone(), inputs }
    }

    pub(super) fn witness(&self) -> Witness {
        Witness { trajectory: self.lead_up(), step: self.step }
    }
}

/// The peaks of `-y` and of `y` for each output in turn, then that of `|y|_2`: the order of
/// [`Circuit::goals`](super::circuit::Circuit::goals).
#[derive(Clone, Debug)]
pub(super) struct Record(Vec<Peak>);

impl Record {
    /// The peaks of one trajectory, from step `burn_in` on. One whose outputs overflow ends
    /// there, and its last step counts in any case.
    pub(super) fn of(model: &Model, trajectory: Trajectory, burn_in: usize) -> Self {
        let trajectory = Arc::new(trajectory);
        let unreached = Peak { value: f64::NEG_INFINITY, step: 0, trajectory: trajectory.clone() };
        let mut peaks = vec![unreached; 2 * model.outputs.len() + 1];
        let mut stepper = Stepper::new(model, trajectory.initial.clone());
        let outputs = trajectory.inputs.iter().map(|u| stepper.step(u));
        for (step, y) in outputs.enumerate() {
            let radius = norm(&y);
            match step {
                _ if radius.is_finite() && step < burn_in => continue,
                _ if radius.is_finite() => {}
                1.. if step <= burn_in => return Self::of(model, (*trajectory).clone(), step - 1),
                _ => break,
            }
            for (peak, value) in
                peaks.iter_mut().zip(y.iter().flat_map(|&y| [-y, y]).chain([radius]))
            {
                if value > peak.value {
                    peak.value = value;
                    peak.step = step;
                }
            }
        }
        Self(peaks)
    }

    /// The greater of each pair of peaks; on a tie, this record's.
    pub(super) fn merged(mut self, other: Self) -> Self {
        for (ours, theirs) in self.0.iter_mut().zip(other.0) {
            if theirs.value > ours.value {
                *ours = theirs;
            }
        }
        self
    }

    /// The peak that passes its ceiling by the most, if any does.
    pub(super) fn violation(&self, ceilings: &[f64]) -> Option<&Peak> {
        let excess =
            self.0.iter().zip(ceilings).map(|(peak, ceiling)| (peak, peak.value - ceiling));
        let worst = excess.filter(|(_, excess)| *excess > 0.0).max_by(|a, b| a.1.total_cmp(&b.1));
        worst.map(|(peak, _)| peak)
    }

    /// The trajectories of the peaks, once each.
    pub(super) fn trajectories(&self) -> Vec<Trajectory> {
        let mut seen = HashSet::new();
        let peaks = self.0.iter().rev().filter(|peak| seen.insert(Arc::as_ptr(&peak.trajectory)));
        peaks.map(|peak| (*peak.trajectory).clone()).collect()
    }

    pub(super) fn peaks(&self) -> &[Peak] {
        &self.0
    }

    pub(super) fn radius(&self) -> &Peak {
        &self.0[self.0.len() - 1]
    }
}
