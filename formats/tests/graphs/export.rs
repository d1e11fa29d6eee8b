//! What an exported model keeps of all that is known about it.

use lstmcert_engine::Model;
use lstmcert_engine::model::{Parts, Usage, Wiring};
use lstmcert_formats::{model_to_onnx, read_model};

use crate::support::{agree, fixture, parse, probe};

fn edited(name: &str, edit: impl FnOnce(&mut Parts)) -> Model {
    let mut parts = read_model(&fixture(name)).unwrap().into_parts();
    edit(&mut parts);
    Model::new(parts).unwrap()
}

#[track_caller]
fn assert_reads_back(model: &Model) {
    let back = parse(&model_to_onnx(model).unwrap()).unwrap();
    assert!(agree(&probe(&back), &probe(model)));
    let labels = |model: &Model| {
        let timing = (model.strictly_proper, model.sample_time, model.window, model.usage);
        (model.inputs[0].name.clone(), timing, model.wiring, model.assumptions.clone())
    };
    assert_eq!(labels(&back), labels(model));
}

#[test]
fn a_version_1_model_reads_back() {
    assert_reads_back(&read_model(&fixture("version_1.json")).unwrap());
}

#[test]
fn each_usage_and_timing_reads_back_with_any_start_state() {
    let windows = [0, 1, 4].map(Usage::of_window);
    for usage in [Usage::Unstated, Usage::LastStep].into_iter().chain(windows) {
        for name in ["onnx/learned.onnx", "onnx/gru.onnx"] {
            for strictly_proper in [false, true] {
                assert_reads_back(&edited(name, |parts| {
                    parts.usage = usage;
                    parts.strictly_proper = strictly_proper;
                }));
            }
        }
    }
}

#[test]
fn the_wiring_reads_back() {
    for wiring in [Wiring::File, Wiring::Confirmed, Wiring::Assumed] {
        assert_reads_back(&edited("onnx/joined.onnx", |parts| parts.wiring = wiring));
    }
}

#[test]
fn a_window_in_the_labels_of_version_1_is_streamed_with_a_doubt() {
    let model = edited("onnx/opset9.onnx", |parts| {
        parts.usage = Usage::Unstated;
        parts.window = Some(6);
        parts.assumptions.push("The file holds only weights. They are taken as a chain.".into());
    });
    // Version 1 had neither of these keys, and a reader ignores those that it does not know.
    let mut bytes = model_to_onnx(&model).unwrap();
    for key in [&b"\"usage\""[..], b"\"wiring\""] {
        let at = bytes.windows(key.len()).position(|found| found == key).unwrap();
        bytes[at + 1] = b'_';
    }
    let old = parse(&bytes).unwrap();
    assert_eq!((old.usage, old.window, old.wiring), (Usage::Unstated, Some(6), Wiring::Assumed));
    assert!(old.window_doubt().unwrap().contains("‹window›=6"));
}
