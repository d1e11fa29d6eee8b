use serde_json::Value;

use crate::check::relu_cell;
use crate::support::{Sandbox, assert_close, number};

const QUICK: &str = "bracket ph.json --scenarios 64 --horizon 300";

fn radii(document: &Value) -> [f64; 4] {
    ["scenario", "found", "proven", "intervals"].map(|key| number(&document[key]))
}

/// The pH that `simulate` gives for each step of a witness.
fn replay(sandbox: &Sandbox, file: &str) -> Vec<f64> {
    let run = sandbox.json(&format!("simulate ph.json {file} --state {file}"), 0);
    run["rows"].as_array().unwrap().iter().map(|row| number(&row[0])).collect()
}

#[test]
fn the_ph_model_is_bracketed_closely_and_its_witness_replays() {
    let sandbox = Sandbox::new();
    let document = sandbox.json(&format!("{QUICK} --budget 0.5 --witness worst.csv"), 0);
    let [scenario, found, proven, intervals] = radii(&document);
    assert!(scenario <= found + 1e-12 && found <= proven && proven < 1.15 * found);
    assert_close(found, 1.076, 1e-3);
    assert_close(intervals, 1.528, 1e-3);
    assert!(number(&document["lyapunov"]) > intervals);

    let ph = replay(&sandbox, "worst.csv");
    assert_eq!(document["witness"]["step"], ph.len() - 1);
    assert_close(ph[ph.len() - 1], number(&document["found_range"][0]["high"]), 1e-12);
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn a_model_without_a_stability_test_is_bounded_too() {
    let sandbox = Sandbox::for_corpus();
    let document =
        sandbox.json("bracket corpus/models/anydrive.json --scenarios 64 --budget 0.5", 0);
    let [scenario, found, proven, intervals] = radii(&document);
    assert!(scenario < found && found > 3.325 && found < proven && proven < 0.9 * intervals);
    assert_close(intervals, 4.874, 1e-3);
    assert!(document["lyapunov"].is_null());
}

#[test]
fn each_verdict_has_its_exit_code_and_its_evidence() {
    let sandbox = Sandbox::new();
    // Plain intervals reach pH 9.99, so this takes the finer proof.
    let safe = sandbox.json(&format!("{QUICK} --budget 0.2 --safe pH=:9.5"), 0);
    assert_eq!(safe["verdict"], "proven safe");
    assert!(number(&safe["proven_range"][0]["high"]) <= 9.5);

    let (text, _) = sandbox.run(&format!("{QUICK} --budget 0.02 --safe pH=:9.1"), 1);
    assert!(text.contains("undecided") && text.contains("What the scenarios show"), "{text}");

    let broken = sandbox.json(&format!("{QUICK} --budget 0.02 --safe pH=6: --witness low.csv"), 1);
    assert_eq!(broken["verdict"], "unsafe");
    assert!(replay(&sandbox, "low.csv").pop().unwrap() < 6.0);
}

#[test]
fn a_held_input_from_rest_leaves_the_search_one_trajectory() {
    let arguments = format!("{QUICK} --budget 0.02 --range q3=17 --initial 0");
    let [scenario, found, proven, intervals] = radii(&Sandbox::new().json(&arguments, 0));
    assert_close(found, scenario, 1e-12);
    assert!(found <= proven && proven <= intervals);
}

#[test]
fn a_window_is_bracketed_at_its_last_step_and_its_witness_replays() {
    let sandbox = Sandbox::new();
    let arguments = "bracket ph.json --window 4 --scenarios 64 --budget 0.3 --witness worst.csv";
    for (horizon, steps) in [("", 4), ("--horizon 200", 4), ("--horizon 3", 3)] {
        let document = sandbox.json(&format!("{arguments} {horizon}"), 0);
        let [scenario, found, proven, _] = radii(&document);
        assert!(scenario <= found + 1e-12 && found <= proven && proven < 1.02 * found);
        assert_eq!(document["window"], steps);
        let run = sandbox.json("simulate ph.json worst.csv --state worst.csv --window 4", 0);
        let ph = number(&run["rows"][steps - 1][0]);
        let ends = ["low", "high"].map(|end| number(&document["found_range"][0][end]));
        assert!(ends.iter().any(|end| (end - ph).abs() < 1e-12), "{ph} is not among {ends:?}");
    }
}

#[test]
fn a_state_that_may_grow_is_not_proven() {
    let sandbox = Sandbox::new();
    sandbox.write("grows.json", relu_cell(1.01));
    let arguments = "bracket grows.json --scenarios 64 --horizon 100 --budget 0.05";
    let document = sandbox.json(&format!("{arguments} --initial 0 --safe y=:1000"), 1);
    assert!(document["proven"].is_null() && document["verdict"] == "undecided");
    assert_close(number(&document["found"]), (1.01_f64.powi(100) - 1.0) / 0.01, 1e-9);
    let (text, _) = sandbox.run(arguments, 0);
    assert!(
        text.contains("not proven") && !text.contains("inf") && !text.contains("NaN"),
        "{text}"
    );
}

#[test]
fn bad_requests_are_refused_before_any_work() {
    let sandbox = Sandbox::new();
    sandbox.refuses("bracket ph.json --budget -1", "the budget must be");
    sandbox.refuses("bracket ph.json --horizon 1e9", "the proof covers all time");
    sandbox.refuses("bracket ph.json --amplitude 0.5,1", "sweep");
    sandbox.refuses("bracket ph.json --safe flow=0:1", "no output named");
    sandbox.refuses("bracket ph.json --witness ph.json", "ph.json");
}
