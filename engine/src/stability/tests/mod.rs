//! The tests' values, on layers small enough to work out by hand.

mod trajectories;

use proptest::prelude::*;

use super::norms::induced_norms;
use super::*;
use crate::model::{
    Activation, Dense, Gate, GateActivation, Gru, Layer, LayerState, Matrix, Model, Parts,
    Recurrent, Reset, Rnn,
};
use crate::testing::{any_model, seeded};

const HARD: GateActivation = GateActivation::HardSigmoid { slope: 0.2 };

/// Two cells and one input, all zero but for what `edit` sets.
fn layer_with(activation: GateActivation, edit: impl FnOnce(&mut Layer)) -> Model {
    let zeros = |columns| Matrix::from_fn(2, columns, |_, _| 0.0);
    let gate = |()| Gate { input: zeros(1), recurrent: zeros(2), bias: vec![0.0; 2] };
    let mut layer = Layer::new(activation, [(); 4].map(gate));
    edit(&mut layer);
    Model::new(Parts::new(vec![layer], Vec::new())).unwrap()
}

fn scalar(value: f64) -> Matrix {
    Matrix::from_fn(1, 1, |_, _| value)
}

/// One cell's `W`, `U` and `b`.
fn gate([input, recurrent, bias]: [f64; 3]) -> Gate {
    Gate { input: scalar(input), recurrent: scalar(recurrent), bias: vec![bias] }
}

fn gru(gates: [[f64; 3]; 3], resets: Reset) -> Recurrent {
    let [update, reset, candidate] = gates.map(gate);
    let (gate_activation, activation) = (HARD, Activation::Tanh);
    Recurrent::Gru(Gru { gate_activation, activation, update, reset, candidate, resets })
}

fn rnn(weights: [f64; 3], activation: Activation) -> Recurrent {
    Recurrent::Rnn(Rnn { gate: gate(weights), activation })
}

fn network(stack: Vec<Recurrent>) -> Model {
    Model::new(Parts::from_stack(Vec::new(), stack, Vec::new())).unwrap()
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
}

#[test]
fn norms_are_induced_not_entrywise() {
    let [one, two, infinity] =
        induced_norms(&Matrix::from_rows(&[vec![1.0, -2.0], vec![3.0, 4.0]]).unwrap());
    assert_eq!((one, infinity), (6.0, 7.0));
    assert!((two - (15.0 + 125_f64.sqrt()).sqrt()).abs() < 1e-14);
}

#[test]
fn a_value_of_one_does_not_hold_and_blames_its_cause() {
    let model =
        layer_with(GateActivation::Sigmoid, |layer| layer.candidate.recurrent[(0, 1)] = 4.0 / 3.0);
    let layer = assess(&model, &[])[0];
    assert_eq!(layer.paper, [0.75, 1.0]);
    assert_eq!(layer.blame(Test::Paper), Some("the candidate's matrix U_c"));
    assert_eq!(layer.blame(Test::Iss), None);
}

#[test]
fn inputs_beyond_one_scale_the_first_layer() {
    let model = layer_with(GateActivation::Sigmoid, |layer| layer.forget.input[(0, 0)] = 0.5);
    assert_eq!(assess(&model, &[0.1]), assess(&model, &[1.0]));
    assert!(holds(&assess(&model, &[1.0]), Test::Paper));
    assert!(!holds(&assess(&model, &[2.0]), Test::Paper));
}

#[test]
fn a_saturated_forget_gate_shows_nothing() {
    let layer = assess(&layer_with(HARD, |layer| layer.forget.bias[0] = 3.0), &[])[0];
    assert_eq!(layer.delta_iss, f64::INFINITY);
    for &test in Test::ALL {
        assert_eq!(layer.blame(test), Some("the forget gate [W_f U_f b_f]"));
    }
}

#[test]
fn a_gru_has_the_published_values_and_a_bias_under_its_reset_adds_to_them() {
    // s_z = 0.7 and s_r = 0.9.
    let gates = [[0.5, -0.25, 0.25], [1.0, 0.5, -0.5], [0.3, 0.4, 0.1]];
    let of = |resets| assess(&network(vec![gru(gates, resets)]), &[])[0];
    let (before, after) = (of(Reset::Before), of(Reset::After { bias: vec![-0.6] }));
    let through_update = |candidate: f64| 0.2 * (1.0 + candidate.tanh()) / 0.3 * 0.25;
    assert_close(before.iss, 0.9 * 0.4);
    assert_close(before.delta_iss, 0.4 * (0.2 * 0.5 + 0.9) + through_update(0.8));
    assert_close(after.iss, 0.9 * 0.4);
    assert_close(after.delta_iss, 0.9 * 0.4 + 0.2 * (0.4 + 0.6) * 0.5 + through_update(1.4));
    assert!(before.obstacle(Test::Paper).is_some() && !before.holds(Test::Paper));
}

#[test]
fn a_gru_that_a_distant_start_would_freeze_shows_nothing() {
    let mut parts =
        network(vec![gru([[0.0, 0.5, 0.0], [0.0; 3], [0.0; 3]], Reset::Before)]).into_parts();
    let near = Model::new(parts.clone()).unwrap();
    assert!(holds(&assess_from(&near, &[], 1.0), Test::DeltaIss));
    parts.start = Some(vec![LayerState { x: Vec::new(), xi: vec![5.0] }]);
    for layers in [assess(&Model::new(parts).unwrap(), &[]), assess_from(&near, &[], 5.0)] {
        assert!(Test::ALL.iter().all(|&test| !holds(&layers, test)));
        assert_eq!(layers[0].blame(Test::Iss), Some("the update gate [W_z U_z b_z]"));
    }
}

#[test]
fn a_layer_is_tested_for_what_the_one_before_can_give_it() {
    // Its ISS value is 1/2 plus a hundredth of its input's bound.
    let gauge = || gru([[0.0; 3], [0.05, 0.0, 0.0], [0.0, 1.0, 0.0]], Reset::Before);
    let after = |first| assess(&network(vec![first, gauge()]), &[3.0])[1];
    assert_close(after(rnn([2.0, 5.0, 1.0], Activation::Tanh)).iss, 0.51);
    assert_close(after(rnn([2.0, 0.5, 1.0], Activation::Relu)).iss, 0.64);
    let unbounded = after(rnn([2.0, 1.0, 1.0], Activation::Relu));
    assert!(unbounded.obstacle(Test::Iss).is_some() && !unbounded.holds(Test::Iss));

    let front = Dense { weight: scalar(4.0), bias: vec![-2.0], activation: Activation::Relu };
    let model = Model::new(Parts::from_stack(vec![front], vec![gauge()], Vec::new())).unwrap();
    assert_close(assess(&model, &[3.0])[0].iss, 0.6);
}

#[test]
fn no_test_applies_to_a_gated_cell_without_tanh() {
    let layer = layer_with(GateActivation::Sigmoid, |_| ()).layers[0].clone();
    let layers = assess(&network(vec![Recurrent::Lstm(layer, Activation::Relu)]), &[]);
    for &test in Test::ALL {
        assert!(layers[0].obstacle(test).is_some() && !holds(&layers, test));
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn the_papers_test_implies_the_iss_test(model in any_model(4, &[0.05, 0.1, 0.2])) {
        for layer in assess(&model, &[]) {
            prop_assert!(!layer.holds(Test::Paper) || layer.holds(Test::Iss));
        }
    }
}
