//! What a search for a violation found.

use lstmcert_engine::falsify::Falsification;

use super::certificate::{field, fields};

pub(crate) fn text(outcome: &Falsification) -> String {
    let definition = outcome.definition();
    let label = if definition.closed_loop().is_some() { "System" } else { "Model" };
    let answer = [outcome.statement(), outcome.notice()].into_iter().chain(outcome.caveat.clone());
    [
        field(label, &format!("{}: {definition}", outcome.model)),
        fields("Result", answer),
        fields("Least met", outcome.lines()),
        field("Runs", &outcome.effort()),
        fields("Assumes", outcome.assumptions.iter().map(|assumption| format!("- {assumption}"))),
    ]
    .concat()
}
