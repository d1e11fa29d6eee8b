use std::sync::atomic::Ordering;

use super::moves::Moves;
use super::*;
use crate::Model;
use crate::model::{Activation, Dense, Gate, Matrix, Parts, Recurrent, Rnn};
use crate::random::Random;
use crate::sample_size::Probability;
use crate::scenario::InputClass;
use crate::scenario::Layout;
use crate::testing::{assert_distributed, every_class, small_model};
use crate::{InstructionSet, Limit, Settings};

/// `y(k) = memory y(k - 1) + the sum of the inputs`, and then `head`.
fn adder(inputs: usize, memory: f64, head: Vec<Dense>) -> Model {
    let gate = Gate {
        input: Matrix::from_fn(1, inputs, |_, _| 1.0),
        recurrent: Matrix::from_fn(1, 1, |_, _| memory),
        bias: vec![0.0],
    };
    let layer = Recurrent::Rnn(Rnn { gate, activation: Activation::Linear });
    Model::new(Parts::from_stack(Vec::new(), vec![layer], head)).unwrap()
}

fn settings(class: InputClass, horizon: u32, epsilons: &[f64]) -> Settings {
    let mut settings = Settings::default();
    let (program, beta) = (settings.program().unwrap(), Probability::new(1e-6).unwrap());
    let guarantee = |&epsilon| program.scenarios(Probability::new(epsilon).unwrap(), beta).unwrap();
    settings.guarantees = epsilons.iter().map(guarantee).collect();
    let excitation = &mut settings.excitation;
    excitation.class = class;
    excitation.horizon = horizon;
    excitation.initial = 0.0;
    settings
}

/// As [`settings`], where only the last step counts.
fn ending(class: InputClass, horizon: u32, epsilons: &[f64]) -> Settings {
    let mut settings = settings(class, horizon, epsilons);
    settings.excitation.burn_in = horizon - 1;
    settings
}

fn study(model: &Model, settings: &Settings) -> Study {
    let mut study = Study::new(settings.clone()).unwrap();
    study.add("model", model.clone()).unwrap();
    study
}

fn tail(model: &Model, settings: &Settings, runs: u64) -> Tail {
    estimate(study(model, settings), runs, &Runner::default(), |_, _| {}).unwrap().unwrap()
}

/// The probability that a sum of `terms` uniform numbers exceeds `value`, within 2 of its greatest.
fn corner(terms: i32, value: f64) -> f64 {
    assert!(f64::from(terms) - value <= 2.0);
    ((f64::from(terms) - value) / 2.0).powi(terms) / (1..=terms).map(f64::from).product::<f64>()
}

fn holds([low, high]: [f64; 2], value: f64) -> bool {
    low <= value && value <= high
}

fn classes() -> Vec<InputClass> {
    let mut random = Random::new(1);
    every_class((0..100_000).map(|_| random.symmetric()).collect())
}

#[test]
fn intervals_cover_exactly_known_tails() {
    const SEEDS: u64 = 8;
    type Above = fn(f64) -> f64;
    let gaussian = InputClass::GaussianNoise { deviation: 0.1 };
    let held = InputClass::Mprs { hold: [2, 2] };
    let cases: [(Model, Settings, f64, Above); 3] = [
        (adder(1, 1.0, vec![]), ending(InputClass::UniformNoise, 8, &[1e-9]), 7.0, |r| {
            2.0 * corner(8, r)
        }),
        (adder(1, 1.0, vec![]), ending(gaussian, 25, &[1e-7]), 2.5, |r| {
            libm::erfc(r / 0.5 / std::f64::consts::SQRT_2)
        }),
        (adder(3, 0.0, vec![]), settings(held, 10, &[1e-8]), 2.99, |r| {
            1.0 - (1.0 - 2.0 * corner(3, r)).powi(5)
        }),
    ];
    let (mut covered, mut bias) = ([0; 2], 0.0);
    for (model, mut settings, limit, above) in cases {
        settings.safe_radius = Some(limit);
        for seed in 0..SEEDS {
            settings.excitation.seed = seed;
            let tail = tail(&model, &settings, DEFAULT_RUNS);
            let (estimate, violation) = (tail.estimates[0], tail.violation.unwrap());
            let [likely, rare] = estimate.interval.map(above);
            assert!(tail.runs <= 500_000 && likely < 10.0 * rare, "{estimate:?}");
            covered[0] += u32::from(holds([rare, likely], estimate.epsilon));
            covered[1] += u32::from(holds(violation.interval, above(limit)));
            bias += (violation.probability / above(limit) - 1.0) / (3 * SEEDS) as f64;
        }
    }
    // Of 24 intervals that each cover with 95%, fewer than 20 do so once in 170 times.
    assert!(covered.iter().all(|&count| count >= 20), "{covered:?}");
    assert!(bias.abs() < 0.1, "{bias}");
}

#[test]
fn every_class_agrees_with_plain_scenarios_on_streams_and_windows() {
    let stream = small_model(3);
    let windowed = stream.clone().with_window(6).unwrap();
    for (class, model) in
        classes().into_iter().flat_map(|it| [(it.clone(), &stream), (it, &windowed)])
    {
        let mut settings = settings(class, 12, &[1e-3]);
        settings.excitation.initial = 0.05;
        let estimate = tail(model, &settings, 100_000).estimates[0];
        settings.safe_radius = Some(estimate.radius);
        settings.guarantees[0].scenarios = 200_000;
        let results = study(model, &settings).run().unwrap();
        let violations = results.certificates().next().unwrap().1.safety.unwrap().violations;
        // 200 are expected, give or take 14, and the estimate is about as uncertain.
        assert!((130..=290).contains(&violations), "{}: {violations}", settings.excitation.class);
    }
}

#[test]
fn moves_keep_the_latent_variables_uniform_and_independent() {
    let model = small_model(0);
    for class in classes() {
        let mut settings = settings(class, 12, &[0.1]);
        settings.excitation.initial = 0.1;
        let scenarios = Scenarios::new(&model, &settings.excitation, 1.0).unwrap();
        let moves = Moves::new(&Layout::of_inputs(&scenarios, Some(&model)), &scenarios);
        let random = &mut Random::new(0);
        let mut moved = || {
            let mut latents: Vec<f64> = (0..moves.count()).map(|_| random.symmetric()).collect();
            (0..12).for_each(|_| moves.apply(moves.sizes().draw(random), &mut latents));
            latents
        };
        let lists: Vec<Vec<f64>> = (0..4000).map(|_| moved()).collect();
        let triangle = |x: f64| 0.5 + x / 2.0 - x * x.abs() / 8.0;
        for at in 0..4 {
            assert_distributed(lists.iter().map(|it| it[at]).collect(), |x| 0.5 + 0.5 * x);
            assert_distributed(lists.iter().map(|it| it[at] + it[at + 2]).collect(), triangle);
        }
    }
}

#[test]
fn a_side_that_saturates_does_not_hide_the_one_that_overtakes_it() {
    // Negative sums soon give -1, and positive ones reach 1 only at 6.5.
    let hinges = Dense {
        weight: Matrix::from_fn(3, 1, |row, _| [-1.0, -1.0, 1.0][row]),
        bias: vec![0.0, -0.5, 0.0],
        activation: Activation::Relu,
    };
    let sum = Dense {
        weight: Matrix::from_fn(1, 3, |_, column| [-2.0, 2.0, 1.0 / 6.5][column]),
        bias: vec![0.0],
        activation: Activation::Linear,
    };
    let model = adder(1, 1.0, vec![hinges, sum]);
    let mut settings = ending(InputClass::UniformNoise, 8, &[1e-9]);
    settings.safe = vec![Limit { name: "y1".into(), low: -1.001, high: 7.0 / 6.5 }];
    let tail = tail(&model, &settings, DEFAULT_RUNS);
    let (estimate, violation) = (tail.estimates[0], tail.violation.unwrap());
    assert!(holds([0.5e-9, 2e-9], corner(8, 6.5 * estimate.radius)), "{estimate:?}");
    assert!(holds([0.5, 2.0], violation.probability / corner(8, 7.0)), "{violation:?}");
    let run = tail.witness_run().unwrap();
    assert!(run.inputs.concat().iter().sum::<f64>() > 7.0 && violation.witness.unwrap().step == 7);
}

/// Half of a leaky sum of the first input, which stays below 1, and a steep ramp that starts where
/// the `others` inputs are within `gap` of their greatest sum. The ramp passes 200 at half that gap.
fn hidden_ramp(others: usize, gap: f64) -> Model {
    let gate = Gate {
        input: Matrix::from_fn(2, 1 + others, |row, input| f64::from((row == 0) == (input == 0))),
        recurrent: Matrix::from_fn(2, 2, |row, column| if row + column == 0 { 0.5 } else { 0.0 }),
        bias: vec![0.0, gap - others as f64],
    };
    let layer = Recurrent::Rnn(Rnn { gate, activation: Activation::Relu });
    let head = Dense {
        weight: Matrix::from_fn(1, 2, |_, column| [0.5, 400.0 / gap][column]),
        bias: vec![0.0],
        activation: Activation::Linear,
    };
    Model::new(Parts::from_stack(Vec::new(), vec![layer], vec![head])).unwrap()
}

#[test]
fn a_rare_kind_of_scenario_that_the_output_gives_no_sign_of_is_found() {
    let held = InputClass::Mprs { hold: [3, 3] };
    let cases = [(3, 0.1, InputClass::UniformNoise, 10), (6, 0.3, held, 30)];
    let mut covered = 0;
    for (others, gap, class, horizon) in cases {
        let mut settings = settings(class, horizon, &[1e-9]);
        settings.safe_radius = Some(200.0);
        // Each of ten levels has this chance, which the first input raises by about 1%.
        let exact = 10.0 * corner(others, f64::from(others) - gap / 2.0);
        for seed in 0..5 {
            settings.excitation.seed = seed;
            let tail = tail(&hidden_ramp(others as usize, gap), &settings, DEFAULT_RUNS);
            let violation = tail.violation.unwrap();
            assert!(holds([0.2, 5.0], violation.probability / exact), "{violation:?}, {exact}");
            covered += u32::from(holds(violation.interval, exact));
        }
    }
    // Of 10 intervals that each cover with 95%, fewer than 8 do so once in 90 times.
    assert!(covered >= 8, "{covered}");
}

#[test]
fn runs_beyond_one_climb_for_each_repetition_narrow_the_intervals() {
    let mut settings = ending(InputClass::UniformNoise, 4, &[1e-6]);
    settings.safe_radius = Some(3.9);
    let tail = tail(&adder(1, 1.0, vec![]), &settings, 3_000_000);
    let (estimate, violation) = (tail.estimates[0], tail.violation.unwrap());
    assert!(holds([0.85e-6, 1.15e-6], 2.0 * corner(4, estimate.radius)), "{estimate:?}");
    assert!(holds([0.85, 1.15], violation.probability / (2.0 * corner(4, 3.9))), "{violation:?}");
}

#[test]
fn a_stall_is_said_and_unreachable_limits_have_no_witness() {
    let mut settings = ending(InputClass::UniformNoise, 1, &[1e-2, 1e-12]);
    settings.safe_radius = Some(1.5);
    let tail = tail(&adder(1, 0.0, vec![]), &settings, 100_000);
    let ([near, far], violation) = ([0, 1].map(|at| tail.estimates[at]), tail.violation.unwrap());
    assert!(!near.stalled && (near.radius - 0.99).abs() < 2e-3, "{near:?}");
    assert!(far.stalled && holds(far.interval, 1.0 - 1e-12), "{far:?}");
    assert!(violation.stalled && violation.probability == 0.0 && violation.interval[1] < 1e-6);
    assert!((violation.margin - 0.5).abs() < 1e-5 && tail.witness_run().is_none());
    assert!(tail.warnings.iter().any(|warning| warning.contains("stalled at the radius 1,")));
}

#[test]
fn an_overflow_is_an_infinite_radius() {
    let tail =
        tail(&adder(1, 3.0, vec![]), &settings(InputClass::UniformNoise, 800, &[1e-6]), 20_000);
    assert_eq!(tail.estimates[0].radius, f64::INFINITY);
    assert!(tail.warnings.iter().any(|warning| warning.contains("overflow")));
    assert!(tail.witness_run().unwrap().outputs.concat().iter().all(|y| y.is_finite()));
}

#[test]
fn threads_and_instructions_change_nothing_and_the_flag_stops_the_run() {
    let mut settings = settings(InputClass::Mprs { hold: [2, 6] }, 20, &[1e-6]);
    settings.safe_radius = Some(0.1);
    let study = study(&small_model(1), &settings);
    let run = |threads, instructions| {
        let (runner, mut done) = (Runner { threads, instructions, ..Runner::default() }, 0);
        let tail =
            estimate(study.clone(), 20_000, &runner, |runs, _| done = runs).unwrap().unwrap();
        assert_eq!(done, tail.runs);
        (tail.witness_run(), tail.estimates, tail.violation, tail.runs)
    };
    let scalar = InstructionSet::available().into_iter().find(|it| it.name() == "scalar").unwrap();
    assert_eq!(run(Some(1), scalar), run(Some(5), InstructionSet::default()));

    let runner = Runner::default();
    let stop = |_, _| runner.stop.store(true, Ordering::Relaxed);
    assert!(estimate(study, DEFAULT_RUNS, &runner, stop).unwrap().is_none());
}
