//! A study that is ready to run, and the ways to run it.

use std::path::PathBuf;
use std::sync::Arc;

use lstmcert_engine::plant::Counterpart;
use lstmcert_engine::study::MAX_WITNESS_STEPS;
use lstmcert_engine::tail;
use lstmcert_plant::PLANTS;
use lstmcert_results::batch::{self, Entry};
use lstmcert_results::request::Reference;
use lstmcert_results::session::{self, Ending, Notice, ResultFile, Saving};
use lstmcert_results::{report, warnings};
use pyo3::prelude::*;

use crate::control::{Control, stopped};
use crate::function::Function;
use crate::message::{invalid, to_json};
use crate::model::Model;
use crate::request;
use crate::results::Results;
use crate::witness::Witness;

/// A model or a reference.
#[derive(FromPyObject)]
enum Source {
    /// A name, a model and, if that is only an outline, its function.
    Outlined(String, Py<Model>, Py<PyAny>),
    Model(String, Py<Model>),
    /// Files and folders; or a reference's one file or plant.
    Paths(Vec<PathBuf>),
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
                    Source::Paths(paths) => {
                        let found = batch::search(&paths);
                        entries.extend(batch::open(&found.models, &options));
                        files.extend(found.models);
                        passed_over
                            .extend(found.passed_over.iter().map(|it| it.display().to_string()));
                    }
                }
            }
            if entries.is_empty() {
                return Err(invalid("there are no models among what was given"));
            }
            request.reference =
                reference.map(|it| it.into_reference(options.window)).transpose()?;
            let study =
                request.study(entries, &mut |warning| said.push(warning)).map_err(invalid)?;
            if let (false, [failure, ..]) = (is_batch, study.failures()) {
                return Err(invalid(format_args!("{}: {}", failure.model, failure.error)));
            }
            said.extend(warnings::before(&study, is_batch));
            Ok(Self { study, files, passed_over, warnings: said })
        })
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

    /// The scenarios, the steps and the estimated seconds.
    fn estimate(&self, py: Python<'_>, control: &Control) -> PyResult<(u64, f64, f64)> {
        let study = &self.study;
        let time = control.work(py, || control.runner().estimate(study).map_err(invalid))?;
        let scenarios =
            study.specification().method.scenarios().saturating_mul(study.jobs() as u64);
        Ok((scenarios, study.steps(None), time.as_secs_f64()))
    }

    /// `out` is the result file, the files that it must not replace, and whether to resume and to
    /// keep the peaks. The warnings are of damage to what was saved.
    fn run(
        &self,
        py: Python<'_>,
        control: &Control,
        out: Option<(PathBuf, Vec<PathBuf>, bool, bool)>,
    ) -> PyResult<(Results, Vec<String>)> {
        control.work(py, || {
            let (runner, study) = (control.runner(), self.study.clone());
            let watch = |tally| control.tally(tally);
            let mut warnings = Vec::new();
            let notify = |notice| {
                if let Notice::Damage(warning) = notice {
                    warnings.push(warning);
                }
            };
            let ending = match out {
                None => session::run(&runner, study, watch),
                Some((path, inputs, resume, keep_peaks)) => {
                    let inputs: Vec<_> = inputs.iter().map(PathBuf::as_path).collect();
                    let mut saving = Saving::default();
                    saving.resume = resume;
                    saving.keep_peaks = keep_peaks;
                    let file = ResultFile::claim(&path, &inputs);
                    file.and_then(|file| {
                        file.run_with_notices(&runner, study, saving, PLANTS, watch, notify)
                    })
                }
            };
            match ending.map_err(invalid)? {
                Ending::Finished(results, speed) => {
                    Ok((Results { results: *results, speed }, warnings))
                }
                Ending::Part | Ending::Interrupted => Err(stopped()),
            }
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
