//! Files that MATLAB itself saved, and MATLAB files in a folder of models.

use serde_json::json;

use crate::support::{Sandbox, assert_close, column, repository};

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn the_falsification_benchmarks_reproduce_their_runs() {
    let sandbox = Sandbox::for_corpus();
    for name in ["corpus/matlab/phi3", "corpus/matlab/phi5"] {
        let command = format!("simulate {name}.mat {name}.csv");
        let expected = column(&sandbox.read(&format!("{name}.csv")), "y1");
        let found = column(&sandbox.run(&command, 0).0, "y1");
        assert_eq!(found.len(), 25);
        for (found, expected) in found.into_iter().zip(expected) {
            assert_close(found, expected, 1e-5);
        }
    }
}

/// The expected outputs were computed in NumPy, from the arrays that mat-io reads.
#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn a_workspace_and_a_file_of_version_7_3_give_their_trained_networks() {
    let sandbox = Sandbox::for_corpus();
    let three_outputs = [0.196_875_694_638, -0.057_556_277_872, -0.206_833_784_721];
    for (name, inputs, outputs) in
        [("car", 1_u32, &[0.174_013_546_753][..]), ("network_v73", 8, &three_outputs)]
    {
        let value = |at: u32| (1.0 + 1.7 * f64::from(at)).sin().to_string();
        let row = |step: u32| (0..inputs).map(|at| value(step * inputs + at)).collect::<Vec<_>>();
        sandbox.write("u.csv", (0..4).map(|step| row(step).join(",") + "\n").collect::<String>());
        let (found, _) = sandbox.run(&format!("simulate corpus/matlab/{name}.mat u.csv"), 0);
        for (number, &expected) in (1..).zip(outputs) {
            assert_close(column(&found, &format!("y{number}"))[3], expected, 1e-11);
        }
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn an_iddata_and_timetables_have_their_names_units_and_sample_times() {
    let sandbox = Sandbox::for_corpus();
    let found = sandbox.json("inspect corpus/matlab/iddata.mat", 0);
    assert_eq!((&found["rows"], &found["sample_time"]), (&json!(4801), &json!(0.02)));
    let heading = |at: usize| ["name", "unit"].map(|key| &found["columns"][at][key]);
    assert_eq!(
        json!([heading(1), heading(2)]),
        json!([["data.Input Voltage", "V"], ["data.Angular Velocity", "rad/s"]])
    );
    for version in ["v7", "v73"] {
        let found = sandbox.json(&format!("inspect corpus/matlab/tables_{version}.mat"), 0);
        let columns = found["columns"].as_array().unwrap();
        let named = |name| columns.iter().find(|column| column["name"] == name).unwrap();
        assert_eq!(named("timetable_with_attrs.data1")["unit"], "m/s");
        assert_eq!(named("timetable_from_sample_rate.Time")["high"], 2e-4);
        assert_eq!(named("timetable_datetime.Time")["high"], 172_800.0);
    }
}

#[test]
fn a_sweep_passes_over_data_but_not_over_a_network_that_is_refused() {
    let sandbox = Sandbox::new();
    let add = |name: &str| {
        let fixture = repository(&format!("formats/tests/fixtures/matlab/{name}"));
        sandbox.copy(fixture, &format!("models/{name}"));
    };
    add("workspace.mat");
    add("data.mat");
    let found = sandbox.json("sweep models --horizon 20", 0);
    assert_eq!(found["passed_over"], json!(["models/data.mat"]));
    add("shallow.mat");
    let (_, warnings) = sandbox.run("sweep models --horizon 20", 2);
    assert!(warnings.contains("shallow network"), "{warnings}");
}
