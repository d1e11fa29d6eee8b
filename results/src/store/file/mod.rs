//! The HDF5 result file. Most modules write and read one group; `docs/results.md` has the layout.

mod bounds;
mod bracket;
mod certificates;
mod descriptions;
pub(crate) mod digest;
mod distribution;
pub(crate) mod falsification;
mod feedback;
mod formulas;
mod models;
pub(crate) mod part;
mod peaks;
mod reader;
mod seal;
mod settings;
mod settled;
mod shape;
mod source;
mod stability;
mod study;
mod systems;
mod validation;
mod value;
mod verdict;
mod weights;
mod witness;
mod writer;

use std::path::Path;

use lstmcert_engine::Study;
use lstmcert_engine::plant::Plant;
use lstmcert_engine::study::{KeptPasses, Results};

pub(crate) use part::Part;
use reader::Reader;
use study::Opened;
pub(crate) use study::{CHANGED, FORMAT, check_storable};
pub use validation::{holds_validation, read_validation, write_validation};
use writer::Writer;

use crate::error::unusable;
use crate::store::sealed::{is_intact, seal, unseal};
use crate::verdicts::Counts;
use crate::{Error, Peaks, Plan};

/// Writes `results` to a new file at `path`.
///
/// This is not atomic: to replace a file, write beside it and rename.
pub fn write(path: &Path, results: &Results, peaks: Option<&Peaks>) -> Result<(), Error> {
    let mut groups = results.by_group();
    let of_group =
        |root: &Writer, _| groups.next().map_or(Ok(()), |it| write_group(root, &it, peaks));
    study::create(path, results.study(), of_group, |root| {
        root.set("joint_confidence", results.study().joint_confidence())?;
        for (name, count) in Counts::of(results).named() {
            root.set(name, count as u64)?;
        }
        root.set("sha256", root.checksum())?;
        // The passes have a checksum of their own. They depend on what was reused, and no result does.
        let passes = seal(&results.kept_passes())?;
        let is_kept = !results.kept_passes().is_empty() && passes.len() <= reader::MAX_VALUES;
        if is_kept { root.write_list("passes", passes) } else { Ok(()) }
    })
}

fn write_group(root: &Writer, results: &Results, peaks: Option<&Peaks>) -> Result<(), Error> {
    let study = results.study();
    certificates::write(&root.create("certificates")?, results)?;
    stability::write(&root.create("stability")?, results)?;
    if study.specification().question.budget().is_some() {
        bracket::write(&root.create("bracket")?, results)?;
    }
    let group = root.create("distribution")?;
    distribution::write(&group, results)?;
    let Some(peaks) = peaks else { return Ok(()) };
    group.set("peaks_sha256", peaks::write(&group, whole(study), peaks)?)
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

/// A result file as it was found.
pub(crate) struct Stored {
    pub(crate) results: Results,
    /// Whether the contents match the file's checksum. Version 1 has none.
    pub(crate) is_sealed: Option<bool>,
    /// That of each group.
    distributions: Vec<Reader>,
    /// Sealed, if the file has any.
    passes: Option<Vec<u8>>,
    /// The checksums that the file states for the peaks of its groups, end to end.
    pub(crate) peaks_checksum: Option<String>,
}

impl Stored {
    pub(crate) fn read(path: &Path, plants: &[&'static dyn Plant]) -> Result<Self, Error> {
        Opened::new(path).and_then(|file| Self::of(&file, plants)).map_err(|error| error.at(path))
    }

    fn of(file: &Opened, plants: &[&'static dyn Plant]) -> Result<Self, Error> {
        let &Opened { ref root, version } = file;
        if falsification::is_in(root) {
            return Err(unusable!(
                "it is the result of a search for a violation, and has no certificates"
            ));
        }
        if file.is_part()? {
            return Err(unusable!(
                "it is one shard's part; `lstmcert merge` joins the parts into results"
            ));
        }
        let (mut groups, mut distributions) = (Vec::new(), Vec::new());
        for (study, root) in file.groups(plants)? {
            let distribution = root.open("distribution")?;
            groups.push(read_group(&root, &distribution, version, study)?);
            distributions.push(distribution);
        }
        let results = Results::joined(groups).map_err(Error::inconsistent)?;
        let (stated, earned) =
            (root.get::<f64>("joint_confidence")?, joint_confidence(results.study(), version));
        if stated != earned {
            return Err(Error::Inconsistent(format!(
                "the joint confidence is {stated}, but the betas give {earned}"
            )));
        }
        let mut counts_hold = true;
        for (name, count) in Counts::of(&results).named() {
            counts_hold &= root.find::<u64>(name)?.is_none_or(|stated| stated == count as u64);
        }
        let stated = distributions.iter().map(|group| group.find::<String>("peaks_sha256"));
        let peaks_checksum = stated.collect::<Result<_, _>>()?;
        let checksum = root.checksum();
        let passes = root.has("passes").then(|| root.read_list("passes")).transpose()?;
        let is_sealed = match root.find::<String>("sha256")? {
            None if version == 1 => None,
            stated => Some(
                stated == Some(checksum) && counts_hold && passes.as_deref().is_none_or(is_intact),
            ),
        };
        Ok(Self { results, is_sealed, distributions, passes, peaks_checksum })
    }

    /// Refuses a file whose contents or peaks do not match their checksums.
    pub(crate) fn check_seals(&self) -> Result<(), Error> {
        match self.is_sealed {
            Some(is_sealed) if !is_sealed || self.peaks()? != self.peaks_checksum => {
                Err(Error::inconsistent(CHANGED))
            }
            _ => Ok(()),
        }
    }

    /// What is kept of each job's passes.
    pub(crate) fn kept_passes(&self) -> Vec<KeptPasses> {
        let jobs = self.results.study().jobs();
        let kept = self.passes.as_ref().and_then(|bytes| unseal::<Vec<_>>(bytes).ok());
        kept.filter(|kept| kept.len() == jobs).unwrap_or_else(|| vec![KeptPasses::default(); jobs])
    }

    pub(crate) fn has_peaks(&self) -> bool {
        self.distributions.iter().any(|group| group.has("peaks"))
    }

    /// The checksums of the peaks that the file holds, if it has any.
    pub(crate) fn peaks(&self) -> Result<Option<String>, Error> {
        self.has_peaks().then(|| self.read_peaks(|_, _, _| Ok(()))).transpose()
    }

    /// Hands each piece of the peaks to `visit`, with its job and its first scenario. Returns their
    /// checksums.
    pub(crate) fn read_peaks(
        &self,
        mut visit: impl FnMut(usize, u64, &[f64]) -> Result<(), Error>,
    ) -> Result<String, Error> {
        let (study, mut checksums) = (self.results.study(), String::new());
        for (group, distribution) in study.groups().iter().zip(&self.distributions) {
            let visit = |job, first, values: &[f64]| visit(group.jobs.start + job, first, values);
            checksums += &peaks::read(distribution, whole(&study.only(group)), visit)?;
        }
        Ok(checksums)
    }
}

fn read_group(
    root: &Reader,
    distribution: &Reader,
    version: u32,
    study: Study,
) -> Result<Results, Error> {
    let mut conclusions = distribution::read(distribution, &study)?;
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
    let results = Results::from_conclusions(study, conclusions).map_err(Error::inconsistent)?;
    stability::check(&root.open("stability")?, &results).map(|()| results)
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
        |root: Reader| study::has_our_format(&root) && matches!(study::is_part(&root), Ok(false));
    Reader::file(path).is_ok_and(|root| root.is_some_and(is_finished))
}

/// Whether `path` is a shard's part.
pub(crate) fn holds_part(path: &Path) -> bool {
    Opened::new(path).and_then(|file| file.is_part()).unwrap_or(false)
}

/// Whether the file at `path` says that it is of a format that this program does not know yet.
pub(crate) fn is_newer(path: &Path) -> bool {
    let version = |root: Reader| root.get::<u32>("format_version").ok();
    Reader::file(path).ok().flatten().and_then(version) > Some(study::FORMAT_VERSION)
}

/// What is wrong with the result file or part at `path`, if it is damaged. A file that cannot be
/// opened, or is of a newer format, cannot be judged.
pub(crate) fn damage(path: &Path, plants: &[&'static dyn Plant]) -> Option<Error> {
    let is_of_other_kind = holds_validation(path) || falsification::holds_falsification(path);
    if Reader::file(path).is_err() || is_newer(path) || is_of_other_kind {
        return None;
    }
    let check = || match holds_finished_results(path) {
        true => Stored::read(path, plants)?.check_seals().map_err(|error| error.at(path)),
        false => Part::read(path, plants)?.read_peaks(|_, _, _| Ok(())),
    };
    check().err()
}

/// The study of the result file at `path`, and whether that has peaks.
pub(crate) fn read_study(
    path: &Path,
    plants: &[&'static dyn Plant],
) -> Result<(Study, bool), Error> {
    let read = || -> Result<_, Error> {
        let (studies, roots): (Vec<_>, Vec<_>) =
            Opened::new(path)?.groups(plants)?.into_iter().unzip();
        let study = Study::joined(studies)?;
        Ok((study, roots[0].open("distribution")?.has("peaks")))
    };
    read().map_err(|error| error.at(path))
}
