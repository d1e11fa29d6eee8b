//! A plant or a second model beside the model.

use super::*;
use crate::model::{Channel, Parts};
use crate::plant::{Counterpart, Pairing, Plant, PlantStepper, Reference};
use crate::system::compared::Compared;
use crate::testing::{Kind, small_model};

/// The peak of the reference, and of the distance to it.
pub(super) fn distances(outcomes: &Outcomes, row: usize) -> [f64; 2] {
    outcomes.columns.last_chunk().unwrap().each_ref().map(|column| column.values[row])
}

fn assert_agrees(model: &Model, scenarios: &Scenarios, reference: Reference<'_>) {
    let pairing = Pairing::new(model, scenarios, reference).unwrap();
    let system = Compared::paired(lone(model, scenarios), pairing.clone());
    for (float, tolerance) in [(Float::F32, 1e-4), (Float::F64, 1e-12)] {
        let outcomes = locate(&system, InstructionSet::default(), float, &[0, 5]);
        for (row, index) in [0, 5].into_iter().enumerate() {
            let (found, expected) = (distances(&outcomes, row), pairing.peaks(index));
            assert!(
                (0..2).all(|at| (found[at] - expected[at]).abs() < tolerance),
                "{found:?} {expected:?}"
            );
        }
    }
    assert_independent(&system, 19);
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn a_second_model_agrees_with_the_reference(
        model in any_network(4, &[0.3]),
        windows in [0..9_usize, 0..9_usize],
        horizon in 1..16_u32,
    ) {
        let mut workshop = Workshop::new(0.4, 0);
        let size = [model.inputs.len(), 3];
        let gates = GateActivation::Sigmoid;
        let layer = workshop.recurrent(Kind::GruAfter, size, gates, Activation::Tanh);
        let head = workshop.dense(&mut 3, &[(model.outputs.len(), Activation::Linear)]);
        let mut parts = Parts::from_stack(Vec::new(), vec![layer], head);
        for channels in [&mut parts.inputs, &mut parts.outputs] {
            channels.reverse();
            channels[0] = Channel::new(channels[0].name.clone(), 0.5, 3.0);
        }
        let other = Model::new(parts).unwrap().with_window(windows[1]).unwrap();
        let model = model.with_window(windows[0]).unwrap();
        let scenarios = scenarios(&model, horizon, InputClass::UniformNoise);
        assert_agrees(&model, &scenarios, Reference::Model(&Counterpart::new("other", other)));
    }
}

/// The sum of its inputs so far, times a gain.
#[derive(Debug)]
struct Integrator(f64);

impl Plant for Integrator {
    fn name(&self) -> &'static str {
        "integrator"
    }

    fn input_limits(&self) -> &'static [[f64; 2]] {
        &[[-1.0, 1.0]]
    }

    fn outputs(&self) -> usize {
        1
    }

    fn sample_time(&self) -> f64 {
        1.0
    }

    fn start(&self, _: &[f64]) -> PlantStepper {
        let (gain, mut sum) = (self.0, 0.0);
        Box::new(move |u, y| {
            y[0] = gain * sum;
            sum += u[0];
        })
    }
}

#[test]
fn a_plant_runs_beside_streams_and_windows_in_either_precision() {
    for window in [0, 4, 30] {
        let model = small_model(0).with_window(window).unwrap();
        let scenarios = scenarios(&model, 30, InputClass::UniformNoise);
        assert_agrees(&model, &scenarios, Reference::Plant(&Integrator(0.5)));
    }
}

#[test]
fn a_plant_that_fails_is_infinitely_far() {
    let model = small_model(0);
    let scenarios = scenarios(&model, 8, InputClass::UniformNoise);
    let pairing =
        Pairing::new(&model, &scenarios, Reference::Plant(&Integrator(f64::NAN))).unwrap();
    assert_eq!(pairing.peaks(0), [f64::INFINITY; 2]);
    let system = Compared::paired(lone(&model, &scenarios), pairing);
    let outcomes = locate(&system, InstructionSet::default(), Float::F32, &[0]);
    assert_eq!(distances(&outcomes, 0), [f64::INFINITY; 2]);
}
