//! The file that one shard of a run leaves: the models that it worked on, and their progress in place
//! of certificates.

use std::ops::Range;
use std::path::{Path, PathBuf};

use lstmcert_engine::Study;
use lstmcert_engine::plant::Plant;
use lstmcert_engine::study::{Progress, Shard, Version1Progress, Version2Progress};

use super::reader::Reader;
use super::study::{Opened, create};
use super::writer::Writer;
use super::{CHANGED, peaks};
use crate::error::unusable;
use crate::store::sealed::{seal, unseal};
use crate::{Error, Peaks, Plan};

/// The first format in which every part has checksums. An older part is checked if it has them.
const SEALED_SINCE: u32 = 3;

/// Writes the finished `progress` of one shard of `study`, whose digest is given.
pub(crate) fn write(
    path: &Path,
    (study, digest): (&Study, String),
    shard: Shard,
    progress: &[Progress],
    peaks: Option<&Peaks>,
) -> Result<(), Error> {
    if progress.len() != study.jobs() {
        return Err(unusable!("the progress is of another study"));
    }
    let jobs: Vec<Range<usize>> = study.jobs_by_member().collect();
    let is_held =
        |member: usize| !progress[jobs[member].clone()].iter().all(Progress::is_elsewhere);
    let held = study.subset(is_held);
    let of_group = |root: &Writer, place: usize| {
        let (part, all) = (root.create("part")?, study.groups()[place].members.clone());
        let members = || all.clone().filter(|&member| is_held(member));
        part.set("index", shard.index())?;
        part.set("count", shard.count())?;
        part.write_list("models", members().map(|member| (member - all.start) as u64))?;
        let own: Vec<_> = members().flat_map(|member| &progress[jobs[member].clone()]).collect();
        part.write_list("progress", seal(&own)?)?;
        let Some(peaks) = peaks else { return Ok(()) };
        let study = &held.only(&held.groups()[place]);
        let plan = Plan { study, shard: Some(shard), keep_peaks: true };
        part.set("peaks_sha256", peaks::write(&part, plan, peaks)?)
    };
    create(path, &held, of_group, |root| {
        root.set("study_sha256", digest)?;
        root.set("sha256", root.checksum())
    })
}

/// A part whose contents match their checksum. Its peaks are checked as they are read.
pub(crate) struct Part {
    path: PathBuf,
    /// For each group: its `/part`, and the checksum that it states for any peaks.
    groups: Vec<(Reader, Option<String>)>,
    /// With only the members that the shard worked on.
    pub(crate) study: Study,
    /// That of the whole study. Before version 3, a part has all members in place of it.
    pub(crate) study_digest: Option<String>,
    /// For each member: its group, and its place among all members of that.
    pub(crate) places: Vec<(usize, usize)>,
    pub(crate) shard: Shard,
    /// For each job.
    pub(crate) progress: Vec<Progress>,
}

impl Part {
    pub(crate) fn read(path: &Path, plants: &[&'static dyn Plant]) -> Result<Self, Error> {
        Self::of(path, plants).map_err(|error| error.at(path))
    }

    fn of(path: &Path, plants: &[&'static dyn Plant]) -> Result<Self, Error> {
        let file = Opened::new(path)?;
        if !file.is_part()? {
            return Err(unusable!("it holds finished results, not one shard's part"));
        }
        let (mut studies, mut groups) = (Vec::new(), Vec::new());
        let (mut places, mut progress, mut shard) = (Vec::new(), Vec::new(), None);
        for (study, root) in file.groups(plants)? {
            let (part, count) = (root.open("part")?, study.members().len());
            let own = part.read_optional::<u64>("models", &[count])?;
            let own = own.unwrap_or_else(|| (0..count as u64).collect());
            places.extend(own.into_iter().map(|place| (groups.len(), place as usize)));
            progress.extend(read_progress(&part, file.version, &study)?);
            shard = Some(Shard::new(part.get("index")?, part.get("count")?));
            let peaks_checksum = part.find("peaks_sha256")?;
            groups.push((part, peaks_checksum));
            studies.push(study);
        }
        let study_digest = file.root.find("study_sha256")?;
        let checksum = file.root.checksum();
        let has_its_peaks =
            |(part, stated): &(Reader, Option<String>)| stated.is_some() == part.has("peaks");
        let is_intact = match file.root.find::<String>("sha256")? {
            Some(stated) => stated == checksum && groups.iter().all(has_its_peaks),
            None => file.version < SEALED_SINCE,
        };
        let shard = shard.filter(|_| is_intact).ok_or_else(|| Error::inconsistent(CHANGED))?;
        let (shard, study) = (shard.map_err(Error::inconsistent)?, Study::joined(studies)?);
        Ok(Self { path: path.to_owned(), groups, study, study_digest, places, shard, progress })
    }

    /// The plan of its run, as far as it has the members.
    pub(crate) fn plan(&self) -> Plan<'_> {
        let keep_peaks = self.groups.iter().any(|(part, _)| part.has("peaks"));
        Plan { study: &self.study, shard: Some(self.shard), keep_peaks }
    }

    /// The place of each of its jobs in the `whole` study.
    pub(crate) fn jobs_in(&self, whole: &Study) -> Vec<usize> {
        let jobs = |&(group, place): &(usize, usize)| {
            let group = &whole.groups()[group];
            group.jobs_of(group.members.start + place.min(group.members.len()))
        };
        self.places.iter().flat_map(jobs).collect()
    }

    /// Hands each piece of any peaks to `visit`, with its job and its first scenario. Damage shows
    /// only after the last piece. A part with peaks has every job of its study.
    pub(crate) fn read_peaks(
        &self,
        mut visit: impl FnMut(usize, u64, &[f64]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let groups = self.study.groups().iter().zip(&self.groups);
        for (group, (part, stated)) in groups.filter(|(_, (part, _))| part.has("peaks")) {
            let plan = Plan { study: &self.study.only(group), ..self.plan() };
            let visit = |job, first, values: &[f64]| visit(group.jobs.start + job, first, values);
            let found = peaks::read(part, plan, visit).map_err(|error| error.at(&self.path))?;
            if stated.as_ref().is_some_and(|stated| *stated != found) {
                return Err(unusable!(
                    "{}: its peaks are damaged; run shard {}/{} again",
                    self.path.display(),
                    self.shard.index(),
                    self.shard.count()
                ));
            }
        }
        Ok(())
    }
}

fn read_progress(part: &Reader, version: u32, study: &Study) -> Result<Vec<Progress>, Error> {
    let bytes = part.read_list("progress")?;
    let progress: Vec<Progress> = match version {
        1 => unseal::<Vec<Version1Progress>>(&bytes)?.into_iter().map(Into::into).collect(),
        2 => unseal::<Vec<Version2Progress>>(&bytes)?.into_iter().map(Into::into).collect(),
        _ => unseal(&bytes)?,
    };
    match progress.len() == study.jobs() {
        true => Ok(progress),
        false => Err(unusable!("its progress is of another study")),
    }
}
