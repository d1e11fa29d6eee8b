use hdf5::H5Type;

use crate::support::{Sandbox, repository};

/// A copy of `good.h5` in which the first value of each of `datasets` is changed.
fn forge<T: H5Type + Copy>(sandbox: &Sandbox, datasets: &[&str], change: impl Fn(T) -> T) {
    sandbox.copy(sandbox.path("good.h5"), "draft.h5");
    {
        let file = hdf5::File::open_rw(sandbox.path("draft.h5")).unwrap();
        for name in datasets {
            let dataset = file.dataset(name).unwrap();
            let mut values = dataset.read_raw::<T>().unwrap();
            values[0] = change(values[0]);
            dataset.write_raw(&values).unwrap();
        }
    }
    // Another test's child process may have inherited the draft's descriptor, and so its lock.
    sandbox.copy(sandbox.path("draft.h5"), "forged.h5");
    std::fs::remove_file(sandbox.path("draft.h5")).unwrap();
}

#[track_caller]
fn assert_fails(sandbox: &Sandbox, flags: &str, cause: &str) {
    let (text, _) = sandbox.run(&format!("audit forged.h5 {flags}"), 1);
    assert!(text.contains(cause), "{text}");
}

fn certified() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run("sweep ph.json --horizon 200 --epsilon 0.05,0.01 --safe pH=5:8.5 --out good.h5", 1);
    std::fs::remove_file(sandbox.path("ph.json")).unwrap();
    sandbox.run("audit good.h5 --full", 0);
    sandbox
}

#[test]
fn the_least_change_to_a_number_fails() {
    let sandbox = certified();
    for (dataset, cause) in [
        ("certificates/radius", "its witness gives"),
        ("certificates/range", "is said to span"),
        ("certificates/range_epsilon", "not what N earns"),
        ("certificates/epsilon", "the settings have"),
        ("certificates/verdict/margin", "margin"),
        ("models/weights/0/layer_0", "checksum"),
        ("models/weights/0/head_0", "checksum"),
        ("models/outputs/scale", "checksum"),
    ] {
        forge(&sandbox, &[dataset], f64::next_down);
        assert_fails(&sandbox, "", cause);
    }
    forge(&sandbox, &["stability/iss"], |value: f64| value - 1e-6);
    assert_fails(&sandbox, "", "the weights give");
    forge(&sandbox, &["certificates/verdict/safe"], |safe: bool| !safe);
    assert_fails(&sandbox, "", "does not follow");
}

#[test]
fn a_changed_n_fails_in_either_direction() {
    let sandbox = certified();
    let both = ["settings/scenarios", "certificates/scenarios"];
    forge(&sandbox, &both, |count: u64| count - 1);
    assert_fails(&sandbox, "", "need 270 scenarios");
    forge(&sandbox, &both, |count: u64| count + 1);
    assert_fails(&sandbox, "", "give 270");
    forge(&sandbox, &both[1..], |count: u64| count + 1);
    assert_fails(&sandbox, "", "N = 271");
}

/// These files have no checksum over all, so the replay alone must show what was changed.
#[test]
fn a_replay_finds_changes_to_version_1_files() {
    let sandbox = Sandbox::new();
    sandbox.copy(repository("cli/tests/results/v1/reference.h5"), "good.h5");
    for (dataset, cause) in
        [("certificates/reference/error", "model's error"), ("certificates/rounding", "rounding")]
    {
        forge(&sandbox, &[dataset], |value: f64| value / 4.0 - 1e-20);
        assert_fails(&sandbox, "", cause);
    }
    forge(&sandbox, &["certificates/reference/error"], f64::next_up);
    assert!(sandbox.run("audit forged.h5", 0).0.contains("the reference's radius and the error"));
    assert_fails(&sandbox, "--full", "a new run gives");
}

#[test]
fn an_unsafe_verdict_cannot_hide_behind_its_discards() {
    let sandbox = Sandbox::new();
    sandbox.run("verify ph.json --horizon 200 --discard 3 --safe pH=5:8.5 --out good.h5", 1);
    forge(&sandbox, &["certificates/verdict/margin"], |margin: f64| -margin);
    assert_fails(&sandbox, "", "its scenario's is");
    assert_fails(&sandbox, "", "listed scenarios exceed");
}

#[test]
fn other_files_are_refused() {
    let sandbox = certified();
    sandbox.write("cut.h5", &std::fs::read(sandbox.path("good.h5")).unwrap()[..3000]);
    sandbox.refuses("audit cut.h5", "damaged");
    sandbox.refuses("report absent.h5", "absent.h5");
    hdf5::File::open_rw(sandbox.path("good.h5"))
        .unwrap()
        .attr("format_version")
        .unwrap()
        .write_scalar(&99_u32)
        .unwrap();
    sandbox.copy(sandbox.path("good.h5"), "newer.h5");
    sandbox.refuses("audit newer.h5", "newer lstmcert");
}

/// `tests/results/README.md` says how these were made. They must open for ever.
#[test]
fn files_of_format_version_1_open_whole() {
    let sandbox = Sandbox::new();
    for name in ["sweep.h5", "bracket.h5", "reference.h5", "part-0.h5", "part-1.h5"] {
        sandbox.copy(repository("cli/tests/results/v1").join(name), name);
    }
    sandbox.run("merge part-0.h5 part-1.h5 --out merged.h5", 1);
    for (name, certificates) in
        [("sweep.h5", 4), ("bracket.h5", 2), ("reference.h5", 1), ("merged.h5", 1)]
    {
        assert_eq!(sandbox.json(&format!("audit {name} --full"), 0)["certificates"], certificates);
        sandbox.run(&format!("report {name}"), 0);
    }
}

#[test]
fn files_of_format_version_2_open_whole() {
    let sandbox = Sandbox::new();
    for name in ["sweep.h5", "bracket.h5", "verdict.h5", "settle.h5", "part-0.h5", "part-1.h5"] {
        sandbox.copy(repository("cli/tests/results/v2").join(name), name);
    }
    sandbox.run("merge part-0.h5 part-1.h5 --out merged.h5", 1);
    for name in ["sweep.h5", "bracket.h5", "verdict.h5", "settle.h5", "merged.h5"] {
        assert_eq!(sandbox.json(&format!("audit {name} --full"), 0)["certificates"], 1);
        sandbox.run(&format!("report {name}"), 0);
    }
}

#[test]
fn files_of_format_version_3_open_whole() {
    let sandbox = Sandbox::new();
    for entry in std::fs::read_dir(repository("cli/tests/results/v3")).unwrap() {
        let path = entry.unwrap().path();
        sandbox.copy(&path, path.file_name().unwrap().to_str().unwrap());
    }
    let merged = sandbox.json("merge part-0.h5 part-1.h5 --out merged.h5", 1);
    let again = sandbox.json("sweep campaign.toml", 1);
    for shown in [&merged, &sandbox.json("show campaign.h5", 1)] {
        assert_eq!(shown["certificates"], again["certificates"]);
    }
    for name in ["campaign.h5", "merged.h5", "feedback.h5", "validation.h5", "search.h5"] {
        sandbox.run(&format!("audit {name} --full"), 0);
        sandbox.run(&format!("report {name}"), 0);
    }
}

#[test]
fn a_bracket_is_stored_reported_and_proved_again() {
    let sandbox = Sandbox::new();
    let sweep = sandbox.json(
        "sweep ph.json --horizon 100 --amplitude 0.2,1 --safe pH=3:8.5 --bracket --budget 0.1 \
         --out good.h5",
        1,
    );
    let verdicts = [0, 1].map(|at| sweep["certificates"][at]["bracket"]["verdict"].as_str());
    assert_eq!(verdicts, [Some("proven safe"), Some("unsafe")]);
    sandbox.run("audit good.h5", 0);
    sandbox.run("report good.h5", 0);
    assert!(sandbox.read("good.html").contains("proven bound"));
    for dataset in ["bracket/proven", "bracket/found", "bracket/violation/1/inputs"] {
        forge(&sandbox, &[dataset], |value: f64| value - 1e-9);
        assert_fails(&sandbox, "", "search and proof");
    }
}
