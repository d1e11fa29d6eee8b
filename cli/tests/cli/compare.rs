//! `diff` and `show`.

use serde_json::{Value, json};

use crate::support::{Sandbox, number};
use crate::sweep::{with_models, write_scaled};

fn models(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|it| it["model"].as_str().unwrap()).collect()
}

#[test]
fn diff_lists_what_changed_and_fails_on_what_got_worse() {
    let sandbox = Sandbox::new();
    let sweep = |gains: &[(&str, f64)], flags: &str, out: &str, code| {
        let _ = std::fs::remove_dir_all(sandbox.path("m"));
        gains.iter().for_each(|(name, gain)| write_scaled(&sandbox, &format!("m/{name}"), *gain));
        sandbox.json(&format!("sweep {flags} --horizon 60 --safe-radius 3 --out {out}"), code)
    };
    let old = sweep(&[("a", 1.0), ("b", 1.0), ("c", 9.0), ("gone", 1.0)], "m", "old.h5", 1);
    assert!(sandbox.run("diff old.h5 old.h5", 0).0.starts_with("Nothing has changed."));

    let new =
        sweep(&[("a", 9.0), ("b", 1.1), ("c", 1.0), ("new", 1.0)], "./m --joint", "new.h5", 1);
    let diff = sandbox.json("diff old.h5 new.h5", 1);
    assert_eq!(
        (models(&diff["added"]), models(&diff["removed"])),
        (vec!["./m/new"], vec!["m/gone"])
    );
    assert_eq!(models(&diff["changed"]), ["./m/a", "./m/c"]);
    let change = &diff["changed"][0];
    assert_eq!(change["old"]["margin"], old["certificates"][0]["margin"]);
    assert_eq!(change["new"]["margin"], new["certificates"][0]["margin"]);
    assert!(number(&change["new"]["margin"]) < 0.0 && change["is_worse"] == true);
    assert_eq!(models(&diff["radii"])[2], "./m/b");
    let text = sandbox.run("diff old.h5 new.h5", 1).0;
    assert!(text.starts_with("Settings that differ:\n  --joint is set, but was not set"), "{text}");

    // What was unsafe may stay so, and a model may go.
    sweep(&[("a", 1.2), ("c", 9.0)], "m", "new.h5", 1);
    sandbox.run("diff old.h5 new.h5", 0);
    sweep(&[("a", 1.0), ("new", 9.0)], "m", "new.h5", 1);
    sandbox.run("diff old.h5 new.h5", 1);
    sweep(&[("a", 1.0)], "m --amplitude 1,0.5 --epsilon 0.1", "new.h5", 0);
    sandbox.run("diff old.h5 new.h5", 0);
    for failed in ["m/b", "m/new"] {
        sweep(&[("a", 1.0)], &format!("m {failed}"), "new.h5", 2);
        assert_eq!(models(&sandbox.json("diff old.h5 new.h5", 1)["failed"]), [failed]);
    }
    sandbox.run("sweep m --horizon 60 --out unlimited.h5", 0);
    sandbox.run("diff old.h5 unlimited.h5", 1);
    sandbox.refuses("diff old.h5 absent.h5", "absent.h5");
}

#[test]
fn show_prints_a_result_as_its_run_did() {
    let sandbox = with_models();
    std::fs::remove_file(sandbox.path("models/notes.txt")).unwrap();
    let timeless = |text: String| -> Vec<String> {
        text.lines().filter(|line| !line.contains("steps a second")).map(String::from).collect()
    };
    for (command, code) in [
        ("verify ph.json --safe-radius 0.1", 1),
        ("sweep ph.json --safe-radius 9", 0),
        ("settle ph.json --past 10", 1),
        ("sweep models absent.json --safe-radius 2 --amplitude 0.5,1", 2),
    ] {
        let printed = sandbox.run(&format!("{command} --horizon 60 --out out.h5"), code).0;
        assert_eq!(timeless(sandbox.run("show out.h5", code).0), timeless(printed));
    }
    let mut document =
        sandbox.json("sweep models absent.json --safe-radius 2 --out out.h5 --csv run.csv", 2);
    document["speed"].take();
    assert_eq!(sandbox.json("show out.h5 --csv shown.csv", 2), document);
    assert_eq!(sandbox.read("shown.csv"), sandbox.read("run.csv"));
    assert_eq!(
        document["counts"],
        json!({"safe": 1, "unsafe": 1, "failed": 1, "without_verdict": 0})
    );
    assert!(sandbox.run("show out.h5", 2).0.ends_with("Models: 1 safe, 1 unsafe, 1 failed.\n"));
}
