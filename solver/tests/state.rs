//! States of models whose true state is known.

use lstmcert_engine::Model;
use lstmcert_engine::model::{
    Activation, Channel, Dense, Gate, GateActivation, Gru, Layer, Matrix, Parts, Recurrent, Reset,
    Rnn, State,
};
use lstmcert_engine::reference::{entries, simulate, start_state, state_of};
use lstmcert_solver::score;
use lstmcert_solver::state::{Estimator, equilibrium, linearise, step};
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

struct Random(Xoshiro256PlusPlus);

impl Random {
    fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    fn normal(&mut self, deviation: f64) -> f64 {
        let unit: f64 = StandardNormal.sample(&mut self.0);
        deviation * unit
    }

    fn matrix(&mut self, rows: usize, columns: usize, deviation: f64) -> Matrix {
        Matrix::from_fn(rows, columns, |_, _| self.normal(deviation))
    }

    fn gate(&mut self, inputs: usize, cells: usize, bias: f64) -> Gate {
        let bias = (0..cells).map(|_| bias + self.normal(0.3)).collect();
        Gate {
            input: self.matrix(cells, inputs, 0.5),
            recurrent: self.matrix(cells, cells, 0.2),
            bias,
        }
    }

    fn dense(&mut self, inputs: usize, outputs: usize, activation: Activation) -> Dense {
        Dense { weight: self.matrix(outputs, inputs, 1.0), bias: vec![0.1; outputs], activation }
    }

    /// Held levels of the two inputs of [`slow_models`].
    fn inputs(&mut self, rows: usize) -> Vec<Vec<f64>> {
        let hold = || vec![vec![50.0 + self.normal(5.0), self.normal(0.05)]; 10];
        std::iter::repeat_with(hold).flatten().take(rows).collect()
    }
}

/// An LSTM, and a stack of the other cells with every kind of wiring. They forget in about 100 steps.
fn slow_models() -> [Model; 2] {
    let random = &mut Random::new(0);
    let gates = [5.0, -4.5, 0.0, 0.0].map(|bias| random.gate(2, 3, bias));
    let head = vec![random.dense(3, 2, Activation::Linear)];
    let mut lstm = Parts::new(vec![Layer::new(GateActivation::Sigmoid, gates)], head);
    lstm.strictly_proper = true;

    let gru = Gru {
        gate_activation: GateActivation::Sigmoid,
        activation: Activation::Tanh,
        update: random.gate(3, 4, 5.0),
        reset: random.gate(3, 4, 0.0),
        candidate: random.gate(3, 4, 0.0),
        resets: Reset::After { bias: vec![0.1; 4] },
    };
    let rnn = Rnn { gate: random.gate(4, 3, 0.0), activation: Activation::Elu };
    let mut stack = Parts::from_stack(
        vec![random.dense(2, 3, Activation::Tanh)],
        vec![Recurrent::Gru(gru), Recurrent::Rnn(rnn)],
        vec![random.dense(3, 2, Activation::Linear)],
    );
    stack.skip = Some(random.matrix(2, 2, 0.3));
    [lstm, stack].map(|mut parts| {
        parts.inputs = vec![Channel::new("a", 50.0, 10.0), Channel::new("b", 0.0, 0.1)];
        parts.outputs = vec![Channel::new("p", 300.0, 2.0), Channel::new("q", 0.0, 1.0)];
        Model::new(parts).unwrap()
    })
}

/// `y(k) = activation(feedback y(k-1) + gain u(k))`.
fn one_cell(feedback: f64, gain: f64, activation: Activation) -> Model {
    let number = |value| Matrix::from_fn(1, 1, |_, _| value);
    let gate = Gate { input: number(gain), recurrent: number(feedback), bias: vec![0.0] };
    let cell = Recurrent::Rnn(Rnn { gate, activation });
    Model::new(Parts::from_stack(vec![], vec![cell], vec![])).unwrap()
}

fn listed(state: &State) -> Vec<f64> {
    entries(state).collect()
}

#[test]
fn a_few_rows_make_the_prediction_ten_times_nearer_even_with_some_missing() {
    for model in slow_models() {
        let estimator = Estimator::new(&model);
        for (seed, noise) in [(1, 0.0), (2, 0.001), (3, 0.001)] {
            let random = &mut Random::new(seed);
            let (inputs, hidden) =
                (random.inputs(90), equilibrium(&model, &[58.0, -0.07]).unwrap());
            let truth = simulate(&model, hidden, &inputs);
            let mut measured = truth[..30].to_vec();
            measured.iter_mut().flatten().for_each(|y| *y += random.normal(noise));
            measured.iter_mut().step_by(3).for_each(|row| row[1] = f64::NAN);

            let estimate = estimator.estimate(&inputs[..30], &measured).unwrap();
            let error = score(&simulate(&model, estimate.end, &inputs[30..]), &truth[30..], 0).rmse;
            let plain = score(&simulate(&model, start_state(&model), &inputs), &truth, 30).rmse;
            assert!(error < plain / 10.0, "{model}: {error} against {plain}");
        }
    }
}

#[test]
fn measurements_that_the_model_cannot_explain_leave_a_small_state_and_no_worse_a_run() {
    for model in slow_models() {
        let estimator = Estimator::new(&model);
        for rows in [1, 2, 5, 40] {
            let random = &mut Random::new(rows as u64);
            let inputs = random.inputs(rows);
            let noise = |_| vec![300.0 + random.normal(1.0), random.normal(0.5)];
            let measured: Vec<_> = (0..rows).map(noise).collect();
            let estimate = estimator.estimate(&inputs, &measured).unwrap();
            assert!(entries(&estimate.end).all(|entry| entry.abs() < 5.0), "{estimate:?}");
            let [fitted, plain] = [estimate.start, start_state(&model)]
                .map(|start| score(&simulate(&model, start, &inputs), &measured, 0).rmse);
            assert!(fitted <= plain, "{rows} rows: {fitted} against {plain}");
        }
    }
}

#[test]
fn the_measurements_choose_between_two_basins() {
    let model = one_cell(2.0, 0.5, Activation::Tanh);
    // The roots of x = tanh(2 x).
    for level in [0.957_504, -0.957_504] {
        let (inputs, measured) = (vec![vec![0.0]; 10], vec![vec![level]; 10]);
        let estimate = Estimator::new(&model).estimate(&inputs, &measured).unwrap();
        assert!((estimate.start[0].xi[0] - level).abs() < 1e-2, "{estimate:?}");
    }
}

#[test]
fn without_measurements_or_on_windows_the_model_keeps_its_start() {
    let [model, _] = slow_models();
    let (inputs, windowed) = (Random::new(0).inputs(5), model.clone().with_window(4).unwrap());
    for (model, y, rows) in [(&model, f64::NAN, 5), (&model, 1.0, 0), (&windowed, 1.0, 5)] {
        let estimate = Estimator::new(model).estimate(&inputs[..rows], &vec![vec![y; 2]; rows]);
        assert_eq!(estimate.unwrap().start, start_state(model));
    }
}

#[test]
fn faulty_rows_are_refused() {
    let model = one_cell(1e10, 1.0, Activation::Relu);
    let refusal = |inputs: &[Vec<f64>], outputs: &[Vec<f64>]| {
        Estimator::new(&model).estimate(inputs, outputs).unwrap_err().to_string()
    };
    assert!(refusal(&[vec![0.0]], &[]).contains("1 rows of inputs, but 0 of outputs"));
    assert!(refusal(&[vec![0.0; 2]], &[vec![0.0]]).contains("2 input values"));
    assert!(refusal(&[vec![f64::NAN]], &[vec![0.0]]).contains("not finite"));
    assert!(refusal(&[vec![0.0]], &[vec![f64::INFINITY]]).contains("infinite"));
    assert!(refusal(&vec![vec![1.0]; 40], &vec![vec![1.0]; 40]).contains("overflows"));
}

#[test]
fn an_equilibrium_is_exact_however_slow_or_unstable_and_an_integrator_has_none() {
    for pole in [0.5, 0.999_99, 1.002, -1.0] {
        let state = equilibrium(&one_cell(pole, 1.0 - pole, Activation::Linear), &[0.7]).unwrap();
        assert!((state[0].xi[0] - 0.7).abs() < 1e-8, "{pole}: {state:?}");
    }
    let refusal = equilibrium(&one_cell(1.0, 1.0, Activation::Linear), &[0.7]).unwrap_err();
    assert!(refusal.to_string().contains("no equilibrium"));
    // Of three equilibria, a small push from zero leads to the outer one on its side.
    let state = equilibrium(&one_cell(2.0, 0.5, Activation::Tanh), &[-0.01]).unwrap();
    assert!(state[0].xi[0] < -0.95, "{state:?}");
}

#[test]
fn the_linearisation_matches_differences_of_a_step_in_physical_units() {
    for model in slow_models() {
        let (random, states) = (&mut Random::new(1), model.state_size());
        let point: Vec<f64> = (0..states).map(|_| random.normal(0.4)).chain([53.0, 0.02]).collect();
        let state = |point: &[f64]| state_of(&model, point[..states].iter().copied());
        let found = linearise(&model, &state(&point), &point[states..]).unwrap();
        for column in 0..point.len() {
            let [ahead, behind] = [1e-6, -1e-6].map(|change| {
                let mut point = point.clone();
                point[column] += change;
                let (outputs, next) = step(&model, state(&point), &point[states..]).unwrap();
                [listed(&next), outputs].concat()
            });
            for row in 0..ahead.len() {
                let entry = match (row.checked_sub(states), column.checked_sub(states)) {
                    (None, None) => found.a[(row, column)],
                    (None, Some(input)) => found.b[(row, input)],
                    (Some(output), None) => found.c[(output, column)],
                    (Some(output), Some(input)) => found.d[(output, input)],
                };
                assert!((entry - (ahead[row] - behind[row]) / 2e-6).abs() < 1e-6, "{row} {column}");
            }
        }
    }
}
