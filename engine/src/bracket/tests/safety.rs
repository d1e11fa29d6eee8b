//! The proof that stops as soon as some limits are shown safe.

use super::networks::filter;
use super::*;
use crate::bracket::safety::prove;

/// About a second of one core.
const AMPLE: f64 = 5e10;

/// The answer, and the share of `multiply_adds` that it took.
fn attempt(model: &Model, domain: &Domain, radius: f64, multiply_adds: f64) -> (bool, f64) {
    let (limits, stop) = (Limits { outputs: Vec::new(), radius: Some(radius) }, false.into());
    let mut meter = Meter::of(Allowance { multiply_adds, parallel: false }, &stop);
    let allowed = meter.left();
    (prove(model, domain, &limits, &mut meter), meter.spent() / allowed)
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
    let Problem { domain, mut limits, .. } = problem(&model, UNIT, 0.1, 0.0);
    limits.radius = Some(100.0);
    let allowance = Allowance { multiply_adds: AMPLE, parallel: true };
    let proves = |stop: bool| proves_safe(&model, &domain, &limits, allowance, &stop.into());
    assert_eq!([proves(false), proves(true)], [true, false]);
}
