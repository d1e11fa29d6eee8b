use super::{Random, compile, context};
use crate::formula::{Formula, MAX_HEIGHT, MAX_NESTING, Program, Role};

fn refusal(text: &str) -> crate::formula::Mistake {
    let formula = Formula::parse(Role::Requirement, text);
    formula.and_then(|formula| Program::new(&[formula], &context(1_000_000))).unwrap_err()
}

#[test]
fn a_mistake_has_carets_under_its_place() {
    assert_eq!(
        refusal("abs(diff(`温度`) + Y) < 1").to_string(),
        "nothing is called 温度; did you mean y? The names are y, r\n  \
         abs(diff(`温度`) + Y) < 1\n           ^^^^^^"
    );
}

#[test]
fn each_mistake_names_its_cause_and_its_place() {
    for (text, place, cause) in [
        ("R < 1", "R", "did you mean r?"),
        ("eventualy[0, 5](y < 1)", "eventualy", "did you mean eventually?"),
        ("y < 1 AND r < 1", "AND", "did you mean and?"),
        ("y + 1", "y + 1", "a requirement is a condition"),
        ("y < 1 and r", "r", "a condition is needed"),
        ("abs(y < 1) < 1", "y < 1", "a number is needed"),
        ("0 < y <= 1", "<=", "a < y and y < b"),
        ("y == 1", "=", "for equality"),
        ("max(y) < 1", "max(y)", "highest(x)"),
        ("(y < 1", "", "ends where \")\" is needed"),
        ("y < 1e999", "1", "not a finite number"),
        ("always[0, 0.7s](y < 1)", "0.7s", "the nearest are 0.5s and 1s"),
        ("always[0, 2.5](y < 1)", "2.5", "write 2.5s"),
        ("always[5, 2](y < 1)", "5, 2", "backwards"),
        ("always[0, 5min](y < 1)", "min", "the only unit is s"),
        ("once[0, 1e10](y < 1)", "1e10", "limit"),
        ("delay(y, r, 0) < 1", "r", "a whole number of steps"),
        ("delay(y, -1, 0) < 1", "-1", "a whole number of steps"),
        ("y < mean(y)", "mean(y)", "only when the run ends"),
        ("eventually always y < 1", "always y < 1", "needs an interval"),
        ("always[0, 1e6] y < 1", "always[0, 1e6] y < 1", "at least 1000001"),
        ("once[0, 3e5] y < 1", "once[0, 3e5] y < 1", "the limit for all formulas"),
    ] {
        let mistake = refusal(text);
        assert!(text[mistake.span()] == *place && mistake.problem().contains(cause), "{mistake}");
    }
}

#[test]
fn one_window_has_no_past() {
    let mut context = context(10);
    context.origin = 9;
    context.is_one_window = true;
    assert!(compile("y < 1", &context).is_ok());
    assert!(compile("diff(y) < 1", &context).unwrap_err().problem().contains("‹horizon›"));
}

#[test]
fn formulas_run_up_to_the_limits_and_are_refused_past_them() {
    let nested = |depth| format!("{}y{} < 1", "abs(".repeat(depth), ")".repeat(depth));
    let chained = |length| format!("y{} < 1", "+y".repeat(length));
    for text in [nested(MAX_NESTING), chained(MAX_HEIGHT - 1)] {
        assert!(super::score(&text, &[0.0], &[]).holds());
    }
    for text in
        [nested(MAX_NESTING + 1), chained(MAX_HEIGHT), "-".repeat(9000), "not ".repeat(2000)]
    {
        assert!(refusal(&text).problem().contains("too deep"));
    }
    let message = refusal(&"(".repeat(1 << 20)).to_string();
    assert!(message.contains("too long") && message.len() < 400);
}

#[test]
fn damaged_formulas_are_run_or_refused() {
    let (mut random, mut outcomes) = (Random::new(2), [0, 0]);
    let signal = random.signal(40);
    for _ in 0..5000 {
        let mut text = random.formula();
        let start = random.below(text.len());
        let end = text.len().min(start + random.below(4));
        let scraps = ["", "", "é", "`", "(", ",", "9", "4294967295", "s", "=", " not ", "\n", "^"];
        text.replace_range(start..end, random.pick(&scraps));
        match compile(&text, &context(40)) {
            Ok(program) => outcomes[0] += program.evaluate(&[&signal, &signal]).len(),
            Err(mistake) => outcomes[1] += usize::from(mistake.to_string().ends_with('^')),
        }
    }
    assert!(outcomes[0] > 300 && outcomes[0] + outcomes[1] == 5000, "{outcomes:?}");
}
