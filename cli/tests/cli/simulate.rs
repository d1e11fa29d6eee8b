use lstmcert_engine::reference::{simulate, zero_state};
use lstmcert_engine::scenario::Trajectory;
use lstmcert_formats::{read_model, witness_csv};

use crate::support::{Sandbox, assert_close};

/// The numbers under a CSV's header.
pub(crate) fn rows(csv: &str) -> Vec<Vec<f64>> {
    let row = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    csv.lines().skip(1).map(row).collect()
}

fn files(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(sandbox.path(folder)).unwrap();
    entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

#[test]
fn every_model_of_the_corpus_gives_its_expected_outputs() {
    let Some(sandbox) = Sandbox::with_corpus() else { return };
    for file in files(&sandbox, "corpus/models") {
        let (name, extension) = file.split_once('.').unwrap();
        let command = format!("simulate corpus/models/{file} corpus/probes/{name}.csv");
        let found = rows(&sandbox.run(&command, 0).0);
        let expected = rows(&sandbox.read(&format!("corpus/expected/{name}.csv")));
        let largest =
            expected.iter().flat_map(|row| &row[1..]).fold(0.0, |most, y| y.abs().max(most));
        let tolerance = largest * if extension == "json" { 1e-9 } else { 1e-5 };
        for row in expected {
            let found = &found[row[0] as usize];
            assert_eq!(found.len(), row.len() - 1, "{file}");
            found
                .iter()
                .zip(&row[1..])
                .for_each(|(&y, &expected)| assert_close(y, expected, tolerance));
        }
    }
}

#[test]
fn what_the_corpus_cannot_model_is_refused_by_name() {
    let Some(sandbox) = Sandbox::with_corpus() else { return };
    for (file, cause) in [
        ("bidirectional.safetensors", "bidirectional LSTM"),
        ("anydrive_v3_lstm.pt", "TorchScript"),
        ("lstm_forecaster_quant.onnx", "quantised"),
        ("peepholes.onnx", "peepholes (its input P)"),
        ("smartint_PI_stateful.onnx", "Loop"),
        ("traffic_gru.h5", "GRU"),
    ] {
        sandbox.refuses(&format!("check corpus/refuse/{file}"), cause);
    }
}

#[test]
fn measured_logs_open_and_a_jittered_clock_is_reported() {
    let Some(sandbox) = Sandbox::with_corpus() else { return };
    let (csv, _) = sandbox.run("simulate ph.json corpus/data/cascaded_tanks.csv --inputs uest", 0);
    assert_eq!(rows(&csv).len(), 1024);
    let (_, warnings) = sandbox.run("simulate ph.json corpus/data/tclab.txt --inputs 2", 0);
    assert!(warnings.contains("uneven"), "{warnings}");
}

#[test]
fn columns_are_found_by_name_and_never_guessed() {
    let sandbox = Sandbox::new();
    sandbox.write("clean.csv", "q3\n14.5\n15\n16\n");
    sandbox.write("saved.csv", "Run 4\r\nnote;Q3 (mL/s)\r\n;14,5\r\nok;15\r\n;16\r\n");
    sandbox.write("other.csv", "flow\n14.5\n15\n16\n");
    let clean = sandbox.run("simulate ph.json clean.csv", 0);
    assert!(clean.0.starts_with("pH\n") && clean.1.is_empty());
    assert_eq!(sandbox.run("simulate ph.json saved.csv", 0), clean);
    sandbox.refuses("simulate ph.json other.csv", "choose with --inputs");
    sandbox.run("simulate ph.json other.csv --inputs flow --out y.csv", 0);
    assert_eq!(sandbox.read("y.csv"), clean.0);
    sandbox.refuses("simulate ph.json clean.csv --out clean.csv", "is an input");
}

#[test]
fn a_witness_replays_from_its_state_even_if_names_are_shared() {
    let sandbox = Sandbox::new();
    sandbox.write("same.json", sandbox.read("ph.json").replace("\"pH\"", "\"q3\""));
    let model = read_model(&sandbox.path("same.json")).unwrap();
    let mut state = zero_state(&model);
    (state[0].x[1], state[0].xi[4]) = (0.1, -0.07);
    let inputs = [vec![13.1], vec![16.9], vec![14.0]];
    let outputs = simulate(&model, state.clone(), &inputs);
    sandbox.write(
        "w.csv",
        witness_csv(
            &model,
            &Trajectory { initial_state: state, inputs: inputs.to_vec(), outputs: outputs.clone() },
        ),
    );

    assert_eq!(rows(&sandbox.run("simulate same.json w.csv --state w.csv", 0).0), outputs);
    let (from_zero, warning) = sandbox.run("simulate same.json w.csv", 0);
    assert!(rows(&from_zero) != outputs && warning.contains("add --state w.csv"), "{warning}");
}
