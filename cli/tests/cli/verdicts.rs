//! `--verdict-only`, `--joint`, `--precision f32` and `--reference MODEL`.

use serde_json::{Value, json};

use crate::support::{Sandbox, assert_close, column, number};

/// The document of a sweep with these `flags`, run in two shards. The merge exits with `code`.
fn merged(sandbox: &Sandbox, flags: &str, code: i32) -> Value {
    for shard in 0..2 {
        sandbox.run(&format!("sweep {flags} --shard {shard}/2 --out {shard}.h5"), 0);
    }
    sandbox.json("merge 0.h5 1.h5 --out m.h5", code)
}

#[test]
fn a_verdict_alone_has_no_number_that_it_did_not_earn() {
    let sandbox = Sandbox::new();
    let flags = "ph.json --verdict-only --epsilon 1e-9 --amplitude 0.1,1 --safe pH=3:8.5";
    let whole = sandbox.json(&format!("sweep {flags} --out v.h5 --csv v.csv"), 1);
    let [proven, violated] = [0, 1].map(|at| whole["certificates"][at].as_object().unwrap());
    assert_eq!([&proven["decided_by"], &proven["verdict"]], ["proof", "safe"]);
    assert_eq!([&violated["decided_by"], &violated["verdict"]], ["violation", "unsafe"]);
    for key in ["radius", "range", "violations", "violation_probability", "margin"] {
        assert!(!proven.contains_key(key) && !violated.contains_key(key), "{key}");
    }
    assert!(!sandbox.read("v.csv").contains("inf"));
    sandbox.run("audit v.h5", 0);
    sandbox.run("audit v.h5 --full", 0);
    sandbox.run("report v.h5", 0);
    assert!(sandbox.read("v.html").contains("decided by violation"));

    let resumed = sandbox.json(&format!("sweep {flags} --out v.h5 --resume"), 1);
    for again in [merged(&sandbox, flags, 1), resumed] {
        assert_eq!(again["certificates"], whole["certificates"]);
    }

    sandbox.run("verify ph.json --verdict-only --epsilon 1e-9 --safe pH=3:8.5 --witness w.csv", 1);
    let replayed = column(&sandbox.run("simulate ph.json w.csv --state w.csv", 0).0, "pH");
    assert!(replayed[number(&violated["witness"]["step"]) as usize] > 8.5);
    sandbox.refuses("verify ph.json --verdict-only", "--safe");
    sandbox.refuses(&format!("sweep {flags} --out k.h5 --keep-peaks"), "whole pass");
}

#[test]
fn scenarios_that_a_proof_cuts_short_give_the_verdict_alone() {
    let sandbox = Sandbox::new();
    // `h+ = h / 2 + u`: only a start far from zero can take it beyond 2.
    let model = json!({
        "format": "lstmcert-model", "version": 2, "strictly_proper": false,
        "inputs": [{"name": "u", "center": 0, "scale": 1}],
        "outputs": [{"name": "y", "center": 0, "scale": 1}],
        "layers": [{"kind": "rnn", "activation": "linear", "W_h": [[1]], "U_h": [[0.5]], "b_h": [0]}],
        "head": [],
    });
    sandbox.write("filter.json", model.to_string());
    let flags = "filter.json --verdict-only --scenarios 200000 --horizon 200000 --initial 10 \
                 --safe-radius 5.9999";
    let whole = sandbox.json(&format!("sweep {flags} --out v.h5 --csv v.csv"), 0);
    let found = whole["certificates"][0].as_object().unwrap();
    assert_eq!((&found["decided_by"], &found["proven_from"]), (&json!("scenarios"), &json!(16)));
    for key in ["radius", "range", "margin", "witness"] {
        assert!(!found.contains_key(key), "{key}");
    }
    assert!(sandbox.read("v.csv").trim_end().ends_with(",16,"), "the last column is the error");
    sandbox.run("audit v.h5", 0);
    sandbox.run("audit v.h5 --full", 0);
    sandbox.run("report v.h5", 0);
    assert!(sandbox.read("v.html").contains("keep the limits from step 16 on"));
    assert_eq!(merged(&sandbox, flags, 0)["certificates"], whole["certificates"]);
}

#[test]
fn a_joint_confidence_counts_every_statement() {
    let sandbox = Sandbox::new();
    for (flags, statements) in
        [("", 2.0), ("--safe pH=2:12", 4.0), ("--safe pH=2:12 --reference ph", 6.0)]
    {
        let command = format!("sweep ph.json --horizon 20 --epsilon 0.1 --beta 0.1 {flags}");
        assert_close(
            number(&sandbox.json(&command, 0)["joint_confidence"]),
            1.0 - 0.1 * statements,
            1e-12,
        );
        let joint = sandbox.json(&format!("{command} --joint"), 0);
        assert_close(number(&joint["joint_confidence"]), 0.9, 1e-12);
        assert_close(number(&joint["certificates"][0]["beta"]), 0.1 / statements, 1e-15);
    }
}

#[test]
fn a_certificate_says_what_its_arithmetic_leaves_open() {
    let sandbox = Sandbox::new();
    let assumed = |precision| {
        let command = format!("verify ph.json --horizon 100 --precision {precision} --out p.h5");
        let assumptions = sandbox.json(&command, 0)["certificates"][0]["assumptions"].to_string();
        sandbox.run("audit p.h5 --full", 0);
        ["--precision f64", "under the f32 rounding"].map(|words| assumptions.contains(words))
    };
    assert_eq!(["auto", "f32", "f64"].map(assumed), [[true, false], [false, true], [false, false]]);
}

#[test]
fn a_reference_model_is_compared_in_physical_units_and_stored() {
    let sandbox = Sandbox::new();
    let mut other: serde_json::Value = serde_json::from_str(&sandbox.read("ph.json")).unwrap();
    other["outputs"][0]["center"] = (number(&other["outputs"][0]["center"]) + 0.25).into();
    sandbox.write("other.json", other.to_string());
    let command = "verify ph.json --horizon 100 --initial 0 --reference other.json";
    let found = sandbox.json(&format!("{command} --out r.h5"), 0);
    assert_close(number(&found["certificates"][0]["reference"]["physical_error"][0]), 0.25, 1e-9);

    other["outputs"][0]["name"] = "level".into();
    sandbox.write("other.json", other.to_string());
    sandbox.run("audit r.h5 --full", 0);
    sandbox.refuses(command, "level");
    sandbox.refuses("verify ph.json --reference absent.json", "the plants are: ph");
}

#[test]
fn a_finished_sweep_is_not_resumed_once_its_folder_has_changed() {
    let sandbox = Sandbox::new();
    sandbox.copy(sandbox.path("ph.json"), "models/ph.json");
    let command = "sweep models --horizon 100 --out s.h5 --resume";
    sandbox.run(command, 0);
    sandbox.write("models/broken.json", "{");
    sandbox.refuses(command, "broken.json is new");
}
