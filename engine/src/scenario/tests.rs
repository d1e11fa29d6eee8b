use std::collections::HashSet;
use std::f64::consts::PI;
use std::sync::Arc;

use super::*;
use crate::model::{Activation, GateActivation};
use crate::reference::state_of;
use crate::testing::{Shape, Workshop, assert_distributed, every_class, small_model};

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
fn no_scenario_spans_a_break_in_a_recording() {
    let row = |row| if [4, 7, 8].contains(&row) { f64::NAN } else { f64::from(row) };
    let columns = vec![("u1".into(), (0..14).map(row).collect())];
    let class = InputClass::Recorded(Arc::new(Recording { source: "log".into(), columns }));
    let scenarios = |steps| Scenarios::new(&small_model(0), &excitation(class.clone(), steps), 1.0);
    assert_eq!(scenarios(3).unwrap().input_box(), [[0.0, 13.0]]);
    let starts = sample(class.clone(), 3, |u| u[2] - 2.0);
    let counts =
        [0.0, 1.0, 9.0, 10.0, 11.0].map(|row| starts.iter().filter(|&&it| it == row).count());
    assert_eq!(counts.iter().sum::<usize>(), 2000);
    assert!(counts.iter().all(|count| count.abs_diff(400) < 70), "{counts:?}");
    assert!(scenarios(6).unwrap_err().to_string().contains("5 rows at most between its breaks"));
    let twins = Twins::new(&scenarios(2).unwrap(), 5, 1e-3).unwrap();
    assert_eq!(twins.trajectories(&small_model(0), 3, Regime::Held)[1].inputs[4], [13.0]);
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

#[test]
fn what_was_not_chosen_follows_a_windowed_model() {
    let model = small_model(0).with_window(30).unwrap();
    let resolved = |excitation: Excitation| {
        let scenarios = Scenarios::new(&model, &excitation, 1.0).unwrap();
        assert_eq!(scenarios.excitation().for_model(&model), *scenarios.excitation());
        (scenarios.horizon(), scenarios.burn_in(), scenarios.excitation().initial)
    };
    let default = Excitation::default;
    assert_eq!(resolved(default()), (30, 29, 0.0));
    assert_eq!(resolved(Excitation { horizon_given: true, ..default() }), (2000, 29, 0.0));
    assert_eq!(resolved(Excitation { initial_given: true, ..default() }), (30, 29, 0.1));
    assert_eq!(resolved(Excitation { horizon: 7, initial: 0.2, ..default() }), (7, 6, 0.2));
    assert_eq!(resolved(Excitation { horizon: 50, burn_in: 40, ..default() }), (50, 40, 0.0));
    assert_eq!(default().for_model(&small_model(0)), default());
}

/// In a signal that has long been running, a level changes at every step with the same probability.
#[test]
fn a_window_is_cut_from_anywhere_in_a_hold() {
    const COUNT: usize = 40_000;
    let model = small_model(0).with_window(14).unwrap();
    for hold in [[1, 1], [1, 4], [5, 5], [3, 10]] {
        let scenarios = Scenarios::new(&model, &excitation(InputClass::Mprs { hold }, 14), 1.0);
        let block =
            scenarios.unwrap().input_block(&model, &Vec::from_iter(0..COUNT as u64)).unwrap();
        let share = |moves: &dyn Fn(&[f64]) -> bool| {
            block.chunks(14).filter(|u| moves(u)).count() as f64 / COUNT as f64
        };
        for step in 1..14 {
            let rate = share(&|u| u[step] != u[step - 1]);
            assert!((rate - 2.0 / f64::from(hold[0] + hold[1])).abs() < 0.01, "{hold:?} {step}");
            let chance = mprs::chance_of_a_change(hold, step as u32 + 1, true);
            assert!((share(&|u| u[step] != u[0]) - chance).abs() < 0.01, "{hold:?} {step}");
        }
    }
}

#[test]
fn walks_and_multisines_are_stationary_from_their_first_step() {
    for rate in [0.05, 2.0] {
        for step in [0, 1, 5] {
            assert_distributed(sample(InputClass::Walk { rate }, 6, |u| u[step]), uniform);
        }
    }
    let sine = InputClass::Multisine { tones: 1, period: [10.0, 1000.0] };
    assert_distributed(sample(sine, 1, |u| u[0]), |value| 0.5 + value.asin() / PI);
}

#[test]
fn a_horizon_that_is_too_short_for_the_class_is_doubted() {
    let doubt = |class, horizon, window| {
        let model = small_model(0).with_window(window).unwrap();
        Scenarios::new(&model, &excitation(class, horizon), 1.0).unwrap().horizon_doubt()
    };
    assert!(doubt(InputClass::default(), 30, 0).unwrap().contains("never moves"));
    assert!(doubt(InputClass::default(), 31, 0).unwrap().contains("only 0.6%"));
    assert!(doubt(InputClass::default(), 5, 5).unwrap().contains("only 3.5%"));
    assert!(doubt(InputClass::Walk { rate: 0.01 }, 5, 0).unwrap().contains("at most 4.0%"));
    assert_eq!(doubt(InputClass::default(), 30, 30), None);
    assert_eq!(doubt(InputClass::default(), 200, 0), None);
    assert_eq!(doubt(InputClass::UniformNoise, 2, 0), None);
}

#[test]
fn a_block_holds_the_physical_inputs_of_each_scenario() {
    let mut parts = two_inputs().into_parts();
    parts.inputs[1] = Channel::new("heat", 20.0, 5.0);
    let model = Model::new(parts).unwrap();
    let scenarios = Scenarios::new(&model, &excitation(InputClass::Mprs { hold: [1, 4] }, 7), 1.0);
    let (scenarios, indices) = (scenarios.unwrap(), Vec::from_iter(3..40));
    let rows = indices.iter().flat_map(|&index| scenarios.trajectory(&model, index).inputs);
    assert_eq!(scenarios.input_block(&model, &indices).unwrap(), Vec::from_iter(rows.flatten()));
}

#[test]
fn initial_states_lie_around_a_learned_start() {
    let mut parts = small_model(0).into_parts();
    parts.start = Some(state_of(&small_model(0), [5.0; 6]));
    let model = Model::new(parts).unwrap();
    let scenarios = Scenarios::new(&model, &Excitation::default(), 1.0).unwrap();
    let first = |index| scenarios.initial_state(&model, index)[0].xi[2];
    assert_distributed((0..500).map(first).collect(), |value| uniform((value - 5.0) / 0.1));
}

#[test]
fn uniform_latent_variables_give_each_class_its_distribution() {
    let log = Recording {
        source: "log".into(),
        columns: ["u1", "u2"].map(|name| (name.into(), (0..999).map(f64::from).collect())).into(),
    };
    for (class, window) in [
        (InputClass::Mprs { hold: [2, 3] }, 0),
        (InputClass::Mprs { hold: [3, 3] }, 8),
        (InputClass::UniformNoise, 0),
        (InputClass::GaussianNoise { deviation: 0.2 }, 0),
        (InputClass::Walk { rate: 0.5 }, 0),
        (InputClass::Multisine { tones: 2, period: [4.0, 40.0] }, 0),
        (InputClass::Recorded(Arc::new(log)), 0),
    ] {
        let model = two_inputs().with_window(window).unwrap();
        let excitation = Excitation { initial_given: true, ..excitation(class, 11) };
        let scenarios = Scenarios::new(&model, &excitation, 1.0).unwrap();
        let statistic = |origin: &[f64]| {
            let u: Vec<_> = scenarios.inputs_of(origin).collect();
            (u[10][0] + u[9][1], scenarios.initial_state_of(&model, origin)[0].xi[5])
        };
        let mut workshop = Workshop::new(1.0, 0);
        let draw = |_| {
            statistic(
                &workshop
                    .vector(crate::scenario::Layout::of_inputs(&scenarios, Some(&model)).count()),
            )
        };
        let (sums, entries) = (0..1500).map(draw).unzip();
        assert_distributed(entries, |value| uniform(value / 0.1));
        let block = scenarios.input_block(&model, &Vec::from_iter(0..40_000)).unwrap();
        let mut known: Vec<_> = block.chunks(22).map(|u| u[20] + u[19]).collect();
        known.sort_by(f64::total_cmp);
        assert_distributed(sums, |sum| known.partition_point(|&it| it < sum) as f64 / 40_000.0);
    }
}

#[test]
fn a_scenario_that_is_cut_short_begins_as_the_whole_one_does() {
    for class in every_class((0..90).map(f64::from).collect()) {
        let model = small_model(0);
        let whole = Scenarios::new(&model, &excitation(class, 70), 1.0).unwrap();
        let cut = whole.clone().until(16);
        for index in 0..20 {
            assert!(cut.outputs(&model, index).eq(whole.outputs(&model, index).take(16)));
        }
    }
}
