//! Random first weights that pass every stability test.

use rand_distr::{Distribution, StandardUniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

use super::layout::{CANDIDATE, GATES, Layout};

/// The largest sum of magnitudes in a row of a gate. Gates near 1/2 leave the tests most room.
const GATE_SIZE: f64 = 0.05;
/// The diagonal of `U_c`, which gives the cells a memory. The tests allow 4/3 at the least.
const MEMORY: f64 = 0.7;
/// The sizes of `W_c`, `b_c` and `C`. Larger ones fit as well, but predict worse.
const INPUT_SIZE: f64 = 1.0;
const BIAS_SIZE: f64 = 0.5;
const READOUT_SIZE: f64 = 1.0;

/// The weights of start number `index`.
pub(super) fn first_weights(layout: &Layout, seed: u64, index: usize) -> Vec<f64> {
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
