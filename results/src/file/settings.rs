//! `/settings`.

use std::sync::Arc;

use lstmcert_engine::bracket::Budget;
use lstmcert_engine::plant::{Counterpart, Plant};
use lstmcert_engine::sample_size::{Bound, Guarantee, Probability};
use lstmcert_engine::scenario::{InputClass, Recording};
use lstmcert_engine::study::{Revision, Settling};
use lstmcert_engine::{Limit, Settings};

use super::reader::Reader;
use super::value::row;
use super::writer::Writer;
use crate::Error;
use crate::error::unusable;

pub(super) fn write(group: &Writer, settings: &Settings) -> Result<(), Error> {
    let excitation = &settings.excitation;
    group.set("seed", excitation.seed)?;
    group.set("horizon", excitation.horizon)?;
    group.set("burn_in", excitation.burn_in)?;
    group.set("initial", excitation.initial)?;
    group.set("bound", settings.bound.name().to_owned())?;
    group.set("discard", settings.discard)?;
    group.set("always_f64", settings.always_f64)?;
    group.set("least_scenarios", surplus(settings).is_none())?;
    group.set("always_f32", settings.always_f32)?;
    group.set("revision", settings.revision().number())?;
    group.set("as_version_1", settings.revision() == Revision::FIRST)?;
    group.set("verdict_only", settings.verdict_only)?;
    group.set("horizon_given", excitation.horizon_given)?;
    group.set("initial_given", excitation.initial_given)?;
    group.set_some("safe_radius", settings.safe_radius)?;
    group.set_some("reference", settings.reference.map(|plant| plant.name().to_owned()))?;
    group.set_some("bracket_budget", settings.bracket.map(Budget::seconds))?;
    group.set_some("past", settings.settling.map(|settling| settling.past))?;
    group.set_some("tolerance", settings.settling.map(|settling| settling.tolerance))?;
    group.write_list("amplitude", settings.amplitudes.iter().copied())?;
    write_guarantees(group, &[settings.guarantees.len()], settings.guarantees.iter().copied())?;
    write_limits(&group.create("safe")?, &settings.safe)?;
    write_limits(&group.create("range")?, &excitation.ranges)?;
    write_class(&group.create("inputs")?, &excitation.class)
}

pub(super) fn read(
    group: &Reader,
    version: u32,
    plants: &[&'static dyn Plant],
    reference_model: Option<Arc<Counterpart>>,
) -> Result<Settings, Error> {
    let plant = |name: String| {
        plants
            .iter()
            .copied()
            .find(|plant| plant.name() == name)
            .ok_or_else(|| unusable!("the plant {name:?} is unknown"))
    };
    let bound: String = group.get("bound")?;
    let mut settings = Settings::default();
    settings.excitation.seed = group.get("seed")?;
    settings.excitation.horizon = group.get("horizon")?;
    settings.excitation.burn_in = group.get("burn_in")?;
    settings.excitation.initial = group.get("initial")?;
    settings.bound =
        Bound::from_name(&bound).ok_or_else(|| unusable!("the bound {bound:?} is unknown"))?;
    settings.discard = group.get("discard")?;
    settings.always_f64 = group.get("always_f64")?;
    settings.safe_radius = group.find("safe_radius")?;
    settings.reference = group.find("reference")?.map(plant).transpose()?;
    settings.bracket = group
        .find::<f64>("bracket_budget")?
        .map(Budget::try_from)
        .transpose()
        .map_err(Error::inconsistent)?;
    settings.amplitudes = group.read_list("amplitude")?;
    settings.guarantees = read_guarantees(group, &group.shape::<1>("epsilon")?)?;
    settings.safe = read_limits(&group.open("safe")?)?;
    settings.excitation.ranges = read_limits(&group.open("range")?)?;
    settings.excitation.class = read_class(&group.open("inputs")?)?;
    settings.reference_model = reference_model;
    settings.revision = read_revision(group, version)?;
    settings.as_version_1 = settings.revision == Revision::FIRST;
    if version > 1 {
        settings.always_f32 = group.get("always_f32")?;
        settings.verdict_only = group.get("verdict_only")?;
        settings.excitation.horizon_given = group.get("horizon_given")?;
        settings.excitation.initial_given = group.get("initial_given")?;
    }
    if let Some(past) = group.find("past")? {
        let settling = settings.settling.insert(Settling::default());
        (settling.past, settling.tolerance) = (past, group.get("tolerance")?);
    }

    settings.validate().map_err(Error::inconsistent)?;
    let is_least: bool = group.get("least_scenarios")?;
    match surplus(&settings) {
        Some([stated, least]) if is_least => Err(Error::Inconsistent(format!(
            "N is {stated}, but its epsilon and beta give {least}"
        ))),
        _ => Ok(settings),
    }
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
fn surplus(settings: &Settings) -> Option<[u64; 2]> {
    let program = settings.program().ok()?;
    let with_least = |stated: &Guarantee| {
        Some([stated.scenarios, program.scenarios(stated.epsilon, stated.beta).ok()?.scenarios])
    };
    settings.guarantees.iter().filter(|it| program.has_spare_scenarios(**it)).find_map(with_least)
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
    match class {
        InputClass::Mprs { hold } => {
            group.set("hold_min", hold[0]).and(group.set("hold_max", hold[1]))
        }
        InputClass::UniformNoise => Ok(()),
        InputClass::GaussianNoise { deviation } => group.set("deviation", *deviation),
        InputClass::Walk { rate } => group.set("rate", *rate),
        InputClass::Multisine { tones, period } => group
            .set("tones", *tones)
            .and(group.set("period_min", period[0]))
            .and(group.set("period_max", period[1])),
        InputClass::Recorded(log) => {
            group.set("source", log.source.clone())?;
            group.write_list("name", log.columns.iter().map(|(name, _)| name.clone()))?;
            group.write(
                "log",
                &[log.columns.len(), log.rows()],
                log.columns.iter().flat_map(|(_, values)| values).copied(),
            )
        }
    }
}

fn read_class(group: &Reader) -> Result<InputClass, Error> {
    Ok(match group.get::<String>("class")?.as_str() {
        "mprs" => InputClass::Mprs { hold: [group.get("hold_min")?, group.get("hold_max")?] },
        "noise" => group
            .find("deviation")?
            .map_or(InputClass::UniformNoise, |deviation| InputClass::GaussianNoise { deviation }),
        "walk" => InputClass::Walk { rate: group.get("rate")? },
        "multisine" => InputClass::Multisine {
            tones: group.get("tones")?,
            period: [group.get("period_min")?, group.get("period_max")?],
        },
        "recorded" => {
            let (names, [_, rows]) = (group.read_list::<String>("name")?, group.shape("log")?);
            let values = group.read("log", &[names.len(), rows])?;
            let columns = names
                .into_iter()
                .enumerate()
                .map(|(at, name)| (name, row(&values, at, rows).to_vec()))
                .collect();
            InputClass::Recorded(Arc::new(Recording { source: group.get("source")?, columns }))
        }
        other => return Err(unusable!("the input class {other:?} is unknown")),
    })
}
