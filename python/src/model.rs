//! A model: reading, running and testing it.

use std::path::PathBuf;
use std::sync::atomic::Ordering;

use lstmcert_engine::closed_loop::FreeRun;
use lstmcert_engine::model::{Channel, Usage};
use lstmcert_engine::reference::{start_state, state_of};
use lstmcert_engine::scenario::Scenarios;
use lstmcert_engine::stability::Check;
use lstmcert_engine::study::outline;
use lstmcert_formats::import::Network;
use lstmcert_formats::table::Simulated;
use lstmcert_formats::{model_from_json, model_to_json, model_to_onnx};
use lstmcert_results::{batch, warnings};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::array::Values;
use crate::control::{Control, stopped};
use crate::message::{invalid, to_json};
use crate::request;

/// A channel's name, center and scale.
type Scaled = (String, f64, f64);

#[pyclass(frozen, module = "lstmcert._native")]
pub(crate) struct Model(pub(crate) lstmcert_engine::Model);

impl Model {
    /// The model on its own predictions, if there is any `feedback`.
    pub(crate) fn free_run(&self, feedback: &[String]) -> PyResult<Option<FreeRun>> {
        let closed = || FreeRun::named(self.0.clone(), feedback).map_err(invalid);
        (!feedback.is_empty()).then(closed).transpose()
    }
}

#[pymethods]
impl Model {
    #[new]
    fn new(json: &str) -> PyResult<Self> {
        model_from_json(json).map(Self).map_err(invalid)
    }

    /// The model in a file, with the warnings about its `labels`.
    #[staticmethod]
    fn read(
        py: Python<'_>,
        control: &Control,
        path: PathBuf,
        keywords: &str,
        labels: &str,
    ) -> PyResult<(Self, Vec<String>)> {
        let (options, labels) = (request::read_options(keywords)?, request::labels(labels)?);
        control.work(py, || {
            // `batch::read` knows a result file for what it is.
            let explain =
                |error| batch::read(&path, &options).map_or_else(invalid, |_| invalid(error));
            let network = Network::open(&path, &options).map_err(explain)?;
            let import = network.import(&labels).map_err(invalid)?;
            Ok((Self(import.model), import.warnings))
        })
    }

    /// What stands for a function.
    #[staticmethod]
    fn outline(inputs: Vec<Scaled>, outputs: Vec<Scaled>, window: usize) -> PyResult<Self> {
        let channels = |all: Vec<Scaled>| {
            all.into_iter().map(|(name, center, scale)| Channel::new(name, center, scale)).collect()
        };
        let model = outline(channels(inputs), channels(outputs), Usage::of_window(window));
        model.map(Self).map_err(invalid)
    }

    fn with_window(&self, steps: usize) -> PyResult<Self> {
        self.0.clone().with_window(steps).map(Self).map_err(invalid)
    }

    /// The same network, of which only the last step is read.
    fn with_last_step(&self) -> PyResult<Self> {
        let mut parts = self.0.clone().into_parts();
        parts.usage = Usage::LastStep;
        lstmcert_engine::Model::new(parts).map(Self).map_err(invalid)
    }

    #[getter]
    fn inputs(&self) -> Vec<Scaled> {
        self.0.inputs.iter().map(|it| (it.name.clone(), it.center, it.scale)).collect()
    }

    #[getter]
    fn outputs(&self) -> Vec<Scaled> {
        self.0.outputs.iter().map(|it| (it.name.clone(), it.center, it.scale)).collect()
    }

    #[getter]
    fn window(&self) -> Option<usize> {
        self.0.usage.window()
    }

    #[getter]
    fn sample_time(&self) -> Option<f64> {
        self.0.sample_time
    }

    #[getter]
    fn wiring(&self) -> &'static str {
        self.0.wiring.name()
    }

    #[getter]
    fn assumptions(&self) -> Vec<String> {
        self.0.assumptions.clone()
    }

    #[getter]
    fn state_size(&self) -> usize {
        self.0.state_size()
    }

    fn doubts(&self) -> Vec<String> {
        warnings::of_reading(&self.0)
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn json(&self) -> String {
        model_to_json(&self.0)
    }

    fn onnx(&self) -> PyResult<Vec<u8>> {
        model_to_onnx(&self.0).map_err(invalid)
    }

    /// The physical outputs for sequences of `steps` physical inputs.
    fn simulate(
        &self,
        py: Python<'_>,
        control: &Control,
        inputs: &[u8],
        steps: usize,
        state: Option<Vec<f64>>,
        feedback: Vec<String>,
    ) -> PyResult<Values> {
        let (model, inputs) = (&self.0, Values::of(inputs).0);
        let free_run = self.free_run(&feedback)?;
        let simulated = free_run.as_ref().map_or(Simulated::from(model), Simulated::from);
        let state = state.map_or_else(|| start_state(model), |entries| state_of(model, entries));
        let run = |sequence: &[f64]| {
            let (mut predict, mut outputs) = (simulated.stepper(state.clone()), Vec::new());
            for (step, row) in sequence.chunks_exact(model.inputs.len()).enumerate() {
                if (0..row.len())
                    .any(|input| simulated.reads(input, step) && !row[input].is_finite())
                {
                    return Err(invalid("u holds a value that is not finite"));
                }
                if control.stop.load(Ordering::Relaxed) {
                    return Err(stopped());
                }
                let u: Vec<_> =
                    model.inputs.iter().zip(row).map(|(it, &u)| it.normalised(u)).collect();
                let y = model.outputs.iter().zip(predict(&u));
                outputs.extend(y.map(|(output, y)| output.physical(y)));
            }
            Ok(outputs)
        };
        let sequences = inputs.par_chunks(steps.max(1) * model.inputs.len());
        control.work(py, || Ok(Values(sequences.map(run).collect::<PyResult<Vec<_>>>()?.concat())))
    }

    /// For each amplitude of the study that `keywords` ask for, the physical range of each input.
    /// There is none where the scenarios do not fit the model, which the study then leaves out.
    fn input_ranges(
        &self,
        py: Python<'_>,
        control: &Control,
        keywords: &str,
    ) -> PyResult<Vec<Vec<[f64; 2]>>> {
        let (model, request) = (&self.0, request::request(keywords)?);
        control.work(py, || {
            let settings = request.settings(&[model], &mut |_| {}).map_err(invalid)?;
            let ranges = |&amplitude: &f64| -> Option<Vec<[f64; 2]>> {
                let scenarios = Scenarios::new(model, &settings.excitation, amplitude).ok()?;
                let inputs = model.inputs.iter().zip(scenarios.input_box());
                Some(inputs.map(|(input, ends)| ends.map(|end| input.physical(end))).collect())
            };
            Ok(settings.amplitudes.iter().filter_map(ranges).collect())
        })
    }

    /// The document of `lstmcert check`.
    fn check(
        &self,
        py: Python<'_>,
        control: &Control,
        name: &str,
        keywords: &str,
    ) -> PyResult<String> {
        let request = request::request(keywords)?;
        let amplitude = request.amplitude.first().copied().unwrap_or(1.0);
        let check = || Check::new(name, &self.0, amplitude, &request.scenarios.range);
        control.work(py, || to_json(check().map_err(invalid)?))
    }
}
