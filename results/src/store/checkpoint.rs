//! Saved progress that survives `kill -9` and a full disk.
//!
//! HDF5 is not crash-safe, so the result file is written once, at the end. Until then progress
//! lives in a folder beside it. Each save is a new numbered file with the jobs that have changed,
//! written under another name, flushed and then renamed: whatever happens, the numbered files are
//! whole. Each has a checksum of itself and of its jobs' peaks, and a job whose progress or peaks
//! are found damaged is done again. A save also takes over the jobs of the latest files that are not
//! much larger than itself, so there are only ever a few files.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use lstmcert_engine::setting::REUSE;
use lstmcert_engine::study::{Progress, Update};

use crate::error::unusable;
use crate::store::aside::free_name;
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
    /// The system releases this when the process ends, however it ends. It is absent if the progress
    /// is only looked at.
    lock: Option<File>,
    /// Present until it has been written.
    identity: Option<Identity>,
    /// The jobs in each numbered file.
    saves: BTreeMap<u64, BTreeSet<usize>>,
    changed: BTreeSet<usize>,
    interval: Duration,
    saved_at: Instant,
    peaks: Option<Peaks>,
    was_damaged: bool,
    /// Says where the progress of another plan was moved to.
    moved: Option<String>,
}

impl Checkpoint {
    /// Takes the lock for the result file `out`, unless another run has it. Progress will be saved
    /// once in every `interval`.
    pub fn lock(out: &Path, interval: Duration) -> Result<Self, Error> {
        let folder = link_target(out)?.with_added_extension(EXTENSION);
        let lock = acquire(&folder).map_err(|error| error.at(out))?;
        Self::at(folder, Some(lock), interval)
    }

    /// The checkpoint of `out`, to [look at](Self::saved) without a change to any file.
    pub(crate) fn unlocked(out: &Path) -> Result<Self, Error> {
        Self::at(link_target(out)?.with_added_extension(EXTENSION), None, Duration::MAX)
    }

    fn at(folder: PathBuf, lock: Option<File>, interval: Duration) -> Result<Self, Error> {
        let entries = folder.is_dir().then(|| fs::read_dir(&folder)).transpose()?;
        let numbers = entries
            .into_iter()
            .flatten()
            .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
        Ok(Self {
            saves: numbers.map(|number| (number, BTreeSet::new())).collect(),
            folder,
            lock,
            identity: None,
            changed: BTreeSet::new(),
            interval,
            saved_at: Instant::now(),
            peaks: None,
            was_damaged: false,
            moved: None,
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

    /// Says what progress could not be gone on from.
    #[doc(hidden)]
    pub fn warnings(&self) -> Vec<String> {
        let folder = self.folder.display();
        let damage = self.was_damaged.then(|| {
            format!("some of the progress in {folder} is damaged, and that work is done again")
        });
        damage.into_iter().chain(self.moved.clone()).collect()
    }

    /// The progress to go on from, without what is damaged. Refuses progress that was saved for
    /// another plan.
    pub fn begin(&mut self, plan: Plan<'_>) -> Result<Vec<Progress>, Error> {
        self.begin_as(plan, plan.identity())
    }

    /// As [`begin`](Self::begin), for a plan with this `identity`.
    pub(crate) fn begin_as(
        &mut self,
        plan: Plan<'_>,
        identity: Identity,
    ) -> Result<Vec<Progress>, Error> {
        match self.saved(plan, &identity)? {
            Some(progress) => Ok(progress),
            None => self.begin_afresh(plan, identity),
        }
    }

    /// As [`begin_as`](Self::begin_as), but moves the progress of another plan aside.
    pub(crate) fn begin_anyway(
        &mut self,
        plan: Plan<'_>,
        identity: Identity,
    ) -> Result<Vec<Progress>, Error> {
        if let Some(difference) = self.difference(&identity)? {
            let aside = self.move_aside().map_err(|error| error.at(&self.folder))?;
            self.moved = Some(format!(
                "the progress in {} is of another run, since {difference}; it is now in {}",
                self.folder.display(),
                aside.display()
            ));
        }
        self.begin_as(plan, identity)
    }

    /// The progress that is saved for `plan`, if any is. Refuses that of another plan.
    pub(crate) fn saved(
        &mut self,
        plan: Plan<'_>,
        identity: &Identity,
    ) -> Result<Option<Vec<Progress>>, Error> {
        if !self.has_progress() {
            return Ok(None);
        }
        if self.read_intact(IDENTITY)?.is_none() {
            // Nothing shows whose progress this is.
            self.was_damaged = true;
            return Ok(None);
        }
        let loaded = match self.difference(identity)? {
            Some(difference) => Err(Error::Unusable(difference)),
            None => self.load(plan),
        };
        loaded.map(Some).map_err(|error| {
            unusable!(
                "cannot resume: {error}. Repeat the original command, give {REUSE} to move that \
                 progress aside, or delete {} to start again",
                self.folder.display()
            )
        })
    }

    /// How a plan with this `identity` differs from the one whose progress is saved.
    pub(crate) fn difference(&self, identity: &Identity) -> Result<Option<String>, Error> {
        let sealed = self.read_intact(IDENTITY)?.filter(|_| self.has_progress());
        Ok(sealed.and_then(|sealed| match unseal::<(String, Identity)>(&sealed) {
            Ok((version, earlier)) if version == VERSION => identity.difference(&earlier),
            Ok((version, _)) => Some(format!("this is version {VERSION}, but it was {version}")),
            Err(error) => Some(error.to_string()),
        }))
    }

    /// Moves all but the lock to a new folder, which a search for models knows for a checkpoint too.
    fn move_aside(&mut self) -> Result<PathBuf, Error> {
        let aside = free_name(&self.folder.with_extension("stale"), EXTENSION);
        fs::create_dir(&aside)?;
        File::create(aside.join(LOCK))?;
        let numbers = std::mem::take(&mut self.saves).into_keys().map(|number| number.to_string());
        for name in numbers.chain([IDENTITY, PEAKS].map(String::from)) {
            if self.folder.join(&name).exists() {
                fs::rename(self.folder.join(&name), aside.join(&name))?;
            }
        }
        Ok(aside)
    }

    fn begin_afresh(&mut self, plan: Plan<'_>, identity: Identity) -> Result<Vec<Progress>, Error> {
        self.remove_saves()?;
        self.identity = Some(identity);
        self.open_peaks(plan)?;
        Ok(vec![Progress::default(); plan.study.jobs()])
    }

    fn open_peaks(&mut self, plan: Plan<'_>) -> Result<(), Error> {
        let path = self.folder.join(PEAKS);
        let is_kept = plan.keep_peaks && self.lock.is_some();
        self.peaks = is_kept.then(|| Peaks::open(&path, plan)).transpose()?;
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
        for jobs in self.saves.values().rev() {
            if jobs.len() > 2 * self.changed.len() {
                break;
            }
            self.changed.extend(jobs);
        }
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
        if self.lock.is_none() {
            return;
        }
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
