//! `/bracket`: each case's worst case from below and above, in normalised units.

use lstmcert_engine::bracket::{Bracket, Interval, Reach, Trajectory, Verdict, Witness};
use lstmcert_engine::reference::{entries, state_of};
use lstmcert_engine::study::Results;
use lstmcert_engine::{Model, Study};

use super::reader::Reader;
use super::shape::{case_shape, definition_of, most_outputs};
use super::value::{padded, row};
use super::writer::Writer;
use crate::Error;
use crate::error::unusable;

const VERDICTS: [Verdict; 3] = [Verdict::ProvenSafe, Verdict::Unsafe, Verdict::Undecided];

pub(super) fn write(group: &Writer, results: &Results) -> Result<(), Error> {
    let (study, all) = (results.study(), || {
        results.evaluations().filter_map(|case| case.conclusion.bracket.as_ref())
    });
    let each = case_shape(study, &[]);
    write_reach(group, "found", study, all().map(|bracket| &bracket.found))?;
    write_reach(group, "proven", study, all().map(|bracket| &bracket.proven))?;
    group.write("intervals", &each, all().map(|bracket| bracket.interval_radius))?;
    group.write(
        "lyapunov",
        &each,
        all().map(|bracket| bracket.lyapunov_radius.unwrap_or(f64::NAN)),
    )?;
    group.write(
        "verdict",
        &each,
        all().map(|bracket| bracket.verdict.map_or("", Verdict::name).to_owned()),
    )?;
    let (witnesses, violations) = (group.create("witness")?, group.create("violation")?);
    for (job, bracket) in all().enumerate() {
        write_witness(&witnesses, job, &bracket.witness)?;
        bracket
            .violation
            .iter()
            .try_for_each(|violation| write_witness(&violations, job, violation))?;
    }
    Ok(())
}

pub(super) fn read(group: &Reader, study: &Study) -> Result<Vec<Bracket>, Error> {
    let each = case_shape(study, &[]);
    let (found, proven) = (read_reach(group, "found", study)?, read_reach(group, "proven", study)?);
    let (intervals, lyapunov) =
        (group.read("intervals", &each)?, group.read::<f64>("lyapunov", &each)?);
    let verdicts: Vec<String> = group.read("verdict", &each)?;
    let (witnesses, violations) =
        (group.open("witness")?.groups()?, group.open("violation")?.groups()?);
    let bracket = |job: usize| {
        let model = definition_of(study, job).model();
        let model = model.ok_or_else(|| unusable!("only a model has a bracket"))?;
        let name = job.to_string();
        let mut bracket = Bracket::default();
        bracket.found = found[job].clone();
        bracket.proven = proven[job].clone();
        bracket.interval_radius = intervals[job];
        bracket.lyapunov_radius = Some(lyapunov[job]).filter(|radius| !radius.is_nan());
        bracket.verdict = VERDICTS.into_iter().find(|verdict| verdict.name() == verdicts[job]);
        let witness = witnesses.get(&name).ok_or_else(|| unusable!("a bracket has no witness"))?;
        bracket.witness = read_witness(witness, model)?;
        bracket.violation = violations.get(&name).map(|it| read_witness(it, model)).transpose()?;
        Ok(bracket)
    };
    (0..study.jobs()).map(bracket).collect()
}

fn write_reach<'a>(
    group: &Writer,
    name: &str,
    study: &Study,
    reaches: impl Iterator<Item = &'a Reach> + Clone,
) -> Result<(), Error> {
    let outputs = most_outputs(study);
    group.write(name, &case_shape(study, &[]), reaches.clone().map(|reach| reach.radius))?;
    let ends = reaches.flat_map(|reach| {
        padded(reach.range.iter().flat_map(|range| [range.low, range.high]), 2 * outputs, f64::NAN)
    });
    group.write(&format!("{name}_range"), &case_shape(study, &[outputs, 2]), ends)
}

fn read_reach(group: &Reader, name: &str, study: &Study) -> Result<Vec<Reach>, Error> {
    let outputs = most_outputs(study);
    let ends = group.read(&format!("{name}_range"), &case_shape(study, &[outputs, 2]))?;
    let reach = |(job, radius)| {
        let width = definition_of(study, job).interface().outputs.len();
        let own = &row(ends.as_chunks().0, job, outputs)[..width];
        Reach { radius, range: own.iter().map(|&[low, high]| Interval::new(low, high)).collect() }
    };
    Ok(group.read(name, &case_shape(study, &[]))?.into_iter().enumerate().map(reach).collect())
}

fn write_witness(
    parent: &Writer,
    job: usize,
    Witness { trajectory, step }: &Witness,
) -> Result<(), Error> {
    let group = parent.create(&job.to_string())?;
    group.set("step", *step as u64)?;
    group.write_list("state", entries(&trajectory.initial))?;
    group.write(
        "inputs",
        &[trajectory.inputs.len(), trajectory.inputs.first().map_or(0, Vec::len)],
        trajectory.inputs.concat(),
    )
}

fn read_witness(group: &Reader, model: &Model) -> Result<Witness, Error> {
    let initial = state_of(model, group.read("state", &[model.state_size()])?);
    let ([steps, _], step) = (group.shape("inputs")?, group.get::<u64>("step")? as usize);
    if step >= steps {
        return Err(unusable!("a witness ends before its step"));
    }
    let inputs = group
        .read("inputs", &[steps, model.inputs.len()])?
        .chunks(model.inputs.len())
        .map(<[f64]>::to_vec)
        .collect();
    Ok(Witness { trajectory: Trajectory { initial, inputs }, step })
}
