use serde_json::Value;

use crate::support::{Sandbox, assert_close, column, number};

fn certificate(sandbox: &Sandbox, arguments: &str, code: i32) -> Value {
    sandbox.json(&format!("verify ph.json {arguments}"), code)["certificates"][0].take()
}

/// The pH of the witness `w.csv`, simulated anew.
fn replayed(sandbox: &Sandbox, arguments: &str) -> Vec<f64> {
    column(&sandbox.run(&format!("simulate ph.json w.csv {arguments}"), 0).0, "pH")
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn a_robots_actuator_network_is_safe_within_its_torque_limit() {
    let sandbox = Sandbox::for_corpus();
    let command = "verify corpus/models/anydrive.json --safe torque=-80:80 --out anydrive.h5";
    let found = &sandbox.json(command, 0)["certificates"][0];
    assert_eq!((&found["verdict"], &found["scenarios"]), (&"safe".into(), &1375.into()));
    // A gradient search finds nothing above 3.33.
    assert!(
        (3.0..3.4).contains(&number(&found["radius"])) && number(&found["rounding"]) < 1e-4,
        "{found}"
    );
    sandbox.run("audit anydrive.h5 --full", 0);
}

#[test]
fn the_witness_gives_the_radius_again() {
    let sandbox = Sandbox::new();
    let output =
        serde_json::from_str::<Value>(&sandbox.read("ph.json")).unwrap()["outputs"][0].take();
    for (initial, state) in [("0", ""), ("0.5", "--state w.csv")] {
        let found = certificate(
            &sandbox,
            &format!("--initial {initial} --amplitude 0.2 --discard 2 --witness w.csv"),
            0,
        );
        let sizes: Vec<_> = replayed(&sandbox, state)
            .iter()
            .map(|ph| (ph - number(&output["center"])).abs() / number(&output["scale"]))
            .collect();
        assert_close(sizes.iter().copied().fold(0.0, f64::max), number(&found["radius"]), 1e-12);
        assert_close(
            sizes[number(&found["witness"]["step"]) as usize],
            number(&found["radius"]),
            1e-12,
        );
    }
}

#[test]
fn an_unsafe_verdict_has_a_witness_that_leaves_the_limits() {
    let sandbox = Sandbox::new();
    // The radius is set by the upper side, which is not the one violated.
    let found = certificate(&sandbox, "--safe pH=6.1: --initial 0 --witness w.csv", 1);
    assert_eq!(found["verdict"], "unsafe");
    let share = number(&found["violations"]) / 1375.0;
    assert!(
        number(&found["violation_probability"][0]) < share
            && share < number(&found["violation_probability"][1])
    );
    assert_close(
        replayed(&sandbox, "")[number(&found["witness"]["step"]) as usize],
        number(&found["range"][0]["low"]),
        1e-12,
    );
}

#[test]
fn the_reported_range_is_just_safe() {
    let sandbox = Sandbox::new();
    let range = certificate(&sandbox, "", 0)["range"][0].take();
    let (low, high) = (number(&range["low"]), number(&range["high"]));
    certificate(&sandbox, &format!("--safe pH={low}:{high}"), 0);
    assert_eq!(
        certificate(&sandbox, &format!("--safe pH={low}:{}", high - 1e-12), 1)["violations"],
        1
    );
}

#[test]
fn screening_gives_the_numbers_of_f64_on_any_threads() {
    let sandbox = Sandbox::new();
    let expected = certificate(&sandbox, "--horizon 300 --scenarios 1001", 0);
    assert_eq!(
        certificate(&sandbox, "--horizon 300 --scenarios 1001 --simd scalar --threads 3", 0),
        expected
    );
    let double = certificate(&sandbox, "--horizon 300 --scenarios 1001 --precision f64", 0);
    for key in ["radius", "range", "witness"] {
        assert_eq!(double[key], expected[key]);
    }
}

#[test]
fn every_input_class_is_stored_and_audited() {
    let sandbox = Sandbox::new();
    sandbox.run("generate ph --samples 500 --out log.csv", 0);
    for (flags, words) in [
        ("--hold 5:9 --range q3=14:15", "5 to 9 steps (MPRS): q3 from 14 to 15"),
        ("--class noise --range q3=14", "uniform white noise: q3 held at 14"),
        ("--class noise --deviation 0.3", "Gaussian"),
        ("--class walk --rate 0.2", "at most 0.2"),
        ("--class multisine --tones 3 --period 10:40", "3 random sines"),
        ("--class recorded --log log.csv", "this log's windows"),
    ] {
        let found = certificate(&sandbox, &format!("{flags} --horizon 100 --out out.h5"), 0);
        assert!(found["assumptions"][0].as_str().unwrap().contains(words), "{found}");
        if flags.contains("recorded") {
            std::fs::remove_file(sandbox.path("log.csv")).unwrap();
        }
        sandbox.run("audit out.h5 --full", 0);
    }
}

#[test]
fn bad_settings_are_refused_with_their_cause() {
    let sandbox = Sandbox::new();
    for (flags, cause) in [
        ("--epsilon 1", "between 0 and 1"),
        ("--beta -0.1", "between 0 and 1"),
        ("--epsilon 0.1,0.2", "sweep"),
        ("--epsilon 0.01 --beta 1e-6 --scenarios 100", "need 1375"),
        ("--hold 9:3", "hold range 9:3 is empty"),
        ("--hold 0:3", "hold range"),
        ("--burn-in 2000", "burn-in"),
        ("--horizon 0", "horizon"),
        ("--amplitude 1e30", "amplitude"),
        ("--safe acid=1:2", "its outputs are: pH"),
        ("--safe pH=9:6", "lower one first"),
        ("--safe pH=1:9 --safe ph=2:8", "twice"),
        ("--range flow=1:2", "its inputs are: q3"),
        ("--rate 0.1", "--class walk"),
        ("--class recorded", "--log"),
        ("--discard 1e7", "at most"),
        ("--reference ph --amplitude 50", "equations hold"),
        (
            if cfg!(target_arch = "x86_64") { "--simd neon" } else { "--simd avx2" },
            "this CPU does not have",
        ),
        ("--epsilon 1e-12 --out missing/out.h5", "does not exist"),
        ("--out ph.json", "is an input"),
    ] {
        sandbox.refuses(&format!("verify ph.json {flags}"), cause);
    }
}

#[test]
fn a_failed_run_leaves_an_existing_file_alone_and_no_litter() {
    let sandbox = Sandbox::new();
    let mut model: Value = serde_json::from_str(&sandbox.read("ph.json")).unwrap();
    let overflowing = serde_json::json!({"weight": [[1e15]], "bias": [0], "activation": "linear"});
    model["head"].as_array_mut().unwrap().extend(vec![overflowing; 30]);
    sandbox.write("overflow.json", model.to_string());
    sandbox.run("verify ph.json --horizon 10 --out out.h5", 0);
    let earlier = std::fs::read(sandbox.path("out.h5")).unwrap();
    sandbox.refuses("verify overflow.json --horizon 10 --out out.h5", "not finite");
    assert_eq!(std::fs::read(sandbox.path("out.h5")).unwrap(), earlier);
    assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 3);
}
