//! Every scenario's peak, held on disk until the result file is written.

use std::collections::HashMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

use lstmcert_engine::Study;
use sha2::{Digest, Sha256};

use crate::error::unusable;
use crate::identity::hex;
use crate::{Error, Plan};

/// The most peaks that a run may keep: 80 GB.
const MAX_PEAKS: u64 = 10_000_000_000;
/// How many peaks are copied at a time.
const PIECE: u64 = 1 << 16;

/// The peaks of a run, each at a fixed place in a file: writing one twice does no harm.
#[derive(Debug)]
pub struct Peaks {
    file: File,
    scenarios: Range<u64>,
    /// By name, because a model that fails leaves the study and renumbers the rest.
    first_jobs: HashMap<String, usize>,
}

impl Peaks {
    pub(crate) fn open(path: &Path, plan: Plan<'_>) -> Result<Self, Error> {
        Self::new(
            File::options().read(true).write(true).create(true).truncate(false).open(path)?,
            plan,
        )
    }

    pub(crate) fn new(file: File, plan: Plan<'_>) -> Result<Self, Error> {
        let (study, scenarios) = (plan.study, plan.scenarios());
        if study.settings().verdict_only {
            return Err(unusable!(
                "peaks need the whole pass, so they cannot go with --verdict-only"
            ));
        }
        if (scenarios.end - scenarios.start).saturating_mul(study.jobs() as u64) > MAX_PEAKS {
            return Err(unusable!(
                "at most {MAX_PEAKS} peaks can be kept; the histogram has their distribution"
            ));
        }
        let first_jobs = (0..).step_by(study.settings().amplitudes.len());
        Ok(Self {
            file,
            scenarios,
            first_jobs: study
                .subjects()
                .iter()
                .map(|subject| subject.name.clone())
                .zip(first_jobs)
                .collect(),
        })
    }

    /// The SHA-256 of all peaks of `plan`, which `fetch` gives for a job and some of its scenarios.
    pub(crate) fn checksum(
        plan: Plan<'_>,
        mut fetch: impl FnMut(usize, Range<u64>) -> Result<Vec<f64>, Error>,
    ) -> Result<String, Error> {
        let (mut hasher, scenarios) = (Sha256::new(), plan.scenarios());
        for job in 0..plan.study.jobs() {
            for first in scenarios.clone().step_by(PIECE as usize) {
                hasher.update(bytes(&fetch(job, first..scenarios.end.min(first + PIECE))?));
            }
        }
        Ok(hex(hasher))
    }

    fn seek(&self, job: usize, scenario: u64) -> Result<&File, Error> {
        let Range { start, end } = self.scenarios;
        let mut file = &self.file;
        file.seek(SeekFrom::Start(8 * (job as u64 * (end - start) + scenario - start)))?;
        Ok(file)
    }

    pub(crate) fn store(&self, job: usize, first: u64, peaks: &[f64]) -> Result<(), Error> {
        if !peaks.is_empty() {
            self.seek(job, first)?.write_all(&bytes(peaks))?;
        }
        Ok(())
    }

    /// Some peaks of a job of `study`, which may have lost models since the run began.
    pub(crate) fn load(
        &self,
        study: &Study,
        job: usize,
        scenarios: Range<u64>,
    ) -> Result<Vec<f64>, Error> {
        let amplitudes = study.settings().amplitudes.len();
        let (model, amplitude) = (&study.subjects()[job / amplitudes].name, job % amplitudes);
        let first_job = self
            .first_jobs
            .get(model)
            .ok_or_else(|| unusable!("no peaks were kept for {model}"))?;
        let mut bytes = vec![[0; 8]; (scenarios.end - scenarios.start) as usize];
        self.seek(first_job + amplitude, scenarios.start)?.read_exact(bytes.as_flattened_mut())?;
        Ok(bytes.into_iter().map(f64::from_le_bytes).collect())
    }

    pub(crate) fn sync(&self) -> Result<(), Error> {
        Ok(self.file.sync_data()?)
    }
}

fn bytes(peaks: &[f64]) -> Vec<u8> {
    peaks.iter().flat_map(|peak| peak.to_le_bytes()).collect()
}
