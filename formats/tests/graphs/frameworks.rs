//! Files that the real frameworks saved, against the outputs that they computed.

use std::collections::BTreeMap;

use lstmcert_engine::Model;
use lstmcert_engine::model::{Channel, Usage, Wiring};
use lstmcert_formats::import::{Labels, Network, Run};
use lstmcert_formats::{ReadOptions, model_from_json, model_to_json, model_to_onnx, read_model};
use serde::Deserialize;

use crate::support::{agree, fixture, parse, probe, probe_inputs};

/// A refusal must fit on a few lines of a terminal.
const LONGEST_REFUSAL: usize = 320;

#[derive(Deserialize)]
#[serde(untagged)]
enum Case {
    Read { outputs: Vec<f64>, usage: String, assumes: Option<String> },
    Refused { refusal: String },
}

/// Each file in a folder of fixtures, with what reading it must give.
fn cases(folder: &str) -> impl Iterator<Item = (String, Case)> {
    let record = std::fs::read(fixture(folder).join("expected.json")).unwrap();
    let cases: BTreeMap<String, Case> = serde_json::from_slice(&record).unwrap();
    cases.into_iter().map(move |(name, case)| (format!("{folder}/{name}"), case))
}

fn usage_of(model: &Model) -> String {
    match model.usage {
        Usage::Windows(steps) => format!("window {steps}"),
        Usage::LastStep => "last step".into(),
        Usage::Stream => "stream".into(),
        other => format!("{other:?}"),
    }
}

fn failure((name, case): (String, Case)) -> Option<String> {
    let problem = match (read_model(&fixture(&name)), case) {
        (Ok(model), Case::Read { outputs, usage, assumes }) => {
            let found = probe(&model);
            let last = &found[found.len().saturating_sub(outputs.len())..];
            let as_assumed = match (&model.assumptions[..], &assumes) {
                ([sentence], Some(words)) => sentence.contains(words),
                (sentences, words) => sentences.is_empty() && words.is_none(),
            };
            match () {
                _ if !agree(last, &outputs) => format!("gives {last:?}, not {outputs:?}"),
                _ if usage_of(&model) != usage => format!("is run as {}", usage_of(&model)),
                _ if !as_assumed => format!("assumes {:?}", model.assumptions),
                _ if model.window_doubt().is_some() != (usage == "last step") => {
                    "has doubts".into()
                }
                _ if model.wiring != Wiring::File => "is not wired by its file".into(),
                _ => return None,
            }
        }
        (Ok(_), Case::Refused { refusal }) => format!("was not refused for {refusal}"),
        (Err(error), Case::Refused { refusal })
            if error.problem().contains(&refusal) && error.problem().len() <= LONGEST_REFUSAL =>
        {
            return None;
        }
        (Err(error), _) => error.problem().to_owned(),
    };
    Some(format!("{name}: {problem}"))
}

fn check_folder(folder: &str) {
    let failures: Vec<String> = cases(folder).filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn pytorch_graphs_are_read_exactly_or_refused_by_name() {
    check_folder("onnx");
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
fn settings_that_are_easily_passed_over_are_read_exactly_or_refused_by_name() {
    check_folder("settings");
}

#[test]
fn only_a_recorded_run_vouches_for_a_setting_that_is_not_understood() {
    let network = Network::open(&fixture("settings/unknown.keras"), &ReadOptions::default());
    let (network, labels) = (network.unwrap(), Labels::default());
    let same = cases("settings").find(|(name, _)| name == "settings/activations.keras");
    let Some((_, Case::Read { outputs, .. })) = same else { panic!("the case is missing") };
    let check = |gain: f64| {
        let row = |row: &[f64]| row.iter().map(|y| gain * y).collect();
        let run = Run::new(probe_inputs(2), outputs.chunks(3).map(row).collect());
        network.check(&labels, &[run], 1e-4).unwrap()
    };
    let confirmed = check(1.0);
    assert!(confirmed.agrees() && !check(0.5).agrees());
    assert_eq!(confirmed.model.wiring, Wiring::Confirmed);
    assert!(confirmed.model.assumptions[0].contains("zoneout=0.5"));
}

#[test]
fn a_stream_keeps_the_length_that_its_file_fixes_in_both_formats() {
    let model = read_model(&fixture("keras3/skip.keras")).unwrap();
    let stored = model_from_json(&model_to_json(&model)).unwrap();
    let exported = parse(&model_to_onnx(&model).unwrap()).unwrap();
    for model in [model, stored, exported] {
        assert_eq!((model.usage, model.window), (Usage::Stream, Some(6)));
    }
}

#[test]
fn every_model_that_is_read_exports_and_reads_back() {
    let folders = ["onnx", "keras2", "keras3", "settings"].into_iter().flat_map(cases);
    for (name, _) in folders.filter(|(_, case)| matches!(case, Case::Read { .. })) {
        let model = read_model(&fixture(&name)).unwrap();
        let back = parse(&model_to_onnx(&model).unwrap());
        let back = back.unwrap_or_else(|error| panic!("{name}: {error}"));
        assert!(agree(&probe(&back), &probe(&model)), "{name}");
        assert_eq!((back.usage, &back.assumptions), (model.usage, &model.assumptions), "{name}");
    }
}

#[test]
fn scaling_in_a_graph_becomes_the_channels() {
    let model = read_model(&fixture("onnx/scaled.onnx")).unwrap();
    assert_eq!(model.inputs, [Channel::new("u1", 0.5, 2.0), Channel::new("u2", -1.0, 0.25)]);
    assert_eq!(model.outputs, [Channel::new("y1", 7.0, 2.0), Channel::new("y2", 7.0, 0.25)]);
}

#[test]
fn the_bounds_of_a_clipped_output_are_not_its_scaling() {
    let model = read_model(&fixture("onnx/mixed.onnx")).unwrap();
    assert_eq!(model.outputs, [Channel::new("y1", 0.0, 1.0), Channel::new("y2", 0.0, 1.0)]);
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
