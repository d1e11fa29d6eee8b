//! The file that one shard of a run leaves: the study, and its progress in place of certificates.

use std::path::{Path, PathBuf};

use lstmcert_engine::Study;
use lstmcert_engine::plant::Plant;
use lstmcert_engine::study::{Progress, Shard};

use super::node::Node;
use super::{create, distribution, open, read_study};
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
        peaks.map_or(Ok(()), |peaks| distribution::write_peaks(&group, plan, peaks))
    })
}

pub(crate) struct Part {
    path: PathBuf,
    root: Node,
    pub(crate) shard: Shard,
}

impl Part {
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        let part = || {
            let root = open(path)?;
            let group = root
                .open("part")
                .map_err(|_| unusable!("it holds finished results, not one shard's part"))?;
            let shard = Shard::new(group.get("index")?, group.get("count")?)
                .map_err(Error::inconsistent)?;
            Ok(Self { path: path.to_owned(), root, shard })
        };
        part().map_err(|error: Error| error.at(path))
    }

    pub(crate) fn study(&self, plants: &[&'static dyn Plant]) -> Result<Study, Error> {
        read_study(&self.root, plants).map_err(|error| error.at(&self.path))
    }

    pub(crate) fn has_peaks(&self) -> bool {
        self.root.has("part/peaks")
    }

    pub(crate) fn progress(&self, jobs: usize) -> Result<Vec<Progress>, Error> {
        let progress =
            self.root.read_list("part/progress").and_then(|bytes| unseal::<Vec<Progress>>(&bytes));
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
        let copied = self
            .root
            .dataset("part/peaks")
            .and_then(|dataset| distribution::copy_peaks(&dataset, plan, peaks));
        copied.map_err(|error| error.at(&self.path))
    }
}
