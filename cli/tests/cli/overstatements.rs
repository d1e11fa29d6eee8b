//! Models that are made to draw a false "safe" or "forgets", and what is true of each.

use serde_json::{Value, json};

use crate::support::{Sandbox, assert_close, column, number, repository};

/// A stream from `u` to `y` through one plain recurrent layer, given its `W`, `U` and `b`.
fn plain(activation: &str, [input, recurrent, bias]: [Value; 3], head: Value) -> Value {
    json!({
        "format": "lstmcert-model", "version": 2, "strictly_proper": false, "usage": "stream",
        "inputs": [{"name": "u", "center": 0, "scale": 1}],
        "outputs": [{"name": "y", "center": 0, "scale": 1}],
        "layers": [{
            "kind": "rnn", "activation": activation, "W_h": input, "U_h": recurrent, "b_h": bias,
        }],
        "head": [head],
    })
}

fn dense(weight: Value, bias: Value) -> Value {
    json!({"weight": weight, "bias": bias, "activation": "linear"})
}

fn with_model(model: Value) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("model.json", model.to_string());
    sandbox
}

/// `y = u`, by way of `u + 2^17`, which `f32` rounds to a multiple of 1/64.
fn rounding_identity() -> Value {
    let layer = [json!([[1]]), json!([[0]]), json!([131072])];
    plain("linear", layer, dense(json!([[1]]), json!([-131072])))
}

/// `y = max(v, 0) / 2 + 500 max(u - 1, 0)`, but `f32` never enters the branch while `u` is below 1.0078.
fn hidden_branch() -> Value {
    let layer = [json!([[1, 0], [0, 1]]), json!([[0, 0], [0, 0]]), json!([-131073, 0])];
    let mut model = plain("relu", layer, dense(json!([[500, 0.5]]), json!([0])));
    model["front"] = json!([dense(json!([[1, 0], [0, 1]]), json!([131072, 0]))]);
    model["inputs"] = ["u", "v"].map(|name| json!({"name": name, "center": 0, "scale": 1})).into();
    model
}

#[test]
fn a_proof_of_the_exact_network_does_not_decide_for_f32() {
    let sandbox = with_model(rounding_identity());
    let flags = "model.json --range u=0:0.995 --safe y=:0.999 --horizon 500 --initial 0";
    let verdict = |command: &str, code| sandbox.json(&format!("{command} {flags}"), code);
    assert_eq!(verdict("verify --verdict-only", 0)["certificates"][0]["verdict"], "safe");
    verdict("verify --precision f32", 1);
    verdict("verify --precision f32 --verdict-only --epsilon 1e-5", 1);
    assert_eq!(verdict("bracket --budget 0.1", 0)["verdict"], "proven safe");
    let rounded = verdict("bracket --budget 0.1 --precision f32", 1);
    assert!(rounded["reason"].as_str().unwrap().contains("rounding"), "{rounded}");
}

#[test]
fn weights_that_cancel_are_run_in_f64_from_the_start() {
    let sandbox = with_model(hidden_branch());
    let flags = "model.json --range u=0:1.003 --safe y=:1";
    let [auto, exact] = ["auto", "f64"].map(|precision| {
        let command = format!("verify {flags} --precision {precision} --out {precision}.h5");
        sandbox.json(&command, 1)["certificates"][0].take()
    });
    assert!(auto["arithmetic"].as_str().unwrap().contains("cancellation"));
    assert!(number(&auto["violations"]) > 20.0);
    assert_eq!([&auto["violations"], &auto["radius"]], [&exact["violations"], &exact["radius"]]);
    sandbox.run("audit auto.h5 --full", 0);
}

#[test]
fn the_distance_to_a_rounded_copy_is_what_f64_gives() {
    fn round(value: &mut Value) {
        match value {
            Value::Array(items) => items.iter_mut().for_each(round),
            Value::Object(fields) => fields.values_mut().for_each(round),
            Value::Number(_) => *value = f64::from(number(value) as f32).into(),
            _ => {}
        }
    }
    let sandbox = Sandbox::new();
    let mut copy: Value = serde_json::from_str(&sandbox.read("ph.json")).unwrap();
    round(&mut copy["layers"]);
    sandbox.write("copy.json", copy.to_string());
    // The first scenarios are run in both arithmetics only before a long pass.
    for scenarios in [300, 1500] {
        let [auto, exact] = ["auto", "f64"].map(|precision| {
            let command = format!(
                "verify ph.json --reference copy.json --initial 0 --horizon 300 --scenarios \
                 {scenarios} --precision {precision}"
            );
            sandbox.json(&command, 0)["certificates"][0]["reference"].take()
        });
        assert!(number(&exact["error"]) > 0.0);
        assert_eq!(auto, exact);
    }
}

#[test]
fn a_proof_of_forgetting_states_its_bound_on_the_inputs() {
    let layer = [json!([[1]]), json!([[0.5]]), json!([0])];
    let sandbox = with_model(plain("tanh", layer, dense(json!([[1]]), json!([0]))));
    let text = sandbox.run("settle model.json --range u=-2:0", 0).0;
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(text.contains("stay within 2 (u from -2 to 2)"), "{text}");
}

#[test]
fn a_gap_that_still_grows_is_not_forgetting() {
    // The second mode hardly shows in the output, which stays within the tolerance.
    for (pole, answer, code) in [(1.001, "undecided", 1), (0.999, "forgets", 0)] {
        let layer = [json!([[1], [0]]), json!([[0.3, 0], [0, pole]]), json!([0, 0])];
        let sandbox = with_model(plain("linear", layer, dense(json!([[1, 1e-7]]), json!([0]))));
        let found = sandbox.json("settle model.json --scenarios 100 --out s.h5", code);
        assert_eq!(found["answers"][0]["answer"], answer);
        assert_eq!(found["answers"][0]["held"]["apart"], 0);
        sandbox.run("audit s.h5 --full", 0);
        sandbox.run("report s.h5", 0);
    }
}

#[test]
fn twins_that_never_differed_show_nothing() {
    let memoryless = [json!([[1]]), json!([[0]]), json!([0])];
    let sandbox = with_model(plain("tanh", memoryless, dense(json!([[1]]), json!([0]))));
    sandbox.run("settle model.json --initial 0", 0);
    for flags in ["--past 0 --initial 0", "--past 0 --initial 1e-9", "--initial 0 --range u=0.5"] {
        let found = sandbox.json(&format!("settle model.json {flags} --out s.h5"), 1);
        assert!(found["answers"][0]["reason"].as_str().unwrap().contains("never differed"));
        sandbox.run("audit s.h5 --full", 0);
    }
}

#[test]
fn an_equilibrium_that_no_sampled_past_reaches_is_found() {
    let layer = [json!([[0.05]]), json!([[2.5]]), json!([0.5])];
    let sandbox = with_model(plain("tanh", layer, dense(json!([[1]]), json!([0]))));
    let found =
        sandbox.json("settle model.json --witness w.csv --out s.h5", 1)["answers"][0].take();
    assert_eq!((&found["answer"], &found["held"]["apart"]), (&"remembers".into(), &0.into()));
    let input = number(&found["equilibria"]["input"][0]);
    let ends = ["w.csv", "w-twin.csv"].map(|name| {
        let run = sandbox.run(&format!("simulate model.json {name} --state {name}"), 0).0;
        column(&run, "y").pop().unwrap()
    });
    assert!(ends[0] * ends[1] < 0.0);
    ends.into_iter().for_each(|y| assert_close(y, (2.5 * y + 0.05 * input + 0.5).tanh(), 1e-9));
    sandbox.run("audit s.h5 --full", 0);
    sandbox.run("report s.h5", 0);
}

#[test]
fn sliding_windows_are_said_to_share_their_start() {
    let says = |flags: &str| {
        let found = Sandbox::new().json(&format!("verify ph.json --window 5 {flags}"), 0);
        found["certificates"][0]["assumptions"].to_string().contains("share that one start")
    };
    assert!(says("--initial 0.1 --horizon 20"));
    assert!(!says("--initial 0.1") && !says("--horizon 20"));
}

#[test]
fn a_forecasters_verdict_is_for_one_step_ahead() {
    let layer = [json!([[1.1]]), json!([[0]]), json!([0])];
    let mut model = plain("linear", layer, dense(json!([[1]]), json!([0])));
    let channel = |name, center| json!([{"name": name, "center": center, "scale": 5}]);
    for (input, center, is_marked) in [("t", 0, true), ("before", 20, true), ("power", 0, false)] {
        (model["inputs"], model["outputs"]) = (channel(input, center), channel("T", 20));
        let sandbox = with_model(model.clone());
        for command in ["verify", "sweep"] {
            let text = sandbox.run(&format!("{command} model.json --safe T=0:40"), 0).0;
            assert_eq!(text.contains("safe (one step ahead only)"), is_marked, "{text}");
        }
    }
}

/// The files hold [`hidden_branch`] as "safe", and a model with two equilibria as "forgets".
#[test]
fn a_full_audit_does_not_bless_a_verdict_that_todays_rules_overturn() {
    let sandbox = Sandbox::new();
    for (name, truth) in [("false-safe.h5", "unsafe"), ("false-forgets.h5", "remembers")] {
        sandbox.copy(repository("cli/tests/results/v2").join(name), name);
        assert!(sandbox.run(&format!("audit {name}"), 0).0.contains("today's rules"));
        let finding = sandbox.json(&format!("audit {name} --full"), 1)["findings"][0].take();
        assert!(finding.as_str().unwrap().contains(truth), "{finding}");
    }
}
