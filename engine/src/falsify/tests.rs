use std::iter::zip;
use std::num::NonZeroUsize;

use proptest::prelude::*;

use super::problem::Problem;
use crate::Model;
use crate::formula::{Formula, Role};
use crate::kernel::Machine;
use crate::model::Usage;
use crate::monitor::Limits;
use crate::random::Random;
use crate::scenario::{Effect, Excitation, InputClass, Layout, Scenarios};
use crate::system::Definition;
use crate::testing::{any_network, seeded, small_model};

/// Checks that the lanes, the tape and the replay agree at a random point, and that the gradient is
/// that of central differences.
fn check_gradient(model: Model, class: InputClass, requirement: &str) {
    let [u, y] = [&model.inputs[0], &model.outputs[0]].map(|it| format!("`{}`", it.name));
    let text = requirement.replace('U', &u).replace('Y', &y);
    let formulas = vec![Formula::parse(Role::Requirement, &text).unwrap()];
    let excitation = Excitation { horizon: 13, initial: 0.2, class, ..Excitation::default() };
    let scenarios = Scenarios::new(&model, &excitation, 1.0).unwrap();
    let effects = Layout::of_inputs(&scenarios, Some(&model)).effects(&scenarios);
    let (definition, limits) =
        (Definition::Model(Box::new(model)), Limits { formulas, ..Limits::NONE });
    let problem = Problem::new(&definition, &scenarios, &limits, Machine::default()).unwrap();

    let mut random = Random::new(1);
    let point: Vec<f64> = effects.iter().map(|_| 0.9 * random.symmetric()).collect();
    let robustness = |point: &[f64]| problem.run(&[point]).unwrap()[0][0].robustness;
    let (slope, expected) = (problem.slope(&point, 0, 0.0).unwrap(), robustness(&point));
    let (_, replayed) = problem.replay(problem.space.latents(&point)).unwrap().least();
    for found in [slope.standings[0].robustness, replayed] {
        assert!(
            (found - expected).abs() < 1e-9 * (1.0 + expected.abs()),
            "{text}: {found}, {expected}"
        );
    }
    const STEP: f64 = 1e-6;
    for (at, (&effect, found)) in zip(&effects, slope.gradient).enumerate() {
        let moved = |step: f64| {
            let mut point = point.clone();
            point[at] += step;
            robustness(&point)
        };
        let is_smooth = matches!(effect, Effect::Smooth | Effect::Gaussian);
        let expected = if is_smooth { (moved(STEP) - moved(-STEP)) / (2.0 * STEP) } else { 0.0 };
        let tolerance = 1e-4 * (1.0 + expected.abs());
        assert!((found - expected).abs() < tolerance, "{text}, {at}: {found}, not {expected}");
    }
}

const OF_EVERY_STEP: &str = "total(sin(step) * Y + cos(step) * U) < 100";

#[test]
fn the_gradient_reaches_the_variables_of_every_class_in_streams_and_windows() {
    let classes = [
        InputClass::Mprs { hold: [2, 5] },
        InputClass::UniformNoise,
        InputClass::GaussianNoise { deviation: 0.1 },
        InputClass::GaussianNoise { deviation: 0.7 },
        InputClass::Walk { rate: 1.5 },
        InputClass::Multisine { tones: 3, period: [3.0, 30.0] },
    ];
    for class in classes {
        for usage in [Usage::Stream, Usage::Windows(NonZeroUsize::new(4).unwrap())] {
            let mut parts = small_model(3).into_parts();
            parts.usage = usage;
            check_gradient(Model::new(parts).unwrap(), class.clone(), OF_EVERY_STEP);
        }
    }
}

#[test]
fn the_gradient_passes_through_every_function_and_operator() {
    let requirements = [
        "mean(exp(sin(Y)) * tanh(Y) / (2 + cos(U)) - tan(sin(Y)) + floor(U)) < 9",
        "rms(log(1 + abs(Y)) + (2 + sin(U))^cos(Y) + atan2(Y, U) + sign(U)) > 0.1",
        "total(if(step > 5, clamp(Y, -U, U + 100), max(-Y, diff(Y), delay(U, 2, 0)))) <= 9",
        "always[0, 4](U > 0 implies eventually[1, 3](Y >= 0))",
        "eventually(historically[0, 2](Y < 0) or once[1, 2](U > 5))",
        "(Y > -100) until[2, 6] (diff(Y) > 100)",
    ];
    for requirement in requirements {
        check_gradient(small_model(5), InputClass::UniformNoise, requirement);
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_gradient_passes_through_any_network(model in any_network(10, &[0.3])) {
        check_gradient(model, InputClass::UniformNoise, OF_EVERY_STEP);
    }
}
