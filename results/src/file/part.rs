//! The file that one shard of a run leaves: the study, and its progress in place of certificates.

use std::path::{Path, PathBuf};

use lstmcert_engine::Study;
use lstmcert_engine::plant::Plant;
use lstmcert_engine::study::{Progress, Shard, Version1Progress};

use super::peaks;
use super::reader::Reader;
use super::study::{Opened, create};
use crate::error::unusable;
use crate::sealed::{seal, unseal};
use crate::{Error, Peaks, Plan};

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
        peaks.map_or(Ok(()), |peaks| peaks::write(&group, plan, peaks).map(drop))
    })
}

/// The shard that the group `/part` is of.
pub(super) fn shard(group: &Reader) -> Result<Shard, Error> {
    Shard::new(group.get("index")?, group.get("count")?).map_err(Error::inconsistent)
}

pub(crate) struct Part {
    path: PathBuf,
    file: Opened,
    group: Reader,
    pub(crate) shard: Shard,
}

impl Part {
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        let part = || {
            let file = Opened::new(path)?;
            let group = file.root.find_group("part")?;
            let group = group
                .ok_or_else(|| unusable!("it holds finished results, not one shard's part"))?;
            Ok(Self { path: path.to_owned(), shard: shard(&group)?, file, group })
        };
        part().map_err(|error: Error| error.at(path))
    }

    pub(crate) fn study(&self, plants: &[&'static dyn Plant]) -> Result<Study, Error> {
        self.file.study(plants).map_err(|error| error.at(&self.path))
    }

    pub(crate) fn has_peaks(&self) -> bool {
        self.group.has("peaks")
    }

    pub(crate) fn progress(&self, jobs: usize) -> Result<Vec<Progress>, Error> {
        let progress = self.group.read_list("progress").and_then(|bytes| match self.file.version {
            1 => Ok(unseal::<Vec<Version1Progress>>(&bytes)?.into_iter().map(Into::into).collect()),
            _ => unseal::<Vec<Progress>>(&bytes),
        });
        let fitting = progress.and_then(|progress| {
            if progress.len() == jobs {
                Ok(progress)
            } else {
                Err(unusable!("its progress is of another study"))
            }
        });
        fitting.map_err(|error| error.at(&self.path))
    }

    pub(crate) fn copy_peaks(&self, study: &Study, peaks: &Peaks) -> Result<(), Error> {
        let plan = Plan { study, shard: Some(self.shard), keep_peaks: true };
        let copied =
            peaks::read(&self.group, plan, |job, first, values| peaks.store(job, first, values));
        copied.map(drop).map_err(|error| error.at(&self.path))
    }
}
