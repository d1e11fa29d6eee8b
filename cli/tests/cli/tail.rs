use serde_json::Value;

use crate::support::{Sandbox, assert_close, column, number};

const QUICK: &str = "tail ph.json --horizon 40 --hold 5:20 --runs 50000";

fn interval(value: &Value) -> [f64; 2] {
    [0, 1].map(|end| number(&value["interval"][end]))
}

#[test]
fn the_violation_agrees_with_verify_and_its_witness_replays() {
    let sandbox = Sandbox::new();
    let found = sandbox.json(&format!("{QUICK} --safe pH=:8.9 --witness worst.csv"), 0);
    let plain = "verify ph.json --horizon 40 --hold 5:20 --safe pH=:8.9 --scenarios 1e5";
    let (text, _) = sandbox.run(plain, 1);
    let count = text.split("unsafe: ").nth(1).unwrap().split(' ').next().unwrap();
    let (violation, expected) = (&found["violation"], count.parse::<f64>().unwrap() / 1e5);
    let [low, high] = interval(violation);
    assert!(low < expected && expected < high && high < 10.0 * low, "{violation}");
    assert_close(number(&violation["probability"]), expected, 0.3 * expected);
    assert!(found["kind"] == "estimate" && found.get("verdict").is_none());
    assert!(number(&found["runs"]) <= 50_000.0);

    let (replay, _) = sandbox.run("simulate ph.json worst.csv --state worst.csv", 0);
    let step = number(&violation["witness"]["step"]) as usize;
    assert!(column(&replay, "pH")[step] > 8.9);
}

#[test]
fn estimates_follow_the_list_and_do_not_depend_on_threads() {
    let sandbox = Sandbox::new();
    let [one, three] = [1, 3].map(|threads| {
        let flags = format!("{QUICK} --epsilon 1e-2,1e-12,1e-4 --threads {threads}");
        let mut document = sandbox.json(&flags, 0);
        assert!(number(&document["speed"].take()["seconds_to_certify"][1]) > 3600.0);
        document
    });
    assert_eq!(one, three);
    let [near, far, middle] = [0, 1, 2].map(|at| &one["estimates"][at]);
    assert!(interval(near)[1] < interval(middle)[0] && interval(middle)[1] < interval(far)[0]);
    assert!(far["epsilon"] == 1e-12 && near["scenarios_to_certify"] == 1375);
    assert!(one["violation"].is_null());
}

#[test]
fn the_text_and_the_page_say_which_kind_each_number_is() {
    let sandbox = Sandbox::new();
    let flags = format!("{QUICK} --safe pH=0:14 --witness none.csv --report tail.html");
    let (text, warnings) = sandbox.run(&flags, 0);
    assert!(text.contains("Estimated radius") && text.contains("No scenario was found to leave"));
    assert!(warnings.contains("no witness") && !sandbox.path("none.csv").exists());
    let page = sandbox.read("tail.html");
    for part in ["These are estimates", "<svg", ">certified<", "proven for every input"] {
        assert!(page.contains(part), "{part}");
    }
}

#[test]
fn a_constant_output_stalls_at_once() {
    let (text, warnings) = Sandbox::new().run(&format!("{QUICK} --amplitude 0 --initial 0"), 0);
    assert!(text.contains("(stalled)") && warnings.contains("a plateau, or the true worst case"));
}

#[test]
fn what_cannot_be_estimated_is_refused() {
    let sandbox = Sandbox::new();
    for (flags, cause) in [
        ("--epsilon 1e-13", "down to an epsilon of 1e-12"),
        ("--runs 100", "the runs must be 20000 to"),
        ("--amplitude 0.5,1", "one amplitude"),
        ("--beta 0.1,0.2", "one beta"),
        ("--class noise --horizon 1e6", "shorten the horizon"),
        ("--safe level=0:1", "no output named \"level\""),
    ] {
        sandbox.refuses(&format!("tail ph.json {flags}"), cause);
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn the_actuators_radius_matches_thirty_million_plain_scenarios() {
    let sandbox = Sandbox::for_corpus();
    let flags = "--horizon 60 --hold 5:20 --initial 0 --epsilon 1e-6";
    let found = sandbox.json(&format!("tail corpus/models/anydrive.json {flags}"), 0);
    let estimate = &found["estimates"][0];
    assert_close(number(&estimate["radius"]), 3.2702, 0.01);
    let [low, high] = [0, 1].map(|end| number(&estimate["epsilon_interval"][end]));
    assert!(high < 10.0 * low && number(&found["runs"]) <= 500_000.0);
}

#[test]
fn the_chance_that_a_system_fails_its_requirements_is_estimated() {
    let sandbox = Sandbox::new();
    let system = "sample_time = 1\nhorizon = 3\n\
                  [parameters]\ngain = [0, 1]\nbias = { mean = 0, std = 1 }\n\
                  [inputs]\nu = { range = [0, 1], at = [0, 1, 2] }\n[signals]\ny = 'u + gain/3'\n\
                  [requirements]\nsum = 'total(y) < 3.9'";
    sandbox.write("loop.toml", system);
    // A corner of a cube in four dimensions, and 4.5 deviations of a Gaussian.
    let (corner, gaussian) = (0.1_f64.powi(4) / 24.0, 3.3977e-6);
    for (flags, exact) in [("", corner), ("--require bias<4.5", corner + gaussian)] {
        let found = sandbox.json(
            &format!("tail loop.toml {flags} --epsilon 1e-3 --runs 200000 --witness w.csv"),
            0,
        );
        let ratio = number(&found["violation"]["probability"]) / exact;
        assert!((0.7..1.4).contains(&ratio), "{found}");
        assert!(number(&found["violation"]["robustness"]) < 0.0);
        assert_eq!(sandbox.run("simulate loop.toml w.csv", 0).0, sandbox.read("w.csv"));
    }
}

#[test]
fn a_requirement_is_as_rare_as_the_same_limit() {
    let sandbox = Sandbox::new();
    let chance = |flag: &str| {
        let command = format!("tail ph.json --horizon 30 --hold 5:20 --runs 50000 {flag}");
        number(&sandbox.json(&command, 0)["violation"]["probability"])
    };
    let (of_limit, of_requirement) = (chance("--safe pH=:8.5"), chance("--require pH<=8.5"));
    assert!(of_limit > 0.0 && (0.5..2.0).contains(&(of_requirement / of_limit)));
}
