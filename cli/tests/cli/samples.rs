use crate::support::{Sandbox, assert_close, number};

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn every_row_of_the_corpus_is_matched() {
    let sandbox = Sandbox::for_corpus();
    for row in sandbox.read("corpus/expected/sample_sizes.csv").lines().skip(1) {
        let [epsilon, beta, variables, discard, exact, paper] =
            row.split(',').collect::<Vec<_>>()[..]
        else {
            panic!("{row}")
        };
        let command = format!(
            "samples --epsilon {epsilon} --beta {beta} --variables {variables} --discard {discard}"
        );
        assert_eq!(sandbox.json(&command, 0)["scenarios"].to_string(), exact, "{row}");
        if !paper.is_empty() {
            assert_eq!(
                sandbox.json(&format!("{command} --bound paper"), 0)["scenarios"].to_string(),
                paper,
                "{row}"
            );
        }
    }
}

#[test]
fn inverses_are_the_closed_forms_rounded_to_the_safe_side() {
    let sandbox = Sandbox::new();
    for (arguments, key, expected) in [
        ("--scenarios 1000 --beta 1e-6", "epsilon", -(1e-6_f64.ln() / 1000.0).exp_m1()),
        ("--scenarios 1000 --epsilon 0.01", "beta", 0.99_f64.powi(1000)),
        (
            "--scenarios 2964 --beta 1e-6 --bound paper",
            "epsilon",
            2.0 * (1e6_f64.ln() + 1.0) / 2964.0,
        ),
    ] {
        let found = number(&sandbox.json(&format!("samples {arguments}"), 0)[key]);
        assert!(found >= expected);
        assert_close(found / expected, 1.0, 1e-10);
    }
}

#[test]
fn lists_give_a_grid() {
    let grid = Sandbox::new().json("samples --epsilon 0.05,0.01 --beta 0.05,1e-6", 0);
    let counts: Vec<_> =
        grid["grid"].as_array().unwrap().iter().map(|cell| number(&cell["scenarios"])).collect();
    assert_eq!(counts, [59.0, 270.0, 299.0, 1375.0]);
}

#[test]
fn what_has_no_answer_is_refused() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.json("samples --epsilon 0.01", 0)["scenarios"], 1375);
    sandbox.refuses("samples --beta 0.1", "two of");
    sandbox.refuses("samples --epsilon 1e-300 --beta 0.1", "2^53");
    sandbox.refuses("samples --scenarios 3 --discard 3 --beta 0.1", "too few");
    sandbox.refuses("samples --epsilon 0.1 --beta 0.1 --bound paper --discard 1", "no discards");
}
