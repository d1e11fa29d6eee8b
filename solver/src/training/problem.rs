//! Training as a problem for the interior-point method.
//!
//! The objective is half of the free run's mean squared error plus half of each squared weight
//! times its decay.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use super::data::Episode;
use super::layout::Layout;
use super::lifting::Lifting;
use super::sensitivity::Sensitivity;
use super::simulation::Simulation;
use crate::interior_point::{Constraints, GaussNewton, Problem};

/// Rows of the Jacobian that are multiplied at once: enough for the product to run at full speed.
const BLOCK: usize = 256;

pub(super) struct Training<'a> {
    pub(super) layout: &'a Layout,
    pub(super) lifting: Lifting,
    pub(super) episodes: &'a [Episode],
    pub(super) decay: f64,
    pub(super) stop: &'a AtomicBool,
}

/// The least decay of the readout. A larger readout fits no better, but it magnifies every state
/// that the data never shows, and so spoils the model's bounds.
const READOUT_DECAY: f64 = 2e-5;

impl Training<'_> {
    /// The decay of each weight.
    fn decays(&self) -> impl Iterator<Item = f64> {
        let readout = self.layout.readout(0).start;
        let decay =
            move |weight| if weight < readout { self.decay } else { self.decay.max(READOUT_DECAY) };
        (0..self.layout.weights()).map(decay)
    }
}

impl Problem for Training<'_> {
    fn primary_variables(&self) -> usize {
        self.lifting.primary_variables()
    }

    fn objective(&self, x: &[f64]) -> f64 {
        let penalty: f64 =
            self.decays().zip(x).map(|(decay, weight)| decay * weight * weight).sum();
        0.5 * (mean_squared_error(self.layout, x, self.episodes) + penalty)
    }

    fn linearise(&self, x: &[f64], model: &mut GaussNewton) -> ControlFlow<()> {
        let width = self.primary_variables();
        let scale = scored_values(self.layout, self.episodes).sqrt().recip();
        let mut residuals = Vec::with_capacity(BLOCK);
        let mut jacobian = vec![0.0; BLOCK * width];
        for episode in self.episodes {
            let mut simulation = Simulation::new(self.layout, x);
            let mut sensitivity = Sensitivity::new(self.layout, x);
            for (u, targets) in episode.steps(self.layout) {
                if self.stop.load(Ordering::Relaxed) {
                    return ControlFlow::Break(());
                }
                for (output, target) in targets.iter().enumerate() {
                    let row = &mut jacobian[residuals.len() * width..][..width];
                    sensitivity.output(output, simulation.features(), scale, row);
                    residuals.push(scale * (simulation.output(output) - target));
                    if residuals.len() == BLOCK {
                        model.add(&residuals, &jacobian);
                        residuals.clear();
                    }
                }
                simulation.step(u, |layer, seen, cells| sensitivity.step(layer, seen, cells));
            }
        }
        model.add(&residuals, &jacobian[..residuals.len() * width]);
        for (variable, (slope, weight)) in self.decays().map(f64::sqrt).zip(x).enumerate() {
            model.add_single(slope * weight, variable, slope);
        }
        ControlFlow::Continue(())
    }

    fn constrain(&self, x: &[f64], constraints: &mut Constraints) {
        self.lifting.constrain(x, constraints);
    }
}

/// The free run's error over the scored steps of `episodes`, in normalised units.
pub(super) fn mean_squared_error(layout: &Layout, weights: &[f64], episodes: &[Episode]) -> f64 {
    let mut sum = 0.0;
    for episode in episodes {
        let mut simulation = Simulation::new(layout, weights);
        for (u, targets) in episode.steps(layout) {
            for (output, target) in targets.iter().enumerate() {
                sum += (simulation.output(output) - target).powi(2);
            }
            simulation.step(u, |_, _, _| ());
        }
    }
    sum / scored_values(layout, episodes)
}

fn scored_values(layout: &Layout, episodes: &[Episode]) -> f64 {
    let steps = episodes.iter().flat_map(|episode| episode.steps(layout));
    steps.map(|(_, targets)| targets.len()).sum::<usize>() as f64
}
