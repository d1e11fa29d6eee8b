//! The weight decay, the choice among starts, and the linear model.

use lstmcert_solver::{Answer, Settings};

use crate::plants::*;

#[test]
fn from_a_short_noisy_record_the_model_is_nearer_to_the_plant_than_the_record_is() {
    let plants = [(LAG, 0.9), (RESONANT, 0.7), (DELAYED, 0.0), (SATURATING, 0.8)];
    for (seed, (plant, colour)) in (0..).zip(plants) {
        let mut settings = Settings::default();
        settings.seed = seed;
        let trained = trained(&data(plant, 450, [0.1, colour]), &settings);
        let [error, _] = test_errors(&trained);
        assert!(error < 0.1, "plant {seed}: {error}");
        assert_eq!(trained.forgetting, Some(Answer::Forgets), "plant {seed}");
    }
}

#[test]
fn the_decay_rises_with_the_noise_and_with_its_colour_unless_it_is_given() {
    let mut settings = quick();
    settings.iterations = Some(80);
    let decay = |noise, settings: &_| trained(&data(LAG, 600, noise), settings).weight_decay;
    let [quiet, loud, coloured] =
        [[0.02, 0.0], [0.2, 0.0], [0.2, 0.9]].map(|it| decay(it, &settings));
    assert!(5.0 * quiet < loud && 3.0 * loud < coloured, "{quiet} {loud} {coloured}");
    settings.weight_decay = Some(3e-6);
    assert_eq!(decay([0.2, 0.9], &settings), 3e-6);
}

#[test]
fn the_linear_model_recovers_a_linear_plant_and_the_network_is_said_to_be_no_better() {
    for (plant, order) in [(RESONANT, 2), (DELAYED, 1)] {
        let trained = trained(&data(plant, 1000, [0.05, 0.0]), &quick());
        let [_, linear] = test_errors(&trained);
        assert!(linear < 0.01, "{linear} {:?}", trained.linear.orders);
        assert_eq!(trained.linear.orders, [("y".into(), order)]);
        assert!(warns(&trained, "no better than a linear model"), "{:?}", trained.warnings);
    }
}

#[test]
fn a_network_that_beats_the_linear_model_draws_no_warning() {
    let trained = trained(&data(SATURATING, 1000, [0.02, 0.0]), &quick());
    let [network, linear] = test_errors(&trained);
    assert!(network < linear / 2.0, "{network} {linear}");
    assert_eq!(trained.warnings, [""; 0]);
}

#[test]
fn a_plant_that_latches_gets_a_model_that_is_said_not_to_forget() {
    let latch: Plant = |u| {
        let step = |x: &mut f64, u: &f64| Some(std::mem::replace(x, (2.0 * *x + u).tanh()));
        u.iter().scan(0.0, step).collect()
    };
    let mut settings = quick();
    settings.stability = None;
    settings.iterations = Some(60);
    let trained = trained(&data(latch, 1000, [0.02, 0.0]), &settings);
    assert_eq!(trained.forgetting, Some(Answer::Remembers));
    assert!(trained.starts.iter().all(|start| start.forgetting == Some(Answer::Remembers)));
    assert!(warns(&trained, "no model that was found forgets"), "{:?}", trained.warnings);
}

#[test]
fn worse_starts_are_dropped_and_a_large_model_is_the_same_on_any_threads() {
    let mut settings = quick();
    settings.cells = vec![12];
    settings.starts = 2;
    settings.iterations = Some(22);
    let data = data(SATURATING, 150, [0.02, 0.0]);
    let [alone, shared] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| trained(&data, &settings))
    });
    assert_eq!(alone, shared);
    let mut runs: Vec<_> = alone.starts.iter().map(|it| (it.losses.len(), it.chosen)).collect();
    runs.sort_unstable();
    assert_eq!(runs, [(20, false), (22, true)]);
}

#[test]
fn feedthrough_lets_an_input_act_in_its_own_row() {
    let data = data(|u| filter(u, [0.5, 0.0], 0), 500, [0.0; 2]);
    let mut settings = quick();
    let without = test_errors(&trained(&data, &settings));
    settings.feedthrough = true;
    let direct = trained(&data, &settings);
    let [network, linear] = test_errors(&direct);
    assert!(!direct.model.strictly_proper);
    assert!(network < without[0] / 5.0 && linear < 1e-3, "{network} {linear} {without:?}");
}
