//! A validation as one JSON document, the same for the command and for Python.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::document::paths;
use super::warnings::gathered;
use crate::fingerprint;
use crate::validation::{OutputErrors, Validated, Validation};

/// The document of `lstmcert validate --json`: the best model's keys, and in a batch all `models`
/// from best to worst. An infinite number is `null` in it.
pub fn document(validation: &Validation, passed_over: &[PathBuf]) -> Value {
    let failures =
        validation.failures.iter().map(|it| json!({"model": it.model, "error": it.error}));
    let mut document = model(validation.best());
    document["program_version"] = env!("CARGO_PKG_VERSION").into();
    document["settings"] = json!(validation.settings);
    document["statements"] = validation.statements().into();
    document["joint_confidence"] = validation.joint_confidence().into();
    if validation.is_batch {
        document["choice"] = json!(validation.choice_statement());
        document["models"] = validation.models.iter().map(model).collect();
        document["failures"] = failures.collect();
        document["passed_over"] = paths(passed_over);
    }
    document
}

fn model(validated: &Validated) -> Value {
    let output = |output: &OutputErrors| {
        json!({
            "name": output.name,
            "bound": output.bound,
            "limit": output.limit,
            "within": output.is_within(),
            "rmse": output.rmse,
            "fit_centered": output.fit(),
            "worst_stretch": output.worst,
            "errors": output.errors,
        })
    };
    let stretches = &validated.trial.stretches;
    json!({
        "model": validated.name(),
        "sha256": fingerprint(validated.model()),
        "verdict": validated.verdict(),
        "marks": validated.marks(),
        "guarantee": validated.statement(),
        "stretches": validated.stretches(),
        "epsilon": validated.guarantee.epsilon,
        "epsilon_together": validated.epsilon_together,
        "beta": validated.guarantee.beta,
        "outputs": validated.outputs.iter().map(output).collect::<Value>(),
        "on_training_data": validated.is_on_training_data(),
        "window": validated.model().usage.window(),
        "sample_time": stretches.sample_time,
        "logs": stretches.logs,
        "stretch_logs": stretches.origins.iter().map(|it| it.log).collect::<Value>(),
        "stretch_rows": stretches.origins.iter().map(|it| it.row).collect::<Value>(),
        "assumptions": validated.assumptions(),
        "warnings": validated.warnings(),
    })
}

/// The warnings that only the run could give, each said once however many models it concerns.
pub fn warnings_after(validation: &Validation) -> Vec<String> {
    gathered(validation.doubts())
}
