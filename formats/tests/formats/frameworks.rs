//! Files that the real frameworks saved, against the outputs that they computed.

use std::io::{Cursor, Write};

use lstmcert_engine::model::{Activation, Usage, Wiring};
use lstmcert_engine::setting::spell;
use lstmcert_formats::{ErrorKind, ReadOptions, model_from_json, model_to_json, read_model};

use crate::support::{Case, agree, cases, fixture, probe};

/// The fixtures name a setting as the command does.
fn with_flags(message: &str) -> String {
    spell(message, |mention| format!("--{} ", mention.setting.name().replace('_', "-"))).into()
}

fn check_folder(folder: &str) {
    let failure = |(name, case): (String, Case)| {
        let mut options = ReadOptions::default();
        let activation = |name: &String| Activation::from_name(name).unwrap();
        options.head_activations = case.head.map(|names| names.iter().map(activation).collect());
        options.weights = case.weights;
        match (options.read(&fixture(folder).join(&name)), case.refusal) {
            (Ok(model), None) => {
                let found = probe(&model_from_json(&model_to_json(&model)).unwrap());
                let last = &found[found.len().saturating_sub(case.outputs.len())..];
                (!agree(last, &case.outputs))
                    .then(|| format!("{name} gives {last:?}, not {:?}", case.outputs))
            }
            (Err(error), Some(cause)) if with_flags(error.problem()).contains(&cause) => None,
            (Err(error), _) => Some(error.to_string()),
            (Ok(_), Some(cause)) => Some(format!("{name} was not refused for {cause}")),
        }
    };
    // A case with a plan is read without a run only to be refused.
    let needs_no_run = |(_, case): &(String, Case)| case.plan.is_none() || case.refusal.is_some();
    let failures: Vec<String> =
        cases(folder).into_iter().filter(needs_no_run).filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn pytorch_files_are_read_exactly_or_refused_by_name() {
    check_folder("pytorch");
}

#[test]
fn constants_in_modules_and_code_are_read_exactly_or_refused_by_name() {
    check_folder("constants");
}

#[test]
fn real_time_files_are_read_exactly_or_refused_by_name() {
    check_folder("realtime");
}

#[test]
fn only_a_file_that_describes_its_network_has_a_known_wiring() {
    let wiring = |name| read_model(&fixture(name)).unwrap().wiring;
    let alone =
        ["pytorch/legacy.pt", "pytorch/whole.pt", "pytorch/traced.pt", "realtime/bare.json"];
    assert_eq!(alone.map(wiring), [Wiring::Assumed; 4]);
    let described = ["realtime/layers.json", "realtime/skip.json", "realtime/lstm.nam"];
    assert_eq!(described.map(wiring), [Wiring::File; 3]);

    let amplifier = read_model(&fixture("realtime/lstm.nam")).unwrap();
    assert_eq!((amplifier.usage, amplifier.sample_time), (Usage::Stream, Some(1.0 / 48000.0)));
}

#[test]
fn an_assumed_lstm_is_still_version_1() {
    let text = model_to_json(&read_model(&fixture("pytorch/legacy.pt")).unwrap());
    assert!(text.contains("\"version\": 1"));
    assert_eq!(model_from_json(&text).unwrap().wiring, Wiring::Assumed);
}

#[test]
fn weights_of_16_bits_are_named_in_an_assumption() {
    for (name, element) in [("half.safetensors", " float16"), ("bfloat.pt", " bfloat16")] {
        let model = read_model(&fixture("pytorch").join(name)).unwrap();
        assert!(model.assumptions[1].contains(element), "{name}");
    }
}

#[test]
fn a_layer_that_is_not_modelled_is_never_offered_to_be_dropped() {
    for name in ["convolution", "heads", "attention", "layer_norm"] {
        let error = read_model(&fixture(&format!("pytorch/{name}.safetensors"))).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unsupported);
        assert!(!error.problem().contains("‹w"), "{error}");
    }
}

fn archive_of(name: &str) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(b"pt2").unwrap();
    archive.finish().unwrap().into_inner()
}

#[test]
fn other_formats_are_named_with_the_way_out() {
    for (bytes, cause, way_out) in [
        (&b"\x08\x01\x12\xa6\x80\x10\x0a"[..], "SavedModel", "tf2onnx"),
        (&archive_of("net/saved_model.pb"), "SavedModel", "tf2onnx"),
        (b"\x1c\0\0\0TFL3\x14\0", "TensorFlow Lite", "model.save"),
        (b"MATLAB 5.0 MAT-file, Platform: PCWIN64", "MATLAB", "save it again"),
        (b"MATLAB 7.3 MAT-file", "MATLAB", "save it again"),
        (&archive_of("net/archive_format"), "torch.export", "state_dict()"),
        (br#"{"class_name": "Sequential", "config": {}}"#, "without their weights", "model.save"),
        (b"\n<!DOCTYPE html>\n1", "web page", "raw file"),
        (br#"{"in_shape": [null, 1], "layers": [{"#, "truncated", "again"),
    ] {
        let error = ReadOptions::default().parse(bytes, "net".as_ref()).unwrap_err();
        assert!(error.problem().contains(cause) && error.problem().contains(way_out), "{error}");
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("saved_model.pb"), "").unwrap();
    assert!(read_model(folder.path()).unwrap_err().problem().contains("SavedModel"));
}
