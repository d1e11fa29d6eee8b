use lstmcert_engine::Model;
use lstmcert_engine::model::{Activation, Gate, LayerState, Matrix, Parts, Recurrent, Rnn};
use lstmcert_engine::reference::{simulate, zero_state};
use lstmcert_engine::scenario::Trajectory;
use lstmcert_formats::{model_to_json, read_model, witness_csv};

use crate::support::{Sandbox, assert_close, column, number};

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
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn every_model_of_the_corpus_gives_its_expected_outputs() {
    let sandbox = Sandbox::for_corpus();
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
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn what_the_corpus_cannot_model_is_refused_by_name() {
    let sandbox = Sandbox::for_corpus();
    for (file, cause) in [
        ("bidirectional.safetensors", "bidirectional LSTM"),
        ("anydrive_v3_lstm.pt", "in_scale"),
        ("lstm_forecaster_quant.onnx", "quantised"),
        ("peepholes.onnx", "peepholes (its input P)"),
    ] {
        sandbox.refuses(&format!("check corpus/refuse/{file}"), cause);
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn measured_logs_open_and_a_jittered_clock_is_reported() {
    let sandbox = Sandbox::for_corpus();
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
    state[0].x[1] = 0.1;
    state[0].xi[4] = -0.07;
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

/// `y(k) = gain y(k-1) + u(k)` for positive values, from `y = 1`.
fn accumulator(sandbox: &Sandbox, gain: f64) {
    let number = |value| Matrix::from_rows(&[vec![value]]).unwrap();
    let gate = Gate { input: number(1.0), recurrent: number(gain), bias: vec![0.0] };
    let cell = Rnn { gate, activation: Activation::Relu };
    let mut parts = Parts::from_stack(Vec::new(), vec![Recurrent::Rnn(cell)], Vec::new());
    parts.start = Some(vec![LayerState { x: Vec::new(), xi: vec![1.0] }]);
    sandbox.write("sum.json", model_to_json(&Model::new(parts).unwrap()));
}

#[test]
fn a_run_and_each_window_begin_in_the_learned_start_state() {
    let sandbox = Sandbox::new();
    accumulator(&sandbox, 1.0);
    sandbox.write("u.csv", "u1\n1\n2\n4\n8\n");
    let run = |flags| rows(&sandbox.run(&format!("simulate sum.json u.csv {flags}"), 0).0).concat();
    assert_eq!(run(""), [2.0, 4.0, 8.0, 16.0]);
    assert_eq!(run("--window 2"), [2.0, 4.0, 7.0, 13.0]);
}

#[test]
fn a_state_that_overflows_is_an_error_and_nothing_is_written() {
    let sandbox = Sandbox::new();
    accumulator(&sandbox, 1e10);
    sandbox.write("u.csv", format!("u1\n{}", "1\n".repeat(40)));
    let (csv, message) = sandbox.run("simulate sum.json u.csv", 2);
    assert!(csv.is_empty() && message.contains("step 30 (line 32) is not finite"), "{message}");
}

#[test]
fn a_missing_input_is_held_only_when_it_is_declared() {
    let sandbox = Sandbox::new();
    accumulator(&sandbox, 1.0);
    sandbox.write("u.csv", "t,u1\n0,2\n1,\n2,-9999\n3,1\n");
    sandbox.refuses("simulate sum.json u.csv", "line 3, column 2");
    let (csv, warnings) = sandbox.run("simulate sum.json u.csv --missing= --missing -9999", 0);
    assert_eq!(rows(&csv).concat(), [3.0, 5.0, 7.0, 8.0]);
    assert!(warnings.contains("2 missing values, the first at line 3"), "{warnings}");
}

#[test]
fn a_comparison_adds_the_time_and_the_measurements_and_scores_what_was_measured() {
    let sandbox = Sandbox::new();
    accumulator(&sandbox, 1.0);
    // The model gives 2, 3, 4, 5, 6 and 7, so the errors are 9, 1, none, 2, 9 and 2.
    sandbox.write("log.csv", "t (ms),u1,<b>\n0,1,11\n10,1,4\n20,1,\n30,1,7\n90,1,15\n100,1,5\n");
    let command = "simulate sum.json log.csv --compare --outputs 3 --washout 1";
    let (csv, notes) = sandbox.run(command, 0);
    assert!(
        csv.starts_with("time,y1,y1 (measured)\n0.0,2.0,11.0\n0.01,3.0,4.0\n0.02,4.0,\n"),
        "{csv}"
    );
    assert_eq!(column(&csv, "time"), [0.0, 0.01, 0.02, 0.03, 0.09, 0.1]);
    assert!(notes.contains("RMSE") && notes.contains("1.732"), "{notes}");

    let found = sandbox.json(command, 0);
    assert_close(number(&found["scores"]["rmse"]), 3_f64.sqrt(), 1e-12);
    assert_close(number(&found["scores"]["fit"]), 100.0 * (1.0 - 0.1_f64.sqrt()), 1e-9);
    assert!(found["scores"]["outputs"]["y1"]["rows"] == 3 && found["measured"][2][0].is_null());

    let (scores, _) = sandbox.run(&format!("{command} --out y.csv --report fit.html"), 0);
    assert!(scores.starts_with("output") && sandbox.read("y.csv") == csv, "{scores}");
    let page = sandbox.read("fit.html");
    assert!(page.contains("time (s)") && page.contains("1.732") && page.contains("&lt;b&gt;"));
    sandbox.refuses("simulate sum.json log.csv --compare", "choose with --outputs");
    sandbox.refuses("simulate sum.json log.csv --outputs 3", "--compare");
}

#[test]
fn a_warm_up_finds_the_state_from_its_own_rows_alone() {
    let sandbox = Sandbox::new();
    accumulator(&sandbox, 0.9);
    // The plant began at 6, where the model starts at 1, and rests at 10 under this input.
    let plant: Vec<f64> = (1..=30).map(|step| 10.0 - 4.0 * 0.9_f64.powi(step)).collect();
    let log = |later: &str| {
        let row = |(step, y): (usize, &f64)| match step {
            2 => "1,\n".to_owned(),
            ..10 => format!("1,{y}\n"),
            _ => format!("1,{later}\n"),
        };
        format!("u1,level\n{}", plant.iter().enumerate().map(row).collect::<String>())
    };
    let command = "simulate sum.json log.csv --outputs level --warm-up";
    let [blank, wrong] = ["", "3"].map(|later| {
        sandbox.write("log.csv", log(later));
        rows(&sandbox.run(&format!("{command} 10"), 0).0).concat()
    });
    assert_eq!(blank, wrong);
    blank.iter().zip(&plant).for_each(|(&found, &y)| assert_close(found, y, 1e-3));
    let compared = sandbox.json(&format!("{command} 10 --compare"), 0);
    assert_eq!(compared["scores"]["outputs"]["y1"]["rows"], 20);

    sandbox.refuses(&format!("{command} 31"), "has 30 rows, too few for a --warm-up of 31");
    sandbox.refuses(&format!("{command} 10 --state log.csv"), "--state");
    sandbox.refuses("simulate sum.json log.csv --warm-up 10", "choose with --outputs");
    let (_, warning) = sandbox.run(&format!("{command} 10 --window 3"), 0);
    assert!(warning.contains("measurements cannot change its state"), "{warning}");
    sandbox.refuses("export sum.json --window 3 --stateful --out step.onnx", "--window 0");
}
