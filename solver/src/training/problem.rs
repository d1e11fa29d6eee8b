//! Training as a problem for the interior-point method.
//!
//! The objective is half of the free run's mean squared error plus half of each squared weight
//! times its decay.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use faer::Mat;

use super::episode::{Episode, scored_values};
use super::layout::Layout;
use super::lifting::Lifting;
use super::sensitivity::Sensitivity;
use super::simulation::Simulation;
use super::tape::{Reading, Tape};
use crate::correlation::{Correlator, Errors};
use crate::interior_point::{Constraints, GaussNewton, Problem};

/// Rows of the Jacobian that are multiplied at once: enough for the product to run at full speed.
const BLOCK: usize = 256;

pub(super) struct Training<'a> {
    pub(super) layout: &'a Layout,
    pub(super) lifting: Lifting,
    pub(super) episodes: &'a [Episode<'a>],
    pub(super) decay: f64,
    pub(super) stop: &'a AtomicBool,
}

/// The least decay of the readout. A larger readout fits no better, but it magnifies every state
/// that the data never shows, and so spoils the model's bounds.
const READOUT_DECAY: f64 = 2e-5;

impl Training<'_> {
    /// The decay of each weight.
    pub(super) fn decays(&self) -> impl Iterator<Item = f64> {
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
        let layout = self.layout;
        let scale = scored_values(self.episodes).sqrt().recip();
        let steps = BLOCK.div_ceil(layout.outputs);
        let mut slopes = Mat::zeros(layout.weights(), steps * layout.outputs);
        let (mut tape, mut residuals) = (Tape::new(layout), Vec::new());
        for episode in self.episodes {
            let mut simulation = Simulation::new(layout, x);
            let mut sensitivity = Sensitivity::new(layout, x);
            let mut cursor = episode.cursor();
            while !cursor.is_done() {
                if self.stop.load(Ordering::Relaxed) {
                    return ControlFlow::Break(());
                }
                slopes.get_mut(layout.last().end().., ..).fill(0.0);
                while tape.steps < steps
                    && let Some(step) = cursor.next_step()
                {
                    for (output, target) in step.targets() {
                        let readout = layout.readout(output);
                        for (weight, feature) in
                            readout.zip(simulation.features().iter().chain(&[1.0]))
                        {
                            slopes[(weight, residuals.len())] = scale * feature;
                        }
                        residuals.push(scale * (simulation.output(output) - target));
                        tape.readings.push(Reading { step: tape.steps, output });
                    }
                    simulation.step(step.inputs, |layer, seen, cells| {
                        tape.layers[layer].record(&layout.layers[layer], x, seen, cells);
                    });
                    tape.steps += 1;
                }
                sensitivity.follow(&tape, scale, slopes.get_mut(..layout.last().end(), ..));
                model.add_columns(&residuals, slopes.get(.., ..residuals.len()));
                tape.clear();
                residuals.clear();
            }
        }
        for (variable, (slope, weight)) in self.decays().map(f64::sqrt).zip(x).enumerate() {
            model.add_single(slope * weight, variable, slope);
        }
        ControlFlow::Continue(())
    }

    fn constrain(&self, x: &[f64], constraints: &mut Constraints) {
        self.lifting.constrain(x, constraints);
    }
}

/// Shows `observe` each error of the free run through `episode`, with its output's number.
fn for_each_error(
    layout: &Layout,
    weights: &[f64],
    episode: &Episode,
    mut observe: impl FnMut(usize, f64),
) {
    let (mut simulation, mut cursor) = (Simulation::new(layout, weights), episode.cursor());
    while let Some(step) = cursor.next_step() {
        for (output, target) in step.targets() {
            observe(output, simulation.output(output) - target);
        }
        simulation.step(step.inputs, |_, _, _| ());
    }
}

/// The free run's error over the scored values of `episodes`, in normalised units.
pub(super) fn mean_squared_error(layout: &Layout, weights: &[f64], episodes: &[Episode]) -> f64 {
    let mut sum = 0.0;
    for episode in episodes {
        for_each_error(layout, weights, episode, |_, error| sum += error * error);
    }
    sum / scored_values(episodes)
}

/// The same, with how the errors hang together.
pub(super) fn errors(layout: &Layout, weights: &[f64], episodes: &[Episode]) -> Errors {
    let mut outputs = vec![Correlator::default(); layout.outputs];
    for episode in episodes {
        for_each_error(layout, weights, episode, |output, error| outputs[output].add(error));
    }
    Errors::new(&outputs)
}
