//! Settling times.

use super::growth::doubling;
use super::*;
use crate::model::{Gate, Matrix, Parts, Recurrent, Rnn};
use crate::scenario::{Regime, Twins};
use crate::testing::Kind;

/// `xi+ = tanh(drive u + gain xi)`.
fn neuron(drive: f64, gain: f64) -> Model {
    let entry = |value| Matrix::from_fn(1, 1, |_, _| value);
    let gate = Gate { input: entry(drive), recurrent: entry(gain), bias: vec![0.0] };
    let layer = Recurrent::Rnn(Rnn { gate, activation: Activation::Tanh });
    Model::new(Parts::from_stack(Vec::new(), vec![layer], Vec::new())).unwrap()
}

fn times(model: &Model, twins: &Twins, float: Float, regime: Regime, count: u64) -> Vec<u32> {
    let system =
        TwinModels { model: lone(model, twins.shared(Regime::Moving)), twins: twins.clone() };
    let outcomes = locate(&system, InstructionSet::default(), float, &Vec::from_iter(0..count));
    outcomes.iter().map(|outcome| outcome.value(Approach::Steps(regime)) as u32).collect()
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn settling_times_agree_with_the_reference(
        model in any_network(3, &[0.3, 0.6]),
        class in any_class(),
        past in 0..12_u32,
        horizon in 1..260_u32,
    ) {
        let scenarios = scenarios(&model, horizon, class);
        let twins = Twins::new(&scenarios, past, 1e-4).unwrap();
        for regime in Regime::ALL {
            let expected: Vec<_> = (0..3).map(|at| twins.settling(&model, at, regime)).collect();
            prop_assert_eq!(times(&model, &twins, Float::F64, regime, 3), expected);
        }
        assert_independent(&TwinModels { model: lone(&model, &scenarios), twins }, 18);
    }
}

/// One neuron has two equilibria, and the other a cycle of two steps that twins can be out of.
#[test]
fn ending_a_pack_early_keeps_the_twins_that_stay_apart() {
    for model in [neuron(1.0, 2.0), neuron(1.0, -2.0)] {
        let scenarios = scenarios(&model, 1001, InputClass::Mprs { hold: [3, 9] });
        let twins = Twins::new(&scenarios, 20, 1e-3).unwrap();
        for regime in Regime::ALL {
            let expected: Vec<_> = (0..64).map(|at| twins.settling(&model, at, regime)).collect();
            assert_eq!(times(&model, &twins, Float::F64, regime, 64), expected);
        }
    }
}

/// The pasts leave the twins on different sides half of the time, and both equilibria of
/// `tanh(u + 2 xi)` exist for `|u| < sqrt(2) - atanh(1 / sqrt(2))`.
#[test]
fn the_share_of_held_twins_that_stay_apart_is_that_of_the_bistable_inputs() {
    let model = neuron(1.0, 2.0);
    let scenarios = scenarios(&model, 400, InputClass::Mprs { hold: [30, 60] });
    let twins = Twins::new(&scenarios, 100, 1e-3).unwrap();
    let times = times(&model, &twins, Float::F32, Regime::Held, 20_000);
    let apart = times.iter().filter(|&&steps| steps == 400).count() as f64 / 20_000.0;
    let expected = (2_f64.sqrt() - 0.5_f64.sqrt().atanh()) / 2.0;
    assert!((apart - expected).abs() < 0.012, "{apart}, not {expected}");
}

#[test]
fn twins_that_overflow_are_apart_even_in_the_same_state() {
    let model = doubling(Kind::Rnn, Activation::Relu);
    let excitation = Excitation { horizon: 1500, initial: 0.0, ..Excitation::default() };
    let twins = Twins::new(&Scenarios::new(&model, &excitation, 0.0).unwrap(), 0, 1e-3).unwrap();
    for float in [Float::F32, Float::F64] {
        assert_eq!(Regime::ALL.map(|it| times(&model, &twins, float, it, 1)), [[1500], [1500]]);
    }
}

#[test]
fn a_pair_has_two_pasts_and_one_future() {
    let model = neuron(1.0, 0.5);
    let scenarios = scenarios(&model, 9, InputClass::UniformNoise);
    let twins = Twins::new(&scenarios, 5, 1e-3).unwrap();
    for regime in Regime::ALL {
        let [first, second] = twins.trajectories(&model, 4, regime);
        assert_ne!(first.initial_state, second.initial_state);
        assert!((0..14).all(|step| (first.inputs[step] == second.inputs[step]) == (step >= 5)));
        assert_eq!(first.inputs[5] == first.inputs[13], regime == Regime::Held);
        let gaps = (5..14).map(|step| (first.outputs[step][0] - second.outputs[step][0]).abs());
        assert!(twins.gaps(&model, 4, regime).eq(gaps));
        let ending = twins.ending(&model, 4, regime);
        assert_eq!(
            [&ending.input, &ending.states[1][0].xi],
            [&first.inputs[13], &second.outputs[13]]
        );
    }
}
