//! A model's error against logs, and the page of several results.

use std::path::PathBuf;

use lstmcert_plant::PLANTS;
use lstmcert_results::batch::{self, Entry};
use lstmcert_results::report::{sheet, validation as report};
use lstmcert_results::validate::Request;
use lstmcert_results::{Contents, Destination, Record, validation, write_validation};
use pyo3::prelude::*;

use crate::control::{Control, stopped};
use crate::message::{from_json, invalid, to_json};
use crate::model::Model;
use crate::request;
use crate::results::Results;
use crate::table;

/// A model with its name, or a file or folder of them.
#[derive(FromPyObject)]
enum Source {
    Model(String, Py<Model>),
    Path(PathBuf),
}

#[pyclass(frozen, module = "lstmcert._native")]
pub(crate) struct Validation {
    validation: validation::Validation,
    passed_over: Vec<PathBuf>,
    #[pyo3(get)]
    warnings: Vec<String>,
}

#[pymethods]
impl Validation {
    /// Runs the validation, and writes it to any `out`.
    #[new]
    fn new(
        py: Python<'_>,
        control: &Control,
        keywords: &str,
        sources: Vec<Source>,
        logs: Vec<table::Source>,
        is_batch: bool,
        out: Option<(PathBuf, Vec<PathBuf>)>,
    ) -> PyResult<Self> {
        let (request, options) =
            (from_json::<Request>(keywords)?, request::read_options(keywords)?);
        control.work(py, || {
            let destination = |(path, read): &(PathBuf, Vec<PathBuf>)| {
                let read: Vec<_> = read.iter().map(PathBuf::as_path).collect();
                Destination::new(Contents::Results, path, &read).map_err(invalid)
            };
            let out = out.as_ref().map(destination).transpose()?;
            let (mut entries, mut passed_over) = (Vec::new(), Vec::new());
            for source in sources {
                match source {
                    Source::Model(name, model) => {
                        entries.push(Entry::new(name, model.get().0.clone()));
                    }
                    Source::Path(path) => {
                        let found = batch::search(&[path]);
                        entries.extend(batch::open(&found.models, &options));
                        passed_over.extend(found.passed_over);
                    }
                }
            }
            if entries.is_empty() {
                return Err(invalid("there are no models among what was given"));
            }
            let tables = logs.iter().map(|log| log.read(&request.table));
            let tables = tables.collect::<PyResult<Vec<_>>>()?;
            let prepared = request.prepare(entries, &tables, is_batch).map_err(invalid)?;
            let mut warnings = prepared.warnings();
            let validation = prepared.run(&control.stop, |done, total| control.report(done, total));
            let validation = validation.map_err(invalid)?.ok_or_else(stopped)?;
            if let Some(out) = out {
                out.write_with(|path| write_validation(path, &validation)).map_err(invalid)?;
            }
            warnings.extend(report::warnings_after(&validation));
            Ok(Self { validation, passed_over, warnings })
        })
    }

    #[staticmethod]
    fn is_in(path: PathBuf) -> bool {
        lstmcert_results::holds_validation(&path)
    }

    #[staticmethod]
    fn read(py: Python<'_>, control: &Control, path: PathBuf) -> PyResult<Self> {
        let validation =
            control.work(py, || lstmcert_results::read_validation(&path).map_err(invalid))?;
        Ok(Self { validation, passed_over: Vec::new(), warnings: Vec::new() })
    }

    fn write(&self, py: Python<'_>, control: &Control, path: PathBuf) -> PyResult<()> {
        control.work(py, || write_validation(&path, &self.validation).map_err(invalid))
    }

    fn document(&self) -> PyResult<String> {
        to_json(report::document(&self.validation, &self.passed_over))
    }

    fn ranking(&self) -> Vec<Vec<String>> {
        self.validation.ranking()
    }

    fn passes(&self) -> bool {
        self.validation.passes()
    }

    /// The best model, with its bound in its history.
    fn model(&self) -> Model {
        Model(self.validation.best().with_bound())
    }

    fn page(&self, py: Python<'_>, control: &Control) -> PyResult<String> {
        control.work(py, || sheet::of_validation(&self.validation).map_err(invalid))
    }
}

/// A result, or its file.
#[derive(FromPyObject)]
pub(crate) enum Evidence {
    Study(Py<Results>),
    Validation(Py<Validation>),
    File(PathBuf),
}

/// The page of `lstmcert report` for these results, and for the models with these `names`.
#[pyfunction]
pub(crate) fn page(
    py: Python<'_>,
    control: &Control,
    results: Vec<Evidence>,
    names: Vec<String>,
) -> PyResult<String> {
    let record = |evidence: Evidence| {
        Ok(match evidence {
            Evidence::Study(it) => (None, Record::Study(Box::new(it.get().results.clone()))),
            Evidence::Validation(it) => {
                (None, Record::Validation(Box::new(it.get().validation.clone())))
            }
            Evidence::File(path) => {
                let record = Record::read(&path, PLANTS).map_err(invalid)?;
                (Some(path.display().to_string()), record)
            }
        })
    };
    control.work(py, || {
        let records = results.into_iter().map(record).collect::<PyResult<Vec<_>>>()?;
        lstmcert_results::report::page_of(&records, &names).map_err(invalid)
    })
}
