//! A study that is ready to run, and the ways to run it.

use std::path::PathBuf;
use std::sync::Arc;

use lstmcert_engine::falsify::{self, Effort};
use lstmcert_engine::plant::Counterpart;
use lstmcert_engine::study::MAX_WITNESS_STEPS;
use lstmcert_engine::tail;
use lstmcert_plant::PLANTS;
use lstmcert_results::batch::{self, Entry};
use lstmcert_results::campaign::{self, Batch, Campaign, Flags};
use lstmcert_results::designs;
use lstmcert_results::preview::{Preview, Run};
use lstmcert_results::request::Reference;
use lstmcert_results::reuse::Earlier;
use lstmcert_results::session::{self, Ending, Notice, ResultFile, Saving};
use lstmcert_results::{report, warnings};
use pyo3::prelude::*;
use serde_json::{Map, Value};

use crate::control::{Control, stopped};
use crate::falsification::Falsification;
use crate::function::Function;
use crate::message::{from_json, invalid, to_json};
use crate::model::Model;
use crate::request;
use crate::results::Results;
use crate::system::System;
use crate::witness::Witness;

/// A model or a reference.
#[derive(FromPyObject)]
enum Source {
    /// A name, a model and, if that is only an outline, its function.
    Outlined(String, Py<Model>, Py<PyAny>),
    Model(String, Py<Model>),
    System(String, Py<System>),
    /// Files and folders; or a reference's one file or plant.
    Paths(Vec<PathBuf>),
}

/// A result file, the files that it must not replace, and whether to resume and to keep the peaks.
#[derive(FromPyObject)]
struct Out(PathBuf, Vec<PathBuf>, bool, bool);

impl Out {
    fn saving(&self) -> Saving {
        let mut saving = Saving::default();
        saving.resume = self.2;
        saving.keep_peaks = self.3;
        saving
    }
}

fn earlier(path: Option<PathBuf>) -> PyResult<Option<Earlier>> {
    path.map(|path| Earlier::open(&path, PLANTS)).transpose().map_err(invalid)
}

#[pyclass(frozen, module = "lstmcert._native")]
pub(crate) struct Study {
    study: lstmcert_engine::Study,
    /// The model files that it has read.
    #[pyo3(get)]
    files: Vec<PathBuf>,
    /// The other files in its folders.
    #[pyo3(get)]
    passed_over: Vec<String>,
    #[pyo3(get)]
    warnings: Vec<String>,
}

#[pymethods]
impl Study {
    /// In a batch, a model that does not fit is listed among the failures, and not refused.
    #[new]
    fn new(
        py: Python<'_>,
        control: &Control,
        keywords: &str,
        sources: Vec<Source>,
        reference: Option<Source>,
        is_batch: bool,
    ) -> PyResult<Self> {
        let (mut request, options) =
            (request::request(keywords)?, request::read_options(keywords)?);
        control.work(py, || {
            let (mut entries, mut files, mut said) = (Vec::new(), Vec::new(), Vec::new());
            let mut passed_over = Vec::new();
            for source in sources {
                match source {
                    Source::Outlined(name, outline, call) => {
                        let function = Arc::new(Function { name, call });
                        entries.push(Entry::black_box(outline.get().0.clone(), function));
                    }
                    Source::Model(name, model) => {
                        entries.push(Entry::new(name, model.get().0.clone()))
                    }
                    Source::System(name, system) => {
                        entries.push(Entry::of_system(name, system.get().0.clone()));
                    }
                    Source::Paths(paths) => {
                        let found = batch::search(&paths);
                        entries.extend(batch::open(&found.models, &options));
                        files.extend(found.models);
                        passed_over
                            .extend(found.passed_over.iter().map(|it| it.display().to_string()));
                    }
                }
            }
            if !is_batch {
                designs::only(&request.set).map_err(invalid)?;
            }
            if entries.is_empty() {
                return Err(invalid("there are no models among what was given"));
            }
            request.reference =
                reference.map(|it| it.into_reference(options.window)).transpose()?;
            let mut study =
                request.study(entries, &mut |warning| said.push(warning)).map_err(invalid)?;
            if let (false, [failure, ..]) = (is_batch, study.failures()) {
                return Err(invalid(format_args!("{}: {}", failure.model, failure.error)));
            }
            study.set_batch(Some(is_batch));
            said.extend(warnings::before(&study, is_batch));
            Ok(Self { study, files, passed_over, warnings: said })
        })
    }

    /// That of a campaign, which is its file or the JSON of a dictionary. `keywords` has only what
    /// was given.
    #[staticmethod]
    fn of_campaign(
        py: Python<'_>,
        control: &Control,
        keywords: &str,
        campaign: (Option<PathBuf>, String),
        reference: Option<Source>,
    ) -> PyResult<Self> {
        let (mut request, reading) =
            (request::request(keywords)?, &request::read_options(keywords)?);
        let names = from_json::<Map<String, Value>>(keywords)?.into_iter();
        let given: Vec<_> = names.map(|(name, _)| name.trim_end_matches('_').to_owned()).collect();
        control.work(py, || {
            let from_file = Campaign::among(campaign.0.as_slice()).map_err(invalid)?;
            let campaign = match from_file {
                Some(campaign) => campaign,
                None => Campaign::from_keys(from_json(&campaign.1)?).map_err(invalid)?,
            };
            request.reference =
                reference.map(|it| it.into_reference(reading.window)).transpose()?;
            let (flags, mut said) =
                (Flags { request: &request, reading, given: &given }, Vec::new());
            let Batch { study, found, others } = campaign
                .study(flags, PLANTS, &mut |warning| said.push(warning))
                .map_err(invalid)?;
            said.extend(warnings::before(&study, true));
            Ok(Self {
                study,
                files: [found.models, others].concat(),
                passed_over: found.passed_over.iter().map(|it| it.display().to_string()).collect(),
                warnings: said,
            })
        })
    }

    #[staticmethod]
    fn is_campaign_file(path: PathBuf) -> bool {
        campaign::is_campaign_file(&path)
    }

    /// The number of outputs of each model.
    fn widths(&self) -> Vec<usize> {
        self.study
            .members()
            .iter()
            .map(|member| member.definition.interface().outputs.len())
            .collect()
    }

    fn check_bracketable(&self) -> PyResult<()> {
        self.study.check_bracketable().map_err(invalid)
    }

    /// The document of a dry run.
    #[pyo3(signature = (control, out, reuse, time_limit))]
    fn preview(
        &self,
        py: Python<'_>,
        control: &Control,
        out: Option<Out>,
        reuse: Option<PathBuf>,
        time_limit: Option<f64>,
    ) -> PyResult<String> {
        control.work(py, || {
            let (runner, earlier) = (control.runner(), earlier(reuse)?);
            let run = Run {
                runner: &runner,
                out: out.as_ref().map(|out| out.0.as_path()),
                saving: out.as_ref().map(Out::saving).unwrap_or_default(),
                earlier: earlier.as_ref(),
                time_limit,
            };
            to_json(Preview::of(&self.study, run, PLANTS).map_err(invalid)?)
        })
    }

    /// Gives the results, the warnings about what was saved, and the account of any reuse as JSON.
    #[pyo3(signature = (control, out, reuse))]
    fn run(
        &self,
        py: Python<'_>,
        control: &Control,
        out: Option<Out>,
        reuse: Option<PathBuf>,
    ) -> PyResult<(Results, Vec<String>, String)> {
        control.work(py, || {
            let (runner, study) = (control.runner(), self.study.clone());
            let watch = |tally| control.tally(tally);
            let (earlier, mut warnings, mut account) = (earlier(reuse)?, Vec::new(), None);
            if let Some(earlier) = &earlier {
                let path = out.as_ref().map(|out| out.0.as_path());
                warnings = earlier.clear_damage(path, PLANTS).map_err(invalid)?;
            }
            let notify = |notice| match notice {
                Notice::Damage(warning) => warnings.push(warning),
                Notice::Reuse(reuse) => account = Some(reuse),
                Notice::Complete => {}
            };
            let ending = match &out {
                None => session::run_reusing(&runner, study, earlier.as_ref(), watch, notify),
                Some(out @ Out(path, inputs, ..)) => {
                    let inputs: Vec<_> = inputs.iter().map(PathBuf::as_path).collect();
                    let (saving, earlier) = (out.saving(), earlier.as_ref());
                    ResultFile::claim(path, &inputs).and_then(|file| {
                        file.run_with_notices(
                            &runner, study, saving, PLANTS, earlier, watch, notify,
                        )
                    })
                }
            };
            match ending.map_err(invalid)? {
                Ending::Finished(results, speed) => {
                    Ok((Results { results: *results, speed }, warnings, to_json(account)?))
                }
                Ending::Part | Ending::Interrupted => Err(stopped()),
            }
        })
    }

    /// `out` is the result file, and the files that it must not replace.
    #[pyo3(signature = (control, runs, keep_going, out))]
    fn falsify(
        &self,
        py: Python<'_>,
        control: &Control,
        runs: Option<u64>,
        keep_going: bool,
        out: Option<(PathBuf, Vec<PathBuf>)>,
    ) -> PyResult<Falsification> {
        control.work(py, || {
            let claim = |(path, inputs): &(PathBuf, Vec<PathBuf>)| {
                let inputs: Vec<_> = inputs.iter().map(PathBuf::as_path).collect();
                ResultFile::claim(path, &inputs)
            };
            let file = out.as_ref().map(claim).transpose().map_err(invalid)?;
            let mut effort = Effort::default();
            effort.runs = runs;
            effort.keep_going = keep_going;
            let watch = |done, all| control.report(done, all);
            let outcome = falsify::search(self.study.clone(), effort, &control.runner(), watch);
            let outcome = outcome.map_err(invalid)?.ok_or_else(stopped)?;
            if let Some(file) = file {
                file.write_falsification(&outcome).map_err(invalid)?;
            }
            Ok(Falsification(outcome))
        })
    }

    fn tail(&self, py: Python<'_>, control: &Control, runs: Option<u64>) -> PyResult<Tail> {
        control.work(py, || {
            let (runs, watch) =
                (runs.unwrap_or(tail::DEFAULT_RUNS), |done, all| control.report(done, all));
            let found = tail::estimate(self.study.clone(), runs, &control.runner(), watch);
            found.map_err(invalid)?.map(Tail).ok_or_else(stopped)
        })
    }
}

impl Source {
    fn into_reference(self, window: Option<usize>) -> PyResult<Reference> {
        match self {
            Self::Outlined(name, _, call) => {
                Ok(Reference::Function(Arc::new(Function { name, call })))
            }
            Self::Model(name, model) => {
                Ok(Reference::Model(Arc::new(Counterpart::new(name, model.get().0.clone()))))
            }
            Self::System(..) => Err(invalid("a system cannot yet be a reference")),
            Self::Paths(paths) => {
                Reference::open(&paths.iter().collect::<PathBuf>(), PLANTS, window).map_err(invalid)
            }
        }
    }
}

#[pyclass(frozen, module = "lstmcert._native")]
pub(crate) struct Tail(tail::Tail);

#[pymethods]
impl Tail {
    #[classattr]
    const DEFAULT_EPSILONS: [f64; 3] = tail::DEFAULT_EPSILONS;

    fn document(&self) -> PyResult<String> {
        to_json(&self.0)
    }

    fn table(&self) -> Vec<Vec<String>> {
        self.0.table()
    }

    fn violation_statement(&self) -> Option<String> {
        self.0.violation_statement()
    }

    fn witness(&self, py: Python<'_>) -> PyResult<Option<Witness>> {
        if self.0.horizon > MAX_WITNESS_STEPS {
            return Err(invalid(format_args!("a witness has at most {MAX_WITNESS_STEPS} steps")));
        }
        let definition = &self.0.study().members()[0].definition;
        Ok(py.detach(|| self.0.witness_run()).map(|run| Witness::new(definition, run)))
    }

    fn page(&self, py: Python<'_>, control: &Control) -> PyResult<String> {
        control.work(py, || {
            let chart = self.0.chart(&control.runner()).map_err(invalid)?.ok_or_else(stopped)?;
            report::tail::page(&self.0, &chart).map_err(invalid)
        })
    }
}
