use serde_json::json;

use crate::support::Sandbox;

const LOG: &str =
    "Pump 4\ntime;valve;temp\nms;%;degC\n0;20;45,5\n10;30;46\n20;-9999;\n90;25;47\n100;20;48\n";

#[test]
fn the_json_has_the_rows_the_step_the_gaps_and_the_columns() {
    let sandbox = Sandbox::new();
    sandbox.write("log.csv", LOG);
    let found = sandbox.json("inspect log.csv", 0);
    assert_eq!((&found["rows"], &found["sample_time"]), (&json!(5), &json!(0.01)));
    assert_eq!(found["gaps"], json!([{"line": 7, "seconds": 0.07}]));
    assert_eq!(found["columns"][1]["suspects"], json!([{"value": -9999.0, "line": 6, "rows": 1}]));

    let declared = sandbox.json("inspect log.csv --missing -9999", 0);
    let column =
        |at: usize| ["name", "low", "high", "missing"].map(|key| &declared["columns"][at][key]);
    assert_eq!(
        json!([column(1), column(2)]),
        json!([["valve", 20.0, 30.0, 1], ["temp", 45.5, 48.0, 1]])
    );
    assert_eq!(sandbox.json("inspect log.csv --resample 0.005", 0)["rows"], 21);
}

#[test]
fn the_text_shows_the_same_and_warns() {
    let sandbox = Sandbox::new();
    sandbox.write("log.csv", LOG);
    let (text, warnings) = sandbox.run("inspect log.csv", 0);
    for expected in
        ["Skipped      line 1", "0.01 s", "1: 0.07 s at line 7", "degC", "suspect -9999"]
    {
        assert!(text.contains(expected), "{expected:?} is not in\n{text}");
    }
    assert!(warnings.contains("--missing -9999"), "{warnings}");
    sandbox.refuses("inspect log.csv --resample 0", "positive number of seconds");
    sandbox.refuses("inspect ph.json", "is JSON, not a table");
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn the_faulty_logs_of_the_corpus_are_read_right() {
    let sandbox = Sandbox::for_corpus();
    for (name, rows, step, gaps, restarts) in [
        ("clean", 120, 10.0, json!([]), json!([])),
        ("iso_gap", 120, 10.0, json!([{"line": 72, "seconds": 86_410.0}]), json!([])),
        ("iso_25h", 120, 90_000.0, json!([]), json!([])),
        ("two_runs", 120, 10.0, json!([]), json!([62])),
        ("units_ms", 120, 0.01, json!([]), json!([])),
        ("scope_numbered", 120, 10.0, json!([]), json!([])),
        ("scope_settings_beside", 121, 0.004, json!([]), json!([])),
        ("units_then_numbers", 120, 2e-5, json!([]), json!([])),
    ] {
        let found = sandbox.json(&format!("inspect corpus/logs/{name}.csv"), 0);
        let found = ["rows", "sample_time", "gaps", "restarts"].map(|key| &found[key]);
        assert_eq!(json!(found), json!([rows, step, gaps, restarts]), "{name}");
    }
    let simulate =
        |log| sandbox.run(&format!("simulate corpus/logs/clean.json corpus/logs/{log}"), 0);
    let (clean, silence) = simulate("clean.csv");
    assert_eq!(silence, "");
    for (log, warning) in [
        ("iso_newest_first.csv", "newest row is first"),
        ("num_newest_first.csv", "newest row is first"),
        ("scope_numbered.csv --inputs name:1", ""),
        ("units_then_numbers.csv --inputs CH1", "time step is 0.00002 s"),
    ] {
        let (csv, warnings) = simulate(log);
        assert!(csv == clean && warnings.contains(warning), "{log}: {warnings}");
    }
    assert!(simulate("sentinel_in.csv").1.contains("-9999 in 1 row, first at line 62"));
    assert!(simulate("wrong_units.csv").1.contains("far outside the model's range in 90 rows"));
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn the_corpus_has_logs_whose_time_or_shape_misleads() {
    let sandbox = Sandbox::for_corpus();
    let inspect = |log: &str| sandbox.json(&format!("inspect corpus/logs/{log}"), 0);
    for (log, rows, step) in [
        ("not_the_time.csv", 200, None),
        ("falling_date.csv", 200, None),
        ("rounded_time.csv", 200, Some(0.0125)),
        ("two_clocks.csv", 12, Some(2.0)),
        ("minutes_seconds.csv", 12, Some(1.0)),
        ("elapsed_hours.csv", 12, Some(43_200.0)),
        ("empty_cells.csv", 12, None),
        ("ditto_marks.csv", 8, Some(10.0)),
        ("numbered_header.csv", 200, None),
        ("campbell.csv", 2, Some(10.0)),
        ("r_table.csv", 200, Some(10.0)),
        ("two_exports.csv", 4, Some(10.0)),
        ("row_per_tag.csv", 12, Some(5.0)),
        ("clock_per_tag.csv --resample 2", 6, Some(2.0)),
        ("two_runs.csv --time none --sample-time 3", 120, Some(3.0)),
    ] {
        let found = inspect(log);
        let found =
            ["rows", "sample_time", "gaps", "restarts", "newest_first"].map(|key| &found[key]);
        assert_eq!(json!(found), json!([rows, step, [], [], false]), "{log}");
    }
    for (log, name, low, high) in [
        ("thousands_points.csv", "Drehzahl", 960.0, 1070.0),
        ("true_false.csv", "on", 0.0, 1.0),
        ("row_per_tag.csv", "valve", 40.0, 51.0),
    ] {
        let found = inspect(log);
        let found = ["name", "low", "high"].map(|key| &found["columns"][1][key]);
        assert_eq!(json!(found), json!([name, low, high]));
    }
    let merged = inspect("merged_header.xlsx");
    assert_eq!(merged["gaps"], json!([{"line": 8, "seconds": 5010.0}]));
    assert_eq!(merged["newest_first"], true);
}

#[test]
fn import_takes_a_sample_time_without_a_table_but_no_time_column() {
    let sandbox = Sandbox::new();
    sandbox.run("import ph.json --sample-time 4 --out m.json", 0);
    let saved = lstmcert_formats::read_model(&sandbox.path("m.json")).unwrap();
    assert_eq!(saved.sample_time, Some(4.0));
    sandbox
        .refuses("import ph.json --sample-time 4 --time t --out n.json", "--time is for the table");
}

/// `ulimit -d` counts the heap, but not the program and its libraries.
#[cfg(target_os = "linux")]
#[test]
fn a_table_is_read_within_three_times_its_size() {
    let sandbox = Sandbox::new();
    let rows = "1,2,3,4\n".repeat(750_000);
    sandbox.write("log.csv", format!("a,b,c,q3\n{rows}"));
    let limit = format!("ulimit -d {} && exec \"$0\" \"$@\"", 3 * rows.len() / 1024);
    for command in ["inspect log.csv", "simulate ph.json log.csv --out y.csv"] {
        let mut shell = std::process::Command::new("sh");
        shell.current_dir(sandbox.path("")).args(["-c", &limit, env!("CARGO_BIN_EXE_lstmcert")]);
        let output = shell.args(command.split(' ')).output().unwrap();
        assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
    }
}
