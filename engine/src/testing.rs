//! Random models for the tests of this crate.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand_distr::{Distribution, Uniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

use crate::model::{Activation, Dense, Gate, GateActivation, Layer, Matrix, Model, Parts};

/// The outline of a random model.
#[derive(Clone, Debug)]
pub(crate) struct Shape {
    pub(crate) inputs: usize,
    pub(crate) layers: Vec<(usize, GateActivation)>,
    pub(crate) head: Vec<(usize, Activation)>,
    pub(crate) strictly_proper: bool,
    /// Weights are uniform within this distance of zero.
    pub(crate) weight: f64,
}

impl Shape {
    pub(crate) fn model(&self, seed: u64) -> Model {
        let uniform = Uniform::new(-self.weight, self.weight).unwrap();
        let mut weights = uniform.sample_iter(Xoshiro256PlusPlus::seed_from_u64(seed));
        let mut matrix =
            |rows, columns| Matrix::from_fn(rows, columns, |_, _| weights.next().unwrap());
        let mut width = self.inputs;
        let mut layers = Vec::new();
        for &(cells, activation) in &self.layers {
            let gates = [(); 4].map(|()| Gate {
                input: matrix(cells, width),
                recurrent: matrix(cells, cells),
                bias: matrix(1, cells).entries().to_vec(),
            });
            layers.push(Layer::new(activation, gates));
            width = cells;
        }
        let mut head = Vec::new();
        for &(rows, activation) in &self.head {
            let bias = matrix(1, rows).entries().to_vec();
            head.push(Dense { weight: matrix(rows, width), bias, activation });
            width = rows;
        }
        let mut parts = Parts::new(layers, head);
        parts.strictly_proper = self.strictly_proper;
        Model::new(parts).unwrap()
    }
}

/// One input, three cells, one linear output.
pub(crate) fn small_model(seed: u64) -> Model {
    let layers = vec![(3, GateActivation::Sigmoid)];
    let head = vec![(1, Activation::Linear)];
    Shape { inputs: 1, layers, head, strictly_proper: false, weight: 0.8 }.model(seed)
}

/// Models of every kind, with layers of up to `cells` cells and weights up to one of `weights`.
pub(crate) fn any_model(cells: usize, weights: &'static [f64]) -> impl Strategy<Value = Model> {
    use proptest::collection::vec;
    use proptest::sample::select;
    let gate = select(&[GateActivation::Sigmoid, GateActivation::HardSigmoid { slope: 0.2 }][..]);
    let layers = vec((1..=cells, gate), 1..=3);
    let head = vec((1..=6_usize, select(Activation::ALL)), 0..=3);
    (1..=4_usize, layers, head, any::<bool>(), select(weights), any::<u64>()).prop_map(
        |(inputs, layers, head, strictly_proper, weight, seed)| {
            Shape { inputs, layers, head, strictly_proper, weight }.model(seed)
        },
    )
}

/// Settings that make a property test repeatable.
pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..Default::default()
    }
}

/// Whether the Kolmogorov-Smirnov test accepts, at the level 1e-4, that `samples` follow `cdf`.
pub(crate) fn follows(mut samples: Vec<f64>, cdf: impl Fn(f64) -> f64) -> bool {
    samples.sort_by(f64::total_cmp);
    let count = samples.len() as f64;
    let distance =
        |(rank, &sample)| (cdf(sample) - (rank as f64 + 0.5) / count).abs() + 0.5 / count;
    samples.iter().enumerate().map(distance).all(|distance| distance < 2.23 / count.sqrt())
}

#[track_caller]
pub(crate) fn assert_distributed(samples: Vec<f64>, cdf: impl Fn(f64) -> f64) {
    assert!(follows(samples, cdf), "the samples do not follow the distribution");
}
