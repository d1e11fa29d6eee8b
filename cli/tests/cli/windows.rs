//! Models that are restarted for each prediction.

use serde_json::Value;

use crate::support::{Sandbox, assert_close, column, number};

fn certificate(sandbox: &Sandbox, arguments: &str, code: i32) -> Value {
    sandbox.json(&format!("verify {arguments}"), code)["certificates"][0].take()
}

#[test]
fn a_window_and_a_sliding_one_have_witnesses_and_pass_their_audits() {
    let sandbox = Sandbox::new();
    sandbox.run("import ph.json --window 20 --out windowed.json", 0);
    for (flags, rows, words) in [
        ("ph.json --window 20", 20, "a new window"),
        ("windowed.json", 20, "needs --horizon"),
        ("windowed.json --horizon 90", 90, "a new run of 71 predictions"),
    ] {
        let found =
            certificate(&sandbox, &format!("{flags} --safe pH=:7 --witness w.csv --out w.h5"), 1);
        assert!(found["guarantee"].as_str().unwrap().contains(words), "{found}");
        assert_eq!((&found["window"], &found["horizon"]), (&20.into(), &rows.into()));
        let replayed = column(&sandbox.run("simulate windowed.json w.csv", 0).0, "pH");
        let step = number(&found["witness"]["step"]) as usize;
        assert!(replayed.len() == rows && step >= 19);
        assert_close(replayed[step], number(&found["range"][0]["high"]), 1e-12);
        sandbox.run("audit w.h5 --full", 0);
        sandbox.run("report w.h5", 0);
    }
    let radius = |flags| certificate(&sandbox, flags, 0)["radius"].take();
    assert_eq!(radius("windowed.json --window 0 --horizon 300"), radius("ph.json --horizon 300"));
    assert!(sandbox.run("verify windowed.json --horizon 10", 0).1.contains("shorter windows"));
}

#[test]
fn a_doubtful_window_and_a_still_input_are_warned_of_once() {
    let sandbox = Sandbox::new();
    let text = sandbox.read("ph.json").replacen("\"inputs\"", "\"window\": 30, \"inputs\"", 1);
    sandbox.write("window.json", text);
    for command in ["verify", "sweep"] {
        let warnings = sandbox.run(&format!("{command} window.json --horizon 300"), 0).1;
        assert_eq!(warnings.matches("--window 30").count(), 1, "{warnings}");
    }
    assert_eq!(sandbox.run("verify window.json --window 0 --horizon 300", 0).1, "");
    assert!(sandbox.run("verify ph.json --horizon 30", 0).1.contains("horizon"));
    assert_eq!(sandbox.run("verify ph.json --horizon 30 --class noise", 0).1, "");
}

/// Of this model's windows, 5.7% leave 0.1; of its runs of 2000 steps, about 90% leave 1.3.
#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn an_edge_inside_a_window_is_not_missed() {
    let sandbox = Sandbox::for_corpus();
    for (flags, share) in [
        ("--horizon 30 --burn-in 29 --safe y1=-0.1:0.1 --scenarios 40000", 0.057),
        ("--horizon 2000 --safe y1=-1.3:1.3 --scenarios 300", 0.9),
    ] {
        let found = certificate(&sandbox, &format!("corpus/faults/window_edge.onnx {flags}"), 1);
        let [low, high] = [0, 1].map(|end| number(&found["violation_probability"][end]));
        assert!(low < share && share < high, "{found}");
    }
}

#[test]
fn an_assumed_wiring_stands_beside_the_verdict() {
    let sandbox = Sandbox::new();
    assert_eq!(certificate(&sandbox, "ph.json --horizon 100", 0)["wiring"], "file");
    let assumed = "\"assumptions\": [\"The file holds only weights. So.\"], \"inputs\"";
    sandbox.write("it's.json", sandbox.read("ph.json").replacen("\"inputs\"", assumed, 1));
    let flags = "it's.json --horizon 100 --safe pH=5:10 --out a.h5";
    assert_eq!(certificate(&sandbox, flags, 0)["wiring"], "assumed");
    for command in ["verify", "sweep"] {
        let text = sandbox.run(&format!("{command} {flags}"), 0).0;
        assert!(
            text.contains("safe (wiring assumed)") && text.contains("import \"it's.json\""),
            "{text}"
        );
    }
    sandbox.run("report a.h5", 0);
    assert!(sandbox.read("a.html").contains("wiring assumed; confirm it with"));
}
