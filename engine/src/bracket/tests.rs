//! The whole bracket, against trajectories from the reference stepper.

use proptest::prelude::*;
use proptest::sample::select;
use rand_distr::{Distribution, StandardUniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

use super::*;
use crate::reference::Stepper;
use crate::testing::{any_model, seeded};

fn problem(model: &Model, inputs: Interval, initial: f64, seconds: f64) -> Problem {
    let inputs = vec![inputs; model.inputs.len()];
    let mut problem = Problem::new(Domain { inputs, initial, horizon: 200, burn_in: 0 });
    problem.budget = seconds.try_into().unwrap();
    problem
}

fn solve(model: &Model, problem: &Problem) -> Bracket {
    bracket(model, problem, &AtomicBool::new(false)).unwrap()
}

fn outputs(model: &Model, trajectory: &Trajectory) -> Vec<Vec<f64>> {
    let mut stepper = Stepper::new(model, trajectory.initial.clone());
    trajectory.inputs.iter().map(|u| stepper.step(u)).collect()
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
    let initial = std::iter::repeat_with(|| draw(&Interval::within(domain.initial)));
    Trajectory::new(model, initial, inputs)
}

fn any_inputs() -> impl Strategy<Value = Interval> {
    let ranges = [(-1.0, 1.0), (0.0, 0.0), (-0.1, 0.1), (0.5, 0.7), (-4.0, 2.0)];
    select(ranges.map(|(low, high)| Interval::new(low, high)).to_vec())
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn no_trajectory_leaves_the_proven_range(
        model in any_model(4, &[0.1, 0.5, 1.0, 3.0, 30.0]),
        inputs in any_inputs(),
        initial in select(&[0.0, 0.1, 2.5][..]),
    ) {
        let problem = problem(&model, inputs, initial, 0.02);
        let Bracket { found, proven, witness, interval_radius, lyapunov_radius, .. } = solve(&model, &problem);
        prop_assert!(found.radius <= proven.radius && proven.radius <= interval_radius);
        prop_assert!(lyapunov_radius.is_none_or(|radius| found.radius <= radius));
        prop_assert_eq!(norm(&outputs(&model, &witness.trajectory)[witness.step]), found.radius);
        prop_assert_eq!(&witness.trajectory.confined(&model, &problem.domain), &witness.trajectory);
        for y in (0..20).flat_map(|seed| outputs(&model, &sample(&model, &problem.domain, seed, 300))) {
            prop_assert!(norm(&y) <= proven.radius);
            prop_assert!(y.iter().zip(&proven.range).all(|(&y, range)| range.contains(y)));
        }
    }
}
