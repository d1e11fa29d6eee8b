use std::collections::HashSet;
use std::f64::consts::PI;
use std::sync::Arc;

use super::*;
use crate::model::{Activation, GateActivation};
use crate::testing::{Shape, assert_distributed, small_model};

fn excitation(class: InputClass, horizon: u32) -> Excitation {
    Excitation { class, horizon, ..Excitation::default() }
}

/// The one input of scenario `index`, at amplitude 1.
fn signal(excitation: &Excitation, index: u64) -> Vec<f64> {
    Scenarios::new(&small_model(0), excitation, 1.0).unwrap().inputs(index).flatten().collect()
}

/// `statistic` of each of 2000 independent scenarios.
fn sample(class: InputClass, horizon: u32, statistic: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let excitation = excitation(class, horizon);
    (0..2000).map(|index| statistic(&signal(&excitation, index))).collect()
}

fn uniform(value: f64) -> f64 {
    (value + 1.0) / 2.0
}

fn two_inputs() -> Model {
    let (layers, head) = (vec![(6, GateActivation::Sigmoid)], vec![(1, Activation::Linear)]);
    Shape { inputs: 2, layers, head, strictly_proper: false, weight: 0.5 }.model(0)
}

/// Stored results name their scenarios by seed and index, so these values may never change.
#[test]
fn scenarios_keep_their_values_across_releases() {
    let last = |class| {
        let excitation = Excitation { seed: 7, ..excitation(class, 1000) };
        signal(&excitation, 3)[999]
    };
    let found = [
        last(InputClass::default()),
        last(InputClass::UniformNoise),
        last(InputClass::GaussianNoise { deviation: 0.2 }),
        last(InputClass::Walk { rate: 0.1 }),
        last(InputClass::Multisine { tones: 5, period: [20.0, 2000.0] }),
    ];
    assert_eq!(
        found,
        [
            -0.9482158231650997,
            -0.3087606174073001,
            0.16289145991229736,
            0.6832546540425339,
            -0.02146834898053504
        ]
    );
}

#[test]
fn neighbouring_seeds_and_channels_share_no_stream() {
    let model = two_inputs();
    let mut seen = HashSet::new();
    for seed in 0..40 {
        let scenarios =
            Scenarios::new(&model, &Excitation { seed, ..Excitation::default() }, 1.0).unwrap();
        for index in 0..40 {
            assert!(
                scenarios
                    .inputs(index)
                    .next()
                    .unwrap()
                    .iter()
                    .all(|level| seen.insert(level.to_bits()))
            );
        }
    }
}

#[test]
fn models_of_any_size_see_the_same_inputs_scaled_by_the_amplitude() {
    let first = |model: &Model, amplitude| -> Vec<f64> {
        Scenarios::new(model, &Excitation::default(), amplitude)
            .unwrap()
            .inputs(5)
            .map(|u| u[0] / amplitude)
            .collect()
    };
    assert_eq!(first(&small_model(0), 1.0), first(&two_inputs(), 0.25));
}

#[test]
fn initial_states_are_uniform_in_their_box() {
    let model = small_model(0);
    let scenarios = Scenarios::new(&model, &Excitation::default(), 1.0).unwrap();
    let states = (0..500).flat_map(|index| scenarios.initial_state(&model, index));
    assert_distributed(states.flat_map(|layer| [layer.x, layer.xi].concat()).collect(), |value| {
        uniform(value / 0.1)
    });
}

#[test]
fn mprs_levels_and_holds_are_uniform() {
    assert_distributed(sample(InputClass::default(), 500, |u| u[499]), uniform);
    // The second range is longer than the generator's calendar.
    for [least, most] in [[3, 6], [510, 513]] {
        let second_hold = |u: &[f64]| u.chunk_by(|a, b| a == b).nth(1).unwrap().len() as f64;
        let holds = sample(InputClass::Mprs { hold: [least, most] }, 2 * most + 1, second_hold);
        let counts = [0, 1, 2, 3]
            .map(|extra| holds.iter().filter(|&&hold| hold == f64::from(least + extra)).count());
        assert_eq!(counts.iter().sum::<usize>(), 2000);
        assert!(counts.iter().all(|count| count.abs_diff(500) < 80), "{counts:?}");
    }
}

#[test]
fn noise_has_its_distribution_and_no_memory() {
    assert_distributed(sample(InputClass::UniformNoise, 9, |u| u[8]), uniform);
    let triangular = |sum: f64| 0.5 + sum / 2.0 - sum * sum.abs() / 8.0;
    assert_distributed(sample(InputClass::UniformNoise, 9, |u| u[7] + u[8]), triangular);

    let normal = |value: f64| libm::erfc(-value / 0.2 / 2_f64.sqrt()) / 2.0;
    assert_distributed(sample(InputClass::GaussianNoise { deviation: 0.2 }, 9, |u| u[8]), normal);
    let both = |u: &[f64]| (u[8] + u[9]) / 2_f64.sqrt();
    assert_distributed(sample(InputClass::GaussianNoise { deviation: 0.2 }, 10, both), normal);
    let wide = sample(InputClass::GaussianNoise { deviation: 1.0 }, 9, |u| u[8].abs());
    assert!(wide.iter().all(|&size| size <= 1.0));
    assert!(
        wide.iter().filter(|&&size| size == 1.0).count().abs_diff(635) < 85,
        "31.7% lie beyond one deviation"
    );
}

#[test]
fn a_walk_keeps_its_rate_and_stays_uniform() {
    let walk = InputClass::Walk { rate: 0.25 };
    assert_distributed(sample(walk.clone(), 300, |u| u[299]), uniform);
    let fastest = sample(walk, 300, |u| {
        u.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max)
    });
    assert!(fastest.iter().all(|step| (0.22..=0.25).contains(step)));
}

#[test]
fn a_multisine_has_uniform_phases_and_log_uniform_periods() {
    let class = |tones| InputClass::Multisine { tones, period: [10.0, 1000.0] };
    assert_distributed(sample(class(1), 500, |u| u[499]), |value| 0.5 + value.asin() / PI);
    let period = |u: &[f64]| 2.0 * PI / ((u[0] + u[2]) / (2.0 * u[1])).acos();
    assert_distributed(sample(class(1), 3, period), |period| (period / 10.0).log10() / 2.0);
    let power: f64 = sample(class(5), 50, |u| u[49] * u[49]).iter().sum::<f64>() / 2000.0;
    assert!(
        (power - 0.1).abs() < 0.012,
        "five sines of size 1/5 have a power of 1/10, not {power}"
    );
}

#[test]
fn recorded_windows_are_uniform_and_keep_the_inputs_together() {
    let column = |name: &str, sign: f64| {
        (name.to_owned(), (0..13).map(|row| sign * f64::from(row)).collect())
    };
    let log =
        Recording { source: "log".into(), columns: vec![column("u2", -1.0), column("u1", 1.0)] };
    let scenarios =
        Scenarios::new(&two_inputs(), &excitation(InputClass::Recorded(Arc::new(log)), 10), 1.0)
            .unwrap();
    let mut counts = [0_usize; 4];
    for index in 0..2000 {
        let window: Vec<_> = scenarios.inputs(index).collect();
        let start = window[0][0];
        assert_eq!(window[9], [start + 9.0, -start - 9.0]);
        counts[start as usize] += 1;
    }
    assert!(counts.iter().all(|count| count.abs_diff(500) < 80), "{counts:?}");
}

#[test]
fn a_range_overrides_the_amplitude_and_may_be_one_value() {
    let limit = |name: &str, low, high| Limit { name: name.into(), low, high };
    let ranges = vec![limit("U1", 2.0, 6.0), limit("u2", 0.3, 0.3)];
    let scenarios =
        Scenarios::new(&two_inputs(), &Excitation { ranges, ..Excitation::default() }, 0.5)
            .unwrap();
    let inputs: Vec<_> = (0..1000).map(|index| scenarios.inputs(index).next().unwrap()).collect();
    assert!(inputs.iter().all(|u| u[1] == 0.3));
    assert_distributed(inputs.iter().map(|u| u[0]).collect(), |value| (value - 2.0) / 4.0);
}
