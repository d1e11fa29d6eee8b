//! Identification data from the pH reactor.

use lstmcert_engine::Error;
use lstmcert_engine::plant::Plant;
use lstmcert_engine::scenario::Excitation;
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

use crate::PhReactor;

/// A scenario that no certificate samples, so that a model is never certified on its training input.
const SCENARIO: u64 = u64::MAX;

/// The reactor under the paper's MPRS input, over its whole operating range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Experiment {
    /// The record's length.
    pub samples: u32,
    /// Selects the input and the noise. The input does not depend on the noise.
    pub seed: u64,
    /// Standard deviations of the white noise on the recorded input and the recorded output.
    pub noise: [f64; 2],
}

/// What an experiment recorded, one row per sample.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    /// The base flow.
    pub inputs: Vec<Vec<f64>>,
    /// The pH.
    pub outputs: Vec<Vec<f64>>,
}

impl Experiment {
    /// The noise of the paper's reproduction.
    pub const NOISE: [f64; 2] = [0.01, 0.01];

    /// Runs the reactor from its steady state in the middle of the operating range.
    pub fn run(self) -> Result<Record, Error> {
        let mut excitation = Excitation::default();
        (excitation.seed, excitation.horizon) = (self.seed, self.samples);
        let [low, high] = PhReactor::OPERATING_RANGE;
        let mut reactor = PhReactor.start(&[low.midpoint(high)]);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let mut measured = |value: f64, deviation: f64| {
            vec![value + deviation * Distribution::<f64>::sample(&StandardNormal, &mut random)]
        };

        let sample = |level: f64| {
            let (flow, mut ph) = (low.midpoint(high) + level * (high - low) / 2.0, [0.0]);
            reactor(&[flow], &mut ph);
            (measured(flow, self.noise[0]), measured(ph[0], self.noise[1]))
        };
        let (inputs, outputs) = excitation.unit_signal(SCENARIO)?.into_iter().map(sample).unzip();
        Ok(Record { inputs, outputs })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_has_the_size_asked_for_and_leaves_the_plant_alone() {
        let run = |noise| Experiment { samples: 5000, seed: 1, noise }.run().unwrap();
        let (clean, noisy) = (run([0.0; 2]), run([0.01, 0.05]));
        let deviation = |a: &[Vec<f64>], b: &[Vec<f64>]| {
            (a.iter().zip(b).map(|(a, b)| (a[0] - b[0]).powi(2)).sum::<f64>() / 5000.0).sqrt()
        };
        assert!((deviation(&clean.inputs, &noisy.inputs) / 0.01 - 1.0).abs() < 0.05);
        assert!((deviation(&clean.outputs, &noisy.outputs) / 0.05 - 1.0).abs() < 0.05);
        assert!(clean.inputs.iter().all(|row| (12.5..=17.0).contains(&row[0])));
    }
}
