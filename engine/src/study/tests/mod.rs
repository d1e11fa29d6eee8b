mod arithmetic;
mod references;
mod settling;
mod verdicts;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::run::Stage;
use super::*;
use crate::kernel::Float;
use crate::model::{Activation, Gate, GateActivation, Matrix, Parts, Recurrent, Rnn};
use crate::reference::norm;
use crate::sample_size::{Grid, Guarantee, Probability};
use crate::scenario::{InputClass, Scenarios};
use crate::testing::{Shape, follows, small_model};
use crate::{Error, ErrorKind, InstructionSet, Limit, Model};

fn settings(scenarios: &[u64], discard: u64) -> Settings {
    let mut settings = Settings { discard, ..Settings::default() };
    settings.excitation.horizon = 12;
    settings.excitation.class = InputClass::Mprs { hold: [1, 4] };
    let guarantee = |&count: &u64| {
        settings.program().unwrap().epsilon(count, Probability::new(0.1).unwrap()).unwrap()
    };
    settings.guarantees = scenarios.iter().map(guarantee).collect();
    settings
}

fn study(model: &Model, settings: &Settings) -> Study {
    let mut study = Study::new(settings.clone()).unwrap();
    study.add("model", model.clone()).unwrap();
    study
}

fn only_run(results: &Results) -> Run {
    results.cases().next().unwrap().run.clone()
}

fn certify(model: &Model, settings: &Settings) -> Certificate {
    only_run(&study(model, settings).run().unwrap()).certificates.remove(0)
}

/// One plain cell, `xi+ = activation(memory xi + gain u)`, whose state is the output.
fn one_cell(activation: Activation, memory: f64, gain: f64) -> Model {
    let [input, recurrent] = [gain, memory].map(|weight| Matrix::from_fn(1, 1, |_, _| weight));
    let layer =
        Recurrent::Rnn(Rnn { gate: Gate { input, recurrent, bias: vec![0.0] }, activation });
    Model::new(Parts::from_stack(Vec::new(), vec![layer], Vec::new())).unwrap()
}

/// The run of `study`, merged from so many shards.
fn sharded(study: &Study, count: u32) -> Run {
    let mut merged = [Progress::default()];
    for index in 0..count {
        let mut part = [Progress::default()];
        let runner = Runner { shard: Some(Shard::new(index, count).unwrap()), ..Runner::default() };
        assert_eq!(runner.advance(study, &mut part, |_| Ok::<_, Error>(())), Ok(true));
        merged[0].append(part[0].clone()).unwrap();
    }
    Runner::default().advance(study, &mut merged, |_| Ok::<_, Error>(())).unwrap();
    only_run(&Results::from_progress(study.clone(), merged.to_vec()).unwrap())
}

/// The first `count` peaks from the reference stepper, largest first.
fn reference_peaks(model: &Model, settings: &Settings, count: u64) -> Vec<f64> {
    let scenarios = Scenarios::new(model, &settings.excitation, 1.0).unwrap();
    let peak = |index| scenarios.outputs(model, index).map(|y| norm(&y)).fold(0.0, f64::max);
    let mut peaks: Vec<f64> = (0..count).map(peak).collect();
    peaks.sort_by(|a, b| b.total_cmp(a));
    peaks
}

#[test]
fn radius_and_violations_are_those_of_the_reference_stepper() {
    let model = small_model(3);
    for (count, discard) in [(5, 0), (65, 0), (131, 3), (700, 40)] {
        let mut settings = settings(&[count], discard);
        let peaks = reference_peaks(&model, &settings, count);
        for violations in [discard, discard + 1].into_iter().filter(|&violations| violations > 0) {
            settings.safe_radius =
                Some(peaks[violations as usize].midpoint(peaks[violations as usize - 1]));
            let certificate = certify(&model, &settings);
            assert!((certificate.radius - peaks[discard as usize]).abs() < 1e-14);
            let safety = certificate.safety.unwrap();
            assert_eq!((safety.violations, safety.safe), (violations, violations == discard));
        }
    }
}

#[test]
fn idle_lanes_never_reach_the_reducer() {
    // An idle lane has zero input, which gives this model outputs far from those of its range.
    let model = small_model(3);
    let mut settings = settings(&[67], 0);
    settings.excitation.ranges = vec![Limit { name: "u1".into(), low: 4.0, high: 4.0 }];
    settings.excitation.initial = 0.0;
    settings.excitation.burn_in = 11;
    let run = only_run(&study(&model, &settings).run().unwrap());
    assert_eq!(run.histogram.iter().map(|bin| bin.count).collect::<Vec<_>>(), [67]);
    assert_eq!(run.certificates[0].range[0].low, run.certificates[0].range[0].high);
    assert_eq!(run.worst, [0, 1, 2, 3, 4, 5, 6, 7], "ties go to the lower index");
}

#[test]
fn threads_and_instruction_sets_change_no_bit() {
    let mut settings = settings(&[9001, 77], 2);
    settings.safe_radius = Some(0.3);
    let expected = only_run(&study(&small_model(1), &settings).run().unwrap());
    for instructions in InstructionSet::available() {
        for threads in [1, 3, 8] {
            let runner = Runner { threads: Some(threads), instructions, ..Runner::default() };
            assert_eq!(only_run(&runner.run(study(&small_model(1), &settings)).unwrap()), expected);
        }
    }
}

#[test]
fn each_cell_of_a_grid_is_what_it_would_be_alone() {
    let (model, counts) = (small_model(2), [30_000, 40, 1000]);
    // The limit lies on one cell's radius, so that this cell alone is redone in f64.
    let safe_radius = Some(certify(&model, &settings(&[40], 1)).radius);
    let together =
        only_run(&study(&model, &Settings { safe_radius, ..settings(&counts, 1) }).run().unwrap());
    for (count, cell) in counts.into_iter().zip(together.certificates) {
        assert_eq!(cell, certify(&model, &Settings { safe_radius, ..settings(&[count], 1) }));
        assert_eq!(
            cell.arithmetic,
            if count == 40 { Arithmetic::RedoneForVerdict } else { Arithmetic::Screened }
        );
    }
}

#[test]
fn merged_shards_give_the_numbers_of_one_run() {
    let study =
        study(&small_model(5), &Settings { safe_radius: Some(0.2), ..settings(&[3001, 45], 4) });
    for count in [1, 3, 100] {
        assert_eq!(sharded(&study, count), only_run(&study.clone().run().unwrap()));
    }
}

/// The run of `study` if it is stopped at every update, and the progress that each stop left.
fn stopped_at_every_turn(study: &Study, threads: usize) -> (Run, Vec<Progress>) {
    let (mut progress, mut stops) = ([Progress::default()], Vec::new());
    loop {
        let runner = Runner { threads: Some(threads), ..Runner::default() };
        let stop = |_: Update<'_>| {
            runner.stop.store(true, Ordering::Relaxed);
            Ok::<_, Error>(())
        };
        if runner.advance(study, &mut progress, stop).unwrap() {
            let results = Results::from_progress(study.clone(), progress.to_vec()).unwrap();
            return (only_run(&results), stops);
        }
        stops.push(progress[0].clone());
    }
}

#[test]
fn a_run_that_is_stopped_at_every_turn_gives_the_same_numbers() {
    const COUNT: u64 = 50_000;
    let safe_radius = Some(certify(&small_model(6), &settings(&[COUNT], 0)).radius);
    let study = study(&small_model(6), &Settings { safe_radius, ..settings(&[COUNT], 0) });
    let unbroken = only_run(&study.clone().run().unwrap());
    assert_eq!(stopped_at_every_turn(&study, 3).0, unbroken);

    // Blocks that overtake share one update, so only a single thread stops at foreseeable places.
    let (resumed, stops) = stopped_at_every_turn(&study, 1);
    assert_eq!(resumed, unbroken);
    for float in [Float::F32, Float::F64] {
        let is_within = |stop: &&Progress| {
            matches!(&stop.stage, Stage::Sampling(pass)
                if pass.float == float && (1..COUNT).contains(&pass.summary.seen.end))
        };
        assert!(stops.iter().filter(is_within).count() > 4, "too few stops in {float:?}");
    }
}

/// Theory: the probability of exceeding the radius is distributed as Beta(k + 1, N - k).
#[test]
fn the_violation_probability_follows_the_beta_law() {
    const SEEDS: u64 = 600;
    let model = small_model(7);
    let mut independent = settings(&[100], 0);
    independent.excitation.seed = u64::MAX;
    let peaks = reference_peaks(&model, &independent, 60_000);

    for discard in [0, 3] {
        let (epsilon, beta) = (Probability::new(0.1).unwrap(), Probability::new(0.1).unwrap());
        let Guarantee { scenarios, .. } =
            settings(&[100], discard).program().unwrap().scenarios(epsilon, beta).unwrap();
        let violation_probabilities = |count| -> Vec<f64> {
            let of_seed = |seed| {
                let mut settings = settings(&[count], discard);
                settings.excitation.seed = seed;
                let radius = certify(&model, &settings).radius;
                peaks.partition_point(|&peak| peak > radius) as f64 / peaks.len() as f64
            };
            (0..SEEDS).map(of_seed).collect()
        };
        let beta_law = |p: f64| {
            let next = |term: &mut f64, i: u64| {
                Some(std::mem::replace(
                    term,
                    *term * (scenarios - i) as f64 / (i + 1) as f64 * p / (1.0 - p),
                ))
            };
            1.0 - (0..=discard).scan((1.0 - p).powi(scenarios as i32), next).sum::<f64>()
        };
        let misleading = |probabilities: &[f64]| {
            probabilities.iter().filter(|&&p| p > epsilon.get()).count() as f64 / SEEDS as f64
        };
        let tolerated = beta.get() + 4.0 * (0.1 * 0.9 / SEEDS as f64).sqrt();

        let (full, halved) =
            (violation_probabilities(scenarios), violation_probabilities(scenarios / 2));
        assert!(misleading(&full) < tolerated && follows(full, beta_law));
        assert!(misleading(&halved) > tolerated && !follows(halved, beta_law));
    }
}

#[test]
fn a_study_brackets_each_case_around_its_certificate() {
    let bracket = Some(0.05.try_into().unwrap());
    let settings = Settings { amplitudes: vec![0.3, 0.6, 1.0], bracket, ..settings(&[200], 0) };
    let results = study(&small_model(8), &settings).run().unwrap();
    for (case, certificate) in results.certificates() {
        let bracket = case.run.bracket.as_ref().unwrap();
        assert!(
            certificate.radius <= bracket.found.radius + 1e-12
                && bracket.found.radius <= bracket.proven.radius
        );
    }
    assert_eq!(results.audit().unwrap(), []);
}

#[test]
fn a_joint_confidence_covers_the_radius_and_the_ranges_together() {
    const SEEDS: u64 = 1500;
    let model = one_cell(Activation::Linear, 0.0, 1.0);
    let grid = Grid {
        epsilon: vec![Probability::new(0.1).unwrap()],
        beta: vec![Probability::new(0.2).unwrap()],
        scenarios: Vec::new(),
    };
    let misleads = |&seed: &u64| {
        let mut settings = Settings::default();
        settings.excitation.horizon = 1;
        settings.excitation.seed = seed;
        let mut study = study(&model, &settings);
        study.split_beta(&grid).unwrap();
        assert!((study.joint_confidence() - 0.8).abs() < 1e-12);
        let found = only_run(&study.run().unwrap()).certificates.remove(0);
        assert_eq!(found.guarantee.beta.get(), 0.1);
        // The output is uniform between -1 and 1.
        let outside = 1.0 - (found.range[0].high - found.range[0].low) / 2.0;
        1.0 - found.radius > 0.1 || outside > found.range_epsilon.unwrap()
    };
    let share = (0..SEEDS).filter(misleads).count() as f64 / SEEDS as f64;
    assert!((0.1..0.2).contains(&share), "{share}");
}

#[test]
fn errors_have_their_kinds() {
    let safe = vec![Limit { name: "absent".into(), low: 0.0, high: 1.0 }];
    let invalid = Study::new(Settings { amplitudes: Vec::new(), ..Settings::default() });
    assert_eq!(invalid.unwrap_err().kind(), ErrorKind::Invalid);
    let mut unfit = Study::new(Settings { safe, ..Settings::default() }).unwrap();
    assert_eq!(unfit.add("model", small_model(1)).unwrap_err().kind(), ErrorKind::Unfit);
    let begun = Results::from_progress(
        study(&small_model(1), &Settings::default()),
        vec![Progress::default()],
    );
    assert_eq!(begun.unwrap_err().kind(), ErrorKind::Progress);
}
