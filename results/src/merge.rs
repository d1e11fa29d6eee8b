//! Joining the parts of a sharded run.

use std::path::{Path, PathBuf};

use lstmcert_engine::Study;
use lstmcert_engine::plant::Plant;
use lstmcert_engine::study::Progress;

use crate::error::unusable;
use crate::file::Part;
use crate::{Checkpoint, Error, Plan};

/// A complete set of part files of one study.
#[derive(Debug)]
pub struct Parts {
    study: Study,
    keep_peaks: bool,
    /// In the order of their shards.
    paths: Vec<PathBuf>,
}

impl Parts {
    /// Refuses parts that are missing, repeated, or of different studies.
    pub fn open(paths: &[PathBuf], plants: &[&'static dyn Plant]) -> Result<Self, Error> {
        let first_path = paths.first().ok_or_else(|| unusable!("there are no parts to merge"))?;
        let first = Part::open(first_path)?;
        let study = first.study(plants)?;
        let plan = Plan { study: &study, shard: None, keep_peaks: first.has_peaks() };
        let count = first.shard.count();

        let mut by_index = std::collections::BTreeMap::<u32, &Path>::new();
        for path in paths {
            let part = Part::open(path)?;
            let own =
                Plan { study: &part.study(plants)?, shard: None, keep_peaks: part.has_peaks() };
            let other_split = (part.shard.count() != count)
                .then(|| format!("it is one of {} shards, not of {count}", part.shard.count()));
            if let Some(difference) = other_split.or_else(|| own.difference(plan)) {
                return Err(unusable!(
                    "{} does not belong with {}: {difference}",
                    path.display(),
                    first_path.display()
                ));
            }
            if let Some(twin) = by_index.insert(part.shard.index(), path) {
                return Err(unusable!(
                    "shard {}/{count} is repeated: {} and {}",
                    part.shard.index(),
                    twin.display(),
                    path.display()
                ));
            }
        }
        let missing: Vec<_> = (0..count)
            .filter(|index| !by_index.contains_key(index))
            .take(10)
            .map(|index| format!("{index}/{count}"))
            .collect();
        if !missing.is_empty() {
            return Err(unusable!(
                "{} of {count} parts are missing: run shard {}",
                count as usize - by_index.len(),
                missing.join(", ")
            ));
        }
        Ok(Self {
            study,
            keep_peaks: first.has_peaks(),
            paths: by_index.into_values().map(Path::to_owned).collect(),
        })
    }

    /// The study, with the progress of a run that has just finished its first passes. If
    /// `checkpoint` holds a merge that got further, that progress is returned.
    pub fn merge(self, checkpoint: &mut Checkpoint) -> Result<(Study, Vec<Progress>), Error> {
        let mut merged = checkpoint.begin(Plan {
            study: &self.study,
            shard: None,
            keep_peaks: self.keep_peaks,
        })?;
        if checkpoint.has_progress() {
            return Ok((self.study, merged));
        }
        for path in &self.paths {
            let part = Part::open(path)?;
            for (merged, later) in merged.iter_mut().zip(part.progress(self.study.jobs())?) {
                merged.append(later).map_err(|error| Error::inconsistent(error).at(path))?;
            }
            if let Some(peaks) = checkpoint.peaks() {
                part.copy_peaks(&self.study, peaks)?;
            }
        }
        checkpoint.mark_changed(0..merged.len());
        Ok((self.study, merged))
    }
}
