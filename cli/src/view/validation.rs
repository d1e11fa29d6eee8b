//! A model's error against the plant, or a ranking of several by it.

use anyhow::Result;
use lstmcert_engine::decimal::rounded_up;
use lstmcert_results::batch::Found;
use lstmcert_results::report::validation::{document, warnings_after};
use lstmcert_results::validation::{Validated, Validation};

use super::certificate::{field, fields};
use crate::output::{self, Format};
use crate::status::Status;

/// Prints `validation` with its warnings, and returns the exit code that it earns.
pub(crate) fn print(validation: &Validation, found: &Found, format: &Format) -> Result<Status> {
    warnings_after(validation).into_iter().for_each(output::warn);
    format.print(|| document(validation, &found.passed_over), || text(validation, found))?;
    Ok(match validation.failures.is_empty() {
        true => Status::shown(validation.passes()),
        false => Status::BadInput,
    })
}

fn text(validation: &Validation, found: &Found) -> String {
    let best = of_model(validation.best());
    if !validation.is_batch {
        return best;
    }
    let failures = validation.failures.iter().map(|it| format!("{}: {}", it.model, it.error));
    [
        output::table(&validation.ranking()) + "\n",
        fields("Choice", validation.choice_statement()),
        best,
        fields("Left out", failures),
        super::sweep::passed_over(found),
    ]
    .concat()
}

fn of_model(model: &Validated) -> String {
    let verdict = match (model.verdict(), model.is_within()) {
        (Some(word), Some(true)) => format!("{}: no bound passes its limit", model.qualified(word)),
        (Some(word), _) => format!("{}: a bound passes its limit", model.qualified(word)),
        (None, _) => format!("{}: give --within NAME=LIMIT for one", model.qualified("none")),
    };
    let together = model.epsilon_together.filter(|_| model.outputs.len() > 1);
    let method = format!(
        "epsilon {}{} at beta {}, from N = {} (exact bound)",
        rounded_up(model.guarantee.epsilon.get(), 3),
        together
            .map(|it| format!(", or {} for all together,", rounded_up(it, 3)))
            .unwrap_or_default(),
        rounded_up(model.guarantee.beta.get(), 3),
        model.stretches()
    );
    [
        field("Verdict", &verdict),
        field("Guarantee", &model.statement()),
        field("Model", &format!("{}: {}", model.name(), model.model())),
        field("Data", &model.procedure()),
        fields("Error", model.outputs.iter().map(|output| model.output_line(output))),
        fields("Assumes", model.assumptions().iter().map(|it| format!("- {it}"))),
        field("Method", &method),
    ]
    .concat()
}
