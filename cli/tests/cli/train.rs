use std::fmt::Write;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use crate::simulate::rows;
use crate::support::{Sandbox, assert_close, number};

const LOG: &str = "train log.csv --inputs valve --outputs level --out model.json";
const QUICK: &str = "--cells 2 --starts 2 --iterations 30";

/// A first-order lag under a staircase input, sampled every `seconds`.
fn log(rows: u32, stride: u32, seconds: u32) -> String {
    let (mut text, mut level) = (String::from("t,valve,level,spare\n"), 0.0);
    for row in 0..rows {
        let valve = f64::from(row / 12 * stride % 11);
        writeln!(text, "{},{valve},{},0.1", row * seconds, 100.0 + level).unwrap();
        level += 0.3 * (valve - level);
    }
    text
}

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("log.csv", log(400, 7, 2));
    sandbox
}

/// A column of a plain CSV, after its header and the default washout.
fn scored(csv: &str, column: usize) -> Vec<f64> {
    let rows = csv.lines().skip(51).filter(|line| !line.trim().is_empty());
    rows.map(|line| line.split(',').nth(column).unwrap().parse().unwrap()).collect()
}

fn rms(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(|value| value * value).sum::<f64>() / count).sqrt()
}

/// The RMSE of `model.json`, run on `file` with these `flags`, against the column `output`.
fn simulated_rmse(sandbox: &Sandbox, file: &str, flags: &str, output: usize) -> f64 {
    let predicted = scored(&sandbox.run(&format!("simulate model.json {file} {flags}"), 0).0, 0);
    let measured = scored(&sandbox.read(file), output);
    assert_eq!(predicted.len(), measured.len());
    rms(predicted.iter().zip(&measured).map(|(yhat, y)| y - yhat))
}

fn send(signal: &str, child: &Child) {
    let kill = format!("kill {signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

#[test]
fn the_reported_scores_are_those_of_the_saved_model() {
    let sandbox = sandbox();
    sandbox.write("other.csv", log(250, 4, 2));
    let result = sandbox.json(&format!("{LOG} {QUICK} --validation other.csv"), 0);
    let rmse = simulated_rmse(&sandbox, "other.csv", "--warm-up 50", 2);
    let measured = scored(&sandbox.read("other.csv"), 2);
    let mean = measured.iter().sum::<f64>() / measured.len() as f64;
    let fit = |center: f64| 100.0 * (1.0 - rmse / rms(measured.iter().map(|y| y - center)));
    for (key, expected) in [("rmse", rmse), ("fit", fit(0.0)), ("fit_centered", fit(mean))] {
        assert_close(number(&result["validation"][key]), expected, 1e-9);
    }
    assert!(fit(mean) > 98.0, "{result}");
    // The plant is linear, and nothing else is amiss.
    let [warning] = &result["warnings"].as_array().unwrap()[..] else { panic!("{result}") };
    assert!(warning.as_str().unwrap().contains("no better than a linear model"), "{warning}");
    assert!(number(&result["linear"]["validation"]["rmse"]) < 1e-3, "{result}");
    let model: Value = serde_json::from_str(&sandbox.read("model.json")).unwrap();
    assert_eq!(number(&model["sample_time"]), 2.0);
}

#[test]
fn a_test_log_scores_the_saved_model_and_the_page_shows_every_log() {
    let sandbox = sandbox();
    sandbox.write("<later>.csv", log(250, 4, 2));
    let command = format!("{LOG} {QUICK} --test <later>.csv --report fit.html");
    let result = sandbox.json(&command, 0);
    let rmse = simulated_rmse(&sandbox, "<later>.csv", "--warm-up 50", 2);
    assert_close(number(&result["test"]["outputs"]["level"]["rmse"]), rmse, 1e-9);
    assert_eq!(result["forgetting"], "forgets");

    let (text, _) = sandbox.run(&command, 0);
    for words in ["400 rows at 2 s", "chose the model, and so flatter it", &format!("{rmse:.3e}")] {
        assert!(text.contains(words), "{words}: {text}");
    }
    let page = sandbox.read("fit.html");
    for words in ["Test: &lt;later&gt;.csv", "time (s)", "held out", "linear model", "each start"] {
        assert!(page.contains(words), "{words}");
    }
}

#[test]
fn the_linear_model_is_saved_with_its_scores_and_can_be_certified() {
    let sandbox = sandbox();
    sandbox.write("other.csv", log(250, 4, 2));
    let flags = "--test other.csv --save-linear linear.json --stability auto";
    let result = sandbox.json(&format!("{LOG} {QUICK} {flags}"), 0);
    sandbox
        .run(&format!("check model.json --require {}", result["stability"].as_str().unwrap()), 0);
    let again = sandbox.json("simulate linear.json other.csv --warm-up 50 --compare", 0);
    assert_eq!(again["scores"]["rmse"], result["linear"]["test"]["rmse"]);
    sandbox.run("check linear.json --require delta-iss", 0);
    // The valve spans 0 to 10, and the level follows it from 100 with no overshoot.
    sandbox.run("verify linear.json --horizon 200 --initial 0 --safe level=99.99:110.01", 0);
    sandbox.run("verify linear.json --horizon 200 --initial 0 --safe level=100.5:109.5", 1);
}

#[test]
fn gaps_split_a_log_and_missing_outputs_are_not_scored() {
    let sandbox = sandbox();
    let (first, second) = (log(400, 7, 2), log(250, 4, 2));
    let rows = second.split_once('\n').unwrap().1;
    sandbox.write("other.csv", &second);
    sandbox.run(&format!("{LOG} other.csv {QUICK}"), 0);
    // The history tells of the files, and of what was left out of them.
    let network = || {
        let mut model: Value = serde_json::from_str(&sandbox.read("model.json")).unwrap();
        model["history"].take();
        model
    };
    let apart = network();

    // Time starts again, and a missing input cuts off the last row.
    sandbox.write("log.csv", first + rows + "500,-9999,100,0.1\n502,3,100,0.1\n");
    let (_, warnings) = sandbox.run(&format!("{LOG} {QUICK} --missing -9999"), 0);
    assert!(warnings.contains("left out 1 of its 3 experiments"), "{warnings}");
    assert_eq!(network(), apart);

    sandbox.write("log.csv", log(400, 7, 2) + "800,3,,0.1\n802,3,-9999,0.1\n");
    let result = sandbox.json(&format!("{LOG} {QUICK} --missing -9999"), 0);
    assert!(number(&result["validation"]["fit_centered"]) > 98.0, "{result}");
}

#[test]
fn the_saved_model_passes_the_test_that_was_asked_for() {
    let sandbox = sandbox();
    sandbox.write("other.csv", log(250, 4, 2));
    for test in ["paper", "iss", "delta-iss"] {
        let (text, _) = sandbox.run(&format!("{LOG} other.csv {QUICK} --stability {test}"), 0);
        assert!(text.contains(&format!("passes the {test} test")), "{text}");
        sandbox.run(&format!("check model.json --require {test}"), 0);
    }
    let (text, _) = sandbox.run(&format!("{LOG} {QUICK} --stability none"), 0);
    assert!(text.contains("No stability test was imposed"), "{text}");
}

#[test]
fn the_seed_sets_the_model_and_the_threads_do_not() {
    let sandbox = sandbox();
    let model = |flags| {
        sandbox.run(&format!("{LOG} --cells 3 --starts 5 --iterations 10 {flags}"), 0);
        sandbox.read("model.json")
    };
    let alone = model("--threads 1");
    assert_eq!(alone, model("--threads 3"));
    assert_ne!(alone, model("--threads 1 --seed 1"));
}

#[test]
fn a_signal_saves_a_stable_model() {
    for signal in ["-INT", "-TERM"] {
        let sandbox = sandbox();
        // The uneven last step draws a warning, by which time signals are being caught.
        sandbox.write("log.csv", log(4000, 7, 2) + "9000,1,100,0.1\n");
        let mut command = sandbox.command(&format!("{LOG} --starts 1000 --threads 1 --json"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut warnings = BufReader::new(child.stderr.take().unwrap()).lines();
        assert!(warnings.next().unwrap().unwrap().contains("uneven"));
        send(signal, &child);
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(130));
        let result: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(result["status"], "interrupted");
        sandbox.run("check model.json --require paper", 0);
    }
}

#[test]
fn a_signal_before_the_first_step_keeps_an_earlier_model() {
    let sandbox = Sandbox::new();
    sandbox.write("model.json", "earlier");
    let pipe = sandbox.path("log.csv");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let mut child = sandbox.command(LOG).stdout(Stdio::null()).spawn().unwrap();
    // Opening waits for the reader, which cannot go on until the pipe is closed.
    let mut pipe = File::options().write(true).open(pipe).unwrap();
    send("-INT", &child);
    std::io::Write::write_all(&mut pipe, log(400, 7, 2).as_bytes()).unwrap();
    drop(pipe);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(sandbox.read("model.json"), "earlier");
}

#[test]
fn bad_input_is_refused_and_an_earlier_model_is_kept() {
    let sandbox = sandbox();
    sandbox.write("model.json", "earlier");
    sandbox.write("short.csv", log(55, 4, 2));
    sandbox.write("slow.csv", log(100, 4, 5));
    sandbox.write("text.csv", log(100, 4, 2) + "200,3,open,0.1\n202,3,100,0.1\n");
    for (arguments, cause) in [
        ("--inputs spare", "log.csv: column \"spare\" is constant at 0.1"),
        ("--inputs valve", "named twice"),
        ("--inputs level", "both --inputs and --outputs"),
        ("--outputs flow", "no column \"flow\""),
        ("--validation short.csv", "short.csv has 55 rows, too few for a washout of 50"),
        ("slow.csv", "slow.csv: its time step is 5 s"),
        ("text.csv", "line 102"),
        ("--test short.csv", "short.csv has 55 rows"),
        ("--report model.json", "the same file"),
        ("--save-linear ./model.json", "--out and --save-linear name the same file"),
        ("--cells 35", "at most 5000 weights"),
        ("--cells 18446744073709551615", "at most 5000 weights"),
        ("--cells 3,0", "at least one cell"),
        ("--starts 0", "from 1 to 1000"),
    ] {
        sandbox.refuses(&format!("{LOG} {arguments}"), cause);
    }
    sandbox.refuses("train log.csv --inputs 2 --outputs 3 --out log.csv", "is an input");
    assert_eq!(sandbox.read("model.json"), "earlier");
}

#[test]
fn validation_data_unlike_the_training_data_draws_warnings() {
    let sandbox = sandbox();
    sandbox.write("swapped.csv", log(200, 4, 2).replace("valve,level", "level,valve"));
    let (_, warnings) = sandbox.run(&format!("{LOG} {QUICK} --validation swapped.csv"), 0);
    assert!(warnings.contains("predicts \"level\" no better than a constant"), "{warnings}");
    assert!(warnings.contains("\"valve\" leaves the range that was fitted"), "{warnings}");
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn a_gru_gets_a_stable_stand_in_within_a_certified_distance() {
    let sandbox = Sandbox::for_corpus();
    let network = "corpus/wirings/gru.onnx";
    let (_, note) = sandbox.run(&format!("generate {network} --samples 1500 --out log.csv"), 0);
    assert!(note.contains("--feedthrough"), "{note}");
    let log = sandbox.read("log.csv");
    let names = |letter| {
        let header = log.lines().next().unwrap().split(',');
        header.filter(|name| name.starts_with(letter)).collect::<Vec<_>>().join(",")
    };
    let columns = format!("--inputs {} --outputs {}", names('u'), names('y'));
    let flags = "--feedthrough --starts 1 --iterations 60 --out small.json";
    sandbox.run(&format!("train log.csv {columns} {flags}"), 0);
    sandbox.run("check small.json --require paper", 0);
    let flags = "--reference small.json --horizon 400 --burn-in 50";
    let found = &sandbox.json(&format!("verify {network} {flags}"), 0)["certificates"][0];
    assert!(number(&found["reference"]["error"]) < 0.1 * number(&found["radius"]), "{found}");
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn the_cascaded_tanks_are_predicted_within_0_45_volts() {
    let sandbox = Sandbox::for_corpus();
    let tanks = "corpus/data/cascaded_tanks.csv";
    sandbox.run(&format!("train {tanks} --inputs uEst --outputs yEst --out model.json"), 0);
    sandbox.run("check model.json --require paper", 0);
    let rmse = simulated_rmse(&sandbox, tanks, "--inputs uVal", 3);
    assert!(rmse <= 0.45, "{rmse}");
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn a_short_two_level_record_gives_a_model_that_predicts_and_forgets_on_every_seed() {
    let sandbox = Sandbox::for_corpus();
    let logs = "corpus/faults/two_level_train.csv --test corpus/faults/two_level_test.csv";
    for seed in 0..10 {
        let command = format!("train {logs} --inputs u --outputs y --seed {seed} --out model.json");
        let result = sandbox.json(&command, 0);
        assert!(number(&result["test"]["rmse"]) <= 0.11, "seed {seed}: {}", result["test"]);
        assert_eq!(result["forgetting"], "forgets", "seed {seed}");
        assert!(result["warnings"].to_string().contains("only 2 levels"), "seed {seed}");
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn two_heaters_and_two_temperatures_are_fitted() {
    let sandbox = Sandbox::for_corpus();
    let tclab = "corpus/data/tclab.txt";
    sandbox.run(&format!("train {tclab} --inputs 2,3 --outputs 4,5 --out model.json"), 0);
    sandbox.run("check model.json --require paper", 0);
    let rmse = simulated_rmse(&sandbox, tclab, "--inputs 2,3", 3);
    assert!(rmse <= 0.5, "{rmse}");
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn from_two_short_records_of_a_heater_board_the_third_is_predicted_and_the_heaters_heat() {
    let sandbox = Sandbox::for_corpus();
    let records =
        ["tclab.txt", "tclab_b.csv", "tclab_test.txt"].map(|it| format!("corpus/data/{it}"));
    for turn in 0..3 {
        let [first, second, test] = [0, 1, 2].map(|at| &records[(turn + at) % 3]);
        let flags = "--resample 3 --inputs 2,3 --outputs 4,5 --stability auto --out model.json";
        let result = sandbox.json(&format!("train {first} {second} --test {test} {flags}"), 0);
        let [network, linear] = [&result, &result["linear"]].map(|it| number(&it["test"]["rmse"]));
        assert!(network <= 4.0 && network <= 1.15 * linear, "{test}: {network} against {linear}");
        assert_eq!(result["stability"], "iss");
        for (heater, row, least_rise) in [(0, "80,0\n", 15.0), (1, "0,80\n", 10.0)] {
            sandbox.write("step.csv", format!("a,b\n{}", row.repeat(400)));
            let run = rows(&sandbox.run("simulate model.json step.csv --inputs 1,2", 0).0);
            assert!(run[399][heater] - run[0][heater] > least_rise, "{test}: heater {heater}");
        }
    }
}
