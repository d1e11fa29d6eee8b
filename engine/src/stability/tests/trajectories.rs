//! What each test promises, against simulated trajectories of networks that only just pass it.

use proptest::prelude::*;
use proptest::sample::select;

use super::HARD;
use crate::model::{Activation, Cell, GateActivation, Gru, Matrix, Model, Parts, Recurrent, Reset};
use crate::reference::{State, Stepper, entries, start_state, state_of};
use crate::stability::norms::vector_norms;
use crate::stability::{Test, assess_from};
use crate::testing::{Kind, Workshop, any_network, seeded};

/// `model` with each recurrent matrix and gate shrunk until `test` holds, if it comes to.
fn barely_passing(model: &Model, test: Test, amplitude: f64, initial: f64) -> Option<Model> {
    let scaled = |matrix: &Matrix| {
        Matrix::from_fn(matrix.rows(), matrix.columns(), |row, at| 0.95 * matrix[(row, at)])
    };
    let mut model = model.clone();
    for _ in 0..200 {
        let layers = assess_from(&model, &vec![amplitude; model.inputs.len()], initial);
        let Some(failing) = layers.iter().position(|layer| !layer.holds(test)) else {
            return Some(model);
        };
        let mut stack: Vec<_> = model.recurrent().map(Cell::into_owned).collect();
        for gate in stack[failing].gates_mut() {
            gate.input = scaled(&gate.input);
            gate.recurrent = scaled(&gate.recurrent);
        }
        let mut parts = model.into_parts();
        parts.set_recurrent(stack);
        model = Model::new(parts).unwrap();
    }
    None
}

/// One GRU or plain layer, whose weights keep their signs if `aligned`: the tests' worst case.
fn any_layer() -> impl Strategy<Value = Model> {
    let kind = select(&[Kind::GruBefore, Kind::GruAfter, Kind::Rnn][..]);
    let gate = select(&[GateActivation::Sigmoid, HARD][..]);
    let extras = (select(Activation::ALL), any::<bool>(), any::<u64>());
    (kind, 1..=3_usize, gate, extras).prop_map(|(kind, cells, gate, (squash, aligned, seed))| {
        let squash = if matches!(kind, Kind::Rnn) { squash } else { Activation::Tanh };
        let mut layer = Workshop::new(2.0, seed).recurrent(kind, [1, cells], gate, squash);
        for gate in layer.gates_mut().into_iter().filter(|_| aligned) {
            gate.recurrent = Matrix::from_fn(cells, cells, |i, j| gate.recurrent[(i, j)].abs());
        }
        if let Recurrent::Gru(Gru { resets: Reset::After { bias }, .. }) = &mut layer {
            bias.iter_mut().for_each(|bias| *bias *= 10.0);
        }
        Model::new(Parts::from_stack(Vec::new(), vec![layer], Vec::new())).unwrap()
    })
}

/// Values within `size`, of which half lie at an end.
fn extremes(workshop: &mut Workshop, count: usize, size: f64) -> Vec<f64> {
    workshop.vector(count).into_iter().map(|it| size * (2.0 * it).clamp(-1.0, 1.0)).collect()
}

fn after(model: &Model, state: &[f64], inputs: &[Vec<f64>]) -> Vec<f64> {
    let mut stepper = Stepper::new(model, state_of(model, state.iter().copied()));
    inputs.iter().for_each(|u| drop(stepper.step(u)));
    entries(stepper.state()).collect()
}

fn near(start: &State, offsets: Vec<f64>) -> Vec<f64> {
    entries(start).zip(offsets).map(|(start, offset)| start + offset).collect()
}

fn distances(left: &[f64], right: &[f64]) -> [f64; 3] {
    vector_norms(&left.iter().zip(right).map(|(left, right)| left - right).collect::<Vec<_>>())
}

/// Whether, in one of the three norms, every one of `steps` shortens its distance.
fn shorten(steps: &[[[f64; 3]; 2]]) -> bool {
    (0..3).any(|p| steps.iter().all(|[before, after]| after[p] < before[p] || before[p] == 0.0))
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn delta_iss_makes_every_step_of_a_layer_bring_two_states_closer(
        model in any_layer(),
        amplitude in select(&[1.0, 3.0][..]),
        initial in select(&[1.0, 4.0][..]),
    ) {
        let model = barely_passing(&model, Test::DeltaIss, amplitude, initial).unwrap();
        let (mut random, size) = (Workshop::new(1.0, 0), model.state_size());
        let step = |_| {
            let u = [extremes(&mut random, 1, amplitude)];
            let one = extremes(&mut random, size, 0.99 * initial);
            let other = near(&state_of(&model, one.clone()), extremes(&mut random, size, 0.01));
            let [next, other_next] = [&one, &other].map(|state| after(&model, state, &u));
            [distances(&one, &other), distances(&next, &other_next)]
        };
        prop_assert!(shorten(&(0..300).map(step).collect::<Vec<_>>()));
    }

    /// With no input or bias in the candidate, ISS promises decay to zero, whatever the gates see.
    #[test]
    fn iss_makes_every_step_of_an_undriven_layer_shrink_its_state(
        model in any_layer(),
        amplitude in select(&[1.0, 3.0][..]),
        initial in select(&[1.0, 4.0][..]),
    ) {
        let mut layer = model.stack[0].clone();
        prop_assume!(layer.cell().activation() != Activation::Sigmoid);
        let candidate = layer.gates_mut().pop().unwrap();
        candidate.input = Matrix::from_fn(model.state_size(), 1, |_, _| 0.0);
        candidate.bias.fill(0.0);
        if let Recurrent::Gru(Gru { resets: Reset::After { bias }, .. }) = &mut layer {
            bias.fill(0.0);
        }
        let model = super::network(vec![layer]);
        let model = barely_passing(&model, Test::Iss, amplitude, initial).unwrap();
        let mut random = Workshop::new(1.0, 0);
        let step = |at: usize| {
            let state = extremes(&mut random, model.state_size(), [initial, 0.01][at % 2]);
            let next = after(&model, &state, &[extremes(&mut random, 1, amplitude)]);
            [vector_norms(&state), vector_norms(&next)]
        };
        prop_assert!(shorten(&(0..300).map(step).collect::<Vec<_>>()));
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_network_that_passes_delta_iss_forgets_its_start(
        model in any_network(3, &[0.5, 1.0, 2.0]),
        hold in select(&[1, 3000][..]),
    ) {
        let model = barely_passing(&model, Test::DeltaIss, 2.0, 3.0);
        let model = model.ok_or(TestCaseError::reject("the test does not apply"))?;
        let mut random = Workshop::new(1.0, 0);
        let levels = (0..3000 / hold).map(|_| extremes(&mut random, model.inputs.len(), 2.0));
        let inputs: Vec<_> = levels.flat_map(|level| vec![level; hold]).collect();
        let [one, other] = [(); 2]
            .map(|()| near(&start_state(&model), extremes(&mut random, model.state_size(), 3.0)));
        let [one, other] = [one, other].map(|state| after(&model, &state, &inputs));
        prop_assert!(distances(&one, &other)[2] < 1e-3);
    }
}
