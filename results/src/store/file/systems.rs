//! `/systems`: a group for each system, named by its place in `/models`, where its outline stands.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use lstmcert_engine::Model;
use lstmcert_engine::closed_loop::{ClosedLoop, Design};
use lstmcert_engine::study::{Definition, Member};
use lstmcert_formats::system::{Additions, parse_system_with};
use serde_json::{Map, Value};

use super::models;
use super::reader::Reader;
use super::writer::Writer;
use crate::Error;
use crate::store::fingerprint::system_fingerprint;

pub(super) fn write(root: &Writer, members: &[Member]) -> Result<(), Error> {
    let members = members.iter().enumerate();
    let systems = members.filter_map(|(place, it)| Some((place, it.definition.closed_loop()?)));
    let systems: Vec<_> = systems.collect();
    if systems.is_empty() {
        return Ok(());
    }
    let all = root.create("systems")?;
    for (place, system) in systems {
        let group = all.create(&place.to_string())?;
        group.write_list("text", [system.text().to_owned()])?;
        let design = Some(system.design()).filter(|design| !design.is_empty());
        group.set_some("design", design.and_then(|design| serde_json::to_string(design).ok()))?;
        group.set("sha256", system_fingerprint(system))?;
        let networks = system.networks().iter().map(|it| (it.name.as_str(), &it.model));
        models::write(&group.create("networks")?, &networks.collect::<Vec<_>>())?;
    }
    Ok(())
}

/// The members of a study whose `/models` holds these `named` ones.
pub(super) fn members(
    root: &Reader,
    version: u32,
    named: Vec<(String, Model)>,
) -> Result<Vec<Member>, Error> {
    let groups = root.find_group("systems")?.map_or(Ok(HashMap::new()), |all| all.groups())?;
    let member = |(place, (name, model)): (usize, (String, Model))| {
        let definition = match groups.get(&place.to_string()) {
            Some(group) => Definition::Loop(Arc::new(read(group, version, &name, &model)?)),
            None => Definition::Model(Box::new(model)),
        };
        Ok(Member { name, definition })
    };
    named.into_iter().enumerate().map(member).collect()
}

/// The networks are stored in the states that the system starts them in, so no file is opened and
/// no equilibrium is sought.
fn read(group: &Reader, version: u32, name: &str, outline: &Model) -> Result<ClosedLoop, Error> {
    let text = group.read::<String>("text", &[1])?.concat();
    let mut networks = models::read(&group.open("networks")?, version)?.into_iter();
    let mut next = |_: &_| networks.next().map(|(_, model)| model).ok_or("it is not stored".into());
    let additions = Additions { design: read_design(group)?, ..Additions::default() };
    let system = parse_system_with(&text, Path::new(name), &mut next, &additions);
    let system = system.map_err(Error::inconsistent)?;
    if group.get::<String>("sha256")? != system_fingerprint(&system) || system.outline() != outline
    {
        return Err(Error::Inconsistent(format!(
            "an equation or a network of {name} has changed: the system does not match its checksum"
        )));
    }
    Ok(system)
}

/// It is stored as a JSON object, unless nothing is set.
fn read_design(group: &Reader) -> Result<Design, Error> {
    let Some(json) = group.find::<String>("design")? else { return Ok(Design::default()) };
    let values: Map<String, Value> = serde_json::from_str(&json).map_err(Error::inconsistent)?;
    let choice = |(name, value)| serde_json::from_value(value).map(|choice| (name, choice));
    let design = values.into_iter().map(choice).collect::<Result<_, _>>();
    design.map(Design).map_err(Error::inconsistent)
}
