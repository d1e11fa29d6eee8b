//! The file that one shard of a run leaves: the study, and its progress in place of certificates.

use std::path::{Path, PathBuf};

use lstmcert_engine::Study;
use lstmcert_engine::plant::Plant;
use lstmcert_engine::study::{Progress, Shard, Version1Progress, Version2Progress};

use super::reader::Reader;
use super::study::{Opened, create};
use super::{CHANGED, peaks};
use crate::error::unusable;
use crate::store::sealed::{seal, unseal};
use crate::{Error, Peaks, Plan};

/// The first format in which every part has checksums. An older part is checked if it has them.
const SEALED_SINCE: u32 = 3;

/// Writes the finished `progress` of one shard of `study`.
pub fn write_part(
    path: &Path,
    study: &Study,
    shard: Shard,
    progress: &[Progress],
    peaks: Option<&Peaks>,
) -> Result<(), Error> {
    create(path, study, |root| {
        let group = root.create("part")?;
        group.set("index", shard.index())?;
        group.set("count", shard.count())?;
        group.write_list("progress", seal(&progress)?)?;
        let plan = Plan { study, shard: Some(shard), keep_peaks: true };
        if let Some(peaks) = peaks {
            group.set("peaks_sha256", peaks::write(&group, plan, peaks)?)?;
        }
        root.set("sha256", root.checksum())
    })
}

/// The shard that the group `/part` is of.
pub(super) fn shard(group: &Reader) -> Result<Shard, Error> {
    Shard::new(group.get("index")?, group.get("count")?).map_err(Error::inconsistent)
}

/// A part whose contents match their checksum. Its peaks are checked as they are read.
pub(crate) struct Part {
    path: PathBuf,
    group: Reader,
    peaks_checksum: Option<String>,
    pub(crate) study: Study,
    pub(crate) shard: Shard,
    /// For each job of the study.
    pub(crate) progress: Vec<Progress>,
}

impl Part {
    pub(crate) fn read(path: &Path, plants: &[&'static dyn Plant]) -> Result<Self, Error> {
        Self::of(path, plants).map_err(|error| error.at(path))
    }

    fn of(path: &Path, plants: &[&'static dyn Plant]) -> Result<Self, Error> {
        let file = Opened::new(path)?;
        let group = file.root.find_group("part")?;
        let group =
            group.ok_or_else(|| unusable!("it holds finished results, not one shard's part"))?;
        let (shard, study, bytes) =
            (shard(&group)?, file.study(plants)?, group.read_list("progress")?);
        let progress: Vec<Progress> = match file.version {
            1 => unseal::<Vec<Version1Progress>>(&bytes)?.into_iter().map(Into::into).collect(),
            2 => unseal::<Vec<Version2Progress>>(&bytes)?.into_iter().map(Into::into).collect(),
            _ => unseal(&bytes)?,
        };
        if progress.len() != study.jobs() {
            return Err(unusable!("its progress is of another study"));
        }
        let peaks_checksum: Option<String> = group.find("peaks_sha256")?;
        let checksum = file.root.checksum();
        let is_intact = match file.root.find::<String>("sha256")? {
            Some(stated) => stated == checksum && peaks_checksum.is_some() == group.has("peaks"),
            None => file.version < SEALED_SINCE,
        };
        if !is_intact {
            return Err(Error::inconsistent(CHANGED));
        }
        Ok(Self { path: path.to_owned(), group, peaks_checksum, study, shard, progress })
    }

    /// The plan of the single run that this part is a share of.
    pub(crate) fn whole(&self) -> Plan<'_> {
        Plan { study: &self.study, shard: None, keep_peaks: self.group.has("peaks") }
    }

    /// Hands each piece of any peaks to `visit`, with its job and its first scenario. Damage shows
    /// only after the last piece.
    pub(crate) fn read_peaks(
        &self,
        visit: impl FnMut(usize, u64, &[f64]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let plan = Plan { shard: Some(self.shard), ..self.whole() };
        if !plan.keep_peaks {
            return Ok(());
        }
        let found = peaks::read(&self.group, plan, visit).map_err(|error| error.at(&self.path))?;
        match &self.peaks_checksum {
            Some(stated) if *stated != found => Err(unusable!(
                "{}: its peaks are damaged; run shard {}/{} again",
                self.path.display(),
                self.shard.index(),
                self.shard.count()
            )),
            _ => Ok(()),
        }
    }
}
