//! Random models for the tests of this crate.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand_distr::{Distribution, Uniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

use crate::model::{
    Activation, Dense, Gate, GateActivation, Gru, Layer, Matrix, Model, Parts, Recurrent, Reset,
    Rnn,
};
use crate::reference::state_of;
use crate::scenario::{InputClass, Recording};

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
        let mut workshop = Workshop::new(self.weight, seed);
        let mut width = self.inputs;
        let layer = |&(cells, gate): &(usize, GateActivation)| {
            let size = [std::mem::replace(&mut width, cells), cells];
            workshop.recurrent(Kind::Lstm, size, gate, Activation::Tanh)
        };
        let stack = self.layers.iter().map(layer).collect();
        let mut parts =
            Parts::from_stack(Vec::new(), stack, workshop.dense(&mut width, &self.head));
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

/// One input class of each kind. The recorded one has this `log` of the input `u1`.
pub(crate) fn every_class(log: Vec<f64>) -> Vec<InputClass> {
    let columns = vec![("u1".into(), log)];
    vec![
        InputClass::Mprs { hold: [2, 6] },
        InputClass::UniformNoise,
        InputClass::GaussianNoise { deviation: 0.3 },
        InputClass::Walk { rate: 0.4 },
        InputClass::Multisine { tones: 3, period: [4.0, 40.0] },
        InputClass::Recorded(Arc::new(Recording { source: "log".into(), columns })),
    ]
}

/// Plain LSTM models, with layers of up to `cells` cells and weights up to one of `weights`.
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

/// The kinds of recurrent layer.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind {
    Lstm,
    GruBefore,
    GruAfter,
    Rnn,
}

impl Kind {
    pub(crate) const ALL: &[Self] = &[Self::Lstm, Self::GruBefore, Self::GruAfter, Self::Rnn];
}

/// A source of random layers.
pub(crate) struct Workshop(Box<dyn Iterator<Item = f64>>);

impl Workshop {
    /// Its weights are uniform within `weight` of zero.
    pub(crate) fn new(weight: f64, seed: u64) -> Self {
        let uniform = Uniform::new(-weight, weight).unwrap();
        Self(Box::new(uniform.sample_iter(Xoshiro256PlusPlus::seed_from_u64(seed))))
    }

    pub(crate) fn matrix(&mut self, rows: usize, columns: usize) -> Matrix {
        Matrix::from_fn(rows, columns, |_, _| self.0.next().unwrap())
    }

    pub(crate) fn vector(&mut self, length: usize) -> Vec<f64> {
        self.0.by_ref().take(length).collect()
    }

    /// A chain of dense layers that takes `width` values, which becomes the number that it gives.
    pub(crate) fn dense(
        &mut self,
        width: &mut usize,
        layers: &[(usize, Activation)],
    ) -> Vec<Dense> {
        let layer = |&(rows, activation): &(usize, Activation)| {
            let bias = self.vector(rows);
            Dense { weight: self.matrix(rows, std::mem::replace(width, rows)), bias, activation }
        };
        layers.iter().map(layer).collect()
    }

    pub(crate) fn recurrent(
        &mut self,
        kind: Kind,
        [inputs, cells]: [usize; 2],
        gate_activation: GateActivation,
        activation: Activation,
    ) -> Recurrent {
        let mut gate = |()| Gate {
            input: self.matrix(cells, inputs),
            recurrent: self.matrix(cells, cells),
            bias: self.vector(cells),
        };
        match kind {
            Kind::Lstm => {
                Recurrent::Lstm(Layer::new(gate_activation, [(); 4].map(gate)), activation)
            }
            Kind::Rnn => Recurrent::Rnn(Rnn { gate: gate(()), activation }),
            Kind::GruBefore | Kind::GruAfter => {
                let [update, reset, candidate] = [(); 3].map(gate);
                let resets = match kind {
                    Kind::GruAfter => Reset::After { bias: self.vector(cells) },
                    _ => Reset::Before,
                };
                Recurrent::Gru(Gru {
                    gate_activation,
                    activation,
                    update,
                    reset,
                    candidate,
                    resets,
                })
            }
        }
    }
}

/// Like [`any_model`], with every kind of cell, a front, a skip and a start state. All are streams.
pub(crate) fn any_network(cells: usize, weights: &'static [f64]) -> impl Strategy<Value = Model> {
    use Activation::{Linear, Relu, Tanh};
    use proptest::collection::vec;
    use proptest::sample::select;
    let gate = select(&[GateActivation::Sigmoid, GateActivation::HardSigmoid { slope: 0.2 }][..]);
    let squash = prop_oneof![select(&[Tanh, Tanh, Relu, Linear][..]), select(Activation::ALL)];
    let stack = vec((select(Kind::ALL), 1..=cells, gate, squash), 1..=3);
    let dense = || vec((1..=6_usize, select(Activation::ALL)), 0..=2);
    let extras = (any::<[bool; 3]>(), prop_oneof![Just(Linear), select(Activation::ALL)]);
    (1..=4_usize, dense(), stack, dense(), extras, select(weights), any::<u64>()).prop_map(
        |(mut width, front, stack, head, ([skip, proper, start], last), weight, seed)| {
            let mut workshop = Workshop::new(weight, seed);
            let front = workshop.dense(&mut width, &front);
            let layer = |(kind, cells, gate, squash)| {
                workshop.recurrent(
                    kind,
                    [std::mem::replace(&mut width, cells), cells],
                    gate,
                    squash,
                )
            };
            let stack = stack.into_iter().map(layer).collect();
            let mut parts = Parts::from_stack(front, stack, workshop.dense(&mut width, &head));
            parts.skip = skip.then(|| workshop.matrix(width, parts.inputs.len()));
            parts.strictly_proper = proper && !skip;
            parts.output_activation = last;
            let at_zero = Model::new(parts.clone()).unwrap();
            parts.start = start.then(|| state_of(&at_zero, workshop.0));
            Model::new(parts).unwrap()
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
