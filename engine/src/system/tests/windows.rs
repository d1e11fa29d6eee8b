//! Models that are restarted for each prediction.

use rand_distr::{Distribution, Uniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

use super::*;
use crate::model::{Gate, Matrix, Parts, Recurrent, Rnn};

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn windows_agree_with_the_reference(
        model in any_network(4, &[0.3]),
        class in any_class(),
        window in 1..9_usize,
        horizon in 1..16_u32,
        initial in proptest::sample::select(&[0.0, 0.3][..]),
    ) {
        let model = model.with_window(window).unwrap();
        let excitation = Excitation { horizon, initial, class, ..Excitation::default() };
        let scenarios = Scenarios::new(&model, &excitation, 1.0).unwrap();
        prop_assert_eq!(scenarios.burn_in(), horizon.min(window as u32) - 1);
        prop_assert!(largest_error(&model, &scenarios, Float::F32) < 2e-5);
        prop_assert!(largest_error(&model, &scenarios, Float::F64) < 1e-13);
        assert_independent(&lone(&model, &scenarios), 19);
    }
}

const WINDOW: usize = 6;
const HOLD: [u32; 2] = [6, 14];
const POLE: f64 = -1.0;

/// The alternating sum of a window's inputs, which is zero unless the input moves within it.
fn edge_detector() -> Model {
    let entry = |value| Matrix::from_fn(1, 1, |_, _| value);
    let gate = Gate { input: entry(1.0), recurrent: entry(POLE), bias: vec![0.0] };
    let layer = Recurrent::Rnn(Rnn { gate, activation: Activation::Linear });
    let parts = Parts::from_stack(Vec::new(), vec![layer], Vec::new());
    Model::new(parts).unwrap().with_window(WINDOW).unwrap()
}

/// The peaks of runs of `horizon` steps, cut far apart from one long signal.
fn independent_peaks(horizon: usize, count: usize) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let levels = Uniform::new(-1.0, 1.0).unwrap();
    let holds = Uniform::new_inclusive(HOLD[0], HOLD[1]).unwrap();
    let held =
        || std::iter::repeat_n(levels.sample(&mut random), holds.sample(&mut random) as usize);
    let mut signal = std::iter::repeat_with(held).flatten();
    let peak = |_| {
        let run: Vec<f64> = signal.by_ref().skip(97).take(horizon).collect();
        let prediction = |window: &[f64]| window.iter().fold(0.0, |y, u| POLE * y + u).abs();
        run.windows(WINDOW).map(prediction).fold(0.0, f64::max)
    };
    (0..count).map(peak).collect()
}

#[test]
fn new_windows_exceed_the_largest_of_n_once_in_n_plus_one() {
    const SEEDS: u64 = 3000;
    let (model, indices) = (edge_detector(), Vec::from_iter(0..19));
    for horizon in [None, Some(40)] {
        let mut peaks = independent_peaks(horizon.unwrap_or(WINDOW), 60_000);
        peaks.sort_by(f64::total_cmp);
        let exceeding = |seed| {
            let mut excitation =
                Excitation { seed, class: InputClass::Mprs { hold: HOLD }, ..Default::default() };
            excitation.horizon = horizon.map_or(excitation.horizon, |steps| steps as u32);
            let scenarios = Scenarios::new(&model, &excitation, 1.0).unwrap();
            let outcomes = run(&model, &scenarios, InstructionSet::default(), Float::F64, &indices);
            let radius = outcomes.iter().map(|it| it.value(Extreme::Peak)).fold(0.0, f64::max);
            1.0 - peaks.partition_point(|&peak| peak <= radius) as f64 / peaks.len() as f64
        };
        let mean = (0..SEEDS).map(exceeding).sum::<f64>() / SEEDS as f64;
        // The standard error is 0.0011.
        assert!((mean - 0.05).abs() < 0.004, "{horizon:?}: {mean}");
    }
}
