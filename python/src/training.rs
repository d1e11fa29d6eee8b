//! Training, on tables that come as files or as the text of one.

use lstmcert_engine::stability::Test;
use lstmcert_formats::Table;
use lstmcert_results::training::Logs;
use lstmcert_solver::{Settings, Trained};
use pyo3::prelude::*;
use serde::Deserialize;

use crate::control::Control;
use crate::message::{from_json, invalid, to_json};
use crate::model::Model;
use crate::request::{one_of, table_options};
use crate::table::Source;

/// Each field is the flag of its name.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Keywords {
    inputs: Vec<String>,
    outputs: Vec<String>,
    cells: Option<Vec<usize>>,
    stability: Option<String>,
    feedthrough: bool,
    washout: Option<usize>,
    starts: Option<usize>,
    iterations: Option<usize>,
    weight_decay: Option<f64>,
    seed: Option<u64>,
}

impl Keywords {
    fn settings(&self) -> PyResult<Settings> {
        let mut settings = Settings::default();
        if let Some(name) = &self.stability {
            let tests = Test::ALL.iter().map(|&test| (test.name(), Some(test)));
            let others = [("none", None), ("auto", Some(Test::Paper))];
            settings.stability = one_of("stability", name, tests.chain(others))?;
            settings.may_relax = name == "auto";
        }
        settings.cells = self.cells.clone().unwrap_or(settings.cells);
        settings.washout = self.washout.unwrap_or(settings.washout);
        settings.starts = self.starts.unwrap_or(settings.starts);
        settings.seed = self.seed.unwrap_or(settings.seed);
        settings.iterations = self.iterations;
        settings.weight_decay = self.weight_decay;
        settings.feedthrough = self.feedthrough;
        Ok(settings)
    }
}

#[pyclass(frozen, module = "lstmcert._native")]
pub(crate) struct Training {
    logs: Logs,
    trained: Trained,
    #[pyo3(get)]
    warnings: Vec<String>,
}

/// Trains on the first `sources`, and validates and tests on the others. Once interrupted, it gives
/// the best model so far.
#[pyfunction]
pub(crate) fn train(
    py: Python<'_>,
    control: &Control,
    keywords: &str,
    sources: [Vec<Source>; 3],
) -> PyResult<Training> {
    let (given, options) = (from_json::<Keywords>(keywords)?, table_options(keywords)?);
    let settings = given.settings()?;
    let read = |source: &Source| source.read(&options);
    control.work(py, || {
        let [training, validation, test] =
            sources.map(|part| part.iter().map(read).collect::<PyResult<Vec<Table>>>());
        let (tables, mut said) = ([training?, validation?, test?], Vec::new());
        let tables = tables.each_ref().map(Vec::as_slice);
        let logs = Logs::new(tables, [&given.inputs, &given.outputs], &mut |it| said.push(it));
        let logs = logs.map_err(invalid)?;
        let trained =
            lstmcert_solver::train_on_series(&logs.data, &settings, &control.stop, |progress| {
                control.report(progress.done as u64, progress.total as u64);
            });
        let trained = trained.map_err(invalid)?;
        let warnings = [said, trained.warnings.clone()].concat();
        Ok(Training { logs, trained, warnings })
    })
}

#[pymethods]
impl Training {
    fn model(&self) -> Model {
        Model(self.trained.model.clone())
    }

    fn linear_model(&self) -> Model {
        Model(self.trained.linear.model().clone())
    }

    fn document(&self) -> PyResult<String> {
        to_json(self.logs.document(&self.trained))
    }

    fn table(&self) -> Vec<Vec<String>> {
        self.trained.score_table()
    }

    fn notes(&self) -> Vec<String> {
        [self.trained.score_notes(), vec![self.trained.verdict()]].concat()
    }

    fn page(&self, py: Python<'_>, control: &Control, name: &str) -> PyResult<String> {
        control.work(py, || self.logs.page(&self.trained, name).map_err(invalid))
    }
}
