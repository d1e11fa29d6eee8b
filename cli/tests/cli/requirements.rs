//! Requirements and measures in certificates. The Python tests check their numbers against NumPy.

use serde_json::{Value, json};

use crate::support::{Sandbox, assert_close, column, number};

const SMALL: &str = "ph.json --horizon 300 --scenarios 600";

fn certificate(sandbox: &Sandbox, flags: &str, code: i32) -> Value {
    sandbox.json(&format!("verify {SMALL} {flags}"), code)["certificates"][0].take()
}

#[test]
fn the_witness_is_of_the_first_that_fails_and_a_monitor_of_it_agrees() {
    let sandbox = Sandbox::new();
    let formulas = "--require wide=pH<20 --require slow=abs(diff(pH))<0.01 --require low=pH<7.5";
    let found = certificate(&sandbox, &format!("--safe pH=0:14 {formulas} --witness w.csv"), 1);
    let [wide, slow, low] = [0, 1, 2].map(|at| &found["requirements"][at]);
    assert_eq!((&wide["violations"], &found["witness_requirement"]), (&json!(0), &json!("slow")));
    assert_eq!(found["witness"], slow["witness"]);
    assert!(number(&found["margin"]) > 0.0 && number(&low["robustness"]) < 0.0);
    assert_close(number(&wide["robustness"]), 20.0 - number(&found["range"][0]["high"]), 1e-12);

    let replayed = sandbox.json(&format!("monitor w.csv {formulas}"), 1)["requirements"][1].take();
    assert_close(number(&replayed["robustness"]), number(&slow["robustness"]), 1e-9);
    assert_eq!(replayed["step"], slow["witness"]["step"]);

    let limited = certificate(&sandbox, &format!("--safe pH=:8 {formulas}"), 1);
    assert!(limited["witness_requirement"].is_null() && number(&limited["margin"]) < 0.0);
    let (text, _) = sandbox.run(&format!("verify {SMALL} {formulas}"), 1);
    let (scenario, step) = (&slow["witness"]["scenario"], &slow["witness"]["step"]);
    assert!(text.contains(&format!("slow fails in scenario {scenario} at step {step}")), "{text}");
}

#[test]
fn a_requirement_that_is_a_limit_has_its_violations_and_its_discards() {
    let sandbox = Sandbox::new();
    let limit = certificate(&sandbox, "--safe pH=:8.9", 1);
    let violations = limit["violations"].as_u64().unwrap();
    for (discard, code) in [(violations - 1, 1), (violations, 0)] {
        let found = certificate(&sandbox, &format!("--require pH<=8.9 --discard {discard}"), code);
        assert_eq!(
            [&found["violations"], &found["requirements"][0]["violations"]],
            [violations; 2]
        );
        assert!(found["margin"].is_null());
    }
}

#[test]
fn ties_and_jumps_are_decided_in_f64() {
    let sandbox = Sandbox::new();
    let arithmetic = |flags: &str, code| certificate(&sandbox, flags, code)["arithmetic"].take();
    assert_eq!(arithmetic("--require pH<20", 0), "screened in f32, replayed in f64");
    assert_eq!(arithmetic("--require count(pH>20)<1", 0), "f64");

    // Clipped noise often lies on an end of its range, whatever that end's normalised value.
    for end in [16.7, 16.3, 15.9, 17.1] {
        let inputs = format!("--class noise --deviation 1 --range q3=12.1:{end}");
        let on_limit = certificate(&sandbox, &format!("{inputs} --require q3<={end}"), 0);
        assert_eq!(on_limit["arithmetic"], "redone in f64: rounding could turn the verdict");
        assert_close(number(&on_limit["requirements"][0]["robustness"]), 0.0, 1e-14);
    }
    let held = certificate(&sandbox, "--range q3=16.7:16.7 --require q3<16.7", 1);
    assert_eq!(held["violations"], 600);

    let highest = number(&certificate(&sandbox, "", 0)["range"][0]["high"]);
    certificate(&sandbox, &format!("--require pH<={highest}"), 0);
    assert_eq!(certificate(&sandbox, &format!("--require pH<{highest}"), 1)["violations"], 1);
}

#[test]
fn what_is_not_a_number_fails_and_an_infinite_measure_is_a_result() {
    let sandbox = Sandbox::new();
    let failed = certificate(&sandbox, "--require sqrt(pH-8)>-1 --out nan.h5", 1);
    assert!(failed["requirements"][0]["robustness"].is_null() && failed["overflow"].is_null());
    let found = certificate(&sandbox, "--measure settling(pH,20,1) --out inf.h5", 0);
    let measure = &found["measures"][0];
    assert!(measure["high"].is_null() && found["overflow"].is_null());
    assert_eq!(measure["unsettled"], 600);
    for file in ["nan.h5", "inf.h5"] {
        sandbox.run(&format!("audit {file} --full"), 0);
    }
}

#[test]
fn a_range_from_f32_holds_that_of_f64() {
    let sandbox = Sandbox::new();
    let measures = "--measure rms(pH-7) --measure -highest(pH) --measure count(pH>7.5)";
    let [screened, exact] =
        ["auto", "f64"].map(|it| certificate(&sandbox, &format!("{measures} --precision {it}"), 0));
    for at in 0..3 {
        let [screened, exact] = [&screened, &exact].map(|found| &found["measures"][at]);
        let gap = number(&screened["rounding"]);
        assert_close(number(&screened["low"]), number(&exact["low"]) - gap, 1e-12);
        assert_close(number(&screened["high"]), number(&exact["high"]) + gap, 1e-12);
    }
    let earned = sandbox.json("samples --scenarios 600 --beta 1e-6 --variables 6", 0);
    assert_eq!(screened["measures_epsilon"], earned["epsilon"]);
}

#[test]
fn formulas_look_back_into_a_burn_in_but_not_out_of_one_window() {
    let sandbox = Sandbox::new();
    let flags = "--burn-in 100 --precision f64 --measure lowest(delay(step,7,-1)) \
                 --measure mean(abs(delay(pH,100,0)))";
    let found = certificate(&sandbox, flags, 0);
    assert_eq!(found["measures"][0]["high"], 93.0);
    let first_steps =
        "verify ph.json --horizon 200 --scenarios 600 --precision f64 --measure mean(pH)";
    let direct = sandbox.json(first_steps, 0)["certificates"][0]["measures"][0].take();
    assert_close(number(&found["measures"][1]["high"]), number(&direct["high"]), 1e-12);

    sandbox.refuses("verify ph.json --window 20 --require diff(pH)<1", "--horizon");
    let windows =
        "verify ph.json --window 20 --horizon 30 --scenarios 600 --measure total(1+0*diff(pH))";
    assert_eq!(sandbox.json(windows, 0)["certificates"][0]["measures"][0]["low"], 11.0);
}

#[test]
fn shards_threads_and_instruction_sets_give_the_same_certificates() {
    let sandbox = Sandbox::new();
    let study = "sweep ph.json --horizon 120 --epsilon 0.1,0.01 --amplitude 0.5,1 --discard 2 \
                 --safe pH=:9 --require pH>8->eventually[0,300s](pH<8) --measure rms(pH-7)";
    let whole = sandbox.json(&format!("{study} --out whole.h5 --csv whole.csv"), 1);
    let scalar = sandbox.json(&format!("{study} --threads 1 --simd scalar"), 1);
    assert_eq!(scalar["certificates"], whole["certificates"]);
    for shard in 0..3 {
        sandbox.run(&format!("{study} --shard {shard}/3 --out part{shard}.h5"), 0);
    }
    let merged = sandbox.json("merge part0.h5 part1.h5 part2.h5 --out merged.h5", 1);
    assert_eq!(merged["certificates"], whole["certificates"]);
    sandbox.run("audit merged.h5 --full", 0);
    assert_eq!(whole["statements"], 4 * 5);

    let table = sandbox.read("whole.csv");
    assert!(table.lines().next().unwrap().contains("robustness_1,violations_1,measure_1"));
    sandbox.run("report merged.h5 --out page.html", 0);
    let page = sandbox.read("page.html");
    assert!(page.contains("pH&gt;8-&gt;eventually[0,300s](pH&lt;8) fails in scenario"));
    assert!(page.contains("estimated histogram") && !page.contains('‹'));
}

#[test]
fn a_changed_formula_is_not_resumed() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("verify {SMALL} --measure m=rms(pH) --out a.h5"), 0);
    sandbox
        .refuses(&format!("verify {SMALL} --measure m=mean(pH) --out a.h5 --resume"), "formulas");
}

#[test]
fn a_proof_of_the_limits_never_decides_requirements() {
    let sandbox = Sandbox::new();
    let quick = "verify ph.json --horizon 300 --epsilon 1e-3 --safe pH=0:14 --verdict-only";
    let decided = |flags: &str, code| {
        sandbox.json(&format!("{quick} {flags}"), code)["certificates"][0]["decided_by"].take()
    };
    assert_eq!(decided("", 0), "proof");
    assert_eq!(decided("--require pH<20", 0), "scenarios");
    assert_eq!(decided("--require pH<8 --out quick.h5 --witness w.csv", 1), "violation");
    assert!(column(&sandbox.read("w.csv"), "pH").into_iter().any(|value| value >= 8.0));
    sandbox.run("audit quick.h5 --full", 0);
    sandbox.refuses(&format!("{quick} --measure rms(pH)"), "--verdict-only");

    let bracket = format!("bracket {SMALL} --safe pH=0:14 --require pH<20 --budget 0.05");
    assert_eq!(sandbox.json(&bracket, 1)["verdict"], "undecided");
}

#[test]
fn the_certificate_says_what_was_judged_and_what_was_never_tested() {
    let sandbox = Sandbox::new();
    let found = certificate(&sandbox, "--require back=pH>13->eventually[0,50](pH<8)", 0);
    assert!(found["warnings"].to_string().contains("back was never put to the test"));
    assert!(found["assumptions"].to_string().contains("leaves the last 50 step(s) unjudged"));
    let tested = certificate(&sandbox, "--require pH>7->eventually[0,50](pH<20)", 0);
    assert_eq!(tested["warnings"], json!([]));

    sandbox.refuses("verify ph.json --require ph<8", "did you mean pH?");
    sandbox.refuses(&format!("verify {SMALL} --require always[0,300](pH<8)"), "at least 301");
}

#[test]
fn a_dry_run_keeps_the_horizon_that_a_formula_needs() {
    let asked = "ph.json --horizon 200000 --require eventually[0,150000](pH<8) --dry-run";
    assert_eq!(Sandbox::new().json(&format!("sweep {asked}"), 0)["scenarios"], 1375);
}

#[test]
fn a_larger_n_goes_on_from_a_stored_pass_with_formulas() {
    let sandbox = Sandbox::new();
    let study = "sweep ph.json --horizon 100 --require pH>8->eventually[0,30](pH<8) \
                 --measure rms(pH-7) --measure settling(pH,7,1.5)";
    sandbox.run(&format!("{study} --epsilon 0.02 --out old.h5"), 1);
    let continued =
        sandbox.json(&format!("{study} --epsilon 0.001 --out new.h5 --reuse old.h5"), 1);
    assert_eq!(continued["reuse"]["continued"], 1);
    let fresh = sandbox.json(&format!("{study} --epsilon 0.001"), 1);
    assert_eq!(continued["certificates"], fresh["certificates"]);
}
