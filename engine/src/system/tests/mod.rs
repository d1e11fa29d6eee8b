mod growth;
mod references;
mod twins;
mod windows;

use proptest::prelude::*;

use super::interface::watch;
use super::*;
use crate::kernel::{Approximation, Float, InstructionSet, Machine, Outcomes};
use crate::model::{Activation, GateActivation, Model};
use crate::monitor::{Extreme, Monitor};
use crate::scenario::{Excitation, InputClass, Scenarios};
use crate::testing::{Shape, Workshop, any_model, any_network, seeded};

fn scenarios(model: &Model, horizon: u32, class: InputClass) -> Scenarios {
    let excitation = Excitation { horizon, burn_in: horizon / 4, class, ..Excitation::default() };
    Scenarios::new(model, &excitation, 1.0).unwrap()
}

fn lone<'a>(model: &'a Model, scenarios: &Scenarios) -> LoneModel<'a> {
    LoneModel::new(model, scenarios.clone())
}

/// The extremes of some scenarios, with their steps, and then the distance to any reference.
fn locate(
    system: &dyn System,
    instructions: InstructionSet,
    float: Float,
    indices: &[u64],
) -> Outcomes {
    let extremes = Monitor::Extremes { outputs: system.interface().outputs.len() };
    let machine = Machine { instructions, ..Machine::default() };
    let monitors = &[extremes, Monitor::Distance];
    system.run(Batch { monitors, float, locates: true, machine }, indices).unwrap()
}

/// Holds `count` scenarios, run together on each instruction set, to the bits of each run alone.
#[track_caller]
fn assert_independent(system: &dyn System, count: u64) {
    let indices: Vec<u64> = (0..count).collect();
    for float in [Float::F32, Float::F64] {
        let mut alone = Outcomes::default();
        for index in 0..count {
            alone.append(locate(system, InstructionSet::default(), float, &[index]));
        }
        assert!(!format!("{alone:?}").contains("NaN"));
        for instructions in InstructionSet::available() {
            let together = locate(system, instructions, float, &indices);
            assert_eq!(format!("{together:?}"), format!("{alone:?}"));
        }
    }
}

fn run(
    model: &Model,
    scenarios: &Scenarios,
    instructions: InstructionSet,
    float: Float,
    indices: &[u64],
) -> Outcomes {
    locate(&lone(model, scenarios), instructions, float, indices)
}

/// The largest difference from the reference stepper, over every kernel of one precision.
fn largest_error(model: &Model, scenarios: &Scenarios, float: Float) -> f64 {
    let indices = [0, 7, 1 << 40];
    let mut largest = 0.0_f64;
    for instructions in InstructionSet::available() {
        let outcomes = run(model, scenarios, instructions, float, &indices);
        for (outcome, index) in outcomes.iter().zip(indices) {
            let outputs: Vec<_> =
                scenarios.outputs(model, index).skip(scenarios.burn_in() as usize).collect();
            for extreme in Extreme::all(model.outputs.len()) {
                let value = |y: &Vec<f64>| extreme.of(y);
                let expected = outputs.iter().map(value).fold(f64::NEG_INFINITY, f64::max);
                assert!(outcome.value(extreme).is_finite());
                largest = largest.max((outcome.value(extreme) - expected).abs());
                if float == Float::F64 {
                    let at_step =
                        value(&outputs[(outcome.step(extreme) - scenarios.burn_in()) as usize]);
                    largest = largest.max(expected - at_step);
                }
            }
        }
    }
    largest
}

/// Roughly how much the layers and the head can magnify an error in the activations.
fn magnification(model: &Model) -> f64 {
    let norm = |matrix: &crate::model::Matrix| {
        let row_sum = |row| matrix.row(row).iter().map(|weight| weight.abs()).sum::<f64>();
        (0..matrix.rows()).map(row_sum).fold(0.0, f64::max)
    };
    let layer = |layer: &crate::model::Layer| {
        layer
            .gates()
            .map(|gate| norm(&gate.input) + norm(&gate.recurrent))
            .into_iter()
            .fold(1.0, f64::max)
    };
    let head: f64 = model.head.iter().map(|dense| norm(&dense.weight).max(1.0)).product();
    model.layers.iter().map(layer).product::<f64>() * head
}

fn any_class() -> impl Strategy<Value = InputClass> {
    proptest::sample::select(vec![
        InputClass::Mprs { hold: [1, 9] },
        InputClass::UniformNoise,
        InputClass::GaussianNoise { deviation: 0.5 },
        InputClass::Walk { rate: 0.3 },
        InputClass::Multisine { tones: 3, period: [4.0, 50.0] },
    ])
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn kernels_agree_with_the_reference(model in any_model(19, &[0.1, 0.4]), class in any_class()) {
        let scenarios = scenarios(&model, 60, class);
        prop_assert!(largest_error(&model, &scenarios, Float::F32) < 2e-5);
        prop_assert!(largest_error(&model, &scenarios, Float::F64) < 1e-13);
    }

    #[test]
    fn every_network_agrees_with_the_reference(
        model in any_network(9, &[0.1, 0.25]),
        class in any_class(),
    ) {
        let scenarios = scenarios(&model, 40, class);
        prop_assert!(largest_error(&model, &scenarios, Float::F32) < 2e-5);
        prop_assert!(largest_error(&model, &scenarios, Float::F64) < 1e-13);
    }

    /// Here gates saturate, and cells that are not squashed take large values.
    #[test]
    fn every_network_agrees_with_the_reference_for_large_weights(model in any_network(5, &[8.0])) {
        let scenarios = scenarios(&model, 2, InputClass::UniformNoise);
        let size = run(&model, &scenarios, InstructionSet::default(), Float::F64, &[0]);
        let size = 1.0 + size.get(0).value(Extreme::Peak);
        prop_assert!(largest_error(&model, &scenarios, Float::F64) < 1e-6 * size);
    }

    #[test]
    fn latent_variables_give_the_scenario_of_the_reference(
        model in any_network(3, &[0.3]),
        class in any_class(),
        window in 0..30_usize,
        seed in any::<u64>(),
    ) {
        let model = model.with_window(window).unwrap();
        let scenarios = scenarios(&model, 21, class);
        let mut workshop = Workshop::new(1.0, seed);
        let latents = [(); 3].map(|()| workshop.vector(crate::scenario::Layout::of_inputs(&scenarios, Some(&model)).count()));
        let latents = latents.each_ref().map(Vec::as_slice);
        let monitors = &[Monitor::Extremes { outputs: model.outputs.len() }];
        let batch = Batch { monitors, float: Float::F64, locates: false, machine: Machine::default() };
        let found = watch(&lone(&model, &scenarios), batch, &latents).unwrap();
        for (found, latents) in found.iter().zip(latents) {
            let outputs = scenarios.trajectory_of(&model, latents).outputs;
            let counted = &outputs[scenarios.burn_in() as usize..];
            for extreme in Extreme::all(model.outputs.len()) {
                let expected = counted.iter().map(|y| extreme.of(y)).fold(f64::MIN, f64::max);
                prop_assert!((found.value(extreme) - expected).abs() < 1e-13);
            }
        }
    }

    /// Large weights make a network chaotic, so the comparison is over two steps, and relative to
    /// what those can magnify.
    #[test]
    fn kernels_agree_with_the_reference_for_large_weights(
        model in any_model(9, &[3.0, 50.0, 1e4]),
    ) {
        let scenarios = scenarios(&model, 2, InputClass::UniformNoise);
        let magnification = magnification(&model);
        prop_assert!(
            largest_error(&model, &scenarios, Float::F32)
                < 10.0 * f32::ERROR_BUDGET * magnification
        );
        prop_assert!(
            largest_error(&model, &scenarios, Float::F64)
                < 10.0 * f64::ERROR_BUDGET * magnification
        );
    }

    #[test]
    fn instruction_sets_and_neighbours_change_no_bit(
        model in prop_oneof![any_model(7, &[0.5, 4.0, 100.0]), any_network(7, &[0.5, 4.0, 1e9])],
        class in any_class(),
        count in 1..70_u64,
    ) {
        assert_independent(&lone(&model, &scenarios(&model, 20, class)), count);
    }
}

#[test]
fn an_overflow_is_not_hidden_by_a_later_activation() {
    let head = [vec![(2, Activation::Linear); 4], vec![(1, Activation::Tanh)]].concat();
    let model = Shape {
        inputs: 1,
        layers: vec![(3, GateActivation::Sigmoid)],
        head,
        strictly_proper: false,
        weight: 1e14,
    }
    .model(0);
    let scenarios = scenarios(&model, 5, InputClass::UniformNoise);
    for instructions in InstructionSet::available() {
        let peak =
            |float| run(&model, &scenarios, instructions, float, &[0]).get(0).value(Extreme::Peak);
        assert!(peak(Float::F32).is_infinite() && peak(Float::F64).is_finite());
    }
}

/// Stored results are audited bit for bit, so these values may never change, on any architecture.
#[test]
fn results_keep_their_bits_across_releases() {
    let layers =
        vec![(5, GateActivation::Sigmoid), (3, GateActivation::HardSigmoid { slope: 0.2 })];
    let head = vec![(4, Activation::Elu), (2, Activation::Tanh)];
    let model = Shape { inputs: 2, layers, head, strictly_proper: false, weight: 1.0 }.model(0);
    let scenarios = scenarios(&model, 500, InputClass::default());
    let peak = |float| {
        run(&model, &scenarios, InstructionSet::default(), float, &[3]).get(0).value(Extreme::Peak)
    };
    assert_eq!([peak(Float::F32), peak(Float::F64)], [0.8055594821446918, 0.8055596810107857]);
}
