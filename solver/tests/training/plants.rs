//! Plants whose true response is known.

use lstmcert_solver::{Data, Record, Settings, Trained, train};
use rand_distr::{Distribution, StandardNormal, Uniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

pub(crate) type Plant = fn(&[f64]) -> Vec<f64>;

/// `y(k) = feedback . [y(k-1), y(k-2)] + gain u(k - delay)`, with a static gain of 1.
pub(crate) fn filter(u: &[f64], feedback: [f64; 2], delay: usize) -> Vec<f64> {
    let (gain, mut past) = (1.0 - feedback[0] - feedback[1], [0.0; 2]);
    let delayed = std::iter::repeat_n(0.0, delay).chain(u.iter().copied()).take(u.len());
    let step = |u: f64| {
        past = [feedback[0] * past[0] + feedback[1] * past[1] + gain * u, past[0]];
        past[0]
    };
    delayed.map(step).collect()
}

pub(crate) const LAG: Plant = |u| filter(u, [1.3, -0.42], 1);
pub(crate) const RESONANT: Plant = |u| filter(u, [1.5, -0.75], 1);
pub(crate) const DELAYED: Plant = |u| filter(u, [0.75, 0.0], 5);
pub(crate) const SATURATING: Plant = |u| {
    let clipped: Vec<f64> = u.iter().map(|u| (2.0 * u).clamp(-1.0, 1.0)).collect();
    filter(&clipped, [0.8, 0.0], 1)
};

/// A record of `plant` under held levels. The noise has this deviation, and this `colour`: its
/// correlation from step to step.
pub(crate) fn record(
    plant: Plant,
    rows: usize,
    [deviation, colour]: [f64; 2],
    seed: u64,
) -> Record {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (levels, holds) = (Uniform::new(-1.0, 1.0).unwrap(), Uniform::new(3, 16).unwrap());
    let held = || std::iter::repeat_n(levels.sample(&mut random), holds.sample(&mut random));
    let u: Vec<f64> = std::iter::repeat_with(held).flatten().take(rows).collect();
    let mut noise = 0.0;
    let measured = plant(&u).into_iter().map(|y| {
        let white: f64 = StandardNormal.sample(&mut random);
        noise = colour * noise + deviation * (1.0 - colour * colour).sqrt() * white;
        vec![y + noise]
    });
    Record::new(format!("log {seed}"), u.iter().map(|&u| vec![u]).collect(), measured.collect())
}

/// A noisy record to train on, and the true response to another input as the test.
pub(crate) fn data(plant: Plant, rows: usize, noise: [f64; 2]) -> Data {
    let mut data =
        Data::new(vec!["u".into()], vec!["y".into()], vec![record(plant, rows, noise, 0)]);
    data.test = vec![record(plant, 1500, [0.0; 2], 1)];
    data
}

/// Settings for tests that are not about the quality of the fit.
pub(crate) fn quick() -> Settings {
    let mut settings = Settings::default();
    settings.cells = vec![2];
    settings.starts = 2;
    settings.iterations = Some(30);
    settings.washout = 20;
    settings
}

pub(crate) fn trained(data: &Data, settings: &Settings) -> Trained {
    train(data, settings, &false.into(), |_| ()).unwrap()
}

/// The test's RMSE, of the network and of the linear model.
pub(crate) fn test_errors(trained: &Trained) -> [f64; 2] {
    [&trained.scores, &trained.linear.scores]
        .map(|scores| scores.test.as_ref().unwrap().overall.rmse)
}

pub(crate) fn warns(trained: &Trained, words: &str) -> bool {
    trained.warnings.iter().any(|warning| warning.contains(words))
}
