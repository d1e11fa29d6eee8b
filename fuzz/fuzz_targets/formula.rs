//! Any formula. It is refused with carets, or it runs, and means the same when it is read again.
#![no_main]

use lstmcert_engine::formula::{Context, Formula, Program, Role, Symbol};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let y: Vec<f64> = (0..64).map(|step| f64::from(step).sin()).collect();
    let mut context = Context::new(["y", "r"].map(Symbol::signal).to_vec(), y.len() as u32);
    context.sample_time = Some(0.5);
    context.origin = 1;
    context.burn_in = 3;
    context.symbols[1].longest_delay = Some(2);
    let value = |formula| {
        Program::new(&[formula], &context).map(|it| it.evaluate(&[&y, &[2.0; 64]])[0].value)
    };
    for role in [Role::Requirement, Role::Measure] {
        let parsed = Formula::parse(role, text);
        match parsed.and_then(|formula| Ok((value(formula.clone())?, formula))) {
            Ok((first, formula)) => {
                let again = Formula::named(role, formula.name(), formula.text()).and_then(value);
                assert_eq!(again.unwrap().to_bits(), first.to_bits());
            }
            Err(mistake) => assert!(mistake.to_string().ends_with('^')),
        }
    }
});
