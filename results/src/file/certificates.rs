//! `/certificates`: arrays over models, amplitudes and guarantees. A number that a certificate has
//! not earned is NaN.

use lstmcert_engine::Study;
use lstmcert_engine::study::{
    Arithmetic, Certificate, Comparison, Decision, OutputRange, Results, Safety, Witness,
};

use super::reader::Reader;
use super::settings::{read_guarantees, write_guarantees};
use super::settled;
use super::shape::{cell_shape, most_outputs};
use super::value::{padded, row};
use super::writer::Writer;
use crate::Error;
use crate::error::unusable;

fn earned(certificate: &Certificate, value: f64) -> f64 {
    if certificate.has_bounds() { value } else { f64::NAN }
}

/// The place of `kind` among `all`.
fn code<T: PartialEq>(all: &[T], kind: T) -> u8 {
    all.iter().take_while(|&other| *other != kind).count() as u8
}

fn read_codes<T: Copy>(
    group: &Reader,
    name: &str,
    shape: &[usize],
    all: &[T],
) -> Result<Vec<T>, Error> {
    let kind = |code: u8| {
        all.get(usize::from(code)).copied().ok_or_else(|| unusable!("the {name} {code} is unknown"))
    };
    group.read(name, shape)?.into_iter().map(kind).collect()
}

pub(super) fn write(group: &Writer, results: &Results) -> Result<(), Error> {
    let (study, settings) = (results.study(), results.study().settings());
    let (each, outputs) = (cell_shape(study, &[]), most_outputs(study));
    let certificates: Vec<_> = results.certificates().map(|(_, certificate)| certificate).collect();
    let all = || certificates.iter().copied();
    write_guarantees(group, &each, all().map(|it| it.guarantee))?;
    group.write("radius", &each, all().map(|it| earned(it, it.radius)))?;
    group.write("rounding", &each, all().map(|it| it.rounding))?;
    group.write("arithmetic", &each, all().map(|it| code(Arithmetic::ALL, it.arithmetic)))?;
    group.write("decided_by", &each, all().map(|it| code(Decision::ALL, it.decided_by)))?;
    write_witnesses(group, &each, all().map(|it| it.radius_witness))?;

    let ends = all().flat_map(|it| {
        let ends = it.range.iter().flat_map(|range| [range.low, range.high]);
        padded(ends.map(|end| earned(it, end)), 2 * outputs, f64::NAN)
    });
    group.write("range", &cell_shape(study, &[outputs, 2]), ends)?;
    let scenarios = all()
        .flat_map(|it| padded(it.range.iter().flat_map(|range| range.scenarios), 2 * outputs, 0));
    group.write("range_scenario", &cell_shape(study, &[outputs, 2]), scenarios)?;
    group.write("range_epsilon", &each, all().map(|it| it.range_epsilon.unwrap_or(f64::NAN)))?;

    if all().any(|it| it.overflow.is_some()) {
        let group = group.create("overflow")?;
        group.write("found", &each, all().map(|it| it.overflow.is_some()))?;
        write_witnesses(&group, &each, all().map(|it| it.overflow.unwrap_or_default()))?;
    }
    if all().any(|it| it.safety.is_some()) {
        write_safety(&group.create("verdict")?, study, &certificates)?;
    }
    let comparisons = || all().filter_map(|it| it.comparison);
    if comparisons().next().is_some() {
        let group = group.create("reference")?;
        group.write("radius", &each, comparisons().map(|comparison| comparison.plant_radius))?;
        group.write("error", &each, comparisons().map(|comparison| comparison.error))?;
        if let Some(scenarios) = all().map(|it| it.comparison_scenarios).collect::<Option<Vec<_>>>()
        {
            group.write("scenario", &cell_shape(study, &[2]), scenarios.concat())?;
        }
    }
    if settings.settling.is_some() {
        let answers: Vec<_> = all().filter_map(|it| it.settled.as_deref()).collect();
        settled::write(&group.create("settling")?, study, &answers)?;
    }
    Ok(())
}

fn write_safety(group: &Writer, study: &Study, certificates: &[&Certificate]) -> Result<(), Error> {
    let each = cell_shape(study, &[]);
    let all = || certificates.iter().filter_map(|&it| Some((it, it.safety?)));
    group.write("safe", &each, all().map(|(_, safety)| safety.safe))?;
    group.write("violations", &each, all().map(|(_, safety)| safety.violations))?;
    let ends = all().flat_map(|(it, safety)| safety.probability.map(|end| earned(it, end)));
    group.write("probability", &cell_shape(study, &[2]), ends)?;
    group.write("margin", &each, all().map(|(it, safety)| earned(it, safety.margin)))?;
    if study.settings().verdict_only {
        group.write("margin_bound", &each, all().map(|(_, safety)| safety.margin))?;
    }
    if all().any(|(it, _)| it.proven_from.is_some()) {
        group.write("proven_from", &each, all().map(|(it, _)| it.proven_from.unwrap_or(0)))?;
    }
    if all().any(|(it, _)| it.margin_scenario.is_some()) {
        group.write(
            "margin_scenario",
            &each,
            all().map(|(it, _)| it.margin_scenario.unwrap_or(0)),
        )?;
    }
    write_witnesses(group, &each, all().map(|(_, safety)| safety.witness))
}

/// In the order of [`Results::certificates`].
pub(super) fn read(group: &Reader, version: u32, study: &Study) -> Result<Vec<Certificate>, Error> {
    let (each, outputs) = (cell_shape(study, &[]), most_outputs(study));
    let guarantees = read_guarantees(group, &each)?;
    let (radius, rounding) = (group.read("radius", &each)?, group.read("rounding", &each)?);
    let arithmetic = read_codes(group, "arithmetic", &each, Arithmetic::ALL)?;
    let decided_by = match version {
        1 => vec![Decision::Scenarios; guarantees.len()],
        _ => read_codes(group, "decided_by", &each, Decision::ALL)?,
    };
    let witnesses = read_witnesses(group, &each)?;
    let ends = group.read("range", &cell_shape(study, &[outputs, 2]))?;
    let range_scenarios = group.read("range_scenario", &cell_shape(study, &[outputs, 2]))?;
    let range_epsilon: Vec<f64> = group.read("range_epsilon", &each)?;
    let verdicts = group.find_group("verdict")?;
    let proven_from: Option<Vec<u32>> = verdicts
        .as_ref()
        .filter(|group| group.has("proven_from"))
        .map(|group| group.read("proven_from", &each))
        .transpose()?;
    let answers = group.find_group("settling")?.map(|it| settled::read(&it, study)).transpose()?;

    let certificate = |at: usize| {
        let own = study.subjects()[at / (each[1] * each[2])].model.outputs.len();
        let mut certificate = Certificate::without_bounds(guarantees[at], own, decided_by[at]);
        (certificate.rounding, certificate.arithmetic) = (rounding[at], arithmetic[at]);
        certificate.settled = answers.as_ref().map(|answers| Box::new(answers[at].clone()));
        certificate.proven_from = proven_from.as_ref().map(|it| it[at]).filter(|&step| step > 0);
        if certificate.has_bounds() {
            let scenarios = row(range_scenarios.as_chunks().0, at, outputs);
            let ranges = row(ends.as_chunks().0, at, outputs).iter().zip(scenarios).take(own);
            certificate.range = ranges
                .map(|(&[low, high], &scenarios)| OutputRange { low, high, scenarios })
                .collect();
            (certificate.radius, certificate.radius_witness) = (radius[at], witnesses[at]);
            certificate.range_epsilon = Some(range_epsilon[at]).filter(|epsilon| !epsilon.is_nan());
        }
        certificate
    };
    let mut certificates: Vec<_> = (0..guarantees.len()).map(certificate).collect();
    if let Some(group) = group.find_group("overflow")? {
        let found = group.read("found", &each)?.into_iter().zip(read_witnesses(&group, &each)?);
        for (certificate, (found, witness)) in certificates.iter_mut().zip(found) {
            certificate.overflow = Some(witness).filter(|_| found);
        }
    }
    if let Some(group) = verdicts {
        read_safety(&group, study, &mut certificates)?;
    }
    if let Some(group) = group.find_group("reference")? {
        read_comparisons(&group, study, &mut certificates)?;
    }
    Ok(certificates)
}

fn read_safety(
    group: &Reader,
    study: &Study,
    certificates: &mut [Certificate],
) -> Result<(), Error> {
    let each = cell_shape(study, &[]);
    let (safe, violations) = (group.read("safe", &each)?, group.read("violations", &each)?);
    let probability = group.read("probability", &cell_shape(study, &[2]))?;
    let (margin, witnesses) = (group.read("margin", &each)?, read_witnesses(group, &each)?);
    let bounds =
        study.settings().verdict_only.then(|| group.read("margin_bound", &each)).transpose()?;
    let named =
        group.has("margin_scenario").then(|| group.read("margin_scenario", &each)).transpose()?;
    for (at, certificate) in certificates.iter_mut().enumerate() {
        let (probability, margin) = match &bounds {
            Some(bounds) if !certificate.has_bounds() => ([0.0, 1.0], bounds[at]),
            _ => (probability.as_chunks().0[at], margin[at]),
        };
        let (safe, violations, witness) = (safe[at], violations[at], witnesses[at]);
        certificate.safety = Some(Safety { safe, violations, probability, margin, witness });
        let named = named.as_ref().filter(|_| certificate.decided_by != Decision::Proof);
        certificate.margin_scenario = named.map(|scenarios| scenarios[at]);
    }
    Ok(())
}

fn read_comparisons(
    group: &Reader,
    study: &Study,
    certificates: &mut [Certificate],
) -> Result<(), Error> {
    let each = cell_shape(study, &[]);
    let (radius, error) = (group.read("radius", &each)?, group.read("error", &each)?);
    let named = group
        .has("scenario")
        .then(|| group.read("scenario", &cell_shape(study, &[2])))
        .transpose()?;
    for (at, certificate) in certificates.iter_mut().enumerate() {
        certificate.comparison = Some(Comparison { plant_radius: radius[at], error: error[at] });
        certificate.comparison_scenarios = named.as_ref().map(|named| named.as_chunks().0[at]);
    }
    Ok(())
}

fn write_witnesses(
    group: &Writer,
    shape: &[usize],
    witnesses: impl Iterator<Item = Witness> + Clone,
) -> Result<(), Error> {
    group.write("witness_scenario", shape, witnesses.clone().map(|witness| witness.scenario))?;
    group.write("witness_step", shape, witnesses.map(|witness| witness.step))
}

fn read_witnesses(group: &Reader, shape: &[usize]) -> Result<Vec<Witness>, Error> {
    let pairs =
        group.read("witness_scenario", shape)?.into_iter().zip(group.read("witness_step", shape)?);
    Ok(pairs.map(|(scenario, step)| Witness { scenario, step }).collect())
}
