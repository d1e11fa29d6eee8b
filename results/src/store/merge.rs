//! The parts of a sharded run, and joining them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use lstmcert_engine::Study;
use lstmcert_engine::plant::Plant;
use lstmcert_engine::setting::REUSE;
use lstmcert_engine::study::{Member, Progress, Shard};

use crate::error::unusable;
use crate::store::file::{self, Part};
use crate::{Checkpoint, Error, Peaks, Plan};

/// Writes the finished `progress` of one shard of `study`.
pub fn write_part(
    path: &Path,
    study: &Study,
    shard: Shard,
    progress: &[Progress],
    peaks: Option<&Peaks>,
) -> Result<(), Error> {
    let digest = Plan { study, shard: None, keep_peaks: false }.identity().study_digest();
    file::part::write(path, (study, digest), shard, progress, peaks)
}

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
        let (count, whole) = (first.shard.count(), Plan { shard: None, ..first.plan() });
        let identity = whole.identity();

        let mut by_index = BTreeMap::<u32, &Path>::new();
        let mut members = vec![BTreeMap::new(); first.study.groups().len()];
        for path in paths {
            let part = Part::read(path, plants)?;
            let own = Plan { shard: None, ..part.plan() }.identity();
            let difference = match (&part.study_digest, &first.study_digest) {
                _ if part.shard.count() != count => {
                    Some(format!("it is one of {} shards, not of {count}", part.shard.count()))
                }
                (None, None) => own.difference(&identity),
                (digest, expected) => own.difference_from_some(&identity).or_else(|| {
                    (digest != expected).then(|| "a model is new, missing or has changed".into())
                }),
            };
            if let Some(difference) = difference {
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
            for (&(group, place), member) in part.places.iter().zip(part.study.members()) {
                members[group].entry(place).or_insert_with(|| member.clone());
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
            keep_peaks: whole.keep_peaks,
            study: whole_study(&first, members)?,
            plants: plants.to_vec(),
            paths: by_index.into_values().map(Path::to_owned).collect(),
        })
    }

    /// The study, with the progress that the parts have together. Where `checkpoint` holds a job that
    /// got further, that progress is returned. The progress of another study is moved aside.
    pub fn merge(self, checkpoint: &mut Checkpoint) -> Result<(Study, Vec<Progress>), Error> {
        let plan = Plan { study: &self.study, shard: None, keep_peaks: self.keep_peaks };
        let mut merged = self.progress()?;
        let saved = checkpoint.begin_anyway(plan, plan.identity())?;
        let mut is_saved = Vec::new();
        for (merged, saved) in merged.iter_mut().zip(saved) {
            is_saved.push(saved.is_ahead_of(merged));
            if saved.is_ahead_of(merged) {
                *merged = saved;
            }
        }
        if let Some(peaks) = checkpoint.peaks() {
            for path in &self.paths {
                Part::read(path, &self.plants)?.read_peaks(|job, first, values| {
                    if is_saved[job] { Ok(()) } else { peaks.store(job, first, values) }
                })?;
            }
        }
        Ok((self.study, merged))
    }

    /// Refuses parts that do not have each scenario of each job exactly once.
    fn progress(&self) -> Result<Vec<Progress>, Error> {
        let study = &self.study;
        let (mut merged, mut is_dealt) = (vec![Progress::default(); study.jobs()], false);
        for path in &self.paths {
            let part = Part::read(path, &self.plants)?;
            for (job, later) in part.jobs_in(study).into_iter().zip(part.progress) {
                is_dealt |= later.share().is_some();
                let own = merged.get_mut(job).ok_or_else(|| misdealt("a job is unknown"))?;
                own.append(later).map_err(|error| misdealt(error).at(path))?;
            }
        }
        let is_whole = |(job, progress): (usize, &Progress)| {
            progress.share() == Some(0..study.group_of(job).specification.method.scenarios())
        };
        match !is_dealt || merged.iter().enumerate().all(is_whole) {
            true => Ok(merged),
            false => Err(misdealt("no part has all of some job")),
        }
    }
}

/// The error for parts that were not dealt their jobs in one and the same way.
fn misdealt(problem: impl std::fmt::Display) -> Error {
    unusable!("{problem}: every shard must have the same command, and the same file for {REUSE}")
}

/// The study of `part`, with these `members` of each group by their places.
fn whole_study(part: &Part, members: Vec<BTreeMap<usize, Member>>) -> Result<Study, Error> {
    let empty = part.study.subset(|_| false);
    let of_group = |(group, members): (_, BTreeMap<usize, Member>)| {
        let mut study = empty.only(group);
        members.into_values().try_for_each(|member| study.add_member(member)).map(|()| study)
    };
    let groups = empty.groups().iter().zip(members).map(of_group);
    let study = Study::joined(groups.collect::<Result<Vec<_>, _>>()?)?;
    let digest = || Plan { study: &study, ..part.plan() }.identity().study_digest();
    match part.study_digest.as_ref().is_none_or(|stated| *stated == digest()) {
        true => Ok(study),
        false => Err(misdealt("no part has some model of the study")),
    }
}
