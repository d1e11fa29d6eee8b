//! Screening in `f32`, giving it up, and overflows.

use super::*;

fn chaotic_model() -> Model {
    let (layers, head) = (vec![(24, GateActivation::Sigmoid)], vec![(1, Activation::Linear)]);
    Shape { inputs: 1, layers, head, strictly_proper: false, weight: 6.0 }.model(0)
}

#[test]
fn a_limit_within_f32_rounding_of_the_radius_gets_the_f64_verdict() {
    let (model, settings) = (small_model(4), settings(&[500], 0));
    let radius = certify(&model, &settings).radius;
    for (limit, safe) in [(radius, true), (radius.next_down(), false)] {
        let certificate =
            certify(&model, &Settings { safe_radius: Some(limit), ..settings.clone() });
        assert_eq!(
            (certificate.safety.unwrap().safe, certificate.arithmetic),
            (safe, Arithmetic::RedoneForVerdict)
        );
    }
}

#[test]
fn a_chaotic_model_is_redone_in_f64_and_still_passes_its_audit() {
    let mut settings = settings(&[100], 0);
    settings.excitation.horizon = 1500;
    settings.safe_radius = Some(1.0);
    let results = study(&chaotic_model(), &settings).run().unwrap();
    let (case, certificate) = results.certificates().next().unwrap();
    assert_eq!(certificate.arithmetic, Arithmetic::RedoneForGap);
    assert_eq!(
        certificate.radius,
        certify(&chaotic_model(), &Settings { always_f64: true, ..settings.clone() }).radius
    );
    assert!(case.warnings(certificate)[0].contains("chaotic"));
    assert_eq!(results.audit().unwrap(), []);
}

/// In each of these models `f32` takes one scenario down another path, and so misses the radius or
/// an end of the range by 1% or more. No replayed scenario is off by even 1e-4 of the radius.
#[test]
fn a_model_that_magnifies_rounding_only_now_and_then_is_redone_in_f64() {
    let (layers, head) = (vec![(8, GateActivation::Sigmoid)], vec![(1, Activation::Linear)]);
    let shape = Shape { inputs: 1, layers, head, strictly_proper: false, weight: 3.5 };
    let mut settings = Settings::default();
    settings.excitation.horizon = 500;
    for seed in [498, 945, 2101, 6903, 8956] {
        let model = shape.model(seed);
        let found = certify(&model, &settings);
        let exact = certify(&model, &Settings { always_f64: true, ..settings.clone() });
        assert_eq!((found.radius, found.range), (exact.radius, exact.range), "model {seed}");
    }
}

#[test]
fn an_overflow_is_redone_in_f64_or_is_an_error() {
    let overflowing = |depth| {
        let (layers, head) =
            (vec![(2, GateActivation::Sigmoid)], vec![(1, Activation::Linear); depth]);
        let shape = |weight| Shape {
            inputs: 1,
            layers: layers.clone(),
            head: head.clone(),
            strictly_proper: false,
            weight,
        };
        // Such weights in the cells would show that f32 is of no use before it could overflow.
        let mut parts = shape(1.0).model(0).into_parts();
        parts.head = shape(1e14).model(0).into_parts().head;
        study(&Model::new(parts).unwrap(), &settings(&[50], 0)).run().unwrap()
    };
    assert_eq!(only_run(&overflowing(4)).certificates[0].arithmetic, Arithmetic::RedoneForOverflow);
    let failed = overflowing(40);
    assert_eq!(failed.cases().len(), 0);
    assert!(failed.study().failures()[0].error.contains("not finite"));
}

#[test]
fn the_first_scenarios_spare_a_chaotic_model_its_screening() {
    let mut settings = settings(&[600, 40], 0);
    settings.excitation.horizon = 600;
    let simulated = |settings: &Settings| {
        let (study, mut progress, mut count) =
            (study(&chaotic_model(), settings), [Progress::default()], 0);
        let tally = |update: Update<'_>| {
            count += update.peaks.len();
            Ok::<_, Error>(())
        };
        Runner::default().advance(&study, &mut progress, tally).unwrap();
        (only_run(&Results::from_progress(study, progress.to_vec()).unwrap()), count)
    };
    let (run, count) = simulated(&settings);
    assert_eq!(count, 600);
    assert_eq!(
        simulated(&Settings { as_version_1: true, ..settings.clone() }),
        (run.clone(), 1200)
    );
    assert_eq!(sharded(&study(&chaotic_model(), &settings), 2), run);
}

#[test]
fn f32_alone_is_never_redone_and_warns_of_a_sensitive_model() {
    let mut settings = Settings { always_f32: true, ..settings(&[100], 0) };
    settings.excitation.horizon = 1500;
    for (model, is_sensitive) in [(chaotic_model(), true), (small_model(1), false)] {
        let results = study(&model, &settings).run().unwrap();
        let (_, certificate) = results.certificates().next().unwrap();
        assert_eq!(certificate.arithmetic, Arithmetic::Single);
        assert_eq!(certificate.warning().is_some(), is_sensitive);
        assert!(certificate.arithmetic_assumption().unwrap().contains("f32 rounding"));
        assert_eq!(results.audit().unwrap(), []);
    }
    let single = certify(&small_model(1), &settings);
    let double = certify(&small_model(1), &Settings { always_f32: false, ..settings });
    assert!(single.radius != double.radius && (single.radius - double.radius).abs() < 1e-5);
}

#[test]
fn a_cell_that_grows_without_bound_is_a_finding_with_a_witness() {
    // A scenario stays at zero if its only level is negative, and otherwise doubles at each step.
    let model = one_cell(Activation::Relu, 2.0, 1.0);
    let mut settings = settings(&[600], 0);
    settings.excitation.class = InputClass::Mprs { hold: [2000, 2000] };
    settings.excitation.horizon = 1200;
    settings.excitation.initial = 0.0;
    for safe_radius in [None, Some(1.0)] {
        let results = study(&model, &Settings { safe_radius, ..settings.clone() }).run().unwrap();
        let (case, found) = results.certificates().next().unwrap();
        let rises = |&index: &u64| case.scenarios.inputs(index).next().unwrap()[0] > 0.0;
        let rising: Vec<u64> = (0..600).filter(rises).collect();
        assert_eq!((found.radius, found.range[0].high), (f64::INFINITY, f64::INFINITY));
        assert_eq!((found.witness().scenario, found.passes()), (rising[0], false));
        assert_eq!(found.safety.map(|it| it.violations), safe_radius.map(|_| rising.len() as u64));
        assert_eq!(case.run.histogram.iter().map(|bin| bin.count).sum::<u64>(), 600);
        assert!(!format!("{:?}", case.run).contains("NaN"));
        let outputs = case.witness_run(found).unwrap().unwrap().outputs;
        assert!((1e300..f64::INFINITY).contains(&outputs.last().unwrap()[0]));
        assert_eq!(results.audit().unwrap(), []);
    }
}
