//! Identification data from the pH reactor, or from a model in the place of a plant.

use std::f64::consts::PI;

use lstmcert_engine::plant::Plant;
use lstmcert_engine::scenario::InputClass;
use lstmcert_engine::{Error, Model, reference};
use rand_distr::{Distribution, StandardNormal, StandardUniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

use crate::PhReactor;

/// Each run of this many levels has one from every part of the operating range.
const STRATA: u32 = 12;

/// A plant under a multilevel pseudo-random input (MPRS), over its whole operating range.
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
    /// The inputs; for the reactor, the base flow.
    pub inputs: Vec<Vec<f64>>,
    /// The outputs; for the reactor, the pH.
    pub outputs: Vec<Vec<f64>>,
}

impl Experiment {
    /// An experiment with the holds of the paper's scenarios, and noise of 0.01.
    pub fn new(samples: u32, seed: u64) -> Self {
        Self { samples, seed, hold: [30, 200], noise: [0.01; 2] }
    }

    /// Runs the reactor from its steady state in the middle of the operating range.
    pub fn run(self) -> Result<Record, Error> {
        let [low, high] = PhReactor::OPERATING_RANGE;
        let flow = |_, level| low.midpoint(high) + level * (high - low) / 2.0;
        self.record(1, flow, |inputs| {
            let mut reactor = PhReactor.start(&[low.midpoint(high)]);
            let step = |flow: &Vec<f64>| {
                let mut ph = vec![0.0];
                reactor(flow, &mut ph);
                ph
            };
            inputs.iter().map(step).collect()
        })
    }

    /// Runs `model` from its start state, as it is used. Each input has its own levels, over its
    /// normalised range of -1 to 1.
    pub fn run_model(self, model: &Model) -> Result<Record, Error> {
        let physical = |input: usize, level| model.inputs[input].physical(level);
        let respond =
            |inputs: &[_]| reference::simulate(model, reference::start_state(model), inputs);
        self.record(model.inputs.len(), physical, respond)
    }

    /// Records a plant with this many `inputs`. `physical` gives an input's value at a level.
    fn record(
        self,
        inputs: usize,
        physical: impl Fn(usize, f64) -> f64,
        respond: impl FnOnce(&[Vec<f64>]) -> Vec<Vec<f64>>,
    ) -> Result<Record, Error> {
        InputClass::Mprs { hold: self.hold }.validate(self.samples)?;
        let mut random = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let mut rows = vec![Vec::new(); self.samples as usize];
        for input in 0..inputs {
            for (row, level) in rows.iter_mut().zip(self.levels(random.clone())) {
                row.push(physical(input, level));
            }
            random.jump();
        }
        let mut record = Record { outputs: respond(&rows), inputs: rows };
        for (inputs, outputs) in record.inputs.iter_mut().zip(&mut record.outputs) {
            for (row, deviation) in [inputs, outputs].into_iter().zip(self.noise) {
                for value in row {
                    *value += deviation * Distribution::<f64>::sample(&StandardNormal, &mut random);
                }
            }
        }
        Ok(record)
    }

    /// An input at each sample, in [-1, 1].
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
    fn each_input_has_its_own_levels_over_its_own_range() {
        let physical = |input, level| 10.0 * input as f64 + level;
        let experiment =
            Experiment { hold: [5, 50], noise: [0.0; 2], ..Experiment::new(20_000, 0) };
        let rows = experiment.record(2, physical, <[_]>::to_vec).unwrap().inputs;
        assert!(rows.iter().all(|u| u[0].abs() <= 1.0 && (u[1] - 10.0).abs() <= 1.0));
        for corner in [[-1.0, 9.0], [-1.0, 11.0], [1.0, 9.0], [1.0, 11.0]] {
            assert!(rows.iter().any(|u| (u[0] - corner[0]).hypot(u[1] - corner[1]) < 0.2));
        }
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
