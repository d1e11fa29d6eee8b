//! What a model is compared with: a physical plant, or a second model.

mod counterpart;
mod pairing;
#[cfg(test)]
mod tests;

use std::fmt::Debug;

pub use counterpart::Counterpart;
pub(crate) use counterpart::{Link, Matched};
pub use pairing::{Pairing, Reference};
pub(crate) use pairing::{Partner, RunningPlant};

/// A running plant. Given the physical input `u(k)`, it writes the physical output `y(k)`.
pub type PlantStepper = Box<dyn FnMut(&[f64], &mut [f64])>;

/// A simulated plant. The engine knows none; `lstmcert-plant` provides them.
pub trait Plant: Debug + Sync {
    /// The name that results record.
    fn name(&self) -> &'static str;

    /// For each input, the physical interval in which the plant's equations hold.
    fn input_limits(&self) -> &'static [[f64; 2]];

    /// The number of outputs.
    fn outputs(&self) -> usize;

    /// The time between steps, in seconds.
    fn sample_time(&self) -> f64;

    /// Starts the plant in its steady state for the constant physical `input`.
    fn start(&self, input: &[f64]) -> PlantStepper;

    /// As [`start`](Self::start), but the stepper writes `y(k + 1)`. Only a plant whose output does
    /// not depend on the same step's input can, and a loop around it then needs no delay.
    fn start_ahead(&self, _input: &[f64]) -> Option<PlantStepper> {
        None
    }

    /// The input at which it is usually operated.
    fn nominal_input(&self) -> Vec<f64> {
        self.input_limits().iter().map(|&[low, high]| low.midpoint(high)).collect()
    }
}
