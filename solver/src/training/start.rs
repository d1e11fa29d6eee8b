//! Random first weights that pass the stability test.

use rand_distr::{Distribution, StandardUniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

use super::evidence::SLIGHT_TRUST;
use super::layout::{CANDIDATE, FORGET, GATES, INPUT, Layout, OUTPUT};
use super::penalties::Pull;

/// The largest sum of magnitudes in a row of a gate. Gates near 1/2 leave the tests most room.
const GATE_SIZE: f64 = 0.05;
/// The diagonal of `U_c`, which gives the cells a memory. The tests allow 4/3 at the least.
const MEMORY: f64 = 0.7;
/// The sizes of `W_c`, `b_c` and `C`. Larger ones fit as well, but predict worse.
const INPUT_SIZE: f64 = 1.0;
const BIAS_SIZE: f64 = 0.5;
const READOUT_SIZE: f64 = 1.0;

/// The time constants of the slowest and the fastest slow cell, as shares of the plant's time scale.
const TIME_CONSTANTS: [f64; 2] = [1.0, 0.2];
/// Their limits in steps. A longer one would leave the ISS test no room.
const MEMORY_STEPS: [f64; 2] = [2.0, 150.0];
/// The strength of the decay on what makes a slow cell nonlinear, which is its gates' `W` and `U`.
const GATE_STRENGTH: f64 = 10.0;
/// Its strength on the readout of slow cells. A large readout lets them stay where `tanh` is straight.
const READOUT_STRENGTH: f64 = 0.02;

/// Where a solve begins, and where its decay pulls.
pub(super) struct Origin {
    pub(super) weights: Vec<f64>,
    pub(super) pulls: Vec<Pull>,
    /// The room that the tests leave around each sum of magnitudes.
    pub(super) room: f64,
    /// Its [trust](super::evidence::noise_power) in the held-out rows.
    pub(super) trust: f64,
}

impl Origin {
    /// Start number `index`, with gates that are half open. It passes every test.
    pub(super) fn fast(layout: &Layout, seed: u64, index: usize) -> Self {
        let weights = random_weights(layout, seed, index);
        Self { pulls: vec![Pull::TO_ZERO; weights.len()], weights, room: 0.02, trust: SLIGHT_TRUST }
    }

    /// The same with slow cells, for a plant with this `time_scale`. It passes the ISS test.
    ///
    /// Each cell is a first-order lag with a gain of 1. A record shows few responses of a slow plant,
    /// so the decay keeps the network near that linear model, and goes by the held-out errors in full.
    pub(super) fn slow(layout: &Layout, seed: u64, index: usize, time_scale: f64) -> Self {
        let Self { mut weights, mut pulls, .. } = Self::fast(layout, seed, index);
        let [slowest, fastest] = TIME_CONSTANTS.map(|share| share * time_scale);
        for layer in &layout.layers {
            for cell in 0..layer.cells {
                let place = cell as f64 / (layer.cells - 1).max(1) as f64;
                let steps = slowest * libm::pow(fastest / slowest, place);
                // The forget gate is then `1 - 1 / steps`, and the input gate `1 / steps`.
                let bias = libm::log(steps.clamp(MEMORY_STEPS[0], MEMORY_STEPS[1]) - 1.0);
                for (gate, bias) in [(FORGET, bias), (INPUT, -bias), (OUTPUT, 0.0)] {
                    let row = layer.row(cell, gate);
                    pulls[row.clone()].fill(Pull { towards: 0.0, strength: GATE_STRENGTH });
                    pulls[row.end - 1] = Pull { towards: bias, strength: 1.0 };
                    weights[row.end - 1] = bias;
                }
                for from in 0..layer.cells {
                    weights[layer.recurrent(CANDIDATE, cell, from)] = 0.0;
                }
            }
        }
        pulls[layout.last().end()..].fill(Pull { towards: 0.0, strength: READOUT_STRENGTH });
        Self { weights, pulls, room: 0.0002, trust: 1.0 }
    }
}

fn random_weights(layout: &Layout, seed: u64, index: usize) -> Vec<f64> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..index).for_each(|_| generator.jump());
    let mut within = |size: f64| {
        let unit: f64 = StandardUniform.sample(&mut generator);
        size * (2.0 * unit - 1.0)
    };
    let mut weights = vec![0.0; layout.weights()];
    for layer in &layout.layers {
        for cell in 0..layer.cells {
            for gate in GATES {
                let row = &mut weights[layer.row(cell, gate)];
                let size = GATE_SIZE / row.len() as f64;
                row.fill_with(|| within(size));
            }
            // The candidates start unlike each other, or all cells would learn the same.
            let row = &mut weights[layer.row(cell, CANDIDATE)];
            row[..layer.inputs].fill_with(|| within(INPUT_SIZE / (layer.inputs as f64).sqrt()));
            row[layer.inputs + layer.cells] = within(BIAS_SIZE);
            weights[layer.recurrent(CANDIDATE, cell, cell)] = MEMORY;
        }
    }
    let size = READOUT_SIZE / (layout.last().cells as f64).sqrt();
    weights[layout.last().end()..].fill_with(|| within(size));
    weights
}
