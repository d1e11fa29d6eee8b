//! `/certificates`: arrays over models, amplitudes and guarantees.

use lstmcert_engine::Study;
use lstmcert_engine::study::{
    Arithmetic, Certificate, Comparison, OutputRange, Results, Safety, Witness,
};

use super::node::{Node, padded, row};
use super::settings::{read_guarantees, write_guarantees};
use super::{case_shape, most_outputs};
use crate::Error;
use crate::error::unusable;

fn shape(study: &Study, inner: &[usize]) -> Vec<usize> {
    case_shape(study, &[&[study.settings().guarantees.len()], inner].concat())
}

pub(super) fn write(group: &Node, results: &Results) -> Result<(), Error> {
    let study = results.study();
    let (each, outputs) = (shape(study, &[]), most_outputs(study));
    let all = || results.certificates().map(|(_, certificate)| certificate);
    write_guarantees(group, &each, all().map(|certificate| certificate.guarantee))?;
    group.write("radius", &each, all().map(|certificate| certificate.radius))?;
    group.write("rounding", &each, all().map(|certificate| certificate.rounding))?;
    let code = |certificate: &Certificate| {
        Arithmetic::ALL.iter().take_while(|&&kind| kind != certificate.arithmetic).count() as u8
    };
    group.write("arithmetic", &each, all().map(code))?;
    write_witnesses(group, &each, all().map(|certificate| certificate.radius_witness))?;

    let ends = all().flat_map(|certificate| {
        padded(
            certificate.range.iter().flat_map(|range| [range.low, range.high]),
            2 * outputs,
            f64::NAN,
        )
    });
    group.write("range", &shape(study, &[outputs, 2]), ends)?;
    let scenarios = all().flat_map(|certificate| {
        padded(certificate.range.iter().flat_map(|range| range.scenarios), 2 * outputs, 0)
    });
    group.write("range_scenario", &shape(study, &[outputs, 2]), scenarios)?;
    group.write(
        "range_epsilon",
        &each,
        all().map(|certificate| certificate.range_epsilon.unwrap_or(f64::NAN)),
    )?;

    let safety = || all().filter_map(|certificate| certificate.safety);
    if safety().next().is_some() {
        let group = group.create("verdict")?;
        group.write("safe", &each, safety().map(|safety| safety.safe))?;
        group.write("violations", &each, safety().map(|safety| safety.violations))?;
        group.write(
            "probability",
            &shape(study, &[2]),
            safety().flat_map(|safety| safety.probability),
        )?;
        group.write("margin", &each, safety().map(|safety| safety.margin))?;
        write_witnesses(&group, &each, safety().map(|safety| safety.witness))?;
    }
    let comparisons = || all().filter_map(|certificate| certificate.comparison);
    if comparisons().next().is_some() {
        let group = group.create("reference")?;
        group.write("radius", &each, comparisons().map(|comparison| comparison.plant_radius))?;
        group.write("error", &each, comparisons().map(|comparison| comparison.error))?;
    }
    Ok(())
}

/// In the order of [`Results::certificates`].
pub(super) fn read(group: &Node, study: &Study) -> Result<Vec<Certificate>, Error> {
    let (each, outputs) = (shape(study, &[]), most_outputs(study));
    let guarantees = read_guarantees(group, &each)?;
    let (radius, rounding) = (group.read("radius", &each)?, group.read("rounding", &each)?);
    let arithmetic: Vec<u8> = group.read("arithmetic", &each)?;
    let witnesses = read_witnesses(group, &each)?;
    let ends = group.read("range", &shape(study, &[outputs, 2]))?;
    let range_scenarios = group.read("range_scenario", &shape(study, &[outputs, 2]))?;
    let range_epsilon: Vec<f64> = group.read("range_epsilon", &each)?;
    let safety =
        group.has("verdict").then(|| read_safety(&group.open("verdict")?, study)).transpose()?;
    let comparisons = group
        .has("reference")
        .then(|| read_comparisons(&group.open("reference")?, &each))
        .transpose()?;

    let certificate = |at: usize| {
        let model = &study.subjects()[at / (each[1] * each[2])].model;
        let ranges = row(ends.as_chunks().0, at, outputs).iter().zip(row(
            range_scenarios.as_chunks().0,
            at,
            outputs,
        ));
        let mut certificate = Certificate::default();
        certificate.guarantee = guarantees[at];
        certificate.radius = radius[at];
        certificate.rounding = rounding[at];
        certificate.arithmetic = *Arithmetic::ALL
            .get(usize::from(arithmetic[at]))
            .ok_or_else(|| unusable!("the arithmetic {} is unknown", arithmetic[at]))?;
        certificate.radius_witness = witnesses[at];
        certificate.range = ranges
            .take(model.outputs.len())
            .map(|(&[low, high], &scenarios)| OutputRange { low, high, scenarios })
            .collect();
        certificate.range_epsilon = Some(range_epsilon[at]).filter(|epsilon| !epsilon.is_nan());
        certificate.safety = safety.as_ref().map(|safety| safety[at]);
        certificate.comparison = comparisons.as_ref().map(|comparisons| comparisons[at]);
        Ok(certificate)
    };
    (0..guarantees.len()).map(certificate).collect()
}

fn read_safety(group: &Node, study: &Study) -> Result<Vec<Safety>, Error> {
    let each = shape(study, &[]);
    let (safe, violations, margin) = (
        group.read("safe", &each)?,
        group.read("violations", &each)?,
        group.read("margin", &each)?,
    );
    let (probability, witnesses) =
        (group.read("probability", &shape(study, &[2]))?, read_witnesses(group, &each)?);
    let safety = |at: usize| Safety {
        safe: safe[at],
        violations: violations[at],
        probability: probability.as_chunks().0[at],
        margin: margin[at],
        witness: witnesses[at],
    };
    Ok((0..safe.len()).map(safety).collect())
}

fn read_comparisons(group: &Node, shape: &[usize]) -> Result<Vec<Comparison>, Error> {
    let pairs = group.read("radius", shape)?.into_iter().zip(group.read("error", shape)?);
    Ok(pairs.map(|(plant_radius, error)| Comparison { plant_radius, error }).collect())
}

fn write_witnesses(
    group: &Node,
    shape: &[usize],
    witnesses: impl Iterator<Item = Witness> + Clone,
) -> Result<(), Error> {
    group.write("witness_scenario", shape, witnesses.clone().map(|witness| witness.scenario))?;
    group.write("witness_step", shape, witnesses.map(|witness| witness.step))
}

fn read_witnesses(group: &Node, shape: &[usize]) -> Result<Vec<Witness>, Error> {
    let pairs =
        group.read("witness_scenario", shape)?.into_iter().zip(group.read("witness_step", shape)?);
    Ok(pairs.map(|(scenario, step)| Witness { scenario, step }).collect())
}
