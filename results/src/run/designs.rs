//! Designs: one system with some of its values set, in every combination.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lstmcert_engine::Model;
use lstmcert_engine::closed_loop::{Choice, ClosedLoop, Design};
use lstmcert_engine::setting::SET;
use lstmcert_engine::study::Definition;
use lstmcert_formats::system::{Additions, NetworkFile, is_system_file, parse_system_with};
use rayon::prelude::*;

use super::batch::{self, Entry};
use super::system::{at_rest, network};
use crate::Error;
use crate::error::unusable;

/// The most designs of one system. Each is held in memory, with its networks.
const MAX_DESIGNS: usize = 10_000;

/// A name, and the values that it is set to in turn.
#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    /// Such as `gain` or `valve.kp`.
    pub name: String,
    /// At least one.
    pub values: Vec<Choice>,
}

impl Axis {
    /// Whether an axis of this `name` holds the paths of networks.
    pub fn is_of_files(name: &str) -> bool {
        name.ends_with(".file")
    }

    /// Its values, once each, with the models of a folder in the folder's place.
    fn choices(&self) -> Result<Vec<Choice>, Error> {
        let (mut choices, name) = (Vec::new(), &self.name);
        for value in &self.values {
            match value {
                Choice::Text(path) if Self::is_of_files(name) && Path::new(path).is_dir() => {
                    let mut models = batch::find(&[PathBuf::from(path)]);
                    models.retain(|path| !is_system_file(path));
                    if models.is_empty() {
                        return Err(unusable!("{SET}={name}: there are no model files in {path}"));
                    }
                    choices.extend(models.iter().map(|it| Choice::Text(it.display().to_string())));
                }
                _ => choices.push(value.clone()),
            }
        }
        let mut seen = HashSet::new();
        choices.retain(|choice| seen.insert(choice.to_string()));
        match choices.is_empty() {
            true => Err(unusable!("{SET}={name} has no value")),
            false => Ok(choices),
        }
    }
}

/// Every combination of the values of `axes`, of which the last varies fastest.
fn product(axes: &[Axis]) -> Result<Vec<Design>, Error> {
    let mut designs = vec![Design::default()];
    for axis in axes {
        let choices = axis.choices()?;
        if designs.len().saturating_mul(choices.len()) > MAX_DESIGNS {
            return Err(unusable!("{SET} makes more than {MAX_DESIGNS} designs; split the sweep"));
        }
        let extended = |design: &Design, choice: &Choice| {
            Design([&design.0[..], &[(axis.name.clone(), choice.clone())]].concat())
        };
        let longer =
            designs.iter().flat_map(|it| choices.iter().map(|choice| extended(it, choice)));
        designs = longer.collect();
    }
    Ok(designs)
}

/// The one design that `axes` make. Refuses lists.
pub fn only(axes: &[Axis]) -> Result<Design, Error> {
    match <[Design; 1]>::try_from(product(axes)?) {
        Ok([design]) => Ok(design),
        Err(all) => Err(unusable!(
            "{SET} makes {} designs, and this takes one; for several use `lstmcert sweep`",
            all.len()
        )),
    }
}

/// `system`, as if its file had the values of `design`. `name` is for messages. A network that is
/// set is found from the working folder, and the others are not read again.
pub fn apply(system: &ClosedLoop, name: &Path, design: Design) -> Result<ClosedLoop, Error> {
    let blocks = system.externals().iter();
    let functions = blocks.filter_map(|it| Some((it.name.clone(), it.function()?.clone())));
    let additions = Additions { design, functions: functions.collect() };
    let mut own = system.networks().iter();
    let mut load = |file: &NetworkFile| {
        let mut model = own.next().ok_or("the system has no such network")?.model.clone();
        let is_set = |key: &str| {
            let names = ["", "networks."].map(|table| format!("{table}{}.{key}", file.name));
            names.iter().any(|name| additions.design.get(name).is_some())
        };
        if is_set("file") {
            return network(Path::new(""), file);
        } else if is_set("wiring") || is_set("weights") {
            return Err(format!("to read the network in another way, set {}.file too", file.name));
        }
        if let Some(window) = file.options.window.filter(|_| is_set("window")) {
            model = model.with_window(window).map_err(|error| error.to_string())?;
        }
        if !is_set("rest") {
            return Ok(model);
        }
        // Its start may be the file's own rest, which must not decide where the new one is found.
        let mut parts = model.into_parts();
        parts.start = None;
        at_rest(Model::new(parts).map_err(|error| error.to_string())?, file)
    };
    Ok(parse_system_with(system.text(), name, &mut load, &additions)?)
}

/// Each of `entries` in every design that `axes` make. Without any, they stay as they are.
pub(crate) fn expand(entries: Vec<Entry>, axes: &[Axis]) -> Result<Vec<Entry>, Error> {
    if axes.is_empty() {
        return Ok(entries);
    }
    let designs = product(axes)?;
    Ok(entries.into_iter().flat_map(|entry| designs_of(entry, &designs)).collect())
}

fn designs_of(Entry { name, definition }: Entry, designs: &[Design]) -> Vec<Entry> {
    let failed = |error: String| vec![Entry { name: name.clone(), definition: Err(error) }];
    let system = match definition {
        Ok(Definition::Loop(system)) => system,
        Ok(_) => return failed(format!("{SET} is for a system, and this is a lone model")),
        Err(error) => return failed(error),
    };
    let entry = |design: &Design| {
        let made = apply(&system, Path::new(&name), design.clone());
        let reason = |error: Error| error.to_string().replacen(&format!("{name}: "), "", 1);
        let definition = made.map(|it| Definition::Loop(Arc::new(it))).map_err(reason);
        Entry { name: design.name_for(&name), definition }
    };
    let entries: Vec<Entry> = designs.par_iter().map(entry).collect();

    // A mistake that all designs share, such as a misspelt name, is reported once.
    let mut errors = entries.iter().map(|entry| entry.definition.as_ref().err());
    match errors.next().flatten().filter(|&first| errors.all(|other| other == Some(first))) {
        Some(error) => failed(error.clone()),
        None => entries,
    }
}
