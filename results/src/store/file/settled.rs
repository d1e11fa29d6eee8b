//! `/certificates/settling`: the answers of a study of twins.

use lstmcert_engine::Study;
use lstmcert_engine::study::{Answer, Settled, SettlingTime};
use serde_json::json;

use super::reader::Reader;
use super::shape::cell_shape;
use super::writer::Writer;
use crate::Error;
use crate::error::unusable;

pub(super) fn write(group: &Writer, study: &Study, all: &[&Settled]) -> Result<(), Error> {
    let each = cell_shape(study, &[]);
    group.write("answer", &each, all.iter().map(|it| it.answer.name().to_owned()))?;
    write_times(&group.create("moving")?, study, all.iter().map(|it| it.moving))?;
    write_times(&group.create("held")?, study, all.iter().map(|it| it.held))?;
    let evidence = || all.iter().map(|it| it.evidence.as_ref());
    group.write("evidence_pair", &each, evidence().map(|it| it.map_or(0, |(pair, _)| *pair)))?;
    let texts =
        evidence().map(|it| it.map_or(Ok(String::new()), |(_, it)| serde_json::to_string(it)));
    let texts = texts.collect::<Result<Vec<_>, _>>().map_err(|error| unusable!("{error}"))?;
    group.write("evidence", &each, texts)?;
    group.write("spread", &each, all.iter().map(|it| it.spread.unwrap_or(f64::NAN)))?;
    let doubt = |it: &&Settled| it.doubt.map_or(String::new(), |doubt| json!(doubt).to_string());
    group.write("doubt", &each, all.iter().map(doubt))
}

pub(super) fn read(group: &Reader, study: &Study) -> Result<Vec<Settled>, Error> {
    let each = cell_shape(study, &[]);
    let (answers, evidence): (Vec<String>, Vec<String>) =
        (group.read("answer", &each)?, group.read("evidence", &each)?);
    let pairs = group.read("evidence_pair", &each)?;
    let (moving, held) =
        (read_times(&group.open("moving")?, study)?, read_times(&group.open("held")?, study)?);
    let spreads = group.read_optional::<f64>("spread", &each)?;
    let doubts = group.read_optional::<String>("doubt", &each)?;
    let settled = |at: usize| {
        let mut settled = Settled::default();
        let answer = Answer::ALL.iter().find(|answer| answer.name() == answers[at]);
        settled.answer =
            *answer.ok_or_else(|| unusable!("the answer {:?} is unknown", answers[at]))?;
        settled.moving = moving[at];
        settled.held = held[at];
        if !evidence[at].is_empty() {
            let found = serde_json::from_str(&evidence[at]);
            let found = found.map_err(|error| unusable!("the evidence is damaged: {error}"))?;
            settled.evidence = Some((pairs[at], found));
        }
        settled.spread = spreads.as_ref().map(|all| all[at]).filter(|spread| !spread.is_nan());
        if let Some(doubt) = doubts.as_ref().map(|all| &all[at]).filter(|text| !text.is_empty()) {
            settled.doubt = serde_json::from_str(doubt)
                .map_err(|error| unusable!("the doubt is damaged: {error}"))?;
        }
        Ok(settled)
    };
    (0..answers.len()).map(settled).collect()
}

fn write_times(
    group: &Writer,
    study: &Study,
    times: impl Iterator<Item = SettlingTime> + Clone,
) -> Result<(), Error> {
    let (each, all) = (cell_shape(study, &[]), || times.clone());
    group.write("steps", &each, all().map(|time| time.steps.map_or(f64::NAN, f64::from)))?;
    group.write("pair", &each, all().map(|time| time.pair))?;
    group.write("longest", &each, all().map(|time| time.longest))?;
    group.write("slowest", &each, all().map(|time| time.slowest))?;
    group.write("apart", &each, all().map(|time| time.apart))?;
    group.write("probability", &cell_shape(study, &[2]), all().flat_map(|time| time.probability))
}

fn read_times(group: &Reader, study: &Study) -> Result<Vec<SettlingTime>, Error> {
    let each = cell_shape(study, &[]);
    let (steps, pair) = (group.read::<f64>("steps", &each)?, group.read("pair", &each)?);
    let (longest, slowest) = (group.read("longest", &each)?, group.read("slowest", &each)?);
    let apart = group.read("apart", &each)?;
    let probability = group.read("probability", &cell_shape(study, &[2]))?;
    let time = |at: usize| {
        let mut time = SettlingTime::default();
        time.steps = (!steps[at].is_nan()).then_some(steps[at] as u32);
        time.pair = pair[at];
        time.longest = longest[at];
        time.slowest = slowest[at];
        time.apart = apart[at];
        time.probability = probability.as_chunks().0[at];
        time
    };
    Ok((0..steps.len()).map(time).collect())
}
