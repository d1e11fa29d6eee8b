//! Saved progress that survives `kill -9` and a full disk.
//!
//! HDF5 is not crash-safe, so the result file is written once, at the end. Until then progress
//! lives in a folder beside it. Each save is a new numbered file with the jobs that have changed,
//! written under another name, flushed and then renamed: whatever happens, the numbered files are
//! whole.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use lstmcert_engine::study::{Progress, Update};

use crate::error::unusable;
use crate::identity::Identity;
use crate::sealed::{seal, unseal};
use crate::{Error, Peaks, Plan};

/// Progress is only resumed by the version that saved it.
const VERSION: &str = env!("CARGO_PKG_VERSION");
const LOCK: &str = "lock";
const IDENTITY: &str = "study";
const PEAKS: &str = "peaks";
const UNFINISHED: &str = "unfinished";

/// The sole right to write one result file, and the progress saved towards it.
#[derive(Debug)]
pub struct Checkpoint {
    folder: PathBuf,
    /// The system releases this when the process ends, however it ends.
    _lock: File,
    /// Present until it has been written.
    identity: Option<Identity>,
    /// The jobs in each numbered file.
    saves: BTreeMap<u64, BTreeSet<usize>>,
    changed: BTreeSet<usize>,
    interval: Duration,
    saved_at: Instant,
    peaks: Option<Peaks>,
}

impl Checkpoint {
    /// Takes the lock for the result file `out`, unless another run has it. Progress will be saved
    /// once in every `interval`.
    pub fn lock(out: &Path, interval: Duration) -> Result<Self, Error> {
        let mut folder = out.as_os_str().to_owned();
        folder.push(".checkpoint");
        let folder = PathBuf::from(folder);
        let lock = acquire(&folder).map_err(|error| error.at(out))?;
        let numbers = fs::read_dir(&folder)?
            .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
        let saves = numbers.map(|number| (number, BTreeSet::new())).collect();
        Ok(Self {
            folder,
            _lock: lock,
            identity: None,
            saves,
            changed: BTreeSet::new(),
            interval,
            saved_at: Instant::now(),
            peaks: None,
        })
    }

    /// The folder that holds the progress.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Whether any progress is on disk.
    pub fn has_progress(&self) -> bool {
        !self.saves.is_empty()
    }

    /// The progress to go on from. Refuses progress that was saved for another plan.
    pub fn begin(&mut self, plan: Plan<'_>) -> Result<Vec<Progress>, Error> {
        let mut progress = vec![Progress::default(); plan.study.jobs()];
        if self.has_progress() {
            self.load(plan, &mut progress).map_err(|error| {
                unusable!(
                    "cannot resume: {error}. Repeat the original command, or delete {} to start \
                     again",
                    self.folder.display()
                )
            })?;
        } else {
            self.identity = Some(plan.identity());
        }
        self.peaks =
            plan.keep_peaks.then(|| Peaks::open(&self.folder.join(PEAKS), plan)).transpose()?;
        Ok(progress)
    }

    fn load(&mut self, plan: Plan<'_>, progress: &mut [Progress]) -> Result<(), Error> {
        let (version, earlier): (String, Identity) =
            unseal(&fs::read(self.folder.join(IDENTITY))?)?;
        let upgraded = (version != VERSION)
            .then(|| format!("this is version {VERSION}, but it was {version}"));
        if let Some(difference) = upgraded.or_else(|| plan.identity().difference(&earlier)) {
            return Err(Error::Unusable(difference));
        }
        if plan.keep_peaks && !self.folder.join(PEAKS).exists() {
            return Err(unusable!("the saved peaks are gone"));
        }
        for (number, jobs) in &mut self.saves {
            for (job, saved) in
                unseal::<Vec<(usize, Progress)>>(&fs::read(self.folder.join(number.to_string()))?)?
            {
                *progress
                    .get_mut(job)
                    .ok_or_else(|| unusable!("the saved progress is of another study"))? = saved;
                jobs.insert(job);
            }
        }
        Ok(())
    }

    /// Takes note of `update`, and saves if it is time to.
    pub fn record(&mut self, update: &Update<'_>) -> Result<(), Error> {
        if let Some(peaks) = &self.peaks {
            peaks
                .store(update.job, update.first, update.peaks)
                .map_err(|error| error.at(&self.folder))?;
        }
        self.changed.insert(update.job);
        if self.saved_at.elapsed() >= self.interval { self.save(update.progress) } else { Ok(()) }
    }

    pub(crate) fn mark_changed(&mut self, jobs: impl Iterator<Item = usize>) {
        self.changed.extend(jobs);
    }

    /// Saves the jobs that have changed since the last save.
    pub fn save(&mut self, progress: &[Progress]) -> Result<(), Error> {
        self.write_changes(progress).map_err(|error| error.at(&self.folder))
    }

    fn write_changes(&mut self, progress: &[Progress]) -> Result<(), Error> {
        if let Some(identity) = &self.identity {
            self.replace(IDENTITY, &seal(&(VERSION, identity))?)?;
            self.identity = None;
        }
        self.peaks.as_ref().map_or(Ok(()), Peaks::sync)?;
        let number = self.saves.last_key_value().map_or(0, |(last, _)| last + 1);
        let changed: Vec<_> = self.changed.iter().map(|&job| (job, &progress[job])).collect();
        self.replace(&number.to_string(), &seal(&changed)?)?;

        let jobs = std::mem::take(&mut self.changed);
        // A superseded file that cannot be removed only takes up room.
        self.saves.retain(|old, its_jobs| {
            !its_jobs.is_subset(&jobs)
                || fs::remove_file(self.folder.join(old.to_string())).is_err()
        });
        self.saves.insert(number, jobs);
        self.saved_at = Instant::now();
        Ok(())
    }

    fn replace(&self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        let unfinished = self.folder.join(UNFINISHED);
        let mut file = File::create(&unfinished)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        fs::rename(unfinished, self.folder.join(name))?;
        // The rename must be on disk before older saves go. Not every file system can flush a
        // folder.
        let _ = File::open(&self.folder).and_then(|folder| folder.sync_all());
        Ok(())
    }

    /// The peaks, if the plan keeps them.
    pub fn peaks(&self) -> Option<&Peaks> {
        self.peaks.as_ref()
    }

    /// Deletes the progress, once the result file is safely written.
    pub fn finish(mut self) -> Result<(), Error> {
        while let Some((number, _)) = self.saves.pop_last() {
            fs::remove_file(self.folder.join(number.to_string()))?;
        }
        Ok(())
    }
}

/// A folder without progress is of no use to anyone.
impl Drop for Checkpoint {
    fn drop(&mut self) {
        if !self.has_progress() {
            // Some of these may never have been made, and what is left over does no harm.
            for name in [IDENTITY, PEAKS, UNFINISHED, LOCK] {
                let _ = fs::remove_file(self.folder.join(name));
            }
            let _ = fs::remove_dir(&self.folder);
        }
    }
}

fn acquire(folder: &Path) -> Result<File, Error> {
    let busy =
        || unusable!("another run is writing this file; wait for it, or choose another name");
    fs::create_dir_all(folder)?;
    let lock = File::options().write(true).create(true).truncate(false).open(folder.join(LOCK))?;
    match lock.try_lock() {
        // A run that ended just now may have removed the file under us.
        Ok(()) if folder.join(LOCK).exists() => Ok(lock),
        Ok(()) | Err(TryLockError::WouldBlock) => Err(busy()),
        Err(TryLockError::Error(error)) => {
            Err(unusable!("cannot lock it: {error}; write to a file system that has locks"))
        }
    }
}
