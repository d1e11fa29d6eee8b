//! `/settings`.

use std::sync::Arc;

use lstmcert_engine::Limit;
use lstmcert_engine::bracket::Budget;
use lstmcert_engine::plant::{Counterpart, Plant};
use lstmcert_engine::sample_size::{Bound, Guarantee, Probability};
use lstmcert_engine::scenario::{Excitation, InputClass, Parameter, Recording};
use lstmcert_engine::study::question::{BoundsQuestion, Question};
use lstmcert_engine::study::{
    Limits, Method, Precision, Reference, Revision, Settling, Specification,
};

use super::formulas;
use super::reader::Reader;
use super::value::row;
use super::writer::Writer;
use crate::Error;
use crate::error::unusable;

pub(super) fn write(group: &Writer, specification: &Specification) -> Result<(), Error> {
    let Specification { question, amplitudes, excitation, method } = specification;
    group.write_list("amplitude", amplitudes.iter().copied())?;
    write_question(group, question)?;
    write_excitation(group, excitation)?;
    write_method(group, method)
}

pub(super) fn read(
    group: &Reader,
    version: u32,
    plants: &[&'static dyn Plant],
    reference_model: Option<Arc<Counterpart>>,
) -> Result<Specification, Error> {
    let specification = Specification {
        question: read_question(group, version, plants, reference_model)?,
        amplitudes: group.read_list("amplitude")?,
        excitation: read_excitation(group, version)?,
        method: read_method(group, version)?,
    };
    specification.validate().map_err(Error::inconsistent)?;
    let is_least: bool = group.get("least_scenarios")?;
    match surplus(&specification.method) {
        Some([stated, least]) if is_least => Err(Error::Inconsistent(format!(
            "N is {stated}, but its epsilon and beta give {least}"
        ))),
        _ => Ok(specification),
    }
}

fn write_question(group: &Writer, question: &Question) -> Result<(), Error> {
    if let Some(Reference::Plant(plant)) = question.reference() {
        group.set("reference", plant.name().to_owned())?;
    }
    group.set("verdict_only", question.is_verdict_alone())?;
    group.set_some("bracket_budget", question.budget().map(Budget::seconds))?;
    group.set_some("past", question.settling().map(|settling| settling.past))?;
    group.set_some("tolerance", question.settling().map(|settling| settling.tolerance))?;
    group.set_some("safe_radius", question.limits().radius)?;
    formulas::write_texts(group, &question.limits().formulas)?;
    write_limits(&group.create("safe")?, &question.limits().outputs)
}

fn read_question(
    group: &Reader,
    version: u32,
    plants: &[&'static dyn Plant],
    reference_model: Option<Arc<Counterpart>>,
) -> Result<Question, Error> {
    let plant = |name: String| {
        let plant = plants.iter().copied().find(|plant| plant.name() == name);
        plant.map(Reference::Plant).ok_or_else(|| unusable!("the plant {name:?} is unknown"))
    };
    let plant = group.find("reference")?.map(plant).transpose()?;
    let budget = group.find::<f64>("bracket_budget")?.map(Budget::try_from);
    let bounds = BoundsQuestion {
        limits: Limits {
            outputs: read_limits(&group.open("safe")?)?,
            radius: group.find("safe_radius")?,
            formulas: formulas::read_texts(group)?,
        },
        reference: plant.or(reference_model.map(Reference::Model)),
        bracket: budget.transpose().map_err(Error::inconsistent)?,
    };
    let mut settling = None;
    if let Some(past) = group.find("past")? {
        let settling = settling.insert(Settling::default());
        settling.past = past;
        settling.tolerance = group.get("tolerance")?;
    }
    let verdict_only = version > 1 && group.get("verdict_only")?;
    Question::from_options(bounds, verdict_only, settling).map_err(Error::inconsistent)
}

fn write_excitation(group: &Writer, excitation: &Excitation) -> Result<(), Error> {
    group.set("seed", excitation.seed)?;
    group.set("horizon", excitation.horizon)?;
    group.set("horizon_given", excitation.horizon_given)?;
    group.set("burn_in", excitation.burn_in)?;
    group.set("initial", excitation.initial)?;
    group.set("initial_given", excitation.initial_given)?;
    write_limits(&group.create("range")?, &excitation.ranges)?;
    write_class(&group.create("inputs")?, &excitation.class)
}

fn read_excitation(group: &Reader, version: u32) -> Result<Excitation, Error> {
    let mut excitation = Excitation::default();
    excitation.seed = group.get("seed")?;
    excitation.horizon = group.get("horizon")?;
    excitation.horizon_given = version > 1 && group.get("horizon_given")?;
    excitation.burn_in = group.get("burn_in")?;
    excitation.initial = group.get("initial")?;
    excitation.initial_given = version > 1 && group.get("initial_given")?;
    excitation.ranges = read_limits(&group.open("range")?)?;
    excitation.class = read_class(&group.open("inputs")?)?;
    Ok(excitation)
}

fn write_method(group: &Writer, method: &Method) -> Result<(), Error> {
    group.set("bound", method.bound.name().to_owned())?;
    group.set("discard", method.discard)?;
    group.set("always_f64", method.precision == Precision::F64)?;
    group.set("always_f32", method.precision == Precision::F32)?;
    group.set("revision", method.revision.number())?;
    group.set("as_version_1", method.revision == Revision::FIRST)?;
    group.set("least_scenarios", surplus(method).is_none())?;
    write_guarantees(group, &[method.guarantees.len()], method.guarantees.iter().copied())
}

fn read_method(group: &Reader, version: u32) -> Result<Method, Error> {
    let bound: String = group.get("bound")?;
    let precision = match [group.get("always_f64")?, version > 1 && group.get("always_f32")?] {
        [false, false] => Precision::Auto,
        [true, false] => Precision::F64,
        [false, true] => Precision::F32,
        [true, true] => return Err(Error::inconsistent("the precision is both f32 and f64")),
    };
    Ok(Method {
        guarantees: read_guarantees(group, &group.shape::<1>("epsilon")?)?,
        bound: Bound::from_name(&bound)
            .ok_or_else(|| unusable!("the bound {bound:?} is unknown"))?,
        discard: group.get("discard")?,
        precision,
        revision: read_revision(group, version)?,
    })
}

fn read_revision(group: &Reader, version: u32) -> Result<Revision, Error> {
    let is_first = version == 1 || group.get("as_version_1")?;
    if version < 3 {
        return Ok(if is_first { Revision::FIRST } else { Revision::SECOND });
    }
    let number = group.get("revision")?;
    Revision::new(number)
        .ok_or_else(|| unusable!("its method is revision {number}; use a newer lstmcert"))
}

/// The first `N` that is above the least for its guarantee by more than rounding, and that least.
fn surplus(method: &Method) -> Option<[u64; 2]> {
    let program = method.program().ok()?;
    let with_least = |stated: &Guarantee| {
        Some([stated.scenarios, program.scenarios(stated.epsilon, stated.beta).ok()?.scenarios])
    };
    method.guarantees.iter().filter(|it| program.has_spare_scenarios(**it)).find_map(with_least)
}

pub(super) fn write_guarantees(
    group: &Writer,
    shape: &[usize],
    guarantees: impl Iterator<Item = Guarantee> + Clone,
) -> Result<(), Error> {
    group.write("epsilon", shape, guarantees.clone().map(|guarantee| guarantee.epsilon.get()))?;
    group.write("beta", shape, guarantees.clone().map(|guarantee| guarantee.beta.get()))?;
    group.write("scenarios", shape, guarantees.map(|guarantee| guarantee.scenarios))
}

pub(super) fn read_guarantees(group: &Reader, shape: &[usize]) -> Result<Vec<Guarantee>, Error> {
    let (epsilon, beta, scenarios) = (
        group.read("epsilon", shape)?,
        group.read("beta", shape)?,
        group.read("scenarios", shape)?,
    );
    let probability = |value| Probability::new(value).map_err(Error::inconsistent);
    let guarantee = |at: usize| {
        Ok(Guarantee {
            epsilon: probability(epsilon[at])?,
            beta: probability(beta[at])?,
            scenarios: scenarios[at],
        })
    };
    (0..epsilon.len()).map(guarantee).collect()
}

fn write_limits(group: &Writer, limits: &[Limit]) -> Result<(), Error> {
    group.write_list("name", limits.iter().map(|limit| limit.name.clone()))?;
    group.write(
        "limits",
        &[limits.len(), 2],
        limits.iter().flat_map(|limit| [limit.low, limit.high]),
    )
}

fn read_limits(group: &Reader) -> Result<Vec<Limit>, Error> {
    let names: Vec<String> = group.read_list("name")?;
    let ends = group.read("limits", &[names.len(), 2])?;
    Ok(names
        .into_iter()
        .zip(ends.as_chunks().0)
        .map(|(name, &[low, high])| Limit { name, low, high })
        .collect())
}

fn write_class(group: &Writer, class: &InputClass) -> Result<(), Error> {
    group.set("class", class.name().to_owned())?;
    for (name, parameter) in class.parameters() {
        match parameter {
            Parameter::Count(count) => group.set(name, count)?,
            Parameter::Real(value) => group.set(name, value)?,
        }
    }
    let InputClass::Recorded(log) = class else { return Ok(()) };
    group.set("source", log.source.clone())?;
    group.write_list("name", log.columns.iter().map(|(name, _)| name.clone()))?;
    let values = log.columns.iter().flat_map(|(_, values)| values).copied();
    group.write("log", &[log.columns.len(), log.rows()], values)
}

fn read_class(group: &Reader) -> Result<InputClass, Error> {
    let name: String = group.get("class")?;
    if name != "recorded" {
        return InputClass::from_parameters(
            &name,
            |it| group.get(it).ok(),
            |it| group.get(it).ok(),
        )
        .ok_or_else(|| unusable!("the input class {name:?} is unknown, or lacks a parameter"));
    }
    let (names, [_, rows]) = (group.read_list::<String>("name")?, group.shape("log")?);
    let values = group.read("log", &[names.len(), rows])?;
    let column = |(at, name)| (name, row(&values, at, rows).to_vec());
    let columns = names.into_iter().enumerate().map(column).collect();
    Ok(InputClass::Recorded(Arc::new(Recording { source: group.get("source")?, columns })))
}
