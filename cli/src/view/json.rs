//! Results as one JSON document, the same for `verify`, `sweep` and `merge`.

use lstmcert_engine::study::{Case, Certificate, Results, Study};
use lstmcert_solver::Scores;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use crate::session::Speed;

#[derive(Serialize)]
pub(crate) struct Document<'a> {
    program_version: &'static str,
    settings: Value,
    joint_confidence: f64,
    #[serde(serialize_with = "certificates")]
    certificates: &'a Results,
    failures: Value,
    speed: Option<Value>,
}

pub(crate) fn results<'a>(results: &'a Results, speed: Option<&Speed>) -> Document<'a> {
    let study = results.study();
    Document {
        program_version: env!("CARGO_PKG_VERSION"),
        settings: settings(study),
        joint_confidence: study.joint_confidence(),
        certificates: results,
        failures: failures(study),
        speed: speed.map(Speed::json),
    }
}

/// One at a time: a sweep may have millions.
fn certificates<S: Serializer>(results: &Results, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(results.certificates().map(|(case, cell)| certificate(case, cell)))
}

pub(crate) fn scores(scores: &Scores) -> Value {
    json!({"fit": scores.fit, "fit_centered": scores.fit_centered, "rmse": scores.rmse})
}

pub(crate) fn failures(study: &Study) -> Value {
    study
        .failures()
        .iter()
        .map(|failure| json!({"model": failure.model, "error": failure.error}))
        .collect()
}

fn settings(study: &Study) -> Value {
    let settings = study.settings();
    let excitation = &settings.excitation;
    let limits = |limits: &[lstmcert_engine::Limit]| -> Value {
        limits
            .iter()
            .map(|limit| json!({"name": limit.name, "low": limit.low, "high": limit.high}))
            .collect()
    };
    json!({
        "seed": excitation.seed,
        "horizon": excitation.horizon,
        "burn_in": excitation.burn_in,
        "initial": excitation.initial,
        "class": excitation.class.name(),
        "inputs": excitation.class.to_string(),
        "ranges": limits(&excitation.ranges),
        "bound": settings.bound.name(),
        "discard": settings.discard,
        "safe": limits(&settings.safe),
        "safe_radius": settings.safe_radius,
    })
}

fn certificate(case: Case<'_>, certificate: &Certificate) -> Value {
    let range = case.model.outputs.iter().zip(&certificate.range);
    let range: Value = range
        .map(|(output, range)| json!({"name": output.name, "low": range.low, "high": range.high}))
        .collect();
    let safety = certificate.safety;
    let mut document = json!({
        "model": case.name,
        "amplitude": case.amplitude,
        "epsilon": certificate.guarantee.epsilon,
        "beta": certificate.guarantee.beta,
        "scenarios": certificate.guarantee.scenarios,
        "radius": certificate.radius,
        "rounding": certificate.rounding,
        "arithmetic": certificate.arithmetic.name(),
        "range": range,
        "range_epsilon": certificate.range_epsilon,
        "verdict": certificate.verdict(),
        "violations": safety.map(|safety| safety.violations),
        "violation_probability": safety.map(|safety| safety.probability),
        "margin": safety.map(|safety| safety.margin),
        "witness": certificate.witness(),
        "radius_witness": certificate.radius_witness,
        "stability": super::stability::json(case.stability),
        "guarantee": case.statement(certificate),
        "assumptions": case.assumptions(),
        "warnings": case.warnings(certificate),
    });
    if let (Some(plant), Some(comparison)) = (case.settings.reference, certificate.comparison) {
        let physical: Vec<_> =
            case.model.outputs.iter().map(|output| comparison.error * output.scale).collect();
        document["reference"] = json!({
            "plant": plant.name(),
            "radius": comparison.plant_radius,
            "error": comparison.error,
            "physical_error": physical,
        });
    }
    if let Some(bracket) = &case.run.bracket {
        document["bracket"] = super::bracket::json(case.model, bracket);
    }
    document
}
