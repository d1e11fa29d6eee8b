//! The proof that stops as soon as some limits are shown safe.

use super::networks::filter;
use super::*;
use crate::bracket::safety::prove;

/// About a second of one core.
const AMPLE: f64 = 5e10;

fn ball(radius: f64) -> Limits {
    Limits { outputs: Vec::new(), radius: Some(radius) }
}

/// The answer, and the share of `multiply_adds` that it took.
fn attempt(model: &Model, domain: &Domain, radius: f64, multiply_adds: f64) -> (bool, f64) {
    let (limits, stop) = (ball(radius), false.into());
    let mut meter = Meter::of(Allowance { multiply_adds, parallel: false }, &stop);
    let allowed = meter.left();
    (prove(model, (domain, &limits), &[], &mut meter) == Some(0), meter.spent() / allowed)
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn a_limit_that_a_trajectory_passes_is_never_proven_and_the_allowance_is_kept(
        model in any_use(3, &[0.2, 0.5, 1.0]),
        inputs in any_inputs(),
        multiply_adds in select(&[1e3, 1e7, 1e9][..]),
    ) {
        let domain = problem(&model, inputs, 0.1, 0.0).domain;
        let reached = sampled_outputs(&model, &domain).map(|y| norm(&y)).fold(0.0, f64::max);
        prop_assert!(!attempt(&model, &domain, reached.next_down(), multiply_adds).0);
        prop_assert!(attempt(&model, &domain, 1.05 * reached, multiply_adds).1 <= 1.0);
    }

    /// No search takes part, so none can hide a false bound by finding the violation first.
    #[test]
    fn the_enclosure_of_later_steps_holds_at_each_of_them(
        model in any_network(3, &[0.2, 0.5, 1.0]),
        inputs in any_inputs(),
        initial in select(&[0.5, 2.5][..]),
        first in select(&[1, 2, 5, 16, 70][..]),
    ) {
        let (domain, stop) = (problem(&model, inputs, initial, 0.0).domain, false.into());
        let (circuit, region) = (&Circuit::new(&model), &Region::new(&model, &domain));
        let meter = || Meter::new(0.02.try_into().unwrap(), &stop);
        let always = Enclosure::by_intervals(circuit, region, &mut meter());
        let Some((region, mut later)) = always.later_steps(first, circuit, region) else {
            return Ok(());
        };
        let solvers = &Solvers::default();
        later.tighten(Tightener { circuit, region: &region, solvers }, &mut meter());
        let ranges = later.outputs(circuit);
        let late = |seed| outputs(&model, &sample(&model, &domain, seed, 100)).split_off(first);
        for y in (0..40).flat_map(late).filter(|y| norm(y).is_finite()) {
            prop_assert!(y.iter().zip(&ranges).all(|(&y, range)| range.contains(y)));
        }
    }
}

fn first_safe_step(model: &Model, domain: &Domain, radius: f64, later: &[u32]) -> Option<u32> {
    let allowance = Allowance { multiply_adds: 0.1 * AMPLE, parallel: false };
    safe_from(model, (domain, &ball(radius)), later, allowance, &false.into())
}

#[test]
fn a_start_that_fades_is_proven_safe_from_the_very_step_that_it_is() {
    let model = Model::new(filter(0.8, Activation::Linear)).unwrap();
    let domain = problem(&model, UNIT, 25.0, 0.0).domain;
    // With `xi+ = 0.8 xi + u`, the greatest output falls towards 5.
    let greatest = |step: u32| 5.0 + 20.0 * 0.8_f64.powi(step as i32 + 1);
    let later = [1, 2, 3, 7, 8, 9];
    for (step, next) in [(1, 2), (3, 7), (8, 9)] {
        let at = |radius| first_safe_step(&model, &domain, radius, &later);
        assert_eq!(
            [at(1.001 * greatest(step)), at(0.999 * greatest(step))],
            [step, next].map(Some)
        );
    }
    assert_eq!(first_safe_step(&model, &domain, 4.99, &later), None);
}

#[test]
fn the_work_follows_the_distance_from_the_limit() {
    let model = small_model(3);
    let problem = problem(&model, UNIT, 0.1, 0.05);
    let Bracket { found, proven, interval_radius, .. } = solve(&model, &problem);
    let at = |radius| attempt(&model, &problem.domain, radius, AMPLE);
    let (far, near, beyond) = (at(interval_radius), at(proven.radius), at(0.9 * found.radius));
    assert_eq!([far.0, near.0, beyond.0], [true, true, false]);
    assert!(far.1 < 1e-3 && near.1 > far.1 && beyond.1 < 1e-2, "{far:?} {near:?} {beyond:?}");
}

#[test]
fn bounds_that_stay_far_off_are_given_up() {
    let (layers, head) = (vec![(5, GateActivation::Sigmoid)], vec![(1, Activation::Linear)]);
    let model = Shape { inputs: 1, layers, head, strictly_proper: false, weight: 1.3 }.model(1);
    let problem = problem(&model, UNIT, 0.1, 0.05);
    let Bracket { found, proven, .. } = solve(&model, &problem);
    assert!(proven.radius > 2.0 * found.radius);
    let (safe, share) = attempt(&model, &problem.domain, 1.1 * found.radius, AMPLE);
    assert!(!safe && share < 0.3, "{share}");
}

#[test]
fn a_state_with_no_bound_is_never_safe_and_is_soon_given_up() {
    let mut parts = filter(1.5, Activation::Relu);
    parts.output_activation = Activation::Tanh;
    let model = Model::new(parts).unwrap();
    let (safe, share) = attempt(&model, &problem(&model, UNIT, 0.1, 0.0).domain, 2.0, AMPLE);
    assert!(!safe && share < 0.1, "{share}");
}

#[test]
fn once_stopped_it_proves_nothing() {
    let model = small_model(3);
    let (domain, limits) = (problem(&model, UNIT, 0.1, 0.0).domain, ball(100.0));
    let allowance = Allowance { multiply_adds: AMPLE, parallel: true };
    let proves = |stop: bool| safe_from(&model, (&domain, &limits), &[], allowance, &stop.into());
    assert_eq!([proves(false), proves(true)], [Some(0), None]);
}
