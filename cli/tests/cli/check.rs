use serde_json::Value;

use crate::support::{Sandbox, assert_close, number};

#[test]
fn values_match_the_corpus() {
    let Some(sandbox) = Sandbox::with_corpus() else { return };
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
