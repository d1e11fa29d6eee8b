use serde_json::{Value, json};

use crate::support::{Sandbox, assert_close, number, repository};

/// The level passes 8 at 20 s, and is back under it at 50 s.
const LOG: &str = "time,level (m),set point\n\
    0,7,7\n10,7.5,7.5\n20,8.5,7.5\n30,8.25,7.5\n40,8,7.5\n50,7.5,7.5\n60,7.5,7.5\n70,7.5,7.5\n";

/// The JSON and the warnings of `monitor log.csv`, with formulas that may hold spaces.
#[track_caller]
fn monitor(sandbox: &Sandbox, arguments: &[&str], code: i32) -> (Value, String) {
    let ended = sandbox.command("monitor log.csv --json").args(arguments).output().unwrap();
    let warnings = String::from_utf8(ended.stderr).unwrap();
    assert_eq!(ended.status.code(), Some(code), "{arguments:?}: {warnings}");
    (serde_json::from_slice(&ended.stdout).unwrap_or_default(), warnings)
}

fn sandbox(log: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("log.csv", log);
    sandbox
}

#[test]
fn a_log_is_judged_in_its_own_seconds() {
    let sandbox = sandbox(LOG);
    let recovers = |seconds| format!("back=level > 8 implies eventually[0, {seconds}s](level < 8)");
    let measure = "overshoot(level, `set point`)";
    let (found, warnings) =
        monitor(&sandbox, &["--require", &recovers(30), "--measure", measure], 0);
    let requirement = &found["requirements"][0];
    assert_eq!([&requirement["name"], &requirement["robustness"]], [&json!("back"), &json!(0.5)]);
    assert_eq!((&requirement["unjudged"], &*warnings), (&json!(3), ""));
    assert_eq!(found["measures"][0]["name"], measure);
    assert_eq!(found["measures"][0]["value"], 1.0);

    // The level is exactly 8 at 40 s, which is not under 8.
    let failed = &monitor(&sandbox, &["--require", &recovers(20)], 1).0["requirements"][0];
    assert_eq!(
        [&failed["robustness"], &failed["step"], &failed["time"]],
        [&json!(0.0), &json!(2), &json!(20.0)]
    );
    assert!(monitor(&sandbox, &["--require", &recovers(25)], 2).1.contains("20s and 30s"));
    assert!(monitor(&sandbox, &["--require", &recovers(80)], 2).1.contains("needs 9 rows"));
}

#[test]
fn the_text_gives_verdicts_and_says_how_formulas_were_read() {
    let sandbox = sandbox(LOG);
    let (text, _) =
        sandbox.run("monitor log.csv --require -level>-8 --measure top=highest(level)", 1);
    assert_eq!(
        text,
        "requirement  verdict  robustness  set at\n\
         -level>-8    FAILS    -0.5        step 2, 20 s\n\n\
         measure  value  set at\n\
         top      8.5    step 2, 20 s\n\n\
         -level>-8 must hold at every step.\n"
    );
    sandbox.run("monitor log.csv --require level<=8 --burn-in 4", 0);
    let (_, warnings) = sandbox.run("monitor log.csv --require level>9->level<1", 0);
    assert!(warnings.contains("level>9 never held"), "{warnings}");
}

#[test]
fn a_missing_value_fails_what_needs_it_and_nothing_else() {
    let sandbox = sandbox(&LOG.replace("30,8.25", "30,"));
    let arguments = ["--require", "level < 9", "--require", "always[4, 7](level < 9)"];
    let (found, warnings) = monitor(&sandbox, &arguments, 1);
    let [needs, spared] = [0, 1].map(|at| &found["requirements"][at]);
    assert!(needs["robustness"].is_null() && needs["not_finite"] == "nan" && needs["step"] == 3);
    assert_eq!(spared["robustness"], 1.0);
    assert!(warnings.contains("line 5; a formula that needs one is NaN"), "{warnings}");
}

#[test]
fn a_rule_for_every_step_never_looks_across_a_gap() {
    let sandbox = sandbox("t,y\n0,0\n1,1\n2,2\n3,3\n100,9\n101,8\n102,7\n200,20\n");
    let rule = |formula, code| monitor(&sandbox, &["--require", formula], code);
    assert_eq!(rule("abs(diff(y)) < 2", 0).0["requirements"][0]["robustness"], 1.0);
    // The last stretch is too short for one part, but not for the other.
    let both = &rule("eventually[0, 1](y >= 0) or y > 0 and y > -1", 0).0["requirements"][0];
    assert_eq!(both["unjudged"], 3);
    assert_eq!(
        rule("always(eventually[0, 1](y >= 0)) and y < 10", 1).0["requirements"][0]["step"],
        7
    );
    assert!(rule("y > 1 implies eventually[0, 4](y < 1)", 2).1.contains("no unbroken stretch"));

    let (found, warnings) = monitor(&sandbox, &["--measure", "total(y)"], 0);
    assert!(found["measures"][0]["value"] == 50.0 && warnings.contains("runs on over"));
}

#[test]
fn mistakes_are_shown_in_place() {
    let sandbox = sandbox("flow,level\n1,2\n3,4\n");
    sandbox.refuses(
        "monitor log.csv --require 1+levl<2",
        "did you mean level? The names are flow, level\n  1+levl<2\n    ^^^^\n",
    );
    sandbox.refuses("monitor log.csv", "give a --require or a --measure");
    sandbox.refuses("monitor log.csv --measure flow", "highest, lowest");
    sandbox.refuses("monitor log.csv --require time<flow", "--sample-time");
    sandbox.refuses("monitor log.csv --require a=flow<1 --require a=flow<2", "already called a");
    sandbox.refuses("monitor log.csv --require flow<1 --burn-in 2", "leaves none of its 2 rows");
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn the_formulas_of_the_corpus_have_their_values() {
    let sandbox = Sandbox::for_corpus();
    sandbox.copy(sandbox.path("corpus/systems/ph_pi.csv"), "log.csv");
    let formulas = sandbox.read("corpus/systems/ph_pi_formulas.csv");
    assert!(formulas.lines().count() > 17);
    for line in formulas.lines().skip(1) {
        let (formula, value) = line.rsplit_once(',').unwrap();
        let (formula, value) = (formula.trim_matches('"'), value.parse::<f64>().unwrap());
        let is_measure = !formula.contains(['<', '>']) || formula.starts_with("count");
        let (flag, list, key) = match is_measure {
            true => ("--measure", "measures", "value"),
            false => ("--require", "requirements", "robustness"),
        };
        let code = i32::from(value < 0.0);
        let (found, _) = monitor(&sandbox, &[flag, formula, "--sample-time", "10"], code);
        assert_close(number(&found[list][0][key]), value, 1e-13);
    }
}

#[test]
fn every_formula_in_the_manuals_cookbook_runs() {
    let rows = (0..120).map(|step| format!("{},{},7,1\n", 10 * step, 7 + step % 3));
    let sandbox = sandbox(&format!("time,y,r,u\n{}", rows.collect::<String>()));
    let page = std::fs::read_to_string(repository("docs/requirements.md")).unwrap();
    let cookbook = page.split("\n## ").find(|section| section.starts_with("Cookbook")).unwrap();
    let formulas = cookbook.lines().filter_map(|line| line.strip_suffix("` |")?.rsplit('`').next());
    let arguments: Vec<_> = formulas.flat_map(|formula| ["--require", formula]).collect();
    assert!(arguments.len() > 40);
    monitor(&sandbox, &arguments, 1);
}
