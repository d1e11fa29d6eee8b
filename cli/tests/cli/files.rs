//! Users' files are neither passed over in silence nor lost, and damage to ours is noticed.

use std::fs;
use std::os::unix::fs::symlink;

use serde_json::json;

use crate::support::{Sandbox, repository};
use crate::sweep::assert_same_contents;

const QUICK: &str = "ph.json --horizon 50 --epsilon 0.1";

fn copy_fixture(sandbox: &Sandbox, fixture: &str, name: &str) {
    sandbox.copy(repository(&format!("formats/tests/fixtures/{fixture}")), name);
}

fn bytes(sandbox: &Sandbox, name: &str) -> Vec<u8> {
    fs::read(sandbox.path(name)).unwrap()
}

fn write_measurements(sandbox: &Sandbox, name: &str) {
    let file = hdf5::File::create(sandbox.path(name)).unwrap();
    file.new_dataset_builder().with_data(&[1.0, 2.0]).create("flow").unwrap();
}

#[test]
fn a_folder_gives_up_its_models_whatever_their_names_and_the_rest_is_named() {
    let sandbox = Sandbox::new();
    sandbox.copy(sandbox.path("ph.json"), "models/a");
    copy_fixture(&sandbox, "pytorch/lightning.ckpt", "models/b.pth.tar");
    copy_fixture(&sandbox, "pytorch/plain.pkl", "models/c.pkl");
    sandbox.write("models/.git/config.json", "{}");
    sandbox.write("models/log.csv", "u,y\n1,2\n");
    sandbox.write("models/notes.ipynb", r#"{"cells": []}"#);
    sandbox.write("models/settings.pkl", b"\x80\x02}.");
    sandbox.write("models/weights.data", [8, 200, 1, 2]);
    sandbox.copy(repository("formats/tests/logs/fixtures/log.xlsx"), "models/x.xlsx");
    sandbox.copy(repository("formats/tests/logs/fixtures/v7.mat"), "models/y.mat");
    write_measurements(&sandbox, "models/z.nc");

    let command = "sweep models --horizon 20 --epsilon 0.5";
    let sweep = sandbox.json(command, 0);
    let models: Vec<_> =
        sweep["certificates"].as_array().unwrap().iter().map(|it| &it["model"]).collect();
    assert_eq!(models, ["models/a", "models/b.pth.tar", "models/c.pkl"]);
    let others = ".git log.csv notes.ipynb settings.pkl weights.data x.xlsx y.mat z.nc";
    let others: Vec<_> = others.split(' ').map(|name| format!("models/{name}")).collect();
    assert_eq!(sweep["passed_over"], json!(others));
    let text = sandbox.run(command, 0).0;
    assert!(text.contains("Passed over 8 file(s)") && text.contains("models/log.csv"), "{text}");

    copy_fixture(&sandbox, "pytorch/bidirectional.safetensors", "models/refused.bin");
    sandbox.write("models/cut.tar", &bytes(&sandbox, "models/b.pth.tar")[..500]);
    sandbox.write("models/net.tflite", b"\x1c\0\0\0TFL3");
    sandbox.write("models/text.onnx", "a note");
    let sweep = sandbox.json(command, 2);
    assert_eq!(sweep["failures"].as_array().unwrap().len(), 4);
    assert_eq!(sweep["passed_over"], json!(others));
}

#[test]
fn results_replace_only_results_or_an_empty_file() {
    let sandbox = Sandbox::new();
    write_measurements(&sandbox, "data.h5");
    copy_fixture(&sandbox, "keras3/hard.h5", "keras.h5");
    sandbox.write("notes", "mine");
    symlink("data.h5", sandbox.path("link.h5")).unwrap();
    sandbox.write("finished", "");
    sandbox.run(&format!("verify {QUICK} --out finished --resume"), 0);
    sandbox.run(&format!("verify {QUICK} --out finished --seed 1"), 0);
    copy_fixture(&sandbox, "pytorch/plain.pkl", "model.pkl");
    for (flag, name) in [
        ("--out", "data.h5"),
        ("--out", "keras.h5"),
        ("--out", "notes"),
        ("--out", "link.h5"),
        ("--shard 0/2 --out", "finished"),
        ("--csv", "finished"),
        ("--csv", "model.pkl"),
    ] {
        let before = bytes(&sandbox, name);
        sandbox.refuses(&format!("sweep {QUICK} {flag} {name}"), "would be lost");
        assert_eq!(bytes(&sandbox, name), before, "{flag} {name}");
    }
}

#[test]
fn two_outputs_never_share_a_file() {
    let sandbox = Sandbox::new();
    symlink("same", sandbox.path("link")).unwrap();
    symlink(".", sandbox.path("here")).unwrap();
    sandbox.run("generate ph --samples 50 --out log.csv", 0);
    for command in [
        "verify ph.json --witness same --out ./same",
        "sweep ph.json --csv link --out same",
        "settle ph.json --witness pair.csv --csv here/pair-twin.csv",
        "simulate ph.json log.csv --compare --out same --report link",
        "tail ph.json --witness same --report here/same",
    ] {
        sandbox.refuses(command, "the same file");
        assert!(!sandbox.path("same").exists() && !sandbox.path("same.checkpoint").exists());
    }
}

#[test]
fn a_damaged_part_is_refused_by_merge_and_made_again_by_resume() {
    let sandbox = Sandbox::new();
    let command = format!("sweep {QUICK} --keep-peaks");
    sandbox.run(&format!("{command} --out whole.h5"), 0);
    let shard = |index| format!("{command} --shard {index}/2 --out {index}.h5 --resume");
    sandbox.run(&shard(0), 0);
    sandbox.run(&shard(1), 0);

    let path = sandbox.path("1.h5");
    let change = |name| {
        let dataset = hdf5::File::open_rw(&path).unwrap().dataset(name).unwrap();
        let mut values = dataset.read_raw::<f64>().unwrap();
        values[0] = if values[0] == 1.0 { 2.0 } else { 1.0 };
        dataset.write_raw(&values).unwrap();
    };
    let remove_peaks = || hdf5::File::open_rw(&path).unwrap().unlink("part/peaks").unwrap();
    let cut = || sandbox.write("1.h5", &bytes(&sandbox, "1.h5")[..8000]);
    let damages: [&dyn Fn(); 4] =
        [&|| change("part/peaks"), &|| change("part/progress"), &remove_peaks, &cut];
    for damage in damages {
        assert!(sandbox.run(&shard(1), 0).1.contains("already complete"));
        damage();
        sandbox.refuses("merge 0.h5 1.h5 --out merged.h5", "1.h5");
        assert!(sandbox.run(&shard(1), 0).1.contains("made again"));
        sandbox.run("merge 0.h5 1.h5 --out merged.h5", 0);
        assert_same_contents(&sandbox, "whole.h5", "merged.h5");
    }
}

#[test]
fn a_printed_command_stays_on_one_line() {
    let sandbox = Sandbox::new();
    let name = "a_folder_with_a_rather_long_name/and_a_checkpoint_with_a_long_name_too.pkl";
    copy_fixture(&sandbox, "pytorch/plain.pkl", name);
    let text = sandbox.run(&format!("verify {name} --horizon 20 --epsilon 0.5"), 0).0;
    let command = format!("lstmcert import {name} --check RUN.csv --out confirmed.json");
    assert!(text.contains(&command), "{text}");

    let help = sandbox.command("verify --help").env("COLUMNS", "60").output().unwrap().stdout;
    let example = "lstmcert verify model.json --safe pH=5:10 --epsilon 1e-3 --out certificate.h5";
    assert!(String::from_utf8(help).unwrap().contains(example));
}
