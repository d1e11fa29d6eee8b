//! A campaign: a request written down, with groups of models that each have options of their own.
//!
//! Its keys go through [`Request`], so every option of that is a key here.

mod level;
mod source;

use std::path::{Path, PathBuf};

use lstmcert_engine::Study;
use lstmcert_engine::plant::Plant;
use lstmcert_formats::ReadOptions;
use lstmcert_formats::table::TableOptions;
use serde_json::Value;

use level::{Checker, Files, keys_of, parse};
use source::{Keys, Source};

use super::batch::{self, Entry, Found};
use super::request::{LIMITS, Reading, Reference, Request};
use crate::Error;
use crate::error::unusable;

/// The version of campaign files that is read.
const VERSION: u64 = 1;

/// A campaign as it was written. Its keys are checked when it is made into a [study](Self::study).
#[derive(Clone, Debug)]
pub struct Campaign {
    source: Source,
    top: Keys,
    groups: Vec<(String, Keys)>,
}

/// What the command, or the call in Python, gives beside a campaign.
#[derive(Clone, Copy)]
pub struct Flags<'a> {
    /// The options, with their defaults where none were given.
    pub request: &'a Request,
    /// How to read the models.
    pub reading: &'a ReadOptions,
    /// The keywords of those that were given.
    pub given: &'a [String],
}

/// A study, and the files that it was made from.
#[derive(Debug)]
pub struct Batch {
    /// The study.
    pub study: Study,
    /// The model files, and the others that lie among them.
    pub found: Found,
    /// The other files that were read.
    pub others: Vec<PathBuf>,
}

/// Whether the file at `path` is meant as a campaign: it is TOML that names groups or models.
pub fn is_campaign_file(path: &Path) -> bool {
    let is_of_campaign = |line: &str| {
        let key = line.trim_start_matches(['[', ' ', '\t']).split(['.', '=', ']']).next();
        matches!(key.map(str::trim), Some("groups" | "group" | "models"))
    };
    // Inside a table, such a key may be the name of a system's signal.
    let is_campaign = |text: &str| {
        let lines = text.trim_start_matches('\u{feff}').lines();
        let is_header = |line: &&str| line.trim_start().starts_with('[');
        let top = lines.clone().take_while(|line| !is_header(line));
        top.chain(lines.filter(is_header)).any(is_of_campaign)
    };
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
        && path.is_file()
        && Source::text(path).is_ok_and(|text| is_campaign(&text))
}

impl Campaign {
    /// The campaign that `paths` name, if they name one. It must then be all that they name.
    pub fn among(paths: &[PathBuf]) -> Result<Option<Self>, Error> {
        match paths.iter().find(|path| is_campaign_file(path)) {
            Some(path) if paths.len() > 1 => Err(unusable!(
                "{} is a campaign, which lists its own models; give nothing beside it",
                path.display()
            )),
            Some(path) => {
                Source::read(path).and_then(|(source, top)| Self::new(source, top)).map(Some)
            }
            None => Ok(None),
        }
    }

    /// The campaign of a dictionary, whose paths are relative to the working folder.
    pub fn from_keys(top: serde_json::Map<String, Value>) -> Result<Self, Error> {
        Self::new(Source::default(), top)
    }

    fn new(source: Source, mut top: Keys) -> Result<Self, Error> {
        if let Some(version) = top.shift_remove("version").filter(|version| *version != VERSION) {
            let problem =
                format!("its version is {version}, and this program reads version {VERSION}");
            return Err(source.mistake(&["version"], problem));
        }
        let group = |(name, keys): (String, Value)| {
            let mistake = |problem| Err(source.mistake(&["groups", &name], problem));
            let is_odd = |letter: char| letter == '/' || letter.is_control();
            match keys {
                _ if name.is_empty() || name == "." || name.contains(is_odd) => {
                    mistake("a group needs a name, without any `/`")
                }
                Value::Object(keys) if keys.contains_key("joint") => Err(source.mistake(
                    &["groups", &name, "joint"],
                    "`joint` counts every group, so it stands only at the top",
                )),
                Value::Object(keys) => Ok((name, keys)),
                _ => mistake("a group is a table of options"),
            }
        };
        let groups = match top.shift_remove("groups") {
            None => Vec::new(),
            Some(Value::Object(groups)) => {
                groups.into_iter().map(group).collect::<Result<_, _>>()?
            }
            Some(_) => return Err(source.mistake(&["groups"], "write each group as [groups.NAME]")),
        };
        Ok(Self { source, top, groups })
    }

    /// The study of all groups. A group's key overrules a flag, which overrules the top level; but
    /// limits add up. `plants` are those that may be a reference, and `warn` hears of doubts.
    pub fn study(
        &self,
        flags: Flags<'_>,
        plants: &[&'static dyn Plant],
        warn: &mut dyn FnMut(String),
    ) -> Result<Batch, Error> {
        let checker = Checker { source: &self.source, request: flags.request, plants };
        let top = checker.level(&self.top, &[])?;
        let check = |(name, keys): &(String, Keys)| {
            Ok((Some(name.clone()), checker.level(keys, &["groups", name])?))
        };
        let mut groups = self.groups.iter().map(check).collect::<Result<Vec<_>, Error>>()?;
        if groups.is_empty() {
            groups.push((None, Keys::new()));
        }

        let (mut studies, mut requests) = (Vec::new(), Vec::new());
        let (mut found, mut others) = (Found::default(), Vec::from_iter(self.source.file.clone()));
        for (name, own) in groups {
            let at_group = |error: Error| match &name {
                Some(name) => self
                    .source
                    .mistake(&["groups", name], format_args!("the group {name}: {error}")),
                None => self.source.mistake(&[], error),
            };
            let group = Group::new(&top, flags, &own, plants).map_err(at_group)?;
            others
                .extend(group.request.scenarios.log.iter().chain(&group.files.reference).cloned());
            requests.push(group.request.clone());
            let (mut study, own) = group.study(self.source.folder(), warn).map_err(at_group)?;
            study.set_group_name(name);
            studies.push(study);
            found.models.extend(own.models);
            found.passed_over.extend(own.passed_over);
        }
        let mut study = Study::joined(studies)?;
        if requests[0].joint {
            study.split_betas(&requests.iter().map(|request| &request.grid).collect::<Vec<_>>())?;
        }
        Ok(Batch { study, found, others })
    }
}

/// The options of one group, from all levels.
struct Group {
    request: Request,
    reading: ReadOptions,
    files: Files,
}

impl Group {
    fn new(
        top: &Keys,
        flags: Flags<'_>,
        own: &Keys,
        plants: &[&'static dyn Plant],
    ) -> Result<Self, Error> {
        let mut given = keys_of(flags.request);
        given.extend(keys_of(&Reading::from(flags.reading)));
        given.retain(|key, _| key == "settle" || flags.given.contains(key));
        let mut keys = top.clone();
        keys.extend(given.into_iter().chain(own.clone()));
        keys.retain(|key, _| !LIMITS.contains(&key.as_str()));

        let (mut request, mut files) = (parse::<Request>(&keys)?, parse::<Files>(&keys)?);
        for level in [&parse(top)?, flags.request, &parse(own)?] {
            request.add_limits(level);
        }
        if own.contains_key("budget") && request.bracket.is_none() {
            return Err(unusable!("`budget` applies only with `bracket = true`"));
        }
        let has_log = request.scenarios.log.is_some();
        if !has_log && parse::<TableOptions>(own)? != TableOptions::default() {
            return Err(unusable!("it says how to read a table, but has no `log`"));
        }
        let reading = parse::<Reading>(&keys)?.options()?;
        if flags.request.reference.is_some() && !own.contains_key("reference") {
            files.reference = None;
        }
        request.reference = match &files.reference {
            Some(name) => Some(Reference::open(name, plants, reading.window)?),
            None => flags.request.reference.clone(),
        };
        Ok(Self { request, reading, files })
    }

    /// Its models are named by their paths from `folder`, so that the names do not depend on where
    /// the command is run.
    fn study(self, folder: &Path, warn: &mut dyn FnMut(String)) -> Result<(Study, Found), Error> {
        let Self { request, reading, files } = self;
        if files.models.is_empty() {
            return Err(unusable!("give its `models`, as a list of files and folders"));
        }
        let found =
            batch::search(&files.models.iter().map(|path| folder.join(path)).collect::<Vec<_>>());
        if found.models.is_empty() {
            return Err(unusable!("there are no model files in {}", files.models.join(", ")));
        }
        let entries = match files.import {
            Some(import) => batch::import(&found.models, &reading, &import.into(), warn),
            None => batch::open(&found.models, &reading),
        };
        let relative = |Entry { name: path, definition }| {
            let name = Path::new(&path).strip_prefix(folder).unwrap_or(path.as_ref());
            let shortened = |error: String| error.replacen(&format!("{path}: "), "", 1);
            Entry {
                name: name.to_string_lossy().into_owned(),
                definition: definition.map_err(shortened),
            }
        };
        Ok((request.study(entries.into_iter().map(relative).collect(), warn)?, found))
    }
}
