use super::{compile, context, formula, score};
use crate::formula::{Formula, Role};

const Y: [f64; 6] = [0.0, 1.0, 4.0, 3.0, 2.5, 2.0];

#[test]
fn operators_bind_as_the_manual_says() {
    let value = |text: &str| score(text, &[3.0], &[2.0]).shown();
    for (text, expected) in [
        ("final(-y^2)", -9.0),
        ("final(r^y^r)", 512.0),
        ("final(r^-1 + y^3 + (-r)^y + y^0)", 20.5),
        ("final(y - r - 1 + 12/y/r*2)", 4.0),
        ("final(min(y, 7, r) + clamp(y, 0, 1.5e0) + floor(-.5) + sign(0))", 2.5),
        ("not y < 1 and r > 1", 1.0),
        ("y > 1 or y > 9 and y > 8", 2.0),
        ("y > 1 or y > 2 -> r > 7", -2.0),
        ("always y < 1 or y > 0 until r > 1.5", 0.5),
        ("-y < -1", 2.0),
    ] {
        assert_eq!(value(text), expected, "{text}");
    }
}

#[test]
fn a_tie_has_its_ordinary_truth() {
    for (text, holds) in [
        ("y <= 4", true),
        ("y < 4", false),
        ("not y > 4", true),
        ("not y >= 4", false),
        ("count(y > 3.5) < 1", false),
        ("count(y > 4) <= 0", true),
        ("1 <= 1", true),
    ] {
        let score = score(text, &Y, &[]);
        assert_eq!((score.shown(), score.holds()), (0.0, holds), "{text}");
    }
}

#[test]
fn nan_passes_through_all_but_a_branch_that_is_not_taken() {
    let y = [1.0, f64::NAN, 1.0];
    for text in
        ["y < 2 or 1 < 2", "eventually(y > 0)", "count(y > 0) < 9", "y^0 > 0", "sign(y) > 0"]
    {
        let score = score(text, &y, &[]);
        assert!(score.value.is_nan() && !score.holds(), "{text}");
    }
    assert_eq!(score("max(y, 5) > 0", &y, &[]).step, Some(1));
    assert_eq!(score("total(if(step > 1, y, 2))", &y, &[]).value, 5.0);
    assert_eq!(score("total(1 / y)", &Y, &[]).value, f64::INFINITY);
}

#[test]
fn a_score_names_the_step_that_set_it() {
    for (text, step) in [
        ("y < 3", Some(2)),
        ("y < 9 and y > 0.5", Some(0)),
        ("always[1.5s, 2.5s](y > 1)", Some(5)),
        ("y > 2 implies eventually[0, 2](y < 2.2)", Some(2)),
        ("y < 9 until[3, 4] time > 0", Some(4)),
        ("10 > 2 * highest(diff(y))", Some(2)),
        ("rms(y) < 1", None),
    ] {
        assert_eq!(score(text, &Y, &[]).step, step, "{text}");
    }
}

#[test]
fn overshoot_and_settling_follow_each_change_of_the_reference() {
    let r = [0.0, 0.0, 2.0, 2.0, 2.0, 2.0, 1.5, 1.5];
    let y = [9.0, 0.0, 1.0, 2.5, 2.25, 2.0, 1.25, 1.5];
    let value = |text, steps: usize| score(text, &y[..steps], &r[..steps]).value;
    assert_eq!(value("overshoot(y, r)", 8), 0.5);
    assert_eq!([value("overshoot(y, r, 0.5)", 8), value("overshoot(y, r, 1)", 8)], [0.5, 0.25]);
    let settling = |steps| score("settling(y, r, 0.1)", &y[..steps], &r[..steps]);
    let found = [1, 4, 8].map(settling).map(|it| (it.value, it.ends_unsettled));
    assert_eq!(found, [(f64::INFINITY, true), (2.0, true), (3.0, false)]);
}

#[test]
fn a_premise_is_tested_only_at_the_steps_that_matter() {
    let untested = |text| {
        let program = compile(text, &context(Y.len())).unwrap();
        let held = program.evaluate(&[&Y])[0].premises;
        program.untested(0, held).collect::<Vec<_>>().join("; ")
    };
    assert_eq!(untested("(y > 3 implies y < 9) and (y > 4 implies y < 9)"), "y > 4");
    assert_eq!(untested("y > 3 implies eventually[0, 3](y < 9)"), "");
    assert_eq!(untested("y > 3 implies eventually[0, 4](y < 9)"), "y > 3");
    assert_eq!(untested("always[3, 5](y > 3 implies y < 9)"), "y > 3");
    assert_eq!(untested("mean(y) > 9 implies y < 1"), "mean(y) > 9");
}

#[test]
fn a_formula_tells_what_it_needs_and_what_it_judges() {
    let text = "y < 8 and always[0, 9](y > 7) and (r > 1 implies eventually[0, 2s](y > r))";
    let (parsed, mut context) = (formula(text).unwrap(), context(50));
    context.burn_in = 10;
    let program = compile(text, &context).unwrap();
    let coverage = program.coverage(0);
    assert_eq!(coverage.every_step, ["y < 8", "r > 1 implies eventually[0, 2s](y > r)"]);
    assert_eq!((coverage.unjudged, program.steps()), (4, 10..50));
    assert_eq!((parsed.horizon_needed(&context), parsed.names()), (Ok(20), vec!["y", "r"]));
    assert_eq!(compile("diff(y) < 1", &context).unwrap().steps(), 0..50);
    assert!(!parsed.jumps() && formula("floor(y) < 1").unwrap().jumps());
}

#[test]
fn a_name_may_stand_in_front() {
    let parts = |text| {
        let formula = Formula::parse(Role::Requirement, text).unwrap();
        [formula.name(), formula.text()].join("|")
    };
    assert_eq!(parts("rate limit = -y<=1"), "rate limit|-y<=1");
    assert_eq!(parts("y >= 1"), "y >= 1|y >= 1");
    assert_eq!(parts("`a=b` < 1"), "`a=b` < 1|`a=b` < 1");
}
