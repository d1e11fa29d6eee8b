use serde_json::{Value, json};

use crate::support::{Sandbox, assert_close, number};

/// The model file of `y = xi+ = relu(u + gain xi)`.
pub(crate) fn relu_cell(gain: f64) -> String {
    let channel = |name| json!([{"name": name, "center": 0, "scale": 1}]);
    let layer =
        json!({"kind": "rnn", "activation": "relu", "W_h": [[1]], "U_h": [[gain]], "b_h": [0]});
    let model = json!({
        "format": "lstmcert-model", "version": 2, "strictly_proper": false, "sample_time": null,
        "inputs": channel("u"), "outputs": channel("y"), "layers": [layer], "head": [],
    });
    model.to_string()
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn values_match_the_corpus() {
    let sandbox = Sandbox::for_corpus();
    let expected: Value =
        serde_json::from_str(&sandbox.read("corpus/expected/stability.json")).unwrap();
    for (name, layers) in expected.as_object().unwrap() {
        let found = sandbox.json(&format!("check corpus/models/{name}.json"), 0);
        let (found, layers) = (found["layers"].as_array().unwrap(), layers.as_array().unwrap());
        assert_eq!(found.len(), layers.len());
        for (found, expected) in found.iter().zip(layers) {
            for at in 0..2 {
                assert_close(
                    number(&found["paper"]["values"][at]),
                    number(&expected["paper"][at]),
                    1e-12,
                );
            }
            for test in ["iss", "delta_iss"] {
                assert_close(number(&found[test]["value"]), number(&expected[test]), 1e-12);
                assert_eq!(found[test]["holds"], number(&expected[test]) < 1.0);
            }
        }
    }
}

#[test]
fn a_required_test_sets_the_exit_code() {
    let sandbox = Sandbox::new();
    sandbox.run("check ph.json --require paper", 0);
    let (text, _) = sandbox.run("check ph.json --require paper --amplitude 50", 1);
    assert!(text.contains("not shown; most to blame") && !text.contains("unstable"), "{text}");
}

#[test]
fn a_range_sets_the_input_bound_which_is_printed() {
    let sandbox = Sandbox::new();
    let unit = sandbox.json("check ph.json --range q3=15:16", 0);
    assert_eq!(unit["input_bound"], 1.0);
    let [low, high] = ["low", "high"].map(|end| number(&unit["inputs"][0][end]));
    let wide = format!("check ph.json --range q3={}:{high}", low - (high - low));
    let ranged = sandbox.json(&wide, 0);
    assert_close(number(&ranged["input_bound"]), 3.0, 1e-12);
    let iss = |document: &Value| number(&document["layers"][0]["iss"]["value"]);
    assert_close(iss(&ranged), iss(&sandbox.json("check ph.json --amplitude 3", 0)), 1e-12);
    assert!(iss(&ranged) > iss(&unit));
    let (text, _) = sandbox.run(&wide, 0);
    assert!(text.contains("Input bound: 3 in normalised units"), "{text}");
    sandbox.refuses("check ph.json --range flow=0:1", "no input named");
    sandbox.refuses("check ph.json --range q3=2:1", "lower one first");
}

#[test]
fn iss_alone_comes_with_its_caveat_and_the_way_on() {
    let (text, _) = Sandbox::new().run("check ph.json", 0);
    assert!(text.contains("several equilibria") && text.contains("lstmcert settle"), "{text}");
}

#[test]
fn a_test_for_another_cell_does_not_apply_and_a_window_forgets_anyway() {
    let sandbox = Sandbox::new();
    sandbox.write("cell.json", relu_cell(0.75));
    let layer = &sandbox.json("check cell.json --require delta-iss", 0)["layers"][0];
    assert_eq!((&layer["cell"], &layer["delta_iss"]["value"]), (&json!("RNN"), &json!(0.75)));
    assert!(layer["paper"]["applies"] == false && layer["paper"]["holds"] == false);
    let (text, _) = sandbox.run("check cell.json --require paper --window 9", 1);
    assert!(text.contains("does not apply") && text.contains("forgets after 9 steps"), "{text}");
}
