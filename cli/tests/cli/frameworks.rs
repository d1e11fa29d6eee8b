//! ONNX and Keras files through the commands.

use crate::support::{Sandbox, assert_close, column, repository};

fn with_fixtures() -> Sandbox {
    let sandbox = Sandbox::new();
    let fixtures = repository("formats/tests/fixtures");
    std::os::unix::fs::symlink(fixtures, sandbox.path("fixtures")).unwrap();
    sandbox
}

#[test]
fn a_model_is_exported_as_it_is_run() {
    let sandbox = with_fixtures();
    let export = |model: &str| sandbox.run(&format!("export {model} --out out.onnx"), 0).0;
    assert!(
        export("fixtures/keras3/stacked.keras").contains("u[batch, 6, (u1, u2)] to y[batch, (y1")
    );
    assert!(export("fixtures/keras3/stacked.keras --window 0").contains("to y[batch, time, (y1"));
    export("ph.json --window 20");
    assert_eq!(sandbox.json("export out.onnx --out again.onnx", 0)["window"], 20);
}

#[test]
fn what_a_file_leaves_open_is_a_warning() {
    let sandbox = with_fixtures();
    for (name, words) in
        [("keras3/mixed_bfloat16.keras", "bfloat16"), ("onnx/gru.onnx", "--window")]
    {
        let (_, warnings) = sandbox.run(&format!("export fixtures/{name} --out out.onnx"), 0);
        assert!(warnings.contains(words), "{warnings}");
    }
}

#[test]
fn keras_weights_alone_are_wired_by_a_recorded_run() {
    let sandbox = with_fixtures();
    for (version, name) in [("keras2", "alone.h5"), ("keras3", "alone.weights.h5")] {
        let folder = format!("fixtures/{version}");
        sandbox.run(&format!("import {folder}/{name} --check {folder}/alone.csv --out m.json"), 0);
        assert!(sandbox.read("m.json").contains("relu"));
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn the_graphs_of_the_corpus_reproduce_their_recorded_runs() {
    let sandbox = Sandbox::for_corpus();
    let files = std::fs::read_dir(sandbox.path("corpus/wirings")).unwrap();
    let names = files.map(|file| file.unwrap().file_name().into_string().unwrap());
    let stem = |name: String| Some(format!("wirings/{}", name.strip_suffix(".onnx")?));
    let mut cases: Vec<_> = names.filter_map(stem).map(|it| (format!("{it}.onnx"), it)).collect();
    cases.push(("refuse/traffic_gru.h5".into(), "public/traffic_gru".into()));
    assert!(cases.len() > 10);
    for (model, run) in cases {
        let check = format!("--check corpus/{run}.csv --tolerance 1e-5");
        sandbox.run(&format!("import corpus/{model} {check} --out m.json"), 0);
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn the_windowed_models_of_the_corpus_have_their_windows() {
    let sandbox = Sandbox::for_corpus();
    for (name, window) in [
        ("faults/window_edge.onnx", 30),
        ("models/aircraft_lstm.keras", 30),
        ("models/aircraft_lstm.onnx", 30),
        ("models/griffo_rul_lstm.h5", 50),
        ("refuse/traffic_gru.h5", 12),
    ] {
        assert_eq!(
            sandbox.json(&format!("export corpus/{name} --out m.onnx"), 0)["window"],
            window
        );
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn a_controller_that_is_a_loop_integrates_its_input() {
    let sandbox = Sandbox::for_corpus();
    sandbox.write("u.csv", "u1\n1\n1\n0\n");
    let (table, _) = sandbox.run("simulate corpus/refuse/smartint_PI_stateful.onnx u.csv", 0);
    // The graph's weights give 30 times the input, and 0.1875 times the sum of those before.
    for (found, expected) in column(&table, "y1").into_iter().zip([30.0, 30.1875, 0.375]) {
        assert_close(found, expected, 1e-12);
    }
}
