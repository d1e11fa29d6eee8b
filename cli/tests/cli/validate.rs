use std::sync::atomic::AtomicBool;

use lstmcert_engine::Model;
use lstmcert_engine::model::{Activation, Channel, Dense, Matrix, Parts};
use lstmcert_formats::{Table, model_to_json};
use lstmcert_results::batch::Entry;
use lstmcert_results::validate::Request;
use serde_json::Value;

use crate::lag::{self, Noise, POLE, csv};
use crate::support::{Sandbox, assert_close, number};

/// It holds the plant's own equation as `lag.json`, and these `rows` as `log.csv`.
fn sandbox(rows: &[[f64; 2]]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("lag.json", model_to_json(&lag::model(POLE, 1.0 - POLE)));
    sandbox.write("log.csv", csv(rows));
    sandbox
}

#[track_caller]
fn assert_errors(found: &Value, output: usize, expected: &[f64]) {
    let errors = found["outputs"][output]["errors"].as_array().unwrap();
    assert_eq!(errors.len(), expected.len());
    errors
        .iter()
        .zip(expected)
        .for_each(|(it, &expected)| assert_close(number(it), expected, 1e-12));
}

fn warnings(found: &Value) -> String {
    found["warnings"].to_string()
}

/// The largest error of the plant's equation over some `rows`, from a state of zero.
fn error_from_zero(rows: &[[f64; 2]]) -> f64 {
    let mut state = 0.0;
    let error = |[u, y]: &[f64; 2]| {
        state = POLE * state + (1.0 - POLE) * u;
        (state - y).abs()
    };
    rows.iter().map(error).fold(0.0, f64::max)
}

#[test]
fn the_bound_is_the_largest_error_of_stretches_that_cross_no_gap() {
    let mut rows = Noise(1).record(437, |_| 0.05);
    rows[205][0] = f64::NAN;
    rows[3][1] = f64::NAN;
    let sandbox = sandbox(&rows);
    let pieces = || [&rows[..205], &rows[206..]].into_iter();
    let expected: Vec<_> =
        pieces().flat_map(|it| it.chunks_exact(10)).map(error_from_zero).collect();
    let mut sorted = expected.clone();
    sorted.sort_by(|a, b| b.total_cmp(a));

    let command = "validate lag.json log.csv --warm-up 0 --ahead 10";
    let found = sandbox.json(&format!("{command} --beta 0.05"), 0);
    assert_errors(&found, 0, &expected);
    assert_eq!((&found["stretches"], &found["beta"]), (&43.into(), &0.05.into()));
    assert_close(number(&found["outputs"][0]["bound"]), sorted[0], 1e-12);
    assert_close(number(&found["epsilon"]), 1.0 - 0.05_f64.powf(1.0 / 43.0), 1e-9);
    let sentence =
        "With confidence 95%, in at least 93.2% of 10-minute predictions y is off by at most";
    assert!(found["guarantee"].as_str().unwrap().starts_with(sentence), "{}", found["guarantee"]);

    let found = sandbox.json(&format!("{command} --discard 1"), 0);
    assert_close(number(&found["outputs"][0]["bound"]), sorted[1], 1e-12);
    let kept = 1.0 - number(&found["epsilon"]);
    assert_close(kept.powi(43) + 43.0 * (1.0 - kept) * kept.powi(42), 0.01, 1e-9);

    let spaced = pieces().flat_map(|it| it.chunks(15)).filter(|it| it.len() >= 10);
    let expected: Vec<_> = spaced.map(|it| error_from_zero(&it[..10])).collect();
    assert_errors(&sandbox.json(&format!("{command} --spacing 5"), 0), 0, &expected);
}

#[test]
fn the_warm_up_finds_the_state_and_limits_give_the_exit_code() {
    // Each stretch begins in a state of its own, and six rows are too few to forget it.
    let mut noise = Noise(2);
    let sandbox = sandbox(&(0..30).flat_map(|_| noise.record(16, |_| 0.001)).collect::<Vec<_>>());
    let command = "validate lag.json log.csv --within Y=0.01";
    let found = sandbox.json(&format!("{command} --warm-up 6 --ahead 10"), 0);
    assert_eq!((&found["verdict"], warnings(&found)), (&"within".into(), "[]".into()));
    assert_eq!(
        sandbox.json(&format!("{command} --warm-up 0 --ahead 16"), 1)["verdict"],
        "exceeded"
    );
}

#[test]
fn what_cannot_be_validated_is_refused_with_its_cause() {
    let sandbox = sandbox(&Noise(3).record(200, |_| 0.05));
    let refuses =
        |flags: &str, cause| sandbox.refuses(&format!("validate lag.json log.csv {flags}"), cause);
    // 459 stretches of ten minutes.
    refuses("--warm-up 2 --ahead 8 --epsilon 0.01", "459 stretches, which is 76.5 hours");
    refuses("--warm-up 150 --ahead 60", "at most 200 rows without a gap");
    refuses("--warm-up 2 --ahead 0", "--ahead must be 1 to");
    refuses("--warm-up 2 --ahead 8 --discard 20", "20 stretch(es), too few");
    refuses("--warm-up 2 --ahead 8 --within z=1", "no output named \"z\"");
    refuses("--warm-up 2 --ahead 8 --feedback y=v", "no input named \"v\"");
    refuses("--warm-up 2 --ahead 8 --save-model lag.json", "is an input of this command");
    sandbox.refuses("validate ph.json log.csv --warm-up 2 --ahead 8", "has no column \"q3\"");
}

#[test]
fn correlated_drifting_and_repeated_stretches_are_pointed_out() {
    let doubts = |size: fn(usize) -> f64, logs: &str| {
        let sandbox = sandbox(&Noise(4).record(2000, size));
        warnings(&sandbox.json(&format!("validate lag.json {logs} --warm-up 4 --ahead 6"), 0))
    };
    assert_eq!(doubts(|_| 0.05, "log.csv"), "[]");
    let waves = doubts(|row| 0.05 + 0.04 * (row as f64 / 40.0).cos(), "log.csv");
    assert!(
        waves.contains("correlated") && waves.contains("--spacing") && !waves.contains("drift")
    );
    assert!(doubts(|row| 0.02 + row as f64 * 2e-5, "log.csv").contains("drift: they grow"));
    assert!(doubts(|_| 0.05, "log.csv log.csv").contains("have rows in common"));
}

#[test]
fn later_stretches_pass_the_bound_once_in_n_plus_one() {
    calibrate(0, 600);
    // Estimates of the state cost far more than predictions.
    calibrate(2, 30);
}

/// Bounds the errors of 19 stretches, and counts those of 20 more that pass it, in so many `trials`.
fn calibrate(warm_up: usize, trials: usize) {
    let mut request = Request::default();
    request.settings.warm_up = warm_up;
    request.settings.ahead = 5 - warm_up;
    let mut noise = Noise(5);
    let mut validate = |stretches: usize| {
        let rows: Vec<_> = (0..stretches).flat_map(|_| noise.record(5, |_| 0.05)).collect();
        let table = Table::parse(csv(&rows).as_bytes(), "log.csv".as_ref()).unwrap();
        let entries = vec![Entry::new("lag", lag::model(0.75, 0.22))];
        let prepared = request.prepare(entries, &[table], false).unwrap();
        prepared.run(&AtomicBool::new(false), |_, _| ()).unwrap().unwrap().best().clone()
    };
    let later = validate(20 * trials).outputs.remove(0).errors;
    let (mut beyond, mut alarms) = (0, 0);
    for later in later.chunks(20) {
        let found = validate(19);
        beyond += later.iter().filter(|&&error| error > found.outputs[0].bound).count();
        alarms += usize::from(found.marks().contains(&"stretches not independent and alike"));
    }
    // One trial's share has a deviation of 0.067.
    assert_close(
        beyond as f64 / later.len() as f64,
        1.0 / 20.0,
        3.0 * 0.067 / (trials as f64).sqrt(),
    );
    assert!(alarms <= 1 + trials / 100, "{alarms} false alarms");
}

/// A dense layer with these rows of `weights`, between channels with these names.
fn dense(weights: &[&[f64]], inputs: &[&str], outputs: &[&str]) -> String {
    let weight = Matrix::from_fn(outputs.len(), inputs.len(), |row, column| weights[row][column]);
    let head = Dense { weight, bias: vec![0.0; outputs.len()], activation: Activation::Linear };
    let mut parts = Parts::from_stack(vec![], vec![], vec![head]);
    let channels =
        |names: &[&str]| names.iter().map(|&name| Channel::new(name, 0.0, 1.0)).collect();
    parts.inputs = channels(inputs);
    parts.outputs = channels(outputs);
    model_to_json(&Model::new(parts).unwrap())
}

#[test]
fn a_forecaster_runs_on_its_own_predictions_and_a_window_slides() {
    let rows = Noise(6).record(121, |_| 0.05);
    let sandbox = sandbox(&rows);
    sandbox.write("forecaster.json", dense(&[&[0.1, 0.9]], &["u", "y"], &["y"]));
    let forecast = |is_fed_back: bool| -> Vec<f64> {
        let of_stretch = |first: usize| {
            let mut y = rows[first + 2][1];
            let error = |row: usize| {
                y = 0.1 * rows[row][0] + 0.9 * if is_fed_back { y } else { rows[row][1] };
                (y - rows[row + 1][1]).abs()
            };
            (first + 2..first + 10).map(error).fold(0.0, f64::max)
        };
        (0..120).step_by(10).map(of_stretch).collect()
    };
    let command = "validate forecaster.json log.csv --warm-up 2 --ahead 8";
    let found = sandbox.json(command, 0);
    assert_errors(&found, 0, &forecast(false));
    assert!(warnings(&found).contains("one step ahead only"));
    let found = sandbox.json(&format!("{command} --feedback y=y"), 0);
    assert_errors(&found, 0, &forecast(true));
    assert!(!warnings(&found).contains("one step ahead only"));

    let of_window =
        |it: &[[f64; 2]]| ((1.0 - POLE) * (POLE * it[0][0] + it[1][0]) - it[1][1]).abs();
    let of_stretch = |rows: &[[f64; 2]]| rows[1..].windows(2).map(of_window).fold(0.0, f64::max);
    let found = sandbox.json("validate lag.json log.csv --warm-up 2 --ahead 8 --window 2", 0);
    assert_errors(&found, 0, &rows.chunks_exact(10).map(of_stretch).collect::<Vec<_>>());
}

#[test]
fn several_outputs_hold_together_at_a_larger_epsilon() {
    let sandbox = sandbox(&Noise(7).record(400, |_| 0.05));
    sandbox.write("two.json", dense(&[&[0.2], &[0.0]], &["u"], &["y", "time"]));
    let found = sandbox.json("validate two.json log.csv --warm-up 0 --ahead 10", 0);
    let kept = 1.0 - number(&found["epsilon_together"]);
    assert_close(kept.powi(40) + 40.0 * (1.0 - kept) * kept.powi(39), 0.01, 1e-9);
    assert_close(number(&found["epsilon"]), 1.0 - 0.01_f64.powf(1.0 / 40.0), 1e-9);
    assert!(found["guarantee"].as_str().unwrap().contains("All hold together in at least 84%"));
}

#[test]
fn a_folder_is_ranked_by_its_bounds_at_the_joint_confidence() {
    let sandbox = sandbox(&Noise(8).record(400, |_| 0.01));
    for (name, gain) in [("a", 0.0), ("b", 0.2), ("c", 0.25)] {
        sandbox.write(&format!("models/{name}.json"), model_to_json(&lag::model(POLE, gain)));
    }
    let command = "validate models log.csv --warm-up 4 --ahead 6";
    let found = sandbox.json(&format!("{command} --out all.h5"), 0);
    let order: Vec<_> = found["models"].as_array().unwrap().iter().map(|it| &it["model"]).collect();
    assert_eq!(order, ["models/b.json", "models/c.json", "models/a.json"]);
    assert_close(number(&found["joint_confidence"]), 0.97, 1e-12);
    assert!(found["choice"].as_str().unwrap().contains("only with the joint confidence 97%"));
    assert_eq!(sandbox.json("show all.h5", 0), found);
    sandbox.run("report all.h5", 0);
    assert!(sandbox.read("all.html").contains("All models, best first"));

    sandbox.copy(sandbox.path("ph.json"), "models/other.json");
    let joint = sandbox.json(&format!("{command} --joint"), 2);
    assert_eq!(joint["failures"][0]["model"], "models/other.json");
    assert_close(number(&joint["epsilon"]), 1.0 - (0.01_f64 / 3.0).powf(1.0 / 40.0), 1e-9);
    assert_close(number(&joint["joint_confidence"]), 0.99, 1e-12);
}

#[test]
fn a_stored_validation_is_shown_and_audited_and_no_change_to_it_passes() {
    let sandbox = sandbox(&Noise(9).record(300, |_| 0.05));
    let command = "validate lag.json log.csv --warm-up 4 --ahead 6 --within y=0.01 --out v.h5";
    let found = sandbox.json(command, 1);
    std::fs::remove_file(sandbox.path("log.csv")).unwrap();
    assert_eq!(sandbox.json("show v.h5", 1), found);
    sandbox.run("audit v.h5 --full", 0);
    sandbox.refuses("diff v.h5 v.h5", "holds a validation");

    for name in
        ["errors/0/bound", "errors/0/error", "errors/0/state", "errors/0/epsilon", "data/0/values"]
    {
        sandbox.copy(sandbox.path("v.h5"), "changed.h5");
        let file = hdf5::File::open_rw(sandbox.path("changed.h5")).unwrap();
        let dataset = file.dataset(&format!("validation/{name}")).unwrap();
        let mut values: Vec<f64> = dataset.read_raw().unwrap();
        values[0] *= 0.5;
        dataset.write_raw(&values).unwrap();
        drop(dataset);
        file.close().unwrap();
        assert_eq!(sandbox.json("audit changed.h5", 1)["passed"], false, "{name}");
    }
}
