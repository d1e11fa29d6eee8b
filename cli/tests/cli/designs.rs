//! Values that are set on top of a system's file, and sweeps over them.

use serde_json::{Value, json};

use crate::support::{Sandbox, assert_close, column, number, repository};
use crate::sweep::assert_same_contents;

const QUICK: &str = "--horizon 150 --epsilon 0.1";
const GAINS: &str = "--set command.kp=0.8:8.8:8 --set command.ki=0.001,0.015,0.02";

fn with_loop() -> Sandbox {
    let sandbox = Sandbox::new();
    for name in ["ph.json", "ph_loop.toml"] {
        sandbox.copy(repository("examples").join(name), &format!("loop/{name}"));
    }
    sandbox
}

/// Its exit code says only whether all are safe.
fn certificates(sandbox: &Sandbox, arguments: &str) -> Vec<Value> {
    let ended = sandbox.command(&format!("{arguments} {QUICK} --json")).output().unwrap();
    assert!(ended.status.code() < Some(2), "{}", String::from_utf8_lossy(&ended.stderr));
    let document: Value = serde_json::from_slice(&ended.stdout).unwrap();
    document["certificates"].as_array().unwrap().clone()
}

/// Compares `found` with the certificate of the example, in which each text is replaced by another.
#[track_caller]
fn assert_is_of_edited(sandbox: &Sandbox, mut found: Value, edits: &[(&str, String)]) {
    let edited = edits.iter().fold(sandbox.read("loop/ph_loop.toml"), |text, (old, new)| {
        assert!(text.contains(old), "{old}");
        text.replace(old, new)
    });
    sandbox.write("loop/edited.toml", edited);
    let mut expected = certificates(sandbox, "verify loop/edited.toml").remove(0);
    for key in ["model", "design", "sha256"] {
        found[key].take();
        expected[key].take();
    }
    assert_eq!(found, expected, "{edits:?}");
}

#[test]
fn each_cell_of_a_sweep_is_the_certificate_of_a_file_that_is_edited_to_match() {
    let sandbox = with_loop();
    let cells = certificates(&sandbox, &format!("sweep loop/ph_loop.toml {GAINS}"));
    let designs = [0.8, 8.8].into_iter().flat_map(|kp| [0.001, 0.015, 0.02].map(|ki| (kp, ki)));
    assert_eq!(cells.len(), 6);
    for (cell, (kp, ki)) in cells.into_iter().zip(designs) {
        assert_eq!(cell["design"], json!({"command.kp": kp, "command.ki": ki}));
        let edits = [("kp = 0.8", format!("kp = {kp}")), ("ki = 0.015", format!("ki = {ki}"))];
        assert_is_of_edited(&sandbox, cell, &edits);
    }
}

#[test]
fn any_parameter_and_any_setting_of_a_block_can_be_set() {
    let sandbox = with_loop();
    for (set, old, new) in [
        ("gain=1.01", "gain = [0.97, 1.03]", "gain = 1.01"),
        ("lateness=4", "{ choice = [0, 1, 2] }", "4"),
        ("command.kd=2", "kp = 0.8", "kp = 0.8\nkd = 2"),
        ("pid.command.kp=min(gain,1)", "kp = 0.8", "kp = 'min(gain,1)'"),
        ("command.limits=[14,16]", "[13, 16.6]", "[14, 16]"),
        ("noise.std=0", "std = 0.003", "std = 0"),
        ("reactor.rest=15", "rest = [15.6]", "rest = [15]"),
        ("reactor.window=3", "rest = [15.6]", "rest = [15.6]\nwindow = 3"),
    ] {
        let found = certificates(&sandbox, &format!("verify loop/ph_loop.toml --set {set}"));
        assert_is_of_edited(&sandbox, found[0].clone(), &[(old, new.into())]);
    }
}

#[test]
fn a_folder_of_candidates_is_swept_through_one_loop() {
    let sandbox = with_loop();
    sandbox.copy(sandbox.path("ph.json"), "models/a.json");
    sandbox.copy(sandbox.path("loop/ph.json"), "models/b.json");
    sandbox.write("models/notes.txt", "no model");
    let cells = certificates(&sandbox, "sweep loop/ph_loop.toml --set reactor.file=models/");
    assert_eq!(cells.len(), 2);
    for (cell, name) in cells.into_iter().zip(["models/a.json", "models/b.json"]) {
        assert_eq!(cell["design"]["reactor.file"], name);
        assert_is_of_edited(&sandbox, cell, &[("\"ph.json\"", format!("'../{name}'"))]);
    }

    sandbox.write(
        "loop/fleet.toml",
        "models = 'ph_loop.toml'\n[set]\nreactor.file = '../models'\ngain = [1, 1.01]",
    );
    assert_eq!(certificates(&sandbox, "sweep loop/fleet.toml").len(), 4);
    sandbox.copy(repository("examples/ph_forecaster.json"), "models/c.json");
    let found =
        sandbox.json(&format!("sweep loop/ph_loop.toml --set reactor.file=models {QUICK}"), 2);
    assert_eq!(found["failures"][0]["model"], "loop/ph_loop.toml [reactor.file=models/c.json]");
    assert_eq!(found["certificates"].as_array().unwrap().len(), 2);
}

#[test]
fn designs_are_shown_stored_and_counted() {
    let sandbox = with_loop();
    let sweep = format!("sweep loop/ph_loop.toml {GAINS} {QUICK}");
    let text = sandbox.run(&format!("{sweep} --keep-peaks --out whole.h5 --csv all.csv"), 1).0;
    let document = sandbox.json("show whole.h5", 1);
    let verdict = |place: usize| document["certificates"][place]["verdict"].as_str().unwrap();
    let map = text.lines().skip_while(|line| !line.starts_with("command.ki / command.kp"));
    for (place, line) in map.skip(1).take(3).enumerate() {
        let cells: Vec<_> = line.split_whitespace().skip(1).collect();
        assert_eq!(cells, [verdict(place), verdict(place + 3)], "{text}");
    }
    assert_eq!([verdict(0), verdict(1)], ["unsafe", "safe"]);
    assert!(text.contains("command.ki /") && text.contains("picked from these 6"), "{text}");
    assert_eq!(document["certificates"][5]["design"]["command.ki"], 0.02);
    assert!(sandbox.read("all.csv").contains("set_command.kp,set_command.ki"));
    assert_close(
        number(&sandbox.json(&format!("{sweep} --joint"), 1)["joint_confidence"]),
        1.0 - 1e-6,
        1e-12,
    );

    for index in 0..2 {
        sandbox.run(&format!("{sweep} --keep-peaks --shard {index}/2 --out {index}.h5"), 0);
    }
    let wider = sweep.replace("0.001,", "0.001,0.002,");
    assert_eq!(sandbox.json(&format!("{wider} --reuse whole.h5"), 1)["reuse"]["reused"], 6);
    std::fs::remove_dir_all(sandbox.path("loop")).unwrap();
    sandbox.run("merge 0.h5 1.h5 --out merged.h5", 1);
    assert_same_contents(&sandbox, "merged.h5", "whole.h5");
    sandbox.run("audit whole.h5 --full", 0);
    sandbox.run("report whole.h5 --out page.html", 0);
    assert!(sandbox.read("page.html").contains("overshoot, at most"));
}

#[test]
fn simulate_replays_the_witness_of_a_design() {
    let sandbox = with_loop();
    let design = "loop/ph_loop.toml --set command.kp=1.1";
    certificates(&sandbox, &format!("verify {design} --witness w.csv"));
    assert_eq!(sandbox.run(&format!("simulate {design} w.csv"), 0).0, sandbox.read("w.csv"));
    let run = sandbox.run(&format!("simulate {design} w.csv --set gain=1.5"), 0).0;
    assert_eq!(column(&run, "gain")[0], 1.5);
}

#[test]
fn a_value_that_cannot_be_set_is_refused_by_its_name() {
    let sandbox = with_loop();
    for (set, cause) in [
        ("comand.kp=1", "did you mean command.kp?"),
        ("command.kq=1", "--set command.kq: command takes no such key"),
        ("command.kp=2*gian", "--set command.kp: nothing is called gian"),
        ("command.limits=[2,1]", "the lower first"),
        ("gain=1 --set gain=2", "set twice"),
        ("command.kp=1,2", "lstmcert sweep"),
        ("command.kp=1,", "a value is missing"),
        ("gain=0:200:1 --set command.kp=0:200:1", "more than 10000 designs"),
    ] {
        sandbox.refuses(&format!("verify loop/ph_loop.toml --set {set}"), cause);
    }
    sandbox.refuses("verify ph.json --set gain=1", "is for a system");
    let found = sandbox.json("sweep loop/ph_loop.toml --set command.kq=1:5:1", 2);
    assert_eq!(found["failures"].as_array().unwrap().len(), 1);
}
