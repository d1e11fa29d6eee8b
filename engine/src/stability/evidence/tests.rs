//! Evidence on networks whose behaviour is known in closed form, and on random ones.

use proptest::prelude::*;

use super::*;
use crate::model::{Activation, Channel, Gate, Matrix, Parts, Recurrent, Rnn};
use crate::reference::{Stepper, state_of};
use crate::testing::{Workshop, any_network, seeded};

const TOLERANCE: f64 = 1e-3;

/// `y = xi+ = activation(u + recurrent xi)`.
fn plain(activation: Activation, recurrent: Matrix) -> Model {
    let cells = recurrent.rows();
    let input = Matrix::from_fn(cells, 1, |_, _| 1.0);
    let gate = Gate { input, recurrent, bias: vec![0.0; cells] };
    let layer = Recurrent::Rnn(Rnn { gate, activation });
    Model::new(Parts::from_stack(Vec::new(), vec![layer], Vec::new())).unwrap()
}

fn diagonal(gains: &[f64]) -> Matrix {
    Matrix::from_fn(gains.len(), gains.len(), |row, at| if row == at { gains[at] } else { 0.0 })
}

fn rotation(gain: f64, period: f64) -> Matrix {
    let (sin, cos) = (std::f64::consts::TAU / period).sin_cos();
    Matrix::from_fn(2, 2, |row, column| gain * [[cos, -sin], [sin, cos]][row][column])
}

/// From the states whose entries all have one of `starts`.
fn evidence(model: &Model, u: f64, starts: [f64; 2]) -> Evidence {
    let [one, other] = starts.map(|start| state_of(model, std::iter::repeat(start)));
    examine(model, &[u], [&one, &other], TOLERANCE).unwrap()
}

#[track_caller]
fn decay(evidence: Evidence) -> Decay {
    let Evidence::Inconclusive(decay) = evidence else { panic!("{evidence:?}") };
    decay
}

#[track_caller]
fn oscillation(evidence: Evidence) -> Oscillation {
    let Evidence::Oscillation(oscillation) = evidence else { panic!("{evidence:?}") };
    oscillation
}

#[test]
fn a_latch_has_two_equilibria_which_are_given_in_physical_units() {
    // This gain puts the equilibria at plus and minus 1/2.
    let gain = 2.0 * 0.5_f64.atanh();
    let mut parts = plain(Activation::Tanh, diagonal(&[gain])).into_parts();
    parts.inputs[0] = Channel::new("u", 3.0, 2.0);
    parts.outputs[0] = Channel::new("y", 7.0, 4.0);
    let found = evidence(&Model::new(parts).unwrap(), 0.0, [-0.01, 0.9]);
    let Evidence::Equilibria(found) = found else { panic!("{found:?}") };
    assert_eq!(found.input, [3.0]);
    for (at, expected) in [5.0, 9.0].into_iter().enumerate() {
        assert!((found.outputs[at][0] - expected).abs() < 1e-12);
        assert!((found.spectral_radii[at] - 0.75 * gain).abs() < 1e-8);
    }
}

#[test]
fn one_latch_or_one_integrator_is_found_among_more_cells_than_the_basis_holds() {
    let among_slow_cells = |activation, gain| {
        let gains: Vec<f64> = (0..200).map(|at| 0.999 * f64::from(at) / 200.0).collect();
        evidence(&plain(activation, diagonal(&[&gains[..], &[gain]].concat())), 0.0, [-0.5, 0.5])
    };
    assert!(matches!(among_slow_cells(Activation::Tanh, 1.5), Evidence::Equilibria(_)));
    assert_eq!(decay(among_slow_cells(Activation::Linear, 1.0)), Decay::default());
}

#[test]
fn an_integrator_gives_no_evidence_at_rest_drifting_or_against_its_stop() {
    for (activation, u) in [(Activation::Linear, 0.0), (Activation::Linear, 0.1)] {
        let model = plain(activation, diagonal(&[1.0]));
        assert_eq!(decay(evidence(&model, u, [0.0, 1.0])), Decay::default());
    }
    let model = plain(Activation::Relu, diagonal(&[1.0]));
    let held = Held { model: &model, input: &[0.0] };
    assert!(!Cycle::near(held, 1, &[0.0]).unwrap().attracts(held));
}

#[test]
fn a_slow_model_gives_its_time_constant_and_the_steps_to_wait() {
    for time in [100.0_f64, 1e5, 1e7] {
        let model = plain(Activation::Linear, diagonal(&[(-1.0 / time).exp()]));
        let Decay { time_constant, steps } = decay(evidence(&model, 1e-6, [0.0, 1.0]));
        assert!((time_constant.unwrap() / time - 1.0).abs() < 0.01);
        assert!((steps.unwrap() as f64 / (time * 1e3_f64.ln()) - 1.0).abs() < 0.01);
    }
}

#[test]
fn a_state_that_flips_is_a_periodic_orbit() {
    let model = plain(Activation::Tanh, diagonal(&[-2.0 * 0.5_f64.atanh()]));
    let found = oscillation(evidence(&model, 0.0, [-0.1, 0.1]));
    assert!(found.periodic && found.period == 2.0 && (found.swing[0] - 1.0).abs() < 1e-12);
}

#[test]
fn a_rotation_is_sustained_only_if_its_center_repels() {
    let of =
        |activation, gain| evidence(&plain(activation, rotation(gain, 17.3)), 0.0, [-0.1, 0.1]);
    let found = oscillation(of(Activation::Tanh, 1.01));
    assert!(!found.periodic && (found.period - 17.3).abs() < 0.1, "{found:?}");
    for gain in [0.9999, 1.0 - 1e-8, 1.0] {
        decay(of(Activation::Linear, gain));
        decay(of(Activation::Tanh, gain));
    }
    assert_eq!(decay(of(Activation::Linear, 1.1)), Decay::default());
}

#[test]
fn a_window_leaves_nothing_to_find_and_a_wrong_shape_is_refused() {
    let model = plain(Activation::Tanh, diagonal(&[2.0]));
    assert!(examine(&model, &[0.0], [&Vec::new(); 2], TOLERANCE).is_err());
    assert_eq!(decay(evidence(&model.with_window(5).unwrap(), 0.0, [-1.0, 1.0])).steps, Some(5));
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn the_derivative_is_that_of_the_reference_stepper(model in any_network(4, &[0.5, 1.0])) {
        let (mut random, size) = (Workshop::new(1.0, 0), model.state_size());
        let (input, state) = (random.vector(model.inputs.len()), random.vector(size));
        let (held, direction) = (Held { model: &model, input: &input }, random.vector(size));
        let [below, above] = [-1e-7, 1e-7].map(|stride| {
            let mut moved = state.clone();
            krylov::add_scaled(&mut moved, stride, &direction);
            held.after(2, &moved)
        });
        let expected: Vec<f64> = difference(&above, &below).iter().map(|it| it / 2e-7).collect();
        prop_assert!(cycle::distance(&expected, &held.derivative(2, &state, &direction)) < 1e-5);
    }

    #[test]
    fn what_is_found_lasts(model in any_network(4, &[2.0, 4.0]), seed in any::<u64>()) {
        let mut random = Workshop::new(1.0, seed);
        let input = random.vector(model.inputs.len());
        let [one, other] = [(); 2].map(|()| state_of(&model, random.vector(model.state_size())));
        let late_outputs = |state: State| -> Vec<Vec<f64>> {
            let mut stepper = Stepper::new(&model, state);
            (0..20_000).map(|_| stepper.step(&input)).skip(16_000).collect()
        };
        match examine(&model, &input, [&one, &other], TOLERANCE).unwrap() {
            Evidence::Equilibria(found) => {
                for (state, outputs) in found.states.into_iter().zip(&found.outputs) {
                    prop_assert!(cycle::distance(&late_outputs(state)[0], outputs) < 1e-9);
                }
            }
            Evidence::Oscillation(found) => {
                let late = late_outputs(found.state);
                let reach = late.iter().map(|y| norm(&difference(y, &late[0]))).fold(0.0, f64::max);
                prop_assert!(reach > 0.25 * norm(&found.swing));
            }
            Evidence::Inconclusive(Decay { steps, .. }) => {
                let [one, other] = [one, other].map(late_outputs);
                let has_met = norm(&difference(&one[0], &other[0])) <= TOLERANCE;
                prop_assert!(has_met || steps.is_none_or(|steps| steps > 10_000) || one[0][0].is_nan());
            }
        }
    }
}
