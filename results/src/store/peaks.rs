//! Every scenario's peak, held on disk until the result file is written.

use std::collections::HashMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use lstmcert_engine::Study;
use lstmcert_engine::setting::VERDICT_ONLY;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::error::unusable;
use crate::store::fingerprint::hex;
use crate::{Error, Plan};

/// The most peaks that a run may keep: 80 GB.
const MAX_PEAKS: u64 = 10_000_000_000;
/// How many peaks are copied at a time.
const PIECE: u64 = 1 << 16;

/// The peaks of a run, each at a fixed place in a file: writing one twice does no harm.
#[derive(Debug)]
pub struct Peaks {
    file: File,
    /// For each job: its scenarios, and how many peaks lie before them.
    places: Vec<(Range<u64>, u64)>,
    /// By group and name, because a model that fails leaves the study and renumbers the rest.
    first_jobs: HashMap<(Option<String>, String), usize>,
    /// For each job.
    written: Mutex<Vec<Written>>,
}

/// The peaks that a job's current pass has stored. They arrive in the order of their scenarios.
#[derive(Clone, Debug, Default)]
struct Written {
    count: u64,
    hasher: Sha256,
}

impl Written {
    fn add(&mut self, bytes: &[u8]) {
        self.count += bytes.len() as u64 / 8;
        self.hasher.update(bytes);
    }

    fn checksum(&self) -> JobChecksum {
        JobChecksum { count: self.count, sha256: self.hasher.clone().finalize().into() }
    }
}

/// The checksum of a job's first `count` peaks, which is saved with its progress.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct JobChecksum {
    count: u64,
    sha256: [u8; 32],
}

impl Peaks {
    pub(crate) fn open(path: &Path, plan: Plan<'_>) -> Result<Self, Error> {
        Self::new(
            File::options().read(true).write(true).create(true).truncate(false).open(path)?,
            plan,
        )
    }

    pub(crate) fn new(file: File, plan: Plan<'_>) -> Result<Self, Error> {
        let study = plan.study;
        if study.groups().iter().any(|group| group.specification.question.is_verdict_alone()) {
            return Err(unusable!(
                "peaks need the whole pass, so they cannot go with {VERDICT_ONLY}"
            ));
        }
        let (mut places, mut count) = (Vec::new(), 0_u64);
        for scenarios in (0..study.jobs()).map(|job| plan.scenarios(job)) {
            places.push((scenarios.clone(), count));
            count = count.saturating_add(scenarios.end - scenarios.start);
        }
        if count > MAX_PEAKS {
            return Err(unusable!(
                "at most {MAX_PEAKS} peaks can be kept; the histogram has their distribution"
            ));
        }
        let first_jobs =
            study.jobs_by_member().map(|jobs| (member_of(study, jobs.start), jobs.start));
        let written = Mutex::new(vec![Written::default(); study.jobs()]);
        Ok(Self { file, places, first_jobs: first_jobs.collect(), written })
    }

    /// The SHA-256 of all peaks of `plan`, which `fetch` gives for a job and some of its scenarios.
    pub(crate) fn checksum(
        plan: Plan<'_>,
        mut fetch: impl FnMut(usize, Range<u64>) -> Result<Vec<f64>, Error>,
    ) -> Result<String, Error> {
        let mut hasher = Sha256::new();
        for job in 0..plan.study.jobs() {
            let scenarios = plan.scenarios(job);
            for first in scenarios.clone().step_by(PIECE as usize) {
                hasher.update(bytes(&fetch(job, first..scenarios.end.min(first + PIECE))?));
            }
        }
        Ok(hex(hasher))
    }

    /// The scenarios of `job` whose peaks are kept.
    pub(crate) fn scenarios(&self, job: usize) -> Range<u64> {
        self.places[job].0.clone()
    }

    fn seek(&self, job: usize, scenario: u64) -> Result<&File, Error> {
        let (scenarios, before) = &self.places[job];
        let mut file = &self.file;
        file.seek(SeekFrom::Start(8 * (before + scenario - scenarios.start)))?;
        Ok(file)
    }

    pub(crate) fn store(&self, job: usize, first: u64, peaks: &[f64]) -> Result<(), Error> {
        if peaks.is_empty() {
            return Ok(());
        }
        let bytes = bytes(peaks);
        self.seek(job, first)?.write_all(&bytes)?;
        let written = &mut self.written()[job];
        if first == self.scenarios(job).start {
            *written = Written::default();
        }
        written.add(&bytes);
        Ok(())
    }

    fn written(&self) -> MutexGuard<'_, Vec<Written>> {
        self.written.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether peaks from the scenario `first` on would begin a second pass, over those of the first.
    pub(crate) fn would_restart(&self, job: usize, first: u64) -> bool {
        first == self.scenarios(job).start && self.written()[job].count > 0
    }

    pub(crate) fn job_checksum(&self, job: usize) -> JobChecksum {
        self.written()[job].checksum()
    }

    /// Goes on from a job's peaks in the file if they match `saved`, and says whether they do.
    pub(crate) fn restore(&self, job: usize, saved: JobChecksum) -> bool {
        let read = || {
            let (mut file, mut found) =
                (self.seek(job, self.scenarios(job).start)?, Written::default());
            while found.count < saved.count {
                let mut piece = vec![0; 8 * PIECE.min(saved.count - found.count) as usize];
                file.read_exact(&mut piece)?;
                found.add(&piece);
            }
            Ok::<_, Error>(found)
        };
        let intact = read().ok().filter(|found| found.checksum() == saved);
        intact.map(|found| self.written()[job] = found).is_some()
    }

    /// Refuses peaks that have changed on disk since they were stored.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let jobs = self.written().len();
        match (0..jobs).all(|job| self.restore(job, self.job_checksum(job))) {
            true => Ok(()),
            false => Err(unusable!("the saved peaks were damaged during the run")),
        }
    }

    /// Some peaks of a job of `study`, which may have lost models since the run began.
    pub(crate) fn load(
        &self,
        study: &Study,
        job: usize,
        scenarios: Range<u64>,
    ) -> Result<Vec<f64>, Error> {
        let (member, group) = (member_of(study, job), study.group_of(job));
        let amplitude = job - group.jobs_of(study.locate(job).0).start;
        let first_job = self
            .first_jobs
            .get(&member)
            .ok_or_else(|| unusable!("no peaks were kept for {}", member.1))?;
        let mut bytes = vec![[0; 8]; (scenarios.end - scenarios.start) as usize];
        // A job that was answered without a pass has zeros, whatever lies in its place.
        if self.written()[first_job + amplitude].count > 0 {
            let mut file = self.seek(first_job + amplitude, scenarios.start)?;
            file.read_exact(bytes.as_flattened_mut())?;
        }
        Ok(bytes.into_iter().map(f64::from_le_bytes).collect())
    }

    pub(crate) fn sync(&self) -> Result<(), Error> {
        Ok(self.file.sync_data()?)
    }
}

fn bytes(peaks: &[f64]) -> Vec<u8> {
    peaks.iter().flat_map(|peak| peak.to_le_bytes()).collect()
}

/// The names of a job's group and member.
fn member_of(study: &Study, job: usize) -> (Option<String>, String) {
    (study.group_of(job).name.clone(), study.members()[study.locate(job).0].name.clone())
}
