//! ONNX and Keras files through the commands.

use crate::support::{Sandbox, assert_close, column, number, repository};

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

#[test]
fn a_stream_that_is_longer_than_its_file_allows_says_so() {
    let sandbox = with_fixtures();
    let verify = "verify fixtures/keras3/skip.keras --epsilon 0.2";
    let (text, warnings) = sandbox.run(verify, 0);
    assert!(text.contains("fixes 6 steps") && warnings.contains("--horizon 6 --initial 0"));
    let (text, warnings) = sandbox.run(&format!("{verify} --horizon 6 --initial 0"), 0);
    assert!(!(text + &warnings).contains("fixes"));
}

/// For `u` from -1 to 3 the network is `1 + 5 x` above `x = 0` and `1 - 3 x` below, where
/// `x = (u - 1) / 2`. So it ranges from 1 to 6.
#[test]
fn a_feed_forward_network_is_checked_verified_bracketed_and_stored() {
    let sandbox = Sandbox::new();
    sandbox.copy(repository("formats/tests/fixtures/version_3.json"), "net.json");
    assert!(sandbox.run("check net.json", 0).0.contains("feed-forward"));
    sandbox.run("verify net.json --epsilon 0.1 --safe y=0.9:6.1 --out net.h5", 0);
    sandbox.run("audit net.h5 --full", 0);
    sandbox.run("report net.h5 --out net.html", 0);
    sandbox.run("verify net.json --epsilon 0.1 --safe y=:5.9 --witness worst.csv", 1);
    let replayed = column(&sandbox.run("simulate net.json worst.csv", 0).0, "y");
    assert!(replayed.iter().any(|&y| y > 5.9) && replayed.iter().all(|y| (1.0..=6.0).contains(y)));
    let bracket = sandbox.json("bracket net.json --scenarios 64 --budget 0.1", 0);
    assert_close(number(&bracket["found"]), 6.0, 1e-9);
    assert_close(number(&bracket["proven"]), 6.0, 1e-2);
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn the_files_that_probe_the_readers_agree_with_their_runs_or_are_refused_by_name() {
    let sandbox = Sandbox::for_corpus();
    for name in [
        "elu_alpha.pt",
        "frozen_cell.h5",
        "last_slice.keras",
        "leaky_layer.keras",
        "one_step_gru.keras",
        "wide_clip.onnx",
    ] {
        let run = format!("corpus/misread/{}.csv", name.split('.').next().unwrap());
        sandbox.run(&format!("export corpus/misread/{name} --out m.onnx"), 0);
        sandbox.run(&format!("import m.onnx --check {run} --tolerance 1e-6 --out m.json"), 0);
    }
    for (name, cause) in [
        ("squared.pt", "square"),
        ("elu_cell.onnx", "activation_alpha=[0.5]"),
        ("leaky_rnn.onnx", "LeakyRelu"),
    ] {
        sandbox.refuses(&format!("check corpus/misread/{name}"), cause);
    }
    let named = sandbox.json("import corpus/misread/head_named_loss.pt --out m.json", 0);
    assert_eq!(named["outputs"].as_array().unwrap().len(), 1);
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn the_controllers_of_the_corpus_give_their_recorded_commands() {
    let sandbox = Sandbox::for_corpus();
    for (name, inputs, outputs) in
        [("pendulum", "angle,speed", "torque"), ("docking", "x,y,vx,vy", "fx,fy")]
    {
        let labels = format!("--inputs {inputs} --outputs {outputs} --out m.json");
        let check = format!("--check corpus/systems/{name}.csv --tolerance 1e-6");
        sandbox.run(&format!("import corpus/systems/{name}.onnx {labels} {check}"), 0);
    }
    // These are the first rows of their runs.
    for (name, table, expected) in [
        ("acc", "u1,u2,u3,u4,u5\n30,1.4,30.0571602760,95.5847329139,2.1044278819", -0.343577768),
        (
            "tora",
            "u1,u2,u3,u4\n0.680500292375,-0.619205921026,-0.348467443896,0.528580138009",
            10.118374867,
        ),
    ] {
        sandbox.write("u.csv", format!("{table}\n"));
        let (table, _) = sandbox.run(&format!("simulate corpus/systems/{name}.onnx u.csv"), 0);
        assert_close(column(&table, "y1")[0], expected, 1e-6);
    }
}
