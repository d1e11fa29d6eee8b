//! Files that the real frameworks saved, against the outputs that they computed.

use lstmcert_engine::model::Activation;
use lstmcert_formats::ReadOptions;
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
