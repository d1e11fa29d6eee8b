//! Saved progress that survives `kill -9` and a full disk.
//!
//! HDF5 is not crash-safe, so the result file is written once, at the end. Until then progress
//! lives in a folder beside it. Each save is a new numbered file with the jobs that have changed,
//! written under another name, flushed and then renamed: whatever happens, the numbered files are
//! whole. Each has a checksum of itself and of its jobs' peaks, and a job whose progress or peaks
//! are found damaged is done again.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use lstmcert_engine::study::{Progress, Update};

use crate::error::unusable;
use crate::store::destination::link_target;
use crate::store::identity::Identity;
use crate::store::peaks::JobChecksum;
use crate::store::sealed::{is_intact, seal, unseal};
use crate::{Error, Peaks, Plan};

/// Progress is only resumed by the version that saved it.
const VERSION: &str = env!("CARGO_PKG_VERSION");
const EXTENSION: &str = "checkpoint";
const LOCK: &str = "lock";
const IDENTITY: &str = "study";
const PEAKS: &str = "peaks";
const UNFINISHED: &str = "unfinished";
const RESULT: &str = "unfinished-result";

/// A job in a numbered file: its index, its progress, and the checksum of any peaks.
type Saved<P> = (usize, P, Option<JobChecksum>);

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
    was_damaged: bool,
}

impl Checkpoint {
    /// Takes the lock for the result file `out`, unless another run has it. Progress will be saved
    /// once in every `interval`.
    pub fn lock(out: &Path, interval: Duration) -> Result<Self, Error> {
        let folder = link_target(out)?.with_added_extension(EXTENSION);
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
            was_damaged: false,
        })
    }

    /// Whether `path` is the folder of a checkpoint.
    pub(crate) fn is_folder(path: &Path) -> bool {
        path.extension().is_some_and(|end| end == EXTENSION) && path.join(LOCK).is_file()
    }

    /// The folder that holds the progress.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Whether any progress is on disk.
    pub fn has_progress(&self) -> bool {
        !self.saves.is_empty()
    }

    /// Where the result file lies until it is complete, so that a killed run leaves nothing else.
    pub(crate) fn result_scratch(&self) -> PathBuf {
        self.folder.join(RESULT)
    }

    /// Whether [`begin`](Self::begin) left out any progress for being damaged.
    pub(crate) fn was_damaged(&self) -> bool {
        self.was_damaged
    }

    /// The progress to go on from, without what is damaged. Refuses progress that was saved for
    /// another plan.
    pub fn begin(&mut self, plan: Plan<'_>) -> Result<Vec<Progress>, Error> {
        if !self.has_progress() {
            return self.begin_afresh(plan);
        }
        let Some(identity) = self.read_intact(IDENTITY)? else {
            // Nothing shows whose progress this is.
            self.was_damaged = true;
            return self.begin_afresh(plan);
        };
        check_identity(&identity, plan).and_then(|()| self.load(plan)).map_err(|error| {
            unusable!(
                "cannot resume: {error}. Repeat the original command, or delete {} to start again",
                self.folder.display()
            )
        })
    }

    /// As [`begin`](Self::begin), but deletes any saved progress.
    pub(crate) fn begin_afresh(&mut self, plan: Plan<'_>) -> Result<Vec<Progress>, Error> {
        self.remove_saves()?;
        self.identity = Some(plan.identity());
        self.open_peaks(plan)?;
        Ok(vec![Progress::default(); plan.study.jobs()])
    }

    fn open_peaks(&mut self, plan: Plan<'_>) -> Result<(), Error> {
        let path = self.folder.join(PEAKS);
        self.peaks = plan.keep_peaks.then(|| Peaks::open(&path, plan)).transpose()?;
        Ok(())
    }

    /// The sealed file of this name, or `None` if it is damaged or gone.
    fn read_intact(&self, name: &str) -> Result<Option<Vec<u8>>, Error> {
        match fs::read(self.folder.join(name)) {
            Ok(bytes) => Ok(is_intact(&bytes).then_some(bytes)),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(Error::from(error).at(&self.folder.join(name))),
        }
    }

    fn load(&mut self, plan: Plan<'_>) -> Result<Vec<Progress>, Error> {
        self.open_peaks(plan)?;
        let mut latest = BTreeMap::new();
        for number in self.saves.keys().copied().collect::<Vec<_>>() {
            // The jobs of a damaged file go on from an earlier save, or start again.
            let Some(bytes) = self.read_intact(&number.to_string())? else {
                self.was_damaged = true;
                continue;
            };
            for (job, progress, checksum) in unseal::<Vec<Saved<Progress>>>(&bytes)? {
                latest.insert(job, (progress, checksum));
                self.saves.entry(number).or_default().insert(job);
            }
        }
        let mut progress = vec![Progress::default(); plan.study.jobs()];
        for (job, (saved, checksum)) in latest {
            let own = progress
                .get_mut(job)
                .ok_or_else(|| unusable!("the saved progress is of another study"))?;
            match self.peaks().is_none_or(|peaks| checksum.is_some_and(|it| peaks.restore(job, it)))
            {
                true => *own = saved,
                false => self.was_damaged = true,
            }
        }
        Ok(progress)
    }

    /// Takes note of `update`, and saves if it is time to.
    pub fn record(&mut self, update: &Update<'_>) -> Result<(), Error> {
        let mut is_due = self.saved_at.elapsed() >= self.interval;
        if let Some(peaks) = self.peaks().filter(|_| !update.peaks.is_empty()) {
            // A second pass overwrites the peaks whose checksum the last save holds.
            is_due |= peaks.would_restart(update.job, update.first);
            peaks
                .store(update.job, update.first, update.peaks)
                .map_err(|error| error.at(&self.folder))?;
        }
        self.changed.insert(update.job);
        if is_due { self.save(update.progress) } else { Ok(()) }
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
        let saved = |&job| (job, &progress[job], self.peaks().map(|it| it.job_checksum(job)));
        let changed: Vec<Saved<_>> = self.changed.iter().map(saved).collect();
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
        self.remove_saves()
    }

    fn remove_saves(&mut self) -> Result<(), Error> {
        while let Some((number, _)) = self.saves.pop_last() {
            fs::remove_file(self.folder.join(number.to_string()))?;
        }
        Ok(())
    }
}

/// A folder without progress is of no use to anyone.
impl Drop for Checkpoint {
    fn drop(&mut self) {
        let _ = fs::remove_file(self.result_scratch());
        if !self.has_progress() {
            // Some of these may never have been made, and what is left over does no harm.
            for name in [IDENTITY, PEAKS, UNFINISHED, LOCK] {
                let _ = fs::remove_file(self.folder.join(name));
            }
            let _ = fs::remove_dir(&self.folder);
        }
    }
}

/// Refuses the sealed `identity` of another plan, or of another version.
fn check_identity(identity: &[u8], plan: Plan<'_>) -> Result<(), Error> {
    let (version, earlier): (String, Identity) = unseal(identity)?;
    if version != VERSION {
        return Err(unusable!("this is version {VERSION}, but it was {version}"));
    }
    plan.identity().difference(&earlier).map_or(Ok(()), |it| Err(Error::Unusable(it)))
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
