//! Training as a problem for the interior-point method.
//!
//! The objective is half of the free run's mean squared error plus half of each squared weight
//! times its decay. The levels of each experiment's [past](super::past) are fitted too.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use faer::Mat;

use super::episode::{Episode, level_blocks, scored_values};
use super::free_run::FreeRun;
use super::layout::Layout;
use super::lifting::Lifting;
use super::penalties::Penalties;
use super::sensitivity::Sensitivity;
use super::simulation::Simulation;
use super::tape::{Reading, Tape};
use crate::interior_point::{Blocks, Constraints, GaussNewton, Problem};

/// Rows of the Jacobian that are multiplied at once: enough for the product to run at full speed.
const BLOCK: usize = 256;

pub(super) struct Training<'a> {
    pub(super) layout: &'a Layout,
    pub(super) lifting: Lifting,
    pub(super) episodes: &'a [Episode<'a>],
    pub(super) penalties: &'a Penalties,
    pub(super) stop: &'a AtomicBool,
}

impl Training<'_> {
    /// Each weight's decay, and how far it is from where that pulls it.
    fn decays_and_offsets(&self, x: &[f64]) -> impl Iterator<Item = (f64, f64)> {
        self.penalties.decays(self.layout).zip(self.penalties.offsets(x))
    }

    /// Adds the errors of the episode with this `number`, times `scale`.
    fn linearise_episode(
        &self,
        number: usize,
        x: &[f64],
        scale: f64,
        slopes: &mut Mat<f64>,
        model: &mut GaussNewton,
    ) -> ControlFlow<()> {
        let (layout, episode) = (self.layout, &self.episodes[number]);
        let levels = episode.levels_among(&x[self.lifting.levels()], number);
        let first_readout = levels.len() + layout.last().end();
        let mut simulation = Simulation::new(layout, x);
        let mut sensitivity = Sensitivity::new(layout, x, levels.len());
        let (mut tape, mut residuals) = (Tape::new(layout), Vec::new());
        let advance = |simulation: &mut Simulation<'_>, tape: &mut Tape, inputs: &[f64]| {
            simulation.step(inputs, |layer, seen, cells| {
                tape.layers[layer].record(&layout.layers[layer], x, seen, cells);
            });
            tape.steps += 1;
        };
        for (hold, inputs) in episode.past.steps(levels) {
            tape.holds.push(hold);
            advance(&mut simulation, &mut tape, inputs);
        }
        let mut cursor = episode.cursor();
        while !cursor.is_done() {
            if self.stop.load(Ordering::Relaxed) {
                return ControlFlow::Break(());
            }
            slopes.get_mut(first_readout.., ..).fill(0.0);
            let last_step = tape.steps + slopes.ncols() / layout.outputs;
            while tape.steps < last_step
                && let Some(step) = cursor.next_step()
            {
                for (output, target) in step.targets() {
                    let features = simulation.features().iter().chain(&[1.0]);
                    for (weight, feature) in layout.readout(output).zip(features) {
                        slopes[(levels.len() + weight, residuals.len())] = scale * feature;
                    }
                    residuals.push(scale * (simulation.output(output) - target));
                    tape.readings.push(Reading { step: tape.steps, output });
                }
                advance(&mut simulation, &mut tape, step.inputs);
            }
            sensitivity.follow(&tape, scale, slopes.get_mut(..first_readout, ..));
            model.add_local(number, &residuals, slopes.get(.., ..residuals.len()));
            tape.clear();
            residuals.clear();
        }
        ControlFlow::Continue(())
    }
}

impl Problem for Training<'_> {
    fn primary_variables(&self) -> usize {
        self.lifting.primary_variables()
    }

    fn local_variables(&self) -> Blocks {
        level_blocks(self.episodes)
    }

    fn objective(&self, x: &[f64]) -> f64 {
        let penalties = self.decays_and_offsets(x).map(|(decay, it)| decay * it * it);
        let network =
            Network { layout: self.layout, weights: x, level_weight: self.penalties.level_weight };
        let squares = network.sum_of_squares(self.episodes, &x[self.lifting.levels()]);
        0.5 * (squares / scored_values(self.episodes) + penalties.sum::<f64>())
    }

    fn linearise(&self, x: &[f64], model: &mut GaussNewton) -> ControlFlow<()> {
        let (layout, scale) = (self.layout, scored_values(self.episodes).sqrt().recip());
        let variables = self.local_variables().size + layout.weights();
        let mut slopes = Mat::zeros(variables, BLOCK.next_multiple_of(layout.outputs));
        for number in 0..self.episodes.len() {
            self.linearise_episode(number, x, scale, &mut slopes, model)?;
        }
        for (weight, (decay, offset)) in self.decays_and_offsets(x).enumerate() {
            model.add_single(decay.sqrt() * offset, weight, decay.sqrt());
        }
        let slope = scale * self.penalties.level_weight;
        for level in self.lifting.levels() {
            model.add_single(slope * x[level], level, slope);
        }
        ControlFlow::Continue(())
    }

    fn constrain(&self, x: &[f64], constraints: &mut Constraints) {
        self.lifting.constrain(x, constraints);
    }
}

/// The network with these weights.
#[derive(Clone, Copy)]
pub(super) struct Network<'a> {
    pub(super) layout: &'a Layout,
    pub(super) weights: &'a [f64],
    pub(super) level_weight: f64,
}

impl<'a> Network<'a> {
    /// A run that has been through the past of `episode` with these `levels`.
    pub(super) fn after_past(self, episode: &Episode, levels: &[f64]) -> Simulation<'a> {
        let mut simulation = Simulation::new(self.layout, self.weights);
        for (_, inputs) in episode.past.steps(levels) {
            simulation.step(inputs, |_, _, _| ());
        }
        simulation
    }
}

impl FreeRun for Network<'_> {
    fn level_weight(&self) -> f64 {
        self.level_weight
    }

    fn for_each_error(
        &self,
        episode: &Episode,
        levels: &[f64],
        mut observe: impl FnMut(usize, f64),
    ) {
        let (mut simulation, mut cursor) = (self.after_past(episode, levels), episode.cursor());
        while let Some(step) = cursor.next_step() {
            for (output, target) in step.targets() {
                observe(output, simulation.output(output) - target);
            }
            simulation.step(step.inputs, |_, _, _| ());
        }
    }
}
