//! Taking from an earlier result whatever a run would only repeat.
//!
//! Jobs are matched by the digests of their members and settings, and never by name. One with the
//! same guarantees is taken whole. One with a larger `N` goes on from the end of the stored pass.

use std::collections::HashMap;
use std::fmt;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use lstmcert_engine::Study;
use lstmcert_engine::plant::Plant;
use lstmcert_engine::setting::KEEP_PEAKS;
use lstmcert_engine::study::{Group, KeptPasses, Progress};
use serde::Serialize;

use crate::store::aside::free_name;
use crate::store::destination::link_target;
use crate::store::file::{self, Stored, digest};
use crate::store::identity::Settings;
use crate::{Error, Peaks, Plan};

/// What `--reuse` names.
pub struct Earlier {
    path: PathBuf,
    /// Or why there is nothing in it.
    stored: Result<Stored, String>,
}

/// How much of a run an earlier result spares it. A job is one model at one amplitude.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Reuse {
    /// The earlier file.
    pub from: String,
    /// The jobs of the study.
    pub jobs: usize,
    /// Those that are taken as they are.
    pub reused: usize,
    /// Those that go on from the end of a shorter pass, as far as its leaders suffice.
    pub continued: usize,
    /// Those that are computed afresh.
    pub computed: usize,
    /// Why they are.
    pub reasons: Vec<Reason>,
}

/// Why so many `jobs` are computed afresh.
#[derive(Clone, Debug, Serialize)]
pub struct Reason {
    /// In words.
    pub reason: String,
    /// How many.
    pub jobs: usize,
}

/// Where the jobs of a run start from.
pub(crate) struct Start {
    pub(crate) progress: Vec<Progress>,
    pub(crate) reuse: Option<Reuse>,
    /// For each job that is taken whole, the earlier job.
    pub(crate) origins: HashMap<usize, usize>,
}

impl Start {
    /// With what is `earlier`, and only the work of the plan's shard.
    pub(crate) fn of(plan: Plan<'_>, earlier: Option<&Earlier>) -> Result<Self, Error> {
        let progress = vec![Progress::default(); plan.study.jobs()];
        let mut start = Self { progress, reuse: None, origins: HashMap::new() };
        if let Some(earlier) = earlier {
            start.reuse = Some(earlier.fill(plan, &mut start));
        }
        // Peaks are stored as one array, so each shard keeps an even share of every pass.
        if let Some(shard) = plan.shard.filter(|_| !plan.keep_peaks) {
            plan.study.deal(&mut start.progress, shard)?;
        }
        Ok(start)
    }

    /// Takes the `saved` progress of each job that got further.
    pub(crate) fn catch_up(&mut self, saved: Vec<Progress>) {
        for (job, (own, saved)) in self.progress.iter_mut().zip(saved).enumerate() {
            if saved.is_ahead_of(own) {
                *own = saved;
                self.origins.remove(&job);
            }
        }
    }
}

impl Earlier {
    /// Reads the file, which may be absent or damaged. Refuses a file of another kind.
    pub fn open(path: &Path, plants: &[&'static dyn Plant]) -> Result<Self, Error> {
        let stored = match fs::metadata(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                Err("the file does not exist yet".into())
            }
            Err(error) => return Err(Error::from(error).at(path)),
            Ok(_) if file::is_newer(path) => Err("the file is of a newer format".into()),
            Ok(_) => {
                let read = Stored::read(path, plants);
                match read
                    .and_then(|it| it.check_seals().map_err(|error| error.at(path)).map(|()| it))
                {
                    Err(error) if !is_meant_as_results(path) || file::holds_part(path) => {
                        return Err(error);
                    }
                    stored => stored.map_err(|_| "the file is damaged".to_owned()),
                }
            }
        };
        Ok(Self { path: path.to_owned(), stored })
    }

    /// Moves this file and the run's own `out` aside if they are damaged. Returns a warning for each.
    pub fn clear_damage(
        &self,
        out: Option<&Path>,
        plants: &[&'static dyn Plant],
    ) -> Result<Vec<String>, Error> {
        let own = self.stored.is_err().then_some(self.path.as_path());
        let mut warnings = Vec::new();
        for path in own.into_iter().chain(out.filter(|out| !self.is_at(out))) {
            let damage = is_meant_as_results(path).then(|| file::damage(path, plants));
            let Some(damage) = damage.flatten() else { continue };
            let target = link_target(path)?;
            let aside = free_name(&target, "damaged");
            match fs::rename(&target, &aside) {
                Ok(()) => warnings
                    .push(format!("a damaged file is moved to {}: {damage}", aside.display())),
                // Another shard has just moved it.
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(error) => warnings
                    .push(format!("a damaged file cannot be moved aside ({error}): {damage}")),
            }
        }
        Ok(warnings)
    }

    /// Whether `path` names this file.
    pub(crate) fn is_at(&self, path: &Path) -> bool {
        fs::canonicalize(path)
            .is_ok_and(|path| fs::canonicalize(&self.path).is_ok_and(|own| own == path))
    }

    /// Gives each job of `start` what this file has of it.
    fn fill(&self, plan: Plan<'_>, start: &mut Start) -> Reuse {
        let (study, from) = (plan.study, self.path.to_string_lossy().into_owned());
        let mut reuse = Reuse { from, jobs: study.jobs(), ..Reuse::default() };
        let index = self.stored.as_ref().map(Index::new);
        for group in study.groups() {
            let settings = Settings::of(group);
            for member in group.members.clone() {
                let model = digest::of_member(&group.specification, &study.members()[member]);
                for job in group.jobs_of(member) {
                    let wanted = Wanted { plan, group, settings: &settings, model: &model, job };
                    match index.as_ref().map_err(|&why| why.clone()).and_then(|it| it.find(&wanted))
                    {
                        Ok((earlier, progress)) if progress.is_finished() => {
                            reuse.reused += 1;
                            start.origins.insert(job, earlier);
                            start.progress[job] = progress;
                        }
                        Ok((_, progress)) => {
                            reuse.continued += 1;
                            start.progress[job] = progress;
                        }
                        Err(reason) => reuse.note(reason),
                    }
                }
            }
        }
        reuse
    }

    /// Gives the jobs that `start` takes whole their share of the earlier peaks.
    pub(crate) fn copy_peaks(&self, start: &Start, peaks: &Peaks) -> Result<(), Error> {
        let Some(stored) = self.stored.as_ref().ok().filter(|_| !start.origins.is_empty()) else {
            return Ok(());
        };
        let mut takers: HashMap<usize, Vec<usize>> = HashMap::new();
        start
            .origins
            .iter()
            .for_each(|(&job, &earlier)| takers.entry(earlier).or_default().push(job));
        let copy = |earlier: usize, first: u64, values: &[f64]| {
            for &job in takers.get(&earlier).into_iter().flatten() {
                let share = peaks.scenarios(job);
                let [from, to] = [share.start, share.end]
                    .map(|end| end.clamp(first, first + values.len() as u64));
                peaks.store(job, from, &values[(from - first) as usize..(to - first) as usize])?;
            }
            Ok(())
        };
        stored.read_peaks(copy).map(drop)
    }
}

/// Whether the file at `path` was a result file or a part, as far as damage lets that be told.
/// Measurements and Keras models are HDF5 too, and must never be moved.
fn is_meant_as_results(path: &Path) -> bool {
    let is_named =
        path.extension().is_some_and(|extension| extension == "h5" || extension == "hdf5");
    let is_unreadable = || fs::File::open(path).is_ok() && !file::has_readable_root(path);
    path.is_file() && (crate::is_result_file(path) || (is_named && is_unreadable()))
}

/// A job of the new run.
struct Wanted<'a> {
    plan: Plan<'a>,
    group: &'a Group,
    settings: &'a Settings,
    /// The digest of its member.
    model: &'a str,
    job: usize,
}

/// The jobs of an earlier result, by their contents.
struct Index<'a> {
    stored: &'a Stored,
    study: &'a Study,
    /// For each group.
    settings: Vec<Settings>,
    /// For each digest of a member: the places of the groups and members that have it.
    members: HashMap<String, Vec<(usize, usize)>>,
    kept: Vec<KeptPasses>,
    has_peaks: bool,
}

impl<'a> Index<'a> {
    fn new(stored: &'a Stored) -> Self {
        let (study, mut members) = (stored.results.study(), HashMap::<_, Vec<_>>::new());
        for (place, group) in study.groups().iter().enumerate() {
            for member in group.members.clone() {
                let digest = digest::of_member(&group.specification, &study.members()[member]);
                members.entry(digest).or_default().push((place, member));
            }
        }
        let settings = study.groups().iter().map(Settings::of).collect();
        Self {
            stored,
            study,
            settings,
            members,
            kept: stored.kept_passes(),
            has_peaks: stored.has_peaks(),
        }
    }

    /// The earlier job that spares most of the `wanted` one, with the progress that it gives; or why
    /// there is none.
    fn find(&self, wanted: &Wanted<'_>) -> Result<(usize, Progress), String> {
        let candidates =
            self.members.get(wanted.model).ok_or("the model is new, or has changed")?;
        let differences =
            |group: usize| wanted.settings.scenario_differences(&self.settings[group]);
        let alike: Vec<_> =
            candidates.iter().filter(|(group, _)| differences(*group).is_empty()).collect();
        if alike.is_empty() {
            let nearest =
                candidates.iter().map(|(group, _)| differences(*group)).min_by_key(Vec::len);
            return Err(nearest.unwrap_or_default().join(", and "));
        }
        let (_, amplitude) = wanted.plan.study.locate(wanted.job);
        let of_member = |&&(group, member): &&(usize, usize)| {
            self.study.groups()[group]
                .jobs_of(member)
                .find(|&job| self.study.locate(job).1 == amplitude)
        };
        let jobs: Vec<usize> = alike.iter().filter_map(of_member).collect();
        if jobs.is_empty() {
            return Err("the amplitude is new".into());
        }
        self.best(&jobs, wanted)
    }

    /// Of some earlier `jobs` that have the scenarios of the `wanted` one.
    fn best(&self, jobs: &[usize], wanted: &Wanted<'_>) -> Result<(usize, Progress), String> {
        let method = &wanted.group.specification.method;
        let earlier = |job: usize| &self.study.group_of(job).specification.method;
        let is_same = |&job: &usize| {
            earlier(job).guarantees == method.guarantees && earlier(job).bound == method.bound
        };
        if wanted.plan.keep_peaks && !(self.has_peaks && jobs.iter().any(is_same)) {
            return Err(format!("{KEEP_PEAKS} needs stored peaks of the same guarantees"));
        }
        if let Some(job) = jobs.iter().copied().find(is_same) {
            let conclusion = self.stored.results.evaluation(job).conclusion.clone();
            return Ok((job, Progress::reusing(self.kept[job].clone(), Some(conclusion))));
        }
        let reach = |&job: &usize| Some((self.kept[job].longest_within(method.scenarios())?, job));
        match jobs.iter().filter_map(reach).max() {
            Some((_, job)) => Ok((job, Progress::reusing(self.kept[job].clone(), None))),
            None if jobs.iter().all(|&job| self.kept[job].is_empty()) => {
                Err("the guarantees differ, and no whole pass is stored".into())
            }
            None => Err("N is smaller than that of the stored pass".into()),
        }
    }
}

impl Reuse {
    fn note(&mut self, reason: String) {
        self.computed += 1;
        match self.reasons.iter_mut().find(|known| known.reason == reason) {
            Some(known) => known.jobs += 1,
            None => self.reasons.push(Reason { reason, jobs: 1 }),
        }
    }
}

impl fmt::Display for Reuse {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { from, jobs, reused, continued, reasons, .. } = self;
        write!(
            formatter,
            "Reused {reused} of {jobs} job(s), each a model at an amplitude, from {from}."
        )?;
        if *continued > 0 {
            write!(formatter, "\n  {continued} continued from the end of a stored pass.")?;
        }
        reasons.iter().try_for_each(|Reason { reason, jobs }| {
            write!(formatter, "\n  {jobs} computed afresh: {reason}.")
        })
    }
}
