//! `[plants]` and `[functions]`: the blocks that run outside the kernel.

use std::collections::HashMap;
use std::sync::Arc;

use lstmcert_engine::closed_loop::{Behaviour, Description, External, Meaning, Mistake};
use lstmcert_engine::study::BlackBox;
use lstmcert_plant::PLANTS;

use super::blocks::{blocks, define_outputs};
use super::entry::{Entry, Section};
use crate::error::listed;

type Result<T> = std::result::Result<T, Mistake>;

/// What each block in `[functions]` calls, by its name.
pub type Functions = HashMap<String, Arc<dyn BlackBox>>;

/// Two sample times agree to within this share.
const SAME_TIME: f64 = 1e-6;

pub(super) fn plants(file: &Section<'_>, description: &mut Description) -> Result<()> {
    for entry in blocks(file, "plants")? {
        let table = entry.section()?;
        table.allow(&["name", "inputs", "outputs", "rest", "every"])?;
        let given = table.require("name")?;
        let name = given.text()?.text;
        let plant = PLANTS.iter().copied().find(|plant| plant.name().eq_ignore_ascii_case(&name));
        let names = listed(PLANTS.iter().map(|plant| plant.name()));
        let plant = plant.ok_or_else(|| given.mistake(format!("the plants are {names}")))?;

        let limits = plant.input_limits();
        for (key, count) in [("inputs", limits.len()), ("outputs", plant.outputs())] {
            let list = table.require(key)?;
            if list.items().len() != count {
                return Err(list.mistake(format!("the number of the plant's {key} is {count}")));
            }
        }
        let period = f64::from(every(&table)?) * description.sample_time;
        if (period - plant.sample_time()).abs() > SAME_TIME * period {
            return Err(given.mistake(format!(
                "this plant steps every {} s, but the loop runs it every {period} s; change \
                 sample_time, or give the plant an every",
                plant.sample_time()
            )));
        }
        let rest = table.get("rest").map(|entry| rest(entry, limits)).transpose()?;
        let rest = rest.unwrap_or_else(|| plant.nominal_input());
        define(&entry, &table, Behaviour::Plant { plant, rest }, description)?;
    }
    Ok(())
}

fn rest(entry: &Entry<'_>, limits: &[[f64; 2]]) -> Result<Vec<f64>> {
    let values = entry.list(Entry::number)?;
    let mut pairs = values.iter().zip(limits);
    if values.len() == limits.len() && pairs.all(|(it, [low, high])| (low..=high).contains(&it)) {
        return Ok(values);
    }
    Err(entry.expected(&format!("a number for each input, within {limits:?}")))
}

/// Only a caller can give the `functions`, so a file that has any is refused.
pub(super) fn functions(
    file: &Section<'_>,
    description: &mut Description,
    functions: &Functions,
) -> Result<()> {
    for entry in blocks(file, "functions")? {
        let call = functions.get(entry.key).cloned().ok_or_else(|| {
            entry.blame_key(
                "a system's file never runs code; for a block that is a function, build the system \
                 in Python with lstmcert.from_dict",
            )
        })?;
        let table = entry.section()?;
        table.allow(&["inputs", "outputs", "state", "every"])?;
        let state = table.get("state").map_or(Ok(Vec::new()), |it| it.list(Entry::number))?;
        define(&entry, &table, Behaviour::Function { call, state }, description)?;
    }
    Ok(())
}

fn every(table: &Section<'_>) -> Result<u32> {
    table.get("every").map_or(Ok(1), |every| every.whole(1..=u32::MAX))
}

fn define(
    entry: &Entry<'_>,
    table: &Section<'_>,
    behaviour: Behaviour,
    description: &mut Description,
) -> Result<()> {
    let inputs = table.require("inputs")?.list(Entry::equation)?;
    let names = table.require("outputs")?.list(Entry::text)?;
    let (name, place) = (entry.key.into(), description.externals.len());
    let block = External { name, behaviour, inputs, outputs: names.len(), every: every(table)? };
    description.externals.push(block);
    define_outputs(description, names, place, Meaning::External);
    Ok(())
}
