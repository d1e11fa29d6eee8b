//! Files that the real frameworks saved, against the outputs that they computed.

use lstmcert_engine::Model;
use lstmcert_engine::model::{Activation, Channel};
use lstmcert_formats::{ReadOptions, model_to_onnx, read_model};
use serde::Deserialize;

use crate::support::{agree, fixture, probe};

#[derive(Deserialize)]
struct Case {
    #[serde(default)]
    outputs: Vec<f64>,
    refusal: Option<String>,
    head: Option<Vec<String>>,
    weights: Option<String>,
}

fn check_folder(folder: &str) {
    let record = std::fs::read(fixture(folder).join("expected.json")).unwrap();
    let cases: std::collections::BTreeMap<String, Case> = serde_json::from_slice(&record).unwrap();
    let failure = |(name, case): (String, Case)| {
        let mut options = ReadOptions::default();
        let activation = |name: &String| Activation::from_name(name).unwrap();
        options.head_activations = case.head.map(|names| names.iter().map(activation).collect());
        options.weights = case.weights;
        match (options.read(&fixture(folder).join(&name)), case.refusal) {
            (Ok(model), None) => {
                let found = probe(&model);
                let last = &found[found.len().saturating_sub(case.outputs.len())..];
                (!agree(last, &case.outputs))
                    .then(|| format!("{name} gives {last:?}, not {:?}", case.outputs))
            }
            (Err(error), Some(cause)) if error.problem().contains(&cause) => None,
            (Err(error), _) => Some(error.to_string()),
            (Ok(_), Some(cause)) => Some(format!("{name} was not refused for {cause}")),
        }
    };
    let failures: Vec<String> = cases.into_iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn pytorch_files_are_read_exactly_or_refused_by_name() {
    check_folder("pytorch");
}

#[test]
fn keras_2_files_are_read_exactly_or_refused_by_name() {
    check_folder("keras2");
}

#[test]
fn keras_3_files_are_read_exactly_or_refused_by_name() {
    check_folder("keras3");
}

#[test]
fn a_window_is_recorded_only_where_the_file_fixes_one() {
    let window = |name| read_model(&fixture(name)).unwrap().window;
    let fixed = ["pytorch/opset9.onnx", "keras2/stacked.h5", "keras3/stacked.keras"];
    assert_eq!(fixed.map(window), [Some(6); 3]);
    let open = ["pytorch/opset11.onnx", "pytorch/states.onnx", "keras3/hard.keras"];
    assert_eq!(open.map(window), [None; 3]);
}

#[test]
fn scaling_in_a_graph_becomes_the_channels() {
    let model = read_model(&fixture("pytorch/scaled.onnx")).unwrap();
    assert_eq!(model.inputs, [Channel::new("u1", 0.5, 2.0), Channel::new("u2", -1.0, 0.25)]);
    assert_eq!(model.outputs, [Channel::new("y1", 7.0, 2.0), Channel::new("y2", 7.0, 0.25)]);
}

#[test]
fn an_exported_model_reads_back() {
    for name in ["version_1.json", "keras3/hard.keras", "keras2/stacked.h5", "pytorch/legacy.pt"] {
        let model = read_model(&fixture(name)).unwrap();
        let back = ReadOptions::default()
            .parse(&model_to_onnx(&model).unwrap(), "m.onnx".as_ref())
            .unwrap();
        assert!(agree(&probe(&back), &probe(&model)), "{name}");
        let labels = |model: &Model| {
            let timing = (model.strictly_proper, model.sample_time, model.window);
            (model.inputs[0].name.clone(), timing, model.assumptions.clone())
        };
        assert_eq!(labels(&back), labels(&model));
    }
}

#[test]
fn many_threads_read_at_once() {
    let read = || read_model(&fixture("keras3/stacked.keras")).unwrap();
    let alone = read();
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| assert_eq!(read(), alone));
        }
    });
}
