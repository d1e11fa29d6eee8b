use serde_json::{Value, json};

use crate::support::{Sandbox, number};
use crate::sweep::{checksum, with_models, write_scaled};

/// How many jobs were reused, continued and computed.
fn shares(document: &Value) -> Value {
    json!(["reused", "continued", "computed"].map(|key| &document["reuse"][key]))
}

/// The steps that a run simulated in its passes.
fn steps(document: &Value) -> u64 {
    let speed = &document["speed"];
    (number(&speed["seconds"]) * number(&speed["steps_per_second"])).round() as u64
}

/// Runs `command` with `--reuse old.h5`, and demands the file of a fresh run. Returns its document.
#[track_caller]
fn reusing(sandbox: &Sandbox, command: &str, code: i32) -> Value {
    let _ = std::fs::remove_file(sandbox.path("new.h5"));
    sandbox.run(&format!("{command} --out fresh.h5"), code);
    let document = sandbox.json(&format!("{command} --out new.h5 --reuse old.h5"), code);
    assert_eq!(checksum(sandbox, "new.h5"), checksum(sandbox, "fresh.h5"), "{command}");
    document
}

#[test]
fn jobs_are_matched_by_their_contents_and_never_by_name() {
    let sandbox = with_models();
    let command = "sweep models --horizon 40 --amplitude 0.5,1 --safe-radius 9 --keep-peaks";
    sandbox.run(&format!("{command} --out old.h5"), 0);
    std::fs::rename(sandbox.path("models/b/best.json"), sandbox.path("models/moved.json")).unwrap();
    write_scaled(&sandbox, "models/a/best.json", 1.5);
    let document = reusing(&sandbox, command, 0);
    assert_eq!(shares(&document), json!([2, 0, 2]));
    assert_eq!(document["reuse"]["reasons"][0]["reason"], "the model is new, or has changed");

    // The model's checksum leaves out its sample time.
    sandbox.run("import models/moved.json --sample-time 77 --out timed.json", 0);
    assert_eq!(
        shares(&reusing(&sandbox, &command.replace("models", "timed.json"), 0)),
        json!([0, 0, 2])
    );

    let command = command.replace("models", "models/moved.json");
    assert_eq!(shares(&reusing(&sandbox, &command.replace("0.5,1", "1,0.7"), 0)), json!([1, 0, 1]));
    for (flags, reason) in [
        ("--seed 1", "the seed is 1, but was 0"),
        ("--safe pH=-9:29", "the safe set"),
        ("--require pH<99", "the formulas"),
        ("--precision f64", "the precision"),
        ("--reference ph", "the reference"),
        ("--class noise", "the input class"),
        ("--window 10", "the model is new"),
    ] {
        let document = reusing(&sandbox, &format!("{command} {flags}"), 0);
        assert_eq!(shares(&document), json!([0, 0, 2]), "{flags}");
        assert!(document["reuse"]["reasons"].to_string().contains(reason), "{document}");
    }
}

#[test]
fn a_log_and_a_reference_are_matched_by_their_contents_too() {
    let sandbox = Sandbox::new();
    let command = |name| {
        format!(
            "verify ph.json --horizon 9 --class recorded --log {name}.csv --reference {name}.json"
        )
    };
    let write = |name: &str, level: u32, gain: f64| {
        sandbox.write(&format!("{name}.csv"), format!("q3\n{}{level}\n", "14\n15\n".repeat(9)));
        write_scaled(&sandbox, &format!("{name}.json"), gain);
    };
    write("first", 16, 2.0);
    sandbox.run(&format!("{} --out old.h5", command("first")), 0);
    for (name, level, gain, reused) in
        [("copy", 16, 2.0, 1), ("first", 13, 2.0, 0), ("first", 16, 3.0, 0)]
    {
        write(name, level, gain);
        assert_eq!(reusing(&sandbox, &command(name), 0)["reuse"]["reused"], reused);
    }
}

#[test]
fn a_larger_n_goes_on_from_the_stored_pass() {
    let sandbox = with_models();
    for (flags, scenarios, code) in [
        ("sweep models --horizon 8 --safe-radius 0.9 --discard 2", 90_000, 1),
        ("sweep models --horizon 8 --precision f64 --reference ph.json", 90_000, 0),
        ("sweep models --horizon 8 --require abs(diff(pH))<0.3 --measure rms(pH)", 90_000, 1),
        // These settling times all tie, so the stored leaders reach only so far: see the next test.
        ("settle models --horizon 8 --past 8", 40_000, 1),
    ] {
        sandbox.run(&format!("{flags} --scenarios 300,20000 --out old.h5"), code);
        // Prefixes that the stored pass has not counted, both before and beyond its end.
        let command = format!("{flags} --scenarios 200,5000,7000,20000,21000,{scenarios}");
        let document = reusing(&sandbox, &command, code);
        assert_eq!(shares(&document), json!([0, 2, 0]), "{flags}");
        assert_eq!(steps(&document), 2 * 8 * (scenarios - 20_000), "{flags}");
    }
    let document = reusing(&sandbox, "settle models --horizon 8 --past 8 --scenarios 300", 1);
    assert_eq!(
        document["reuse"]["reasons"][0]["reason"],
        "N is smaller than that of the stored pass"
    );
}

#[test]
fn a_pass_whose_stored_leaders_do_not_suffice_is_made_afresh() {
    let sandbox = Sandbox::new();
    // Every scenario is the same, so the first ones lead however long the pass is, and the longer
    // pass replays more of them than the shorter has kept.
    let command = "verify ph.json --horizon 2 --range q3=15 --initial 0 --precision f32";
    sandbox.run(&format!("{command} --scenarios 100 --out old.h5"), 0);
    let document = reusing(&sandbox, &format!("{command} --scenarios 100000"), 0);
    assert_eq!(steps(&document), 2 * (99_900 + 100_000));
}

#[test]
fn one_nightly_command_always_works() {
    let sandbox = with_models();
    let nightly = "sweep models --horizon 40 --joint --safe-radius 9 --out all.h5 --reuse all.h5";
    let night = |expected: Value, warning: &str| {
        let (output, warnings) = sandbox.run(&format!("{nightly} --json"), 0);
        assert_eq!(shares(&serde_json::from_str(&output).unwrap()), expected, "{warnings}");
        assert!(warnings.contains(warning), "{warnings}");
        sandbox.run("audit all.h5 --full", 0);
    };
    night(json!([0, 0, 2]), "does not exist yet");
    night(json!([2, 0, 0]), "Reused 2 of 2");
    // A new model lowers every beta.
    write_scaled(&sandbox, "models/c.json", 2.0);
    night(json!([0, 2, 1]), "2 continued");

    let bytes = std::fs::read(sandbox.path("all.h5")).unwrap();
    for (damaged, aside) in
        [(&bytes[..bytes.len() / 2], "all.h5.damaged"), (b"junk", "all.h5.2.damaged")]
    {
        sandbox.write("all.h5", damaged);
        night(json!([0, 0, 3]), aside);
        assert_eq!(std::fs::read(sandbox.path(aside)).unwrap(), damaged);
    }
    sandbox.refuses("sweep models --reuse ph.json", "not a result file");
    assert!(sandbox.path("ph.json").exists());
}

#[test]
fn an_earlier_revision_of_the_method_is_not_reused() {
    let sandbox = Sandbox::new();
    sandbox.copy(crate::support::repository("cli/tests/results/v2/verdict.h5"), "old.h5");
    sandbox.copy(
        crate::support::repository("formats/tests/fixtures/version_2.json"),
        "version_2.json",
    );
    let command = "sweep version_2.json --horizon 40 --scenarios 20 --beta 0.1 --safe-radius 0.01 --verdict-only";
    let reason = &reusing(&sandbox, command, 1)["reuse"]["reasons"][0]["reason"];
    assert!(reason.as_str().unwrap().starts_with("the method's revision is"), "{reason}");
    assert!(
        sandbox.run(&format!("{command} --out old.h5 --resume"), 1).1.contains("already complete")
    );
}
