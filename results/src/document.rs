//! Results as one JSON document, the same for every command and for Python.

use std::path::PathBuf;

use lstmcert_engine::stability::Evidence;
use lstmcert_engine::study::{Case, Certificate, Results, Settled, SettlingTime};
use lstmcert_engine::{Limit, Study};
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use crate::session::Speed;

/// The keys that only a whole pass earns.
const EARNED: [&str; 8] = [
    "radius",
    "rounding",
    "range",
    "range_epsilon",
    "violations",
    "violation_probability",
    "margin",
    "radius_witness",
];

/// Serialises as the document that `--json` prints. An infinite number is `null` in it.
#[derive(Clone, Copy, Debug)]
pub struct Document<'a> {
    results: &'a Results,
    speed: Option<&'a Speed>,
    passed_over: &'a [PathBuf],
}

impl<'a> Document<'a> {
    /// With the `speed` of the run, if it is known.
    pub fn new(results: &'a Results, speed: Option<&'a Speed>) -> Self {
        Self { results, speed, passed_over: &[] }
    }

    /// With the files that the search for models [passed over](crate::batch::Found::passed_over).
    pub fn with_passed_over(self, passed_over: &'a [PathBuf]) -> Self {
        Self { passed_over, ..self }
    }
}

impl Serialize for Document<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let study = self.results.study();
        let list = if study.settings().settling.is_some() { "answers" } else { "certificates" };
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("program_version", env!("CARGO_PKG_VERSION"))?;
        map.serialize_entry("settings", &settings(study))?;
        map.serialize_entry("joint_confidence", &study.joint_confidence())?;
        map.serialize_entry("statements", &study.statements())?;
        map.serialize_entry(list, &Cells(self.results))?;
        map.serialize_entry("failures", &failures(study))?;
        map.serialize_entry("passed_over", &paths(self.passed_over))?;
        map.serialize_entry("speed", &self.speed)?;
        map.end()
    }
}

/// Made one at a time: a sweep may have millions.
struct Cells<'a>(&'a Results);

impl Serialize for Cells<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.cases().flat_map(|case| {
            let shared = Shared::of(case);
            case.run.certificates.iter().map(move |certificate| shared.cell(certificate))
        }))
    }
}

/// The models of `study` that have no certificates, each with its reason.
pub fn failures(study: &Study) -> Value {
    let failures = study.failures().iter();
    failures.map(|failure| json!({"model": failure.model, "error": failure.error})).collect()
}

/// A list of `paths`, which need not be UTF-8.
#[doc(hidden)]
pub fn paths(paths: &[PathBuf]) -> Value {
    paths.iter().map(|path| path.to_string_lossy()).collect()
}

fn settings(study: &Study) -> Value {
    let (settings, subjects) = (study.settings(), study.subjects());
    let excitation = &settings.excitation;
    // Models on windows have defaults of their own, which stand here if all share them.
    let mut own = subjects
        .iter()
        .map(|it| settings.excitation_for(&it.model))
        .map(|it| (it.horizon, it.initial));
    let shared = own.next().filter(|first| own.all(|other| other == *first));
    let (horizon, initial) = shared.unwrap_or((excitation.horizon, excitation.initial));
    let limits = |limits: &[Limit]| -> Value {
        limits.iter().map(|it| json!({"name": it.name, "low": it.low, "high": it.high})).collect()
    };
    let mut document = json!({
        "seed": excitation.seed,
        "horizon": horizon,
        "burn_in": excitation.burn_in,
        "initial": initial,
        "class": excitation.class.name(),
        "inputs": excitation.class.to_string(),
        "ranges": limits(&excitation.ranges),
        "bound": settings.bound.name(),
        "discard": settings.discard,
        "safe": limits(&settings.safe),
        "safe_radius": settings.safe_radius,
        "verdict_only": settings.verdict_only,
    });
    if let Some(settling) = settings.settling {
        (document["past"], document["tolerance"]) =
            (settling.past.into(), settling.tolerance.into());
    }
    document
}

/// What the certificates of one case have in common.
struct Shared<'a> {
    case: Case<'a>,
    assumptions: Vec<String>,
    warnings: Vec<String>,
    stability: Value,
    bracket: Option<Value>,
}

impl<'a> Shared<'a> {
    fn of(case: Case<'a>) -> Self {
        Self {
            case,
            assumptions: case.assumptions(),
            warnings: case.settings.warnings(case.model),
            stability: json!(case.stability),
            bracket: case.run.bracket.as_ref().map(|bracket| json!(bracket.summary(case.model))),
        }
    }

    fn cell(&self, certificate: &Certificate) -> Value {
        let case = self.case;
        let assumptions =
            self.assumptions.iter().map(String::as_str).chain(certificate.arithmetic_assumption());
        let warnings = self
            .warnings
            .iter()
            .map(String::as_str)
            .chain(case.doubts(certificate).map(|it| it as &str));
        let mut cell = json!({
            "model": case.name,
            "amplitude": case.amplitude,
            "epsilon": certificate.guarantee.epsilon,
            "beta": certificate.guarantee.beta,
            "scenarios": certificate.guarantee.scenarios,
        });
        let own = match &certificate.settled {
            Some(settled) => answer(case, settled),
            None => bounds(case, certificate),
        };
        let context = json!({
            "decided_by": certificate.decided_by.name(),
            "arithmetic": certificate.arithmetic.name(),
            "wiring": case.model.wiring.name(),
            "one_step_ahead": case.is_one_step_ahead(),
            "window": case.model.usage.window(),
            "horizon": case.scenarios.horizon(),
            "stability": self.stability,
            "guarantee": case.statement(certificate),
            "assumptions": assumptions.collect::<Vec<_>>(),
            "warnings": warnings.collect::<Vec<_>>(),
        });
        for part in [own, context] {
            if let (Value::Object(cell), Value::Object(part)) = (&mut cell, part) {
                cell.extend(part);
            }
        }
        if let Some(bracket) = &self.bracket {
            cell["bracket"] = bracket.clone();
        }
        cell
    }
}

fn bounds(case: Case<'_>, certificate: &Certificate) -> Value {
    let range = case.model.outputs.iter().zip(&certificate.range);
    let range: Value = range
        .map(|(output, range)| json!({"name": output.name, "low": range.low, "high": range.high}))
        .collect();
    let safety = certificate.safety;
    let mut document = json!({
        "radius": certificate.radius,
        "rounding": certificate.rounding,
        "range": range,
        "range_epsilon": certificate.range_epsilon,
        "verdict": certificate.verdict(),
        "violations": safety.map(|safety| safety.violations),
        "violation_probability": safety.map(|safety| safety.probability),
        "margin": safety.map(|safety| safety.margin),
        "witness": certificate.witness(),
        "radius_witness": certificate.radius_witness,
    });
    if let Some(witness) = certificate.overflow {
        document["overflow"] = json!(witness);
    }
    if let (Some(name), Some(comparison)) = (case.settings.reference_name(), certificate.comparison)
    {
        let physical: Vec<_> =
            case.model.outputs.iter().map(|output| comparison.error * output.scale).collect();
        document["reference"] = json!({
            "plant": name,
            "radius": comparison.plant_radius,
            "error": comparison.error,
            "physical_error": physical,
        });
    }
    if let Some(step) = certificate.proven_from {
        document["proven_from"] = json!(step);
    }
    if let Some(keys) = document.as_object_mut().filter(|_| !certificate.has_bounds()) {
        keys.retain(|key, _| match key.as_str() {
            "witness" => certificate.has_witness(),
            key => !EARNED.contains(&key),
        });
    }
    document
}

fn answer(case: Case<'_>, settled: &Settled) -> Value {
    let time = |time: SettlingTime| {
        json!({
            "steps": time.steps,
            "seconds": time.steps.zip(case.model.sample_time).map(|(steps, each)| f64::from(steps) * each),
            "apart": time.apart,
            "interval": time.probability,
            "pair": time.pair,
        })
    };
    let (equilibria, oscillation) = match &settled.evidence {
        Some((_, Evidence::Equilibria(found))) => (Some(found), None),
        Some((_, Evidence::Oscillation(found))) => (None, Some(found)),
        _ => (None, None),
    };
    json!({
        "answer": settled.answer.name(),
        "reason": case.reason(settled),
        "delta_iss": case.forgetting_proof().is_some(),
        "input_bound": case.input_bound(),
        "proof": case.forgetting_proof(),
        "moving": time(settled.moving),
        "held": time(settled.held),
        "equilibria": equilibria,
        "oscillation": oscillation,
        "horizon_to_try": settled.horizon_to_try(case.scenarios.horizon()),
    })
}
