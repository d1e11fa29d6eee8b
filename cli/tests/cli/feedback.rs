//! Forecasters that run on their own predictions.

use lstmcert_engine::reference::{simulate, start_state};
use lstmcert_formats::ReadOptions;
use serde_json::{Value, json};

use crate::support::{Sandbox, assert_close, column, number, repository};
use crate::sweep::assert_same_contents;

const FEEDBACK: &str = "--feedback next_pH=pH";

/// A sandbox with the example as `f.json`, after an `edit`.
fn with_forecaster(edit: impl Fn(&mut Value)) -> Sandbox {
    let text = std::fs::read_to_string(repository("examples/ph_forecaster.json")).unwrap();
    let (sandbox, mut model) = (Sandbox::new(), serde_json::from_str(&text).unwrap());
    edit(&mut model);
    sandbox.write("f.json", model.to_string());
    sandbox
}

/// Each kind of forecaster, with its window and the steps from an output to its input. The output's
/// scaling is not the input's, so that only physical values agree.
fn kinds() -> impl Iterator<Item = (Sandbox, usize, usize)> {
    [(0, 1), (0, 0), (1, 1), (5, 1), (5, 0)].into_iter().map(|(window, lag)| {
        let sandbox = with_forecaster(|model| {
            model["strictly_proper"] = json!(lag == 0);
            model["outputs"][0] = json!({"name": "next_pH", "center": 7.1, "scale": 1.5});
        });
        (sandbox, window, lag)
    })
}

fn certificate(sandbox: &Sandbox, arguments: &str, code: i32) -> Value {
    sandbox.json(&format!("verify {arguments}"), code)["certificates"][0].take()
}

#[test]
fn a_free_run_is_the_open_loop_on_inputs_that_are_filled_in_one_by_one() {
    for (sandbox, window, lag) in kinds() {
        let model = ReadOptions::default().read(&sandbox.path("f.json")).unwrap();
        let model = model.with_window(window).unwrap();
        let given = window.max(1) - 1 + lag;
        let row = |step: u32| vec![f64::from(13 + step * 3 % 4), 6.5 + 0.05 * f64::from(step)];
        let mut rows: Vec<_> = (0..20).map(row).collect();
        let cells = rows.iter().enumerate().map(|(step, row)| match step < given {
            true => format!("{},{}\n", row[0], row[1]),
            false => format!("{},\n", row[0]),
        });
        sandbox.write("log.csv", format!("q3,pH\n{}", cells.collect::<String>()));
        for step in given..rows.len() {
            rows[step][1] = simulate(&model, start_state(&model), &rows)[step - lag][0];
        }

        let command = format!("simulate f.json log.csv {FEEDBACK} --window {window}");
        let found = column(&sandbox.run(&command, 0).0, "next_pH");
        let expected = simulate(&model, start_state(&model), &rows).concat();
        assert_eq!(found.len(), expected.len());
        found.into_iter().zip(expected).for_each(|(a, b)| assert_close(a, b, 1e-12));
    }
}

#[test]
fn the_kernel_runs_the_scenario_that_the_witness_replays() {
    for (sandbox, window, lag) in kinds() {
        let flags =
            format!("--window {window} --horizon 40 --hold 2:6 --initial 0.1 --epsilon 0.1");
        let verify = format!("f.json {flags} {FEEDBACK} --witness w.csv");
        let found = certificate(&sandbox, &format!("{verify} --precision f64"), 0);
        assert!(number(&found["rounding"]) < 1e-12, "{window} {lag}: {found}");
        assert_eq!(certificate(&sandbox, &verify, 0)["radius"], found["radius"]);

        let witness = sandbox.read("w.csv");
        let (inputs, outputs) = (column(&witness, "pH"), column(&witness, "next_pH"));
        for step in window.max(1) - 1 + lag..40 {
            assert_close(inputs[step], outputs[step - lag], 1e-12);
        }
        for feedback in ["", FEEDBACK] {
            let replay =
                format!("simulate f.json w.csv --state w.csv --window {window} {feedback}");
            let replayed = column(&sandbox.run(&replay, 0).0, "next_pH");
            replayed.into_iter().zip(&outputs).for_each(|(a, &b)| assert_close(a, b, 1e-9));
        }
    }
}

#[test]
fn feedback_that_the_model_ignores_changes_no_number() {
    let sandbox = with_forecaster(|model| {
        for gate in ["W_f", "W_i", "W_c", "W_o"] {
            let rows = model["layers"][0][gate].as_array_mut().unwrap();
            rows.iter_mut().for_each(|row| row[1] = json!(0));
        }
    });
    let rows = (0..200).map(|step| format!("{},{}\n", 13 + step * step % 5, 6 + step % 3));
    sandbox.write("log.csv", format!("q3,pH\n{}", rows.collect::<String>()));
    for flags in
        ["--amplitude 0.5", "--class walk --range q3=13:15", "--class recorded --log log.csv"]
    {
        let verify = format!("f.json --horizon 60 --burn-in 5 --epsilon 0.1 {flags}");
        let [open, free] =
            ["", FEEDBACK].map(|it| certificate(&sandbox, &format!("{verify} {it}"), 0));
        assert_eq!([&open["radius"], &open["range"]], [&free["radius"], &free["range"]], "{flags}");
    }
}

#[test]
fn a_forecaster_that_is_safe_one_step_ahead_may_run_away() {
    let sandbox = Sandbox::new();
    let channel = json!([{"name": "T", "center": 60, "scale": 20}]);
    let model = json!({
        "format": "lstmcert-model", "version": 3, "strictly_proper": false, "sample_time": null,
        "inputs": channel, "outputs": channel, "layers": [],
        "head": [{"weight": [[1.1]], "bias": [0], "activation": "linear"}],
    });
    sandbox.write("f.json", model.to_string());
    let verify = "f.json --safe T=30:90 --epsilon 0.1";
    let ahead = certificate(&sandbox, verify, 0);
    assert!(ahead["warnings"].to_string().contains("--feedback T=T"), "{ahead}");

    let free = certificate(&sandbox, &format!("{verify} --feedback T=T --horizon 30"), 1);
    assert_eq!(free["one_step_ahead"], false);
    assert_eq!(free["feedback"], json!([{"output": "T", "input": "T"}]));
    assert_close(number(&free["radius"]) / 1.1_f64.powi(30), 0.975, 0.025);
    assert!(free["warnings"].to_string().contains("predictions drive the input T"), "{free}");
    // No proof about the open loop may decide the verdict, and an overflow is a violation.
    certificate(&sandbox, &format!("{verify} --feedback T=T --verdict-only"), 1);
    let endless = certificate(&sandbox, &format!("{verify} --feedback T=T --horizon 9000"), 1);
    assert!(endless["overflow"].is_object(), "{endless}");
}

#[test]
fn a_prediction_is_compared_with_the_row_that_it_is_about() {
    let sandbox = with_forecaster(|_| {});
    sandbox.run(&format!("verify f.json {FEEDBACK} --initial 0 --horizon 50 --witness w.csv"), 0);
    let log = sandbox.read("w.csv").replace("next_pH", "other");
    sandbox.write("log.csv", log);
    let scores = sandbox.json(&format!("simulate f.json log.csv {FEEDBACK} --compare"), 0);
    let scores = &scores["scores"]["outputs"]["next_pH"];
    assert!(scores["rows"] == 49 && number(&scores["rmse"]) < 1e-9, "{scores}");
}

#[test]
fn a_free_run_is_stored_merged_and_audited_and_is_not_the_open_loop() {
    let sandbox = with_forecaster(|_| {});
    let open =
        "sweep f.json --scenarios 600 --horizon 60 --amplitude 0.5,1 --require abs(next_pH)<20";
    let sweep = format!("{open} {FEEDBACK} --keep-peaks");
    sandbox.run(&format!("{sweep} --out whole.h5"), 0);
    sandbox.refuses(&format!("{open} --keep-peaks --out whole.h5 --resume"), "f.json has changed");
    assert_eq!(sandbox.json(&format!("{open} --reuse whole.h5"), 0)["reuse"]["reused"], 0);
    for index in 0..2 {
        sandbox.run(&format!("{sweep} --shard {index}/2 --simd scalar --out {index}.h5"), 0);
    }
    sandbox.run("merge 0.h5 1.h5 --out merged.h5", 0);
    assert_same_contents(&sandbox, "merged.h5", "whole.h5");
    sandbox.run("audit whole.h5 --full", 0);
    sandbox.run("report whole.h5 --out page.html", 0);
    assert!(sandbox.read("page.html").contains("the input pH is the output next_pH"));
}

#[test]
fn feedback_that_makes_no_sense_is_refused() {
    let sandbox = with_forecaster(|_| {});
    sandbox.write("late.csv", "q3,pH\n15,7\n15,\n15,7\n");
    for (command, cause) in [
        ("verify f.json --feedback pH=next_pH", "among the outputs nothing is called pH"),
        ("verify f.json --feedback next_pH=ph", "did you mean pH?"),
        ("verify f.json --feedback next_pH", "OUTPUT=INPUT"),
        (&format!("verify f.json {FEEDBACK} --window 8 --horizon 8"), "--horizon above 8"),
        (&format!("verify f.json {FEEDBACK} --reference f.json"), "cannot yet go with --feedback"),
        (&format!("bracket f.json {FEEDBACK}"), "cannot yet go with --feedback"),
        (&format!("simulate f.json late.csv {FEEDBACK} --window 2"), "no prediction yet"),
    ] {
        sandbox.refuses(command, cause);
    }
}
