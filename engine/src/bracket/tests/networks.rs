//! Other cells, start states and windows, on networks whose worst case is known in closed form.

use super::*;
use crate::model::{Gru, LayerState, Recurrent, Reset, Rnn};

fn scalar(value: f64) -> Matrix {
    Matrix::from_fn(1, 1, |_, _| value)
}

fn gate([input, recurrent, bias]: [f64; 3]) -> Gate {
    Gate { input: scalar(input), recurrent: scalar(recurrent), bias: vec![bias] }
}

fn alone(layer: Recurrent) -> Parts {
    Parts::from_stack(Vec::new(), vec![layer], Vec::new())
}

/// `y = xi+ = activation(u + gain xi)`.
pub(super) fn filter(gain: f64, activation: Activation) -> Parts {
    alone(Recurrent::Rnn(Rnn { gate: gate([1.0, gain, 0.0]), activation }))
}

fn starting_at(xi: f64, mut parts: Parts) -> Model {
    parts.start = Some(vec![LayerState { x: Vec::new(), xi: vec![xi] }]);
    Model::new(parts).unwrap()
}

#[track_caller]
fn assert_range(result: &Bracket, [low, high]: [f64; 2]) {
    for range in [result.found.range[0], result.proven.range[0]] {
        assert!((range.low - low).abs() < 1e-6 && (range.high - high).abs() < 1e-6, "{range:?}");
    }
}

#[test]
fn a_gru_whose_update_gate_can_saturate_stays_within_its_candidate() {
    let layer = Gru {
        gate_activation: GateActivation::HardSigmoid { slope: 0.2 },
        activation: Activation::Tanh,
        update: gate([0.0, 9.0, 0.0]),
        reset: gate([0.0; 3]),
        candidate: gate([1.0, 0.0, 0.0]),
        resets: Reset::After { bias: vec![1.0] },
    };
    let model = Model::new(alone(Recurrent::Gru(layer))).unwrap();
    assert_range(&solve(&model, &problem(&model, UNIT, 0.1, 0.05)), [-0.5, 1.5].map(f64::tanh));
}

#[test]
fn the_initial_box_lies_around_the_start_state_and_a_skip_adds_its_share() {
    let mut parts = filter(0.5, Activation::Linear);
    parts.skip = Some(scalar(3.0));
    let model = starting_at(10.0, parts);
    assert_range(&solve(&model, &problem(&model, UNIT, 2.0, 0.05)), [-5.0, 10.0]);
}

#[test]
fn only_the_last_step_of_a_window_counts() {
    let model = starting_at(64.0, filter(0.5, Activation::Linear)).with_window(5).unwrap();
    let mut problem = problem(&model, UNIT, 0.0, 0.05);
    let result = solve(&model, &problem);
    assert_range(&result, [2.0 - 1.9375, 2.0 + 1.9375]);
    assert_eq!(result.witness.replay(&model).outputs[4], [result.found.radius]);
    problem.domain.horizon = 2;
    assert_range(&solve(&model, &problem), [16.0 - 1.5, 16.0 + 1.5]);
}

#[test]
fn a_cell_that_grows_has_a_witness_and_no_bound_unless_it_is_restarted() {
    let model = Model::new(filter(100.0, Activation::Relu)).unwrap();
    let mut problem = problem(&model, UNIT, 0.0, 0.05);
    problem.limits.radius = Some(1e6);
    for burn_in in [0, 190] {
        problem.domain.burn_in = burn_in;
        let result = solve(&model, &problem);
        assert_eq!((result.proven.radius, result.verdict), (f64::INFINITY, Some(Verdict::Unsafe)));
        assert!(result.found.radius > 1e100 && result.found.radius.is_finite());
    }
    let result = solve(&model.with_window(3).unwrap(), &problem);
    assert_range(&result, [0.0, 10_101.0]);
    assert_eq!(result.verdict, Some(Verdict::ProvenSafe));
}

#[test]
fn planes_bound_a_damped_rotation_on_which_intervals_diverge() {
    let recurrent = Matrix::from_rows(&[vec![0.6, -0.6], vec![0.6, 0.6]]).unwrap();
    let input = Matrix::from_fn(2, 1, |row, _| [1.0, 0.0][row]);
    let gate = Gate { input, recurrent, bias: vec![0.0; 2] };
    let layer = Recurrent::Rnn(Rnn { gate, activation: Activation::Linear });
    let stream = Model::new(alone(layer)).unwrap();
    // The sum of the sizes of the first cell's response to an impulse.
    let response = |step| 0.72_f64.sqrt().powi(step) * (f64::from(step) * 1_f64.atan()).cos();
    for (window, steps) in [(0, 200), (40, 40)] {
        let model = stream.clone().with_window(window).unwrap();
        let result = solve(&model, &problem(&model, UNIT, 0.0, 0.2));
        let worst: f64 = (0..steps).map(|step| response(step).abs()).sum();
        assert!(result.interval_radius > 100.0 * worst);
        assert!((worst..1.01 * worst).contains(&result.proven.range[0].high));
    }
}
