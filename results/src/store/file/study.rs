//! What results and parts have in common: the format's name and version, and the study.

use std::path::Path;
use std::sync::Arc;

use lstmcert_engine::Study;
use lstmcert_engine::closed_loop::ClosedLoop;
use lstmcert_engine::plant::{Counterpart, Plant};
use lstmcert_engine::setting::OUT;
use lstmcert_engine::study::{Failure, Group, Member, Reference, Specification};

use super::reader::Reader;
use super::writer::Writer;
use super::{feedback, models, settings, systems};
use crate::Error;
use crate::error::unusable;

pub(crate) const FORMAT: &str = "lstmcert-results";
/// The version of the layout that is written. All up to it are read.
pub(super) const FORMAT_VERSION: u32 = 3;
/// The group that only a result of `validate` has.
pub(super) const VALIDATION: &str = "validation";

pub(crate) const CHANGED: &str =
    "the file has been changed since it was written: its contents do not match its checksum";

/// Writes the study to a new file. `each` adds to what the file has of the group in some place, and
/// `rest` to its root.
///
/// A campaign has each group in `/groups/NAME`, laid out as the root of any other study is.
pub(super) fn create(
    path: &Path,
    study: &Study,
    mut each: impl FnMut(&Writer, usize) -> Result<(), Error>,
    rest: impl FnOnce(&Writer) -> Result<(), Error>,
) -> Result<(), Error> {
    check_storable(study)?;
    Writer::file(path, |root| {
        write_format(root)?;
        root.set_some("batch", study.is_batch())?;
        let names: Vec<_> = study.groups().iter().filter_map(|group| group.name.clone()).collect();
        let parent = study.is_campaign().then(|| root.create("groups")).transpose()?;
        if parent.is_some() {
            root.write_list("group_names", names.clone())?;
        }
        for (place, group) in study.groups().iter().enumerate() {
            let own = parent.as_ref().map(|parent| parent.create(&names[place])).transpose()?;
            write_group(own.as_ref().unwrap_or(root), study, group)?;
            each(own.as_ref().unwrap_or(root), place)?;
        }
        rest(root)
    })
}

fn write_group(root: &Writer, study: &Study, group: &Group) -> Result<(), Error> {
    write_specification(root, &group.specification)?;
    root.set_some("request", group.request.clone())?;
    write_members(root, &study.members()[group.members.clone()])?;
    write_failures(root, &study.failures()[group.failures.clone()])
}

pub(super) fn write_format(root: &Writer) -> Result<(), Error> {
    root.set("format", FORMAT.to_owned())?;
    root.set("format_version", FORMAT_VERSION)?;
    root.set("program_version", env!("CARGO_PKG_VERSION").to_owned())
}

pub(super) fn read_failures(root: &Reader) -> Result<Vec<Failure>, Error> {
    let own = root.open("failures")?;
    let pairs = own.read_list("model")?.into_iter().zip(own.read_list("error")?);
    Ok(pairs.map(|(model, error)| Failure { model, error }).collect())
}

pub(super) fn write_failures(root: &Writer, failures: &[Failure]) -> Result<(), Error> {
    let own = root.create("failures")?;
    own.write_list("model", failures.iter().map(|failure| failure.model.clone()))?;
    own.write_list("error", failures.iter().map(|failure| failure.error.clone()))
}

pub(super) fn write_specification(
    root: &Writer,
    specification: &Specification,
) -> Result<(), Error> {
    settings::write(&root.create("settings")?, specification)?;
    let Some(other) = specification.question.reference().and_then(Reference::model) else {
        return Ok(());
    };
    models::write(&root.create("reference_model")?, &[(&other.name, &other.model)])
}

pub(super) fn write_members(root: &Writer, members: &[Member]) -> Result<(), Error> {
    let named = members.iter().filter_map(|it| {
        let outline = it.definition.closed_loop().map(ClosedLoop::outline);
        Some((it.name.as_str(), it.definition.network().or(outline)?))
    });
    models::write(&root.create("models")?, &named.collect::<Vec<_>>())?;
    feedback::write(root, members)?;
    systems::write(root, members)
}

pub(crate) fn check_storable(study: &Study) -> Result<(), Error> {
    match study.has_black_box() {
        true => Err(unusable!(
            "a result file holds the weights of every model and reference, and a function has none"
        )),
        false => Ok(()),
    }
}

/// A result file or a part, of a version that can be read.
pub(super) struct Opened {
    pub(super) root: Reader,
    pub(super) version: u32,
}

pub(super) fn has_our_format(root: &Reader) -> bool {
    root.get::<String>("format").is_ok_and(|format| format == FORMAT)
}

/// The name of each group, and where it lies.
fn group_roots(root: &Reader) -> Result<Vec<(Option<String>, Reader)>, Error> {
    let Some(parent) = root.find_group("groups")? else { return Ok(vec![(None, root.clone())]) };
    let mut roots = parent.groups()?;
    let named = |name: String| {
        let root = roots.remove(&name).ok_or_else(|| unusable!("the group {name} is missing"))?;
        Ok((Some(name), root))
    };
    root.read_list("group_names")?.into_iter().map(named).collect()
}

pub(super) fn is_part(root: &Reader) -> Result<bool, Error> {
    let roots = group_roots(root)?;
    let (_, first) = roots.first().ok_or_else(|| unusable!("it has no groups"))?;
    Ok(first.find_group("part")?.is_some())
}

impl Opened {
    pub(super) fn new(path: &Path) -> Result<Self, Error> {
        let origin = format!("`verify {OUT}` and `sweep {OUT}` write those");
        let root = Reader::file(path)?.ok_or_else(|| {
            unusable!("it is damaged, open in another program, or not a result file; {origin}")
        })?;
        if !has_our_format(&root) {
            return Err(unusable!("it is not an lstmcert result file; {origin}"));
        }
        root.get::<String>("program_version")?;
        match root.get::<u32>("format_version")? {
            version @ 1..=FORMAT_VERSION => Ok(Self { root, version }),
            version => Err(unusable!(
                "its format is version {version}, and this program reads up to {FORMAT_VERSION}; use \
                 a newer lstmcert"
            )),
        }
    }

    /// Whether it is a shard's part.
    pub(super) fn is_part(&self) -> Result<bool, Error> {
        is_part(&self.root)
    }

    /// The study of each group by itself, with what the file has of it.
    pub(super) fn groups(
        &self,
        plants: &[&'static dyn Plant],
    ) -> Result<Vec<(Study, Reader)>, Error> {
        if self.root.open(VALIDATION).is_ok() {
            return Err(unusable!(
                "it holds a validation, which `show`, `report` and `audit` read"
            ));
        }
        let of_group = |(name, root)| {
            let mut study = self.study(&root, plants)?;
            study.set_group_name(name);
            study.set_batch(self.root.find("batch")?);
            Ok((study, root))
        };
        group_roots(&self.root)?.into_iter().map(of_group).collect()
    }

    fn study(&self, root: &Reader, plants: &[&'static dyn Plant]) -> Result<Study, Error> {
        let version = &self.version;
        let read_models = |group: Reader| models::read(&group, *version);
        let reference = root.find_group("reference_model")?.map(read_models).transpose()?;
        let reference = reference.and_then(|mut models| models.pop());
        let reference = reference.map(|(name, model)| Arc::new(Counterpart::new(name, model)));
        let specification = settings::read(&root.open("settings")?, *version, plants, reference)?;
        let mut study = Study::specified(specification).map_err(Error::inconsistent)?;
        study.set_request(root.find("request")?);
        let members = systems::members(root, *version, read_models(root.open("models")?)?)?;
        for member in feedback::read(root, members)? {
            study.add_member(member).map_err(Error::inconsistent)?;
        }
        read_failures(root)?.into_iter().for_each(|failure| study.add_failure(failure));
        Ok(study)
    }
}
