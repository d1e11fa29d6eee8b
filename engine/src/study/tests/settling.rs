//! Whether a model forgets its past.

use rand_distr::{Distribution, Uniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

use super::*;
use crate::stability::Evidence;

const PAST: u32 = 20;

fn twins(count: u64, horizon: u32) -> Settings {
    let settling = Some(Settling { past: PAST, ..Settling::default() });
    let mut settings = Settings { settling, ..settings(&[count], 0) };
    settings.excitation.horizon = horizon;
    settings.excitation.class = InputClass::UniformNoise;
    settings
}

fn settled(model: &Model, settings: &Settings) -> Settled {
    let results = study(model, settings).run().unwrap();
    assert_eq!(results.audit().unwrap(), []);
    *only_run(&results).certificates.remove(0).settled.unwrap()
}

#[test]
fn two_equilibria_are_memory_but_slowness_and_drift_are_undecided() {
    let bistable = settled(&one_cell(Activation::Tanh, 2.0, 0.3), &twins(600, 200));
    assert_eq!((bistable.answer, bistable.held.steps), (Answer::Remembers, None));
    let Some((_, Evidence::Equilibria(found))) = bistable.evidence else { panic!("{bistable:?}") };
    for y in found.outputs.each_ref().map(|outputs| outputs[0]) {
        assert!((y - (2.0 * y + 0.3 * found.input[0]).tanh()).abs() < 1e-9);
    }
    assert!(found.outputs[0][0] * found.outputs[1][0] < 0.0);

    let integrator = one_cell(Activation::Linear, 1.0, 0.1);
    assert_eq!(settled(&integrator, &twins(100, 200)).answer, Answer::Undecided);
    let slow = one_cell(Activation::Linear, 0.99, 0.1);
    for horizon in [200, 1000] {
        let undecided = settled(&slow, &twins(100, horizon));
        assert_eq!(undecided.answer, Answer::Undecided);
        let advised = undecided.horizon_to_try(horizon).unwrap() as u32;
        assert_eq!(settled(&slow, &twins(100, advised)).answer, Answer::Forgets);
    }
}

#[test]
fn a_model_on_windows_forgets_by_construction() {
    let model = one_cell(Activation::Tanh, 2.0, 0.3).with_window(7).unwrap();
    let found = settled(&model, &twins(100, 200));
    assert_eq!((found.answer, found.held.steps), (Answer::Forgets, Some(7)));
}

#[test]
fn shards_and_arithmetics_give_the_same_answer() {
    let (model, settings) = (one_cell(Activation::Tanh, 0.9, 0.5), twins(3000, 200));
    let study = study(&model, &settings);
    assert_eq!(sharded(&study, 3), only_run(&study.run().unwrap()));
    let exact = settled(&model, &Settings { always_f64: true, ..settings.clone() });
    assert_eq!(settled(&model, &settings), exact);
}

/// A new pair is slower than all `N` with probability at most `1 / (N + 1)`, and at least as slow
/// with at least that.
#[test]
fn the_settling_time_is_calibrated_against_an_independent_simulator() {
    const SEEDS: u64 = 400;
    const N: u64 = 30;
    const HORIZON: u32 = 150;
    let mut draws =
        Uniform::new(-1.0, 1.0).unwrap().sample_iter(Xoshiro256PlusPlus::seed_from_u64(1));
    let mut draw = || -> f64 { draws.next().unwrap() };
    let step = |state: f64, u: f64| (0.95 * state + 0.5 * u).tanh();
    let mut time = |is_held: bool| {
        let mut pair =
            [(); 2].map(|()| (0..PAST).fold(0.1 * draw(), |state, _| step(state, draw())));
        let (level, mut settled) = (draw(), 0);
        for k in 0..HORIZON {
            let u = if is_held { level } else { draw() };
            pair = pair.map(|state| step(state, u));
            settled = if (pair[0] - pair[1]).abs() > 1e-3 { k + 1 } else { settled };
        }
        settled
    };
    let independent = [false, true].map(|held| (0..40_000).map(|_| time(held)).collect::<Vec<_>>());

    let model = one_cell(Activation::Tanh, 0.95, 0.5);
    let of_seed = |seed| {
        let mut settings = twins(N, HORIZON);
        settings.excitation.seed = seed;
        let found = certify(&model, &settings).settled.unwrap();
        [found.moving.longest, found.held.longest]
    };
    let found: Vec<_> = (0..SEEDS).map(of_seed).collect();
    for (regime, times) in independent.iter().enumerate() {
        let share = |margin: u32| {
            let beyond =
                |it: &[u32; 2]| times.iter().filter(|&&time| time + margin > it[regime]).count();
            found.iter().map(beyond).sum::<usize>() as f64 / (times.len() * found.len()) as f64
        };
        // Each share has a deviation about as large as its mean, so four of their mean's are 20%.
        let [slower, as_slow] = [0, 1].map(|margin| share(margin) * (N + 1) as f64);
        assert!(slower < 1.2 && as_slow > 0.8 && as_slow < 1.5 * slower, "{slower} {as_slow}");
    }
}
