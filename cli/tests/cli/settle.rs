//! `lstmcert settle`.

use crate::support::{Sandbox, column, number, repository};

#[test]
fn a_model_that_forgets_has_a_pair_that_takes_just_as_long() {
    let sandbox = Sandbox::new();
    sandbox.copy(repository("examples/ph.json"), "ph.json");
    let flags = "ph.json --past 100 --horizon 800 --scenarios 200";
    let whole = sandbox.json(&format!("settle {flags} --witness w.csv --out s.h5"), 0);
    let answer = &whole["answers"][0];
    assert_eq!((&answer["answer"], &answer["held"]["apart"]), (&"forgets".into(), &0.into()));
    assert_eq!(number(&answer["held"]["seconds"]), 10.0 * number(&answer["held"]["steps"]));

    let scale = number(
        &serde_json::from_str::<serde_json::Value>(&sandbox.read("ph.json")).unwrap()["outputs"][0]
            ["scale"],
    );
    let [first, second] = ["w.csv", "w-twin.csv"].map(|name| {
        column(&sandbox.run(&format!("simulate ph.json {name} --state {name}"), 0).0, "pH")
    });
    let last_apart =
        (0..first.len()).rfind(|&step| (first[step] - second[step]).abs() > 1e-3 * scale);
    let slowest = number(&answer["held"]["steps"]).max(number(&answer["moving"]["steps"]));
    assert_eq!(last_apart, Some(100 + slowest as usize - 1));

    sandbox.run("audit s.h5 --full", 0);
    sandbox.run("report s.h5", 0);
    assert!(sandbox.read("s.html").contains("the gap"));
    for shard in 0..2 {
        sandbox.run(&format!("settle {flags} --shard {shard}/2 --out {shard}.h5"), 0);
    }
    assert_eq!(sandbox.json("merge 0.h5 1.h5 --out m.h5", 0)["answers"], whole["answers"]);
}

#[test]
fn a_short_horizon_is_undecided_and_windows_need_no_pairs() {
    let sandbox = Sandbox::new();
    let answers =
        sandbox.json("settle ph.json --horizon 40 --scenarios 100,200 --csv s.csv", 1)["answers"]
            .take();
    assert_eq!(
        (&answers[1]["answer"], &answers[1]["scenarios"]),
        (&"undecided".into(), &200.into())
    );
    assert!(answers[1]["held"]["steps"].is_null() && number(&answers[1]["horizon_to_try"]) > 40.0);
    assert_eq!(
        column(&sandbox.read("s.csv"), "held_apart")[1],
        number(&answers[1]["held"]["apart"])
    );
    assert!(sandbox.run("settle ph.json --window 9 --out w.h5", 0).0.contains("after 9 steps"));
    sandbox.run("audit w.h5 --full", 0);
    sandbox.refuses("settle ph.json --tolerance 0", "tolerance");
    sandbox.refuses("settle ph.json --burn-in 5", "burn-in");
}

/// Independent twins keep 18% of this model's held pairs apart.
#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn a_model_that_passes_the_papers_test_can_remember() {
    let sandbox = Sandbox::for_corpus();
    let command = "settle corpus/faults/bistable.json --horizon 1000 --out b.h5";
    let answer = sandbox.json(command, 1)["answers"][0].take();
    assert_eq!(answer["answer"], "remembers");
    let [low, high] = [0, 1].map(|end| number(&answer["held"]["interval"][end]));
    assert!(low < 0.18 && 0.18 < high, "{answer}");
    let outputs = [0, 1].map(|at| number(&answer["equilibria"]["outputs"][at][0]));
    assert!((outputs[0] - outputs[1]).abs() > 0.01);
    sandbox.run("audit b.h5 --full", 0);
}
