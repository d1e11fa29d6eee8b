//! What results and parts have in common: the format's name and version, and the study.

use std::path::Path;
use std::sync::Arc;

use lstmcert_engine::Study;
use lstmcert_engine::plant::{Counterpart, Plant};
use lstmcert_engine::setting::OUT;
use lstmcert_engine::study::{Failure, Reference};

use super::reader::Reader;
use super::writer::Writer;
use super::{models, settings};
use crate::Error;
use crate::error::unusable;

pub(crate) const FORMAT: &str = "lstmcert-results";
/// The version of the layout that is written. All up to it are read.
pub(super) const FORMAT_VERSION: u32 = 3;

/// Writes the study to a new file, and has `rest` add its own groups.
pub(super) fn create(
    path: &Path,
    study: &Study,
    rest: impl FnOnce(&Writer) -> Result<(), Error>,
) -> Result<(), Error> {
    check_storable(study)?;
    Writer::file(path, |root| {
        root.set("format", FORMAT.to_owned())?;
        root.set("format_version", FORMAT_VERSION)?;
        root.set("program_version", env!("CARGO_PKG_VERSION").to_owned())?;
        settings::write(&root.create("settings")?, study.specification())?;
        root.set_some("request", study.request().map(String::from))?;
        let members = study.members().iter();
        let named = members.filter_map(|it| Some((it.name.as_str(), it.definition.model()?)));
        models::write(&root.create("models")?, &named.collect::<Vec<_>>())?;
        if let Some(other) = study.specification().question.reference().and_then(Reference::model) {
            models::write(&root.create("reference_model")?, &[(&other.name, &other.model)])?;
        }
        let (group, failures) = (root.create("failures")?, study.failures());
        group.write_list("model", failures.iter().map(|failure| failure.model.clone()))?;
        group.write_list("error", failures.iter().map(|failure| failure.error.clone()))?;
        rest(root)
    })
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

impl Opened {
    pub(super) fn new(path: &Path) -> Result<Self, Error> {
        let origin = format!("verify and sweep write those to {OUT}");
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

    pub(super) fn study(&self, plants: &[&'static dyn Plant]) -> Result<Study, Error> {
        let Self { root, version } = self;
        let read_models = |group: Reader| models::read(&group, *version);
        let reference = root.find_group("reference_model")?.map(read_models).transpose()?;
        let reference = reference.and_then(|mut models| models.pop());
        let reference = reference.map(|(name, model)| Arc::new(Counterpart::new(name, model)));
        let specification = settings::read(&root.open("settings")?, *version, plants, reference)?;
        let mut study = Study::specified(specification).map_err(Error::inconsistent)?;
        study.set_request(root.find("request")?);
        for (name, model) in read_models(root.open("models")?)? {
            study.add(name, model).map_err(Error::inconsistent)?;
        }
        let failures = root.open("failures")?;
        for (model, error) in
            failures.read_list("model")?.into_iter().zip(failures.read_list("error")?)
        {
            study.add_failure(Failure { model, error });
        }
        Ok(study)
    }
}
