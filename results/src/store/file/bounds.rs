//! The bounds in `/certificates`: the radius, the ranges, any overflow, and the monitors' scores.

use lstmcert_engine::Study;
use lstmcert_engine::study::question::{Bounds, MonitoredBound};
use lstmcert_engine::study::{Comparison, OutputRange, Witness};

use super::formulas;
use super::reader::Reader;
use super::shape::{cell_shape, definition_of, most_outputs};
use super::value::{padded, row};
use super::witness::{read_witnesses, write_witnesses};
use super::writer::Writer;
use crate::Error;

/// `bounds` has an entry for each finding.
pub(super) fn write(
    group: &Writer,
    study: &Study,
    bounds: &[Option<&Bounds>],
) -> Result<(), Error> {
    let (each, outputs) = (cell_shape(study, &[]), most_outputs(study));
    let all = || bounds.iter().copied();
    group.write("radius", &each, all().map(|it| it.map_or(f64::NAN, |it| it.radius)))?;
    let witnesses = all().map(|it| it.map_or(Witness::default(), |it| it.radius_witness));
    write_witnesses(group, &each, witnesses)?;

    let ranges = || all().map(|it| it.map_or(&[][..], |it| &it.range).iter());
    let ends = ranges()
        .flat_map(|ranges| padded(ranges.flat_map(|it| [it.low, it.high]), 2 * outputs, f64::NAN));
    group.write("range", &cell_shape(study, &[outputs, 2]), ends)?;
    let scenarios =
        ranges().flat_map(|ranges| padded(ranges.flat_map(|it| it.scenarios), 2 * outputs, 0));
    group.write("range_scenario", &cell_shape(study, &[outputs, 2]), scenarios)?;
    let epsilons = all().map(|it| it.and_then(|it| it.range_epsilon).unwrap_or(f64::NAN));
    group.write("range_epsilon", &each, epsilons)?;

    let overflows = || all().map(|it| it?.overflow);
    if overflows().any(|overflow| overflow.is_some()) {
        let group = group.create("overflow")?;
        group.write("found", &each, overflows().map(|overflow| overflow.is_some()))?;
        write_witnesses(&group, &each, overflows().map(Option::unwrap_or_default))?;
    }
    let compared: Option<Vec<_>> = all().map(|it| it?.of_reference()).collect();
    if let Some(compared) = compared.filter(|compared| !compared.is_empty()) {
        write_comparisons(&group.create("reference")?, study, &compared)?;
    }
    if all().flatten().any(|it| !it.monitored.is_empty()) {
        write_monitored(&group.create("monitored")?, study, bounds)?;
    }
    formulas::write(group, study, bounds)
}

/// For each finding, whether it earned them or not, and without their verdicts.
pub(super) fn read(group: &Reader, study: &Study) -> Result<Vec<Bounds>, Error> {
    let (each, outputs) = (cell_shape(study, &[]), most_outputs(study));
    let (radius, witnesses) = (group.read("radius", &each)?, read_witnesses(group, &each)?);
    let ends = group.read("range", &cell_shape(study, &[outputs, 2]))?;
    let scenarios = group.read("range_scenario", &cell_shape(study, &[outputs, 2]))?;
    let range_epsilon: Vec<f64> = group.read("range_epsilon", &each)?;
    let overflows =
        group.find_group("overflow")?.map(|it| read_overflows(&it, &each)).transpose()?;
    let compared = group.find_group("reference")?.map(|it| read_comparisons(&it, study));
    let monitored = group.find_group("monitored")?.map(|it| read_monitored(&it, study));
    // Versions 1 and 2 knew only the monitor of a reference.
    let monitored = monitored.transpose()?.or(compared.transpose()?);

    let bounds = |at: usize| {
        let width = definition_of(study, at / each[2]).interface().outputs.len();
        let ends = row(ends.as_chunks().0, at, outputs).iter().take(width);
        let ranges = ends.zip(row(scenarios.as_chunks().0, at, outputs));
        let range =
            |(&[low, high], &scenarios): (&[f64; 2], _)| OutputRange { low, high, scenarios };
        Bounds {
            radius: radius[at],
            radius_witness: witnesses[at],
            range: ranges.map(range).collect(),
            range_epsilon: Some(range_epsilon[at]).filter(|epsilon| !epsilon.is_nan()),
            overflow: overflows.as_ref().and_then(|overflows| overflows[at]),
            judgement: None,
            violation_probability: None,
            monitored: monitored.as_ref().map_or(Vec::new(), |monitored| monitored[at].clone()),
            requirements: Vec::new(),
            measures: Vec::new(),
            measures_epsilon: None,
        }
    };
    let mut bounds: Vec<Bounds> = (0..radius.len()).map(bounds).collect();
    formulas::read(group, study, &mut bounds)?;
    Ok(bounds)
}

fn read_overflows(group: &Reader, shape: &[usize]) -> Result<Vec<Option<Witness>>, Error> {
    let found = group.read::<bool>("found", shape)?.into_iter().zip(read_witnesses(group, shape)?);
    Ok(found.map(|(found, witness)| found.then_some(witness)).collect())
}

/// All findings that have bounds have the same scores.
fn write_monitored(group: &Writer, study: &Study, bounds: &[Option<&Bounds>]) -> Result<(), Error> {
    let rows = || bounds.iter().map(|it| it.map_or(&[][..], |it| &it.monitored));
    let named = rows().find(|row| !row.is_empty()).unwrap_or_default();
    let (count, shape) = (named.len(), cell_shape(study, &[named.len()]));
    group.write_list("name", named.iter().map(|bound| bound.name.clone()))?;
    let values = rows().flat_map(|row| padded(row.iter().map(|it| it.value), count, f64::NAN));
    group.write("value", &shape, values)?;
    if rows().flatten().all(|bound| bound.scenario.is_some()) {
        let scenarios =
            rows().flat_map(|row| padded(row.iter().flat_map(|it| it.scenario), count, 0));
        group.write("scenario", &shape, scenarios)?;
    }
    Ok(())
}

fn read_monitored(group: &Reader, study: &Study) -> Result<Vec<Vec<MonitoredBound>>, Error> {
    let names: Vec<String> = group.read_list("name")?;
    let shape = cell_shape(study, &[names.len()]);
    let values = group.read("value", &shape)?;
    let scenarios = group.read_optional("scenario", &shape)?;
    let bound = |at: usize| MonitoredBound {
        name: names[at % names.len()].clone(),
        value: values[at],
        scenario: scenarios.as_ref().map(|scenarios| scenarios[at]),
    };
    let of_finding = |at: usize| (at * names.len()..(at + 1) * names.len()).map(bound).collect();
    Ok((0..cell_shape(study, &[]).iter().product()).map(of_finding).collect())
}

fn write_comparisons(
    group: &Writer,
    study: &Study,
    compared: &[[&MonitoredBound; 2]],
) -> Result<(), Error> {
    let each = cell_shape(study, &[]);
    group.write("radius", &each, compared.iter().map(|[radius, _]| radius.value))?;
    group.write("error", &each, compared.iter().map(|[_, error]| error.value))?;
    let scenarios: Option<Vec<u64>> = compared.iter().flatten().map(|it| it.scenario).collect();
    scenarios.map_or(Ok(()), |it| group.write("scenario", &cell_shape(study, &[2]), it))
}

fn read_comparisons(group: &Reader, study: &Study) -> Result<Vec<Vec<MonitoredBound>>, Error> {
    let each = cell_shape(study, &[]);
    let (radius, error) = (group.read("radius", &each)?, group.read("error", &each)?);
    let named = group.read_optional("scenario", &cell_shape(study, &[2]))?;
    let monitored = |at: usize| {
        let scenarios = named.as_ref().map(|named| named.as_chunks().0[at]);
        Comparison { plant_radius: radius[at], error: error[at] }.monitored(scenarios)
    };
    Ok((0..radius.len()).map(monitored).collect())
}
