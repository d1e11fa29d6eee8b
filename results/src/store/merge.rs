//! Joining the parts of a sharded run.

use std::path::{Path, PathBuf};

use lstmcert_engine::Study;
use lstmcert_engine::plant::Plant;
use lstmcert_engine::study::Progress;

use crate::error::unusable;
use crate::store::file::Part;
use crate::{Checkpoint, Error, Plan};

/// A complete set of part files of one study.
#[derive(Debug)]
pub struct Parts {
    study: Study,
    keep_peaks: bool,
    /// In the order of their shards.
    paths: Vec<PathBuf>,
    plants: Vec<&'static dyn Plant>,
}

impl Parts {
    /// Refuses parts that are missing, repeated, damaged or of different studies.
    pub fn open(paths: &[PathBuf], plants: &[&'static dyn Plant]) -> Result<Self, Error> {
        let first_path = paths.first().ok_or_else(|| unusable!("there are no parts to merge"))?;
        let first = Part::read(first_path, plants)?;
        let count = first.shard.count();

        let mut by_index = std::collections::BTreeMap::<u32, &Path>::new();
        for path in paths {
            let part = Part::read(path, plants)?;
            let other_split = (part.shard.count() != count)
                .then(|| format!("it is one of {} shards, not of {count}", part.shard.count()));
            if let Some(difference) = other_split.or_else(|| part.whole().difference(first.whole()))
            {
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
            keep_peaks: first.whole().keep_peaks,
            study: first.study,
            plants: plants.to_vec(),
            paths: by_index.into_values().map(Path::to_owned).collect(),
        })
    }

    /// The study, with the progress of a run that has just finished its first passes. If
    /// `checkpoint` holds a merge that got further, that progress is returned.
    pub fn merge(self, checkpoint: &mut Checkpoint) -> Result<(Study, Vec<Progress>), Error> {
        let plan = Plan { study: &self.study, shard: None, keep_peaks: self.keep_peaks };
        let saved = checkpoint.begin(plan)?;
        if checkpoint.has_progress() && !checkpoint.was_damaged() {
            return Ok((self.study, saved));
        }
        let mut merged = checkpoint.begin_afresh(plan)?;
        for path in &self.paths {
            let part = Part::read(path, &self.plants)?;
            if let Some(peaks) = checkpoint.peaks() {
                part.read_peaks(|job, first, values| peaks.store(job, first, values))?;
            }
            for (merged, later) in merged.iter_mut().zip(part.progress) {
                merged.append(later).map_err(|error| Error::inconsistent(error).at(path))?;
            }
        }
        checkpoint.mark_changed(0..merged.len());
        Ok((self.study, merged))
    }
}
