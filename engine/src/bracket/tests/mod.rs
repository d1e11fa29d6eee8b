//! The whole bracket, against trajectories from the reference stepper.

mod enclosures;
mod networks;
mod safety;

use proptest::prelude::*;
use proptest::sample::select;
use rand_distr::{Distribution, StandardUniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

use super::*;
use crate::model::{Activation, Dense, Gate, GateActivation, Layer, Matrix, Parts};
use crate::reference::{Predictor, entries, start_state, state_of};
use crate::testing::{Shape, any_model, any_network, seeded, small_model};

fn problem(model: &Model, inputs: Interval, initial: f64, seconds: f64) -> Problem {
    let inputs = vec![inputs; model.inputs.len()];
    Problem {
        domain: Domain { inputs, initial, horizon: 200, burn_in: 0 },
        starts: Vec::new(),
        spans: SPANS,
        limits: Limits::default(),
        budget: seconds.try_into().unwrap(),
    }
}

fn solve(model: &Model, problem: &Problem) -> Bracket {
    bracket(model, problem, &AtomicBool::new(false)).unwrap()
}

fn outputs(model: &Model, trajectory: &Trajectory) -> Vec<Vec<f64>> {
    let mut predictor = Predictor::new(model, trajectory.initial.clone());
    trajectory.inputs.iter().map(|u| predictor.step(u)).collect()
}

/// The outputs that count, of many trajectories.
fn sampled_outputs(model: &Model, domain: &Domain) -> impl Iterator<Item = Vec<f64>> {
    let (steps, first) = model.usage.window().map_or((300, 0), |steps| (steps + 10, steps - 1));
    let run = move |seed| outputs(model, &sample(model, domain, seed, steps));
    (0..20).flat_map(move |seed| run(seed).into_iter().skip(first))
}

fn norm(y: &[f64]) -> f64 {
    y.iter().map(|y| y * y).sum::<f64>().sqrt()
}

/// A trajectory that favours the domain's corners, and holds each input for `1 + seed` steps.
fn sample(model: &Model, domain: &Domain, seed: u64, steps: usize) -> Trajectory {
    let mut shares = StandardUniform.sample_iter(Xoshiro256PlusPlus::seed_from_u64(seed));
    let mut draw = |range: &Interval| {
        let share: f64 = shares.next().unwrap();
        range.clamp(range.low + (3.0 * share - 1.0) * range.width())
    };
    let levels: Vec<Vec<f64>> =
        (0..steps).map(|_| domain.inputs.iter().map(&mut draw).collect()).collect();
    let inputs = (0..steps).map(|step| levels[step / (1 + seed as usize)].clone()).collect();
    let start = start_state(model);
    let initial = entries(&start).map(|entry| entry + draw(&Interval::within(domain.initial)));
    Trajectory { initial: state_of(model, initial), inputs }
}

fn any_inputs() -> impl Strategy<Value = Interval> {
    let ranges = [(-1.0, 1.0), (0.0, 0.0), (-0.1, 0.1), (0.5, 0.7), (-4.0, 2.0)];
    select(ranges.map(|(low, high)| Interval::new(low, high)).to_vec())
}

/// Plain LSTMs and networks of every kind, as streams and on windows.
fn any_use(cells: usize, weights: &'static [f64]) -> impl Strategy<Value = Model> {
    let model = prop_oneof![1 => any_model(cells, weights), 3 => any_network(cells, weights)];
    (model, select(&[0, 0, 0, 0, 1, 2, 9, 70][..]))
        .prop_map(|(model, window)| model.with_window(window).unwrap())
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn no_trajectory_leaves_the_proven_range(
        model in any_use(4, &[0.1, 0.5, 1.0, 3.0, 30.0]),
        inputs in any_inputs(),
        initial in select(&[0.0, 0.1, 2.5][..]),
    ) {
        let problem = problem(&model, inputs, initial, 0.02);
        let Bracket { found, proven, witness, interval_radius, lyapunov_radius, .. } =
            solve(&model, &problem);
        prop_assert!(found.radius <= proven.radius && proven.radius <= interval_radius);
        prop_assert!(lyapunov_radius.is_none_or(|radius| found.radius <= radius));
        prop_assert_eq!(norm(&outputs(&model, &witness.trajectory)[witness.step]), found.radius);
        let region = Region::new(&model, &problem.domain);
        prop_assert_eq!(&region.confine(&model, &witness.trajectory), &witness.trajectory);
        if proven.radius == f64::INFINITY {
            prop_assert!(model.recurrent().any(|cell| cell.activation() != Activation::Tanh));
            prop_assert!(proven.range.iter().all(|range| range.low <= range.high));
            return Ok(());
        }
        prop_assert!(!region.is_window || witness.step + 1 == region.horizon);
        for y in sampled_outputs(&model, &problem.domain) {
            prop_assert!(norm(&y) <= proven.radius);
            prop_assert!(y.iter().zip(&proven.range).all(|(&y, range)| range.contains(y)));
        }
    }

    /// The proof is given no value found to stop at, and levels that are false.
    #[test]
    fn a_level_that_a_trajectory_passes_is_never_proven(
        model in any_use(3, &[0.5, 1.0, 2.0]),
        inputs in any_inputs(),
        initial in select(&[0.0, 0.1, 2.5][..]),
    ) {
        let region = &Region::new(&model, &problem(&model, inputs, initial, 0.0).domain);
        let (circuit, stop) = (&Circuit::new(&model), AtomicBool::new(false));
        let meter = |seconds: f64| Meter::new(seconds.try_into().unwrap(), &stop);
        let record =
            search::search(Climber { model: &model, circuit, region }, &[], SPANS, &mut meter(0.005));
        let tightener = Tightener { circuit, region, solvers: &Solvers::default() };
        let mut enclosure = Enclosure::by_intervals(circuit, region, &mut meter(0.01));
        enclosure.tighten(tightener, &mut meter(0.005));
        for (goal, peak) in circuit.goals().into_iter().zip(record.peaks()).take(2) {
            let attempt = |prover: branch::Prover| {
                prover.attempt(goal, peak.value - 1e-3, &mut meter(0.005))
            };
            let bound = enclosure.prove(tightener, attempt);
            prop_assert!(bound.is_none_or(|bound| bound >= peak.value));
        }
    }
}

/// One cell with `x+ = sigma(forget) x + tanh(u) / 2` and `y = tanh(x+) / 2`.
fn leaky_cell(activation: GateActivation, forget: f64) -> Model {
    let entry = |value| Matrix::from_fn(1, 1, |_, _| value);
    let gate =
        |(input, bias)| Gate { input: entry(input), recurrent: entry(0.0), bias: vec![bias] };
    let gates = [(0.0, forget), (0.0, 0.0), (1.0, 0.0), (0.0, 0.0)].map(gate);
    Model::new(Parts::new(vec![Layer::new(activation, gates)], Vec::new())).unwrap()
}

const UNIT: Interval = Interval::within(1.0);

#[test]
fn a_leaky_cell_is_bracketed_at_its_steady_state() {
    let model = leaky_cell(GateActivation::Sigmoid, 0.0);
    let result = solve(&model, &problem(&model, UNIT, 0.1, 0.05));
    let steady = 1_f64.tanh().tanh() / 2.0;
    assert!((result.found.radius - steady).abs() < 1e-12);
    assert!((steady..steady + 1e-6).contains(&result.proven.radius));
    // The paper's first value is 3/4, so V stays below 2 |W_c| |u| / (1 - 3/4).
    assert_eq!(result.lyapunov_radius, Some(8.0));
}

#[test]
fn the_proof_covers_time_beyond_the_horizon_when_x_is_unbounded() {
    let model = leaky_cell(GateActivation::HardSigmoid { slope: 0.2 }, 3.0);
    let result = solve(&model, &problem(&model, Interval::within(1e-3), 0.0, 0.05));
    assert!((result.found.radius - (100.0 * 1e-3_f64.tanh()).tanh() / 2.0).abs() < 1e-12);
    assert!((0.5..0.5 + 1e-6).contains(&result.proven.radius));
    assert_eq!(result.lyapunov_radius, None);
}

#[test]
fn the_burn_in_hides_the_initial_state_from_the_search_but_not_from_the_proof() {
    let mut parts = leaky_cell(GateActivation::Sigmoid, 0.0).into_parts();
    parts.strictly_proper = true;
    let model = Model::new(parts).unwrap();
    let mut problem = problem(&model, Interval::point(0.0), 3.0, 0.05);
    assert_eq!(solve(&model, &problem).found.radius, 3.0);
    problem.domain.burn_in = 2;
    let result = solve(&model, &problem);
    assert!((result.found.radius - 0.75_f64.tanh() / 2.0).abs() < 1e-12);
    assert_eq!(result.witness.step, 2);
    assert!(result.proven.radius >= 3.0);
}

#[test]
fn a_peak_that_the_initial_state_makes_is_found_within_a_long_horizon() {
    for model in (0..12).map(small_model) {
        let mut problem = problem(&model, Interval::point(0.0), 1.0, 0.05);
        let found = solve(&model, &problem).found.radius;
        for horizon in [1, 2] {
            problem.domain.horizon = horizon;
            assert!(found >= 0.999 * solve(&model, &problem).found.radius);
        }
    }
}

#[test]
fn a_loose_bound_is_undecided_and_only_a_witness_is_unsafe() {
    let model = small_model(3);
    let mut problem = problem(&model, UNIT, 0.1, 0.002);
    let Bracket { found, verdict, interval_radius, .. } = solve(&model, &problem);
    assert_eq!(verdict, None);
    let mut judge = |limits| {
        problem.limits = limits;
        solve(&model, &problem)
    };
    let radius = |radius| Limits { outputs: Vec::new(), radius: Some(radius) };
    assert_eq!(judge(radius(interval_radius)).verdict, Some(Verdict::ProvenSafe));
    let undecided = judge(radius(found.radius));
    assert_eq!((undecided.verdict, undecided.violation), (Some(Verdict::Undecided), None));

    let floor = found.range[0].low + 1e-3;
    let result = judge(Limits { outputs: vec![Interval::new(floor, f64::INFINITY)], radius: None });
    assert_eq!(result.verdict, Some(Verdict::Unsafe));
    let Witness { trajectory, step } = result.violation.unwrap();
    assert!(outputs(&model, &trajectory)[step][0] < floor);
}

#[test]
fn without_any_budget_or_once_stopped_the_starts_still_count_and_the_bound_holds() {
    let model = small_model(1);
    for (seconds, stopped) in [(0.0, false), (Budget::MAX_SECONDS, true)] {
        let mut problem = problem(&model, UNIT, 0.1, seconds);
        problem.starts = vec![sample(&model, &problem.domain, 9, 200)];
        let result = bracket(&model, &problem, &AtomicBool::new(stopped)).unwrap();
        assert_eq!(result.interrupted, stopped);
        for y in outputs(&model, &problem.starts[0]) {
            assert!(result.found.range[0].contains(y[0]));
        }
        assert!(result.proven.range[0].encloses(result.found.range[0]));
    }
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let model = small_model(2);
    let problem = problem(&model, UNIT, 0.1, 0.05);
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| solve(&model, &problem))
    };
    assert_eq!(on(1), on(5));
}

#[test]
fn a_wide_contracting_layer_is_bounded_where_intervals_saturate() {
    let (layers, head) = (vec![(24, GateActivation::Sigmoid)], vec![(1, Activation::Linear)]);
    let model = Shape { inputs: 2, layers, head, strictly_proper: false, weight: 0.2 }.model(0);
    let result = solve(&model, &problem(&model, Interval::within(0.1), 0.02, 0.3));
    assert!(result.interval_radius > 5.0 * result.found.radius);
    assert!(result.proven.radius < 1.5 * result.found.radius);
}

#[test]
fn bounds_that_overflow_are_refused() {
    let mut parts = small_model(1).into_parts();
    let weight = Matrix::from_fn(1, 1, |_, _| 1e15);
    parts.head.extend(vec![Dense { weight, bias: vec![0.0], activation: Activation::Linear }; 30]);
    let model = Model::new(parts).unwrap();
    let refusal = bracket(&model, &problem(&model, UNIT, 0.1, 0.0), &AtomicBool::new(false));
    assert!(refusal.unwrap_err().to_string().contains("overflow"));
}
