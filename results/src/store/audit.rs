//! Checking a result file from its own contents.

use std::path::Path;

use lstmcert_engine::plant::Plant;
use lstmcert_engine::study::{Progress, Results, Revision, Runner, Update};
use serde::Serialize;

use crate::speed::{Tally, advance};
use crate::store::file::falsification::{holds_falsification, read_falsification};
use crate::store::file::{CHANGED, Stored, holds_validation, read_validation};
use crate::{Error, Peaks, Plan};

/// What an audit found.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Audit {
    /// Whether there are no findings.
    pub passed: bool,
    /// Whether the whole run was to be repeated.
    pub full: bool,
    /// How many certificates the file has; 0 if it contradicts itself, or is of a search.
    pub certificates: usize,
    /// What does not hold.
    pub findings: Vec<String>,
    /// What this audit could not check.
    pub not_checked: Vec<&'static str>,
}

impl Audit {
    /// Checks the file's checksums, recomputes what follows from its settings, and replays every
    /// witness and proof. `full` repeats the whole run as well.
    pub fn of(
        path: &Path,
        plants: &[&'static dyn Plant],
        full: bool,
        runner: &Runner,
        mut watch: impl FnMut(Tally),
    ) -> Result<Self, Error> {
        if holds_validation(path) {
            return Self::of_validation(path, full, runner);
        }
        if holds_falsification(path) {
            return Self::of_falsification(path, plants, full);
        }
        let stored = match Stored::read(path, plants) {
            Err(Error::Inconsistent(finding)) => return Ok(Self::contradicted(finding, full)),
            stored => stored?,
        };
        let (results, peaks) = (&stored.results, stored.peaks().map_err(|error| error.at(path))?);
        // A new run repeats the proofs as well.
        let replayed = if full { results.audit_certificates() } else { results.audit() }?;
        let mut findings: Vec<_> = replayed.iter().map(ToString::to_string).collect();
        if stored.is_sealed == Some(false) {
            findings.push(CHANGED.into());
        }
        if stored.is_sealed.is_some() && peaks != stored.peaks_checksum {
            findings.push("the kept peaks do not match their checksum".into());
        }
        if full && findings.is_empty() {
            findings = repeat(results, peaks, runner, &mut watch)?;
        }
        let is_outdated = results.study().specification().method.revision < Revision::CURRENT;
        if full && is_outdated && findings.is_empty() {
            findings = revise(results, runner, watch)?;
        }

        let mut not_checked = if full { Vec::new() } else { results.unaudited() };
        not_checked.extend((is_outdated && !full).then_some(
            "that today's rules give the same verdicts: an earlier revision of the method made these",
        ));
        not_checked.extend(stored.is_sealed.is_none().then_some(
            "the models' names, assumptions, sequence lengths and sample times, since a version 1 \
             file has no checksum of them",
        ));
        let (passed, certificates) = (findings.is_empty(), results.findings().count());
        Ok(Self { passed, full, certificates, findings, not_checked })
    }

    fn contradicted(finding: String, full: bool) -> Self {
        let (findings, not_checked) = (vec![finding], Vec::new());
        Self { passed: false, full, certificates: 0, findings, not_checked }
    }

    /// Reading the file predicts every stretch again, from its stored state.
    fn of_validation(path: &Path, full: bool, runner: &Runner) -> Result<Self, Error> {
        let validation = match read_validation(path) {
            Err(Error::Inconsistent(finding)) => return Ok(Self::contradicted(finding, full)),
            validation => validation?,
        };
        let findings = if full { validation.repeat(&runner.stop)? } else { Vec::new() };
        let states = (!full).then_some("that each state was estimated from its warm-up alone");
        let logs = "that the stored stretches are the plant's, and all that its logs gave";
        Ok(Self {
            passed: findings.is_empty(),
            full,
            certificates: validation.models.len(),
            findings,
            not_checked: states.into_iter().chain([logs]).collect(),
        })
    }

    /// Reading such a file replays its witness. A search is never repeated, so that its method may change.
    fn of_falsification(
        path: &Path,
        plants: &[&'static dyn Plant],
        full: bool,
    ) -> Result<Self, Error> {
        let findings = match read_falsification(path, plants) {
            Ok(_) => Vec::new(),
            Err(Error::Inconsistent(finding)) => vec![finding],
            Err(error) => return Err(error),
        };
        let not_checked = vec!["the number of runs, and the robustness of any run but the witness"];
        Ok(Self { passed: findings.is_empty(), full, certificates: 0, findings, not_checked })
    }
}

/// Where today's rules overturn `results`, which an earlier revision of the method gave.
fn revise(
    results: &Results,
    runner: &Runner,
    watch: impl FnMut(Tally),
) -> Result<Vec<String>, Error> {
    let study = results.study().clone().revised();
    let mut progress = vec![Progress::default(); study.jobs()];
    advance(runner, &study, &mut progress, watch, |_| Ok(()))?;
    let revised = Results::from_progress(study, progress)?;
    Ok(results.overturned_by(&revised).iter().map(ToString::to_string).collect())
}

/// Where a new run differs from `results`, whose kept peaks have this `checksum`.
fn repeat(
    results: &Results,
    checksum: Option<String>,
    runner: &Runner,
    watch: impl FnMut(Tally),
) -> Result<Vec<String>, Error> {
    let study = results.study();
    let plan = Plan { study, shard: None, keep_peaks: checksum.is_some() };
    let peaks = plan.keep_peaks.then(|| Peaks::new(tempfile::tempfile()?, plan)).transpose()?;
    let store = |update: &Update<'_>| {
        peaks.as_ref().map_or(Ok(()), |peaks| peaks.store(update.job, update.first, update.peaks))
    };
    let mut progress = vec![Progress::default(); study.jobs()];
    advance(runner, study, &mut progress, watch, store)?;
    let repeated = Results::from_progress(study.clone(), progress)?;
    let mut findings: Vec<_> = results.compare(&repeated).iter().map(ToString::to_string).collect();
    let of_groups = |peaks: Peaks| -> Result<String, Error> {
        let of_group = |group| {
            let study = &study.only(group);
            Peaks::checksum(Plan { study, ..plan }, |job, piece| peaks.load(study, job, piece))
        };
        study.groups().iter().map(of_group).collect()
    };
    let again = peaks.map(of_groups);
    if again.transpose()? != checksum {
        findings.push("a new run gives other peaks than those that were kept".into());
    }
    Ok(findings)
}
