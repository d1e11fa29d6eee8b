//! Identification data from the pH reactor.

use std::f64::consts::PI;

use lstmcert_engine::Error;
use lstmcert_engine::plant::Plant;
use lstmcert_engine::scenario::InputClass;
use rand_distr::{Distribution, StandardNormal, StandardUniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

use crate::PhReactor;

/// Each run of this many levels has one from every part of the operating range.
const STRATA: u32 = 12;

/// The reactor under a multilevel pseudo-random input (MPRS), over its whole operating range.
///
/// A record has only dozens of levels, and independent ones often miss the steep part of the
/// titration curve near the top. So levels are stratified, and denser towards both ends.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Experiment {
    /// The record's length.
    pub samples: u32,
    /// Selects the input and the noise. The input does not depend on the noise.
    pub seed: u64,
    /// The least and greatest number of samples for which a level is held. It is at least one.
    pub hold: [u32; 2],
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
    /// An experiment with the holds of the paper's scenarios, and noise of 0.01.
    pub fn new(samples: u32, seed: u64) -> Self {
        Self { samples, seed, hold: [30, 200], noise: [0.01; 2] }
    }

    /// Runs the reactor from its steady state in the middle of the operating range.
    pub fn run(self) -> Result<Record, Error> {
        InputClass::Mprs { hold: self.hold }.validate(self.samples)?;
        let [low, high] = PhReactor::OPERATING_RANGE;
        let mut reactor = PhReactor.start(&[low.midpoint(high)]);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let levels = self.levels(random.clone());
        random.jump();
        let mut measured = |value: f64, deviation: f64| {
            vec![value + deviation * Distribution::<f64>::sample(&StandardNormal, &mut random)]
        };

        let sample = |level: f64| {
            let (flow, mut ph) = (low.midpoint(high) + level * (high - low) / 2.0, [0.0]);
            reactor(&[flow], &mut ph);
            (measured(flow, self.noise[0]), measured(ph[0], self.noise[1]))
        };
        let (inputs, outputs) = levels.take(self.samples as usize).map(sample).unzip();
        Ok(Record { inputs, outputs })
    }

    /// The input at each sample, in [-1, 1].
    fn levels(self, mut random: Xoshiro256PlusPlus) -> impl Iterator<Item = f64> {
        let [least, most] = self.hold.map(f64::from);
        let mut uniform = move || -> f64 { StandardUniform.sample(&mut random) };
        let mut unused: Vec<u32> = Vec::new();
        let held_level = move || {
            if unused.is_empty() {
                unused.extend(0..STRATA);
            }
            let stratum = unused.swap_remove((uniform() * unused.len() as f64) as usize);
            let level = -libm::cos(PI * (f64::from(stratum) + uniform()) / f64::from(STRATA));
            let hold = least + uniform() * (most - least + 1.0);
            std::iter::repeat_n(level, hold as usize)
        };
        std::iter::repeat_with(held_level).flatten()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(seed: u64, noise: [f64; 2]) -> Record {
        Experiment { noise, ..Experiment::new(5000, seed) }.run().unwrap()
    }

    #[test]
    fn noise_has_the_size_asked_for_and_leaves_the_plant_alone() {
        let (clean, noisy) = (run(1, [0.0; 2]), run(1, [0.01, 0.05]));
        let deviation = |a: &[Vec<f64>], b: &[Vec<f64>]| {
            (a.iter().zip(b).map(|(a, b)| (a[0] - b[0]).powi(2)).sum::<f64>() / 5000.0).sqrt()
        };
        assert!((deviation(&clean.inputs, &noisy.inputs) / 0.01 - 1.0).abs() < 0.05);
        assert!((deviation(&clean.outputs, &noisy.outputs) / 0.05 - 1.0).abs() < 0.05);
    }

    #[test]
    fn every_record_keeps_its_holds_and_reaches_both_ends_of_the_range() {
        for seed in 0..20 {
            let flows = run(seed, [0.0; 2]).inputs.concat();
            assert!(
                flows
                    .chunk_by(|a, b| a == b)
                    .rev()
                    .skip(1)
                    .all(|held| (30..=200).contains(&held.len()))
            );
            assert!(flows.iter().all(|flow| (12.5..=17.0).contains(flow)));
            assert!(flows.iter().any(|&flow| flow < 12.6) && flows.iter().any(|&flow| flow > 16.9));
        }
    }
}
