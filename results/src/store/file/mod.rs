//! The HDF5 result file. Most modules write and read one group; `docs/results.md` has the layout.

mod bounds;
mod bracket;
mod certificates;
mod distribution;
mod formulas;
mod models;
mod part;
mod peaks;
mod reader;
mod seal;
mod settings;
mod settled;
mod shape;
mod source;
mod stability;
mod study;
mod value;
mod verdict;
mod weights;
mod witness;
mod writer;

use std::path::Path;

use lstmcert_engine::Study;
use lstmcert_engine::plant::Plant;
use lstmcert_engine::study::Results;

pub(crate) use part::Part;
pub use part::write_part;
use reader::Reader;
use study::Opened;
pub(crate) use study::{FORMAT, check_storable};

use crate::error::unusable;
use crate::{Error, Peaks, Plan};

/// Writes `results` to a new file at `path`.
///
/// This is not atomic: to replace a file, write beside it and rename.
pub fn write(path: &Path, results: &Results, peaks: Option<&Peaks>) -> Result<(), Error> {
    let study = results.study();
    study::create(path, study, |root| {
        root.set("joint_confidence", study.joint_confidence())?;
        certificates::write(&root.create("certificates")?, results)?;
        stability::write(&root.create("stability")?, results)?;
        if study.specification().question.budget().is_some() {
            bracket::write(&root.create("bracket")?, results)?;
        }
        let group = root.create("distribution")?;
        distribution::write(&group, results)?;
        if let Some(peaks) = peaks {
            group.set("peaks_sha256", peaks::write(&group, whole(study), peaks)?)?;
        }
        root.set("sha256", root.checksum())
    })
}

/// Reads a result file, and checks its sample sizes, checksums and stability values.
///
/// `plants` are those that a study may name as its reference.
pub fn read(path: &Path, plants: &[&'static dyn Plant]) -> Result<Results, Error> {
    let stored = Stored::read(path, plants)?;
    match stored.is_sealed {
        Some(false) => Err(Error::inconsistent(CHANGED).at(path)),
        _ => Ok(stored.results),
    }
}

pub(crate) const CHANGED: &str =
    "the file has been changed since it was written: its contents do not match its checksum";

/// A result file as it was found.
pub(crate) struct Stored {
    pub(crate) results: Results,
    /// Whether the contents match the file's checksum. Version 1 has none.
    pub(crate) is_sealed: Option<bool>,
    distribution: Reader,
    /// The checksum that the file states for its peaks.
    pub(crate) peaks_checksum: Option<String>,
}

impl Stored {
    pub(crate) fn read(path: &Path, plants: &[&'static dyn Plant]) -> Result<Self, Error> {
        Opened::new(path).and_then(|file| Self::of(&file, plants)).map_err(|error| error.at(path))
    }

    fn of(file: &Opened, plants: &[&'static dyn Plant]) -> Result<Self, Error> {
        let &Opened { ref root, version } = file;
        if root.find_group("part")?.is_some() {
            return Err(unusable!(
                "it is one shard's part; `lstmcert merge` joins the parts into results"
            ));
        }
        let (study, distribution) = (file.study(plants)?, root.open("distribution")?);
        let mut conclusions = distribution::read(&distribution, &study)?;
        let mut findings =
            certificates::read(&root.open("certificates")?, version, &study)?.into_iter();
        for conclusion in &mut conclusions {
            conclusion.findings =
                findings.by_ref().take(study.specification().method.guarantees.len()).collect();
        }
        if study.specification().question.budget().is_some() {
            for (conclusion, bracket) in
                conclusions.iter_mut().zip(bracket::read(&root.open("bracket")?, &study)?)
            {
                conclusion.bracket = Some(bracket);
            }
        }
        let (stated, earned) =
            (root.get::<f64>("joint_confidence")?, joint_confidence(&study, version));
        if stated != earned {
            return Err(Error::Inconsistent(format!(
                "the joint confidence is {stated}, but the betas give {earned}"
            )));
        }
        let results = Results::from_conclusions(study, conclusions).map_err(Error::inconsistent)?;
        stability::check(&root.open("stability")?, &results)?;
        let (peaks_checksum, checksum) = (distribution.find("peaks_sha256")?, root.checksum());
        let is_sealed = match root.find::<String>("sha256")? {
            None if version == 1 => None,
            stated => Some(stated == Some(checksum)),
        };
        Ok(Self { results, is_sealed, distribution, peaks_checksum })
    }

    /// The checksum of the peaks that the file holds, if it has any.
    pub(crate) fn peaks(&self) -> Result<Option<String>, Error> {
        let checksum = || peaks::checksum(&self.distribution, whole(self.results.study()));
        self.distribution.has("peaks").then(checksum).transpose()
    }
}

fn whole(study: &Study) -> Plan<'_> {
    Plan { study, shard: None, keep_peaks: true }
}

/// Version 1 states it with one beta per certificate, not one per statement.
fn joint_confidence(study: &Study, version: u32) -> f64 {
    if version > 1 {
        return study.joint_confidence();
    }
    let betas: f64 = study.specification().method.guarantees.iter().map(|it| it.beta.get()).sum();
    (1.0 - betas * study.jobs() as f64).max(0.0)
}

/// Whether `path` is a result file or a part, of any version.
pub fn is_result_file(path: &Path) -> bool {
    Reader::file(path).is_ok_and(|root| root.is_some_and(|root| study::has_our_format(&root)))
}

/// Whether `path` is HDF5 whose root can be read.
pub(crate) fn has_readable_root(path: &Path) -> bool {
    Reader::file(path).is_ok_and(|root| root.is_some())
}

/// Whether `path` is a result file, and not a shard's part.
pub(crate) fn holds_finished_results(path: &Path) -> bool {
    let is_finished =
        |root: Reader| study::has_our_format(&root) && matches!(root.find_group("part"), Ok(None));
    Reader::file(path).is_ok_and(|root| root.is_some_and(is_finished))
}

/// What is wrong with the result file or part at `path`, if it is damaged. A file of a newer format
/// cannot be judged.
pub(crate) fn damage(path: &Path, plants: &[&'static dyn Plant]) -> Option<Error> {
    let version = |root: Reader| root.get::<u32>("format_version").ok();
    if Reader::file(path).ok()?.and_then(version) > Some(study::FORMAT_VERSION) {
        return None;
    }
    let check = || {
        if !holds_finished_results(path) {
            return Part::read(path, plants)?.read_peaks(|_, _, _| Ok(()));
        }
        let stored = Stored::read(path, plants)?;
        match stored.is_sealed {
            Some(is_sealed) if !is_sealed || stored.peaks()? != stored.peaks_checksum => {
                Err(Error::inconsistent(CHANGED).at(path))
            }
            _ => Ok(()),
        }
    };
    check().err()
}

impl Plan<'_> {
    /// Refuses the finished file at `path` unless this plan made it.
    pub fn check_finished(&self, path: &Path, plants: &[&'static dyn Plant]) -> Result<(), Error> {
        let check = || {
            let file = Opened::new(path)?;
            let part = file.root.find_group("part")?;
            let shard = part.as_ref().map(part::shard).transpose()?;
            let keep_peaks = part.map_or_else(|| file.root.open("distribution"), Ok)?.has("peaks");
            let earlier = Plan { study: &file.study(plants)?, shard, keep_peaks };
            self.difference(earlier).map_or(Ok(()), |difference| Err(Error::Unusable(difference)))
        };
        check().map_err(|error| error.at(path))
    }
}
