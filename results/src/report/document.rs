//! Results as one JSON document, the same for every command and for Python.

use std::path::PathBuf;

use lstmcert_engine::closed_loop::FreeRun;
use lstmcert_engine::formula::{Coverage, Formula};
use lstmcert_engine::model::history::PlantFit;
use lstmcert_engine::stability::Evidence;
use lstmcert_engine::study::question::{Bounds, Finding, Found};
use lstmcert_engine::study::{
    Evaluation, Failure, Group, Limits, Results, Settled, SettlingTime, Specification,
};
use lstmcert_engine::{Limit, Study};
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use crate::speed::Speed;
use crate::verdicts::{Counts, ModelVerdict, checksum};

/// Serialises as the document that `--json` prints. An infinite number is `null` in it.
#[derive(Clone, Copy, Debug)]
pub struct Document<'a> {
    results: &'a Results,
    speed: Option<&'a Speed>,
    passed_over: &'a [PathBuf],
    reuse: Option<&'a Value>,
}

impl<'a> Document<'a> {
    /// With the `speed` of the run, if it is known.
    pub fn new(results: &'a Results, speed: Option<&'a Speed>) -> Self {
        Self { results, speed, passed_over: &[], reuse: None }
    }

    /// With the files that the search for models [passed over](crate::batch::Found::passed_over).
    pub fn with_passed_over(self, passed_over: &'a [PathBuf]) -> Self {
        Self { passed_over, ..self }
    }

    /// With the account of what was taken from an earlier result.
    #[doc(hidden)]
    pub fn with_reuse(self, reuse: Option<&'a Value>) -> Self {
        Self { reuse, ..self }
    }
}

impl Serialize for Document<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let study = self.results.study();
        let is_settling = study.specification().question.settling().is_some();
        let list = if is_settling { "answers" } else { "certificates" };
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("program_version", env!("CARGO_PKG_VERSION"))?;
        let groups: Vec<_> = study.groups().iter().map(|group| settings(study, group)).collect();
        map.serialize_entry("settings", &shared(&groups))?;
        if study.is_campaign() {
            let names = study.groups().iter().filter_map(|group| group.name.as_deref());
            map.serialize_entry("groups", &names.zip(groups).collect::<Value>())?;
        }
        map.serialize_entry("counts", &Counts::of(self.results))?;
        map.serialize_entry("models", &ModelVerdict::all(self.results).collect::<Vec<_>>())?;
        map.serialize_entry("joint_confidence", &study.joint_confidence())?;
        map.serialize_entry("statements", &study.statements())?;
        map.serialize_entry(list, &Cells(self.results))?;
        map.serialize_entry("failures", &failures(study))?;
        map.serialize_entry("passed_over", &paths(self.passed_over))?;
        map.serialize_entry("speed", &self.speed)?;
        map.serialize_entry("reuse", &self.reuse)?;
        map.end()
    }
}

/// Made one at a time: a sweep may have millions.
struct Cells<'a>(&'a Results);

impl Serialize for Cells<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.evaluations().flat_map(|case| {
            let shared = Shared::of(case);
            case.conclusion.findings.iter().map(move |finding| shared.cell(finding))
        }))
    }
}

/// The models of `study` that have no certificates, each with its reason.
pub fn failures(study: &Study) -> Value {
    let of_group = |group: &Group| -> Vec<Value> {
        let failures = study.failures()[group.failures.clone()].iter();
        let entry = |Failure { model, error }: &Failure| match &group.name {
            Some(group) => json!({"model": model, "error": error, "group": group}),
            None => json!({"model": model, "error": error}),
        };
        failures.map(entry).collect()
    };
    study.groups().iter().flat_map(of_group).collect()
}

/// A list of `paths`, which need not be UTF-8.
#[doc(hidden)]
pub fn paths(paths: &[PathBuf]) -> Value {
    paths.iter().map(|path| path.to_string_lossy()).collect()
}

/// The settings of all `groups`, with null for each that is not the same in all.
fn shared(groups: &[Value]) -> Value {
    let entries = groups[0].as_object().into_iter().flatten();
    let is_shared = |key: &str, value: &Value| groups.iter().all(|group| group[key] == *value);
    entries.map(|(key, value)| (key, is_shared(key, value).then(|| value.clone()))).collect()
}

fn settings(study: &Study, group: &Group) -> Value {
    let specification @ Specification { question, excitation, method, .. } = &group.specification;
    // Models on windows have defaults of their own, which stand here if all share them.
    let mut own = study.members()[group.members.clone()]
        .iter()
        .map(|member| specification.excitation_for(member.definition.interface()))
        .map(|it| (it.horizon, it.initial));
    let shared = own.next().filter(|first| own.all(|other| other == *first));
    let (horizon, initial) = shared.unwrap_or((excitation.horizon, excitation.initial));
    let limits = |limits: &[Limit]| -> Value {
        limits.iter().map(|it| json!({"name": it.name, "low": it.low, "high": it.high})).collect()
    };
    let formula = |it: &Formula| json!({"name": it.name(), "formula": it.text()});
    let mut document = json!({
        "seed": excitation.seed,
        "horizon": horizon,
        "burn_in": excitation.burn_in,
        "initial": initial,
        "class": excitation.class.name(),
        "inputs": excitation.class.to_string(),
        "ranges": limits(&excitation.ranges),
        "bound": method.bound.name(),
        "discard": method.discard,
        "safe": limits(&question.limits().outputs),
        "safe_radius": question.limits().radius,
        "requirements": question.limits().requirements().map(formula).collect::<Value>(),
        "measures": question.limits().measures().map(formula).collect::<Value>(),
        "verdict_only": question.is_verdict_alone(),
    });
    if let Some(settling) = question.settling() {
        document["past"] = settling.past.into();
        document["tolerance"] = settling.tolerance.into();
    }
    document
}

/// What the certificates of one case have in common.
struct Shared<'a> {
    case: Evaluation<'a>,
    limits: Limits,
    coverages: Vec<Coverage>,
    assumptions: Vec<String>,
    warnings: Vec<String>,
    marks: Vec<&'static str>,
    plant_fit: PlantFit,
    sha256: Option<String>,
    stability: Value,
    bracket: Option<Value>,
}

impl<'a> Shared<'a> {
    fn of(case: Evaluation<'a>) -> Self {
        Self {
            case,
            limits: case.limits(),
            coverages: case.coverages(),
            assumptions: case.assumptions(),
            warnings: case.specification.warnings(case.definition),
            marks: case.marks(),
            plant_fit: case.plant_fit(),
            sha256: checksum(case),
            stability: json!(case.stability),
            bracket: case
                .conclusion
                .bracket
                .as_ref()
                .map(|bracket| json!(case.bracket_summary(bracket))),
        }
    }

    fn cell(&self, finding: &Finding) -> Value {
        let case = self.case;
        let assumptions =
            self.assumptions.iter().map(String::as_str).chain(finding.arithmetic_assumption());
        let warnings = self.warnings.iter().cloned().chain(case.warnings_after(finding));
        let mut cell = json!({
            "model": case.name,
            "group": case.group,
            "sha256": self.sha256,
            "amplitude": case.amplitude,
            "epsilon": finding.guarantee.epsilon,
            "beta": finding.guarantee.beta,
            "scenarios": finding.guarantee.scenarios,
        });
        let own = match &finding.found {
            Found::Bounds(found) => bounds(case, finding, found),
            Found::Verdict(_) => verdict_alone(finding),
            Found::Settled(settled) | Found::Restarted(settled) => answer(case, settled),
        };
        let context = json!({
            "decided_by": finding.decided_by().name(),
            "arithmetic": finding.arithmetic.name(),
            "wiring": case.definition.wiring().name(),
            "one_step_ahead": case.is_one_step_ahead(),
            "feedback": feedback(case),
            "design": case.definition.design(),
            "marks": self.marks,
            "plant_fit": self.plant_fit,
            "window": case.interface.window,
            "horizon": case.scenarios.horizon(),
            "stability": self.stability,
            "guarantee": case.statement(finding),
            "assumptions": assumptions.collect::<Vec<_>>(),
            "warnings": warnings.collect::<Vec<_>>(),
        });
        for part in [own, self.formulas(finding), context] {
            if let (Value::Object(cell), Value::Object(part)) = (&mut cell, part) {
                cell.extend(part);
            }
        }
        if let Some(integration) = finding.integration {
            cell["integration"] = json!({
                "substeps": case.definition.closed_loop().and_then(|system| system.substeps()),
                "difference": integration.difference,
                "enough_substeps": integration.enough,
            });
        }
        if let Some(bracket) = &self.bracket {
            cell["bracket"] = bracket.clone();
        }
        cell
    }

    /// What was found of the requirements and the measures.
    fn formulas(&self, finding: &Finding) -> Value {
        let mut document = json!({});
        let place = finding.judgement().and_then(|judgement| judgement.requirement);
        if let Some(formula) = place.and_then(|place| self.limits.requirements().nth(place)) {
            document["witness_requirement"] = formula.name().into();
        }
        let Some(bounds) = finding.bounds() else { return document };
        let requirements = self.limits.requirements().zip(&bounds.requirements);
        let requirements = requirements.zip(&self.coverages).map(|((formula, found), coverage)| {
            json!({
                "name": formula.name(),
                "formula": formula.text(),
                "robustness": found.shown(),
                "violations": found.violations,
                "witness": found.witness,
                "rounding": found.gap,
                "every_step": coverage.every_step,
                "unjudged": coverage.unjudged,
                "untested": found.untested != 0,
                "unsettled": formula.has_settling().then_some(found.unsettled),
            })
        });
        let measures = self.limits.measures().zip(&bounds.measures).map(|(formula, found)| {
            json!({
                "name": formula.name(),
                "formula": formula.text(),
                "low": found.low,
                "high": found.high,
                "rounding": found.gap,
                "unsettled": formula.has_settling().then_some(found.unsettled),
                "estimated": {
                    "scenarios": found.distribution.scenarios,
                    "median": found.distribution.median,
                    "histogram": found.distribution.bins(),
                },
            })
        });
        document["requirements"] = requirements.collect();
        document["measures"] = measures.collect();
        document["measures_epsilon"] = json!(bounds.measures_epsilon);
        document
    }
}

fn bounds(case: Evaluation<'_>, finding: &Finding, bounds: &Bounds) -> Value {
    let outputs = case.interface.outputs;
    let range: Value = outputs
        .iter()
        .zip(&bounds.range)
        .map(|(output, range)| json!({"name": output.name, "low": range.low, "high": range.high}))
        .collect();
    let mut document = json!({
        "radius": bounds.radius,
        "rounding": finding.rounding,
        "range": range,
        "range_epsilon": bounds.range_epsilon,
        "verdict": finding.word(),
        "violations": bounds.judgement.map(|judgement| judgement.violations),
        "violation_probability": bounds.violation_probability,
        "margin": bounds.judgement.map(|judgement| judgement.margin),
        "witness": bounds.witness(),
        "radius_witness": bounds.radius_witness,
    });
    if let Some(witness) = bounds.overflow {
        document["overflow"] = json!(witness);
    }
    if !bounds.monitored.is_empty() {
        document["monitored"] = bounds.monitored.iter().map(|it| (&it.name, it.value)).collect();
    }
    let reference = case.specification.question.reference();
    if let Some((reference, comparison)) = reference.zip(bounds.comparison()) {
        let physical: Vec<_> = outputs.iter().map(|it| comparison.error * it.scale).collect();
        document["reference"] = json!({
            "plant": reference.name(),
            "radius": comparison.plant_radius,
            "error": comparison.error,
            "physical_error": physical,
        });
    }
    document
}

/// Each output that is fed back, with its input.
fn feedback(case: Evaluation<'_>) -> Value {
    let pairs = case.definition.free_run().into_iter().flat_map(FreeRun::pairs);
    pairs.map(|[output, input]| json!({"output": output.name, "input": input.name})).collect()
}

fn verdict_alone(finding: &Finding) -> Value {
    let mut document = json!({"verdict": finding.word()});
    if let Some(witness) = finding.witness() {
        document["witness"] = json!(witness);
    }
    if let Some(step) = finding.proven_from() {
        document["proven_from"] = json!(step);
    }
    document
}

fn answer(case: Evaluation<'_>, settled: &Settled) -> Value {
    let time = |time: SettlingTime| {
        json!({
            "steps": time.steps,
            "seconds": time.steps.zip(case.interface.sample_time).map(|(steps, each)| f64::from(steps) * each),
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
