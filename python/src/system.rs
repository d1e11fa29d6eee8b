//! A system: reading it, and running it on a table.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lstmcert_engine::closed_loop::ClosedLoop;
use lstmcert_engine::study::Definition;
use lstmcert_formats::system::{Additions, Loader, NetworkFile, is_system_file, parse_system_with};
use lstmcert_formats::{model_from_json, model_to_json};
use lstmcert_results::{designs, system};
use pyo3::prelude::*;

use crate::control::Control;
use crate::function::Function;
use crate::message::invalid;
use crate::model::Model;
use crate::request::{read_options, request, table_options};
use crate::table::Source;
use crate::witness::Witness;

#[pyclass(frozen, module = "lstmcert._native")]
pub(crate) struct System(pub(crate) Arc<ClosedLoop>);

/// For each block that is a function, what a [`Function`] calls.
type Calls = HashMap<String, Py<PyAny>>;

fn parse(text: &str, name: &str, loader: Loader<'_>, calls: Calls) -> PyResult<System> {
    let mut additions = Additions::default();
    for (name, call) in calls {
        additions.functions.insert(name.clone(), Arc::new(Function { name, call }));
    }
    let system = parse_system_with(text, Path::new(name), loader, &additions).map_err(invalid)?;
    Ok(System(system.into()))
}

#[pymethods]
impl System {
    /// From what [`contents`](Self::contents) gave, and what each block that is a function `calls`.
    #[new]
    fn new(text: &str, networks: Vec<String>, calls: Calls) -> PyResult<Self> {
        let mut networks = networks.iter().map(|json| model_from_json(json));
        let mut next = |_: &_| networks.next().and_then(Result::ok).ok_or("it is missing".into());
        parse(text, "the system", &mut next, calls)
    }

    /// From the `text` of a dictionary. A network is one of `models`, or else in its file.
    #[staticmethod]
    fn build(
        py: Python<'_>,
        control: &Control,
        name: &str,
        text: &str,
        models: HashMap<String, Py<Model>>,
        calls: Calls,
    ) -> PyResult<Self> {
        control.work(py, || {
            let mut load = |file: &NetworkFile| {
                let Some(model) = models.get(&file.name) else {
                    return system::network(Path::new(""), file);
                };
                if file.options.wiring.is_some() || file.options.weights.is_some() {
                    return Err("wiring and weights apply only to a file".into());
                }
                let model = match (model.get().0.clone(), file.options.window) {
                    (model, Some(steps)) => {
                        model.with_window(steps).map_err(|it| it.to_string())?
                    }
                    (model, None) => model,
                };
                system::at_rest(model, file)
            };
            parse(text, name, &mut load, calls)
        })
    }

    /// The system in a file, unless that is meant as a model.
    #[staticmethod]
    fn read(
        py: Python<'_>,
        control: &Control,
        path: PathBuf,
        keywords: &str,
    ) -> PyResult<Option<Self>> {
        let options = read_options(keywords)?;
        control.work(py, || {
            let system = is_system_file(&path).then(|| system::read(&path, &options));
            Ok(system.transpose().map_err(invalid)?.map(|system| Self(system.into())))
        })
    }

    /// Its text, and the JSON of each of its networks.
    fn contents(&self) -> (&str, Vec<String>) {
        (self.0.text(), self.0.networks().iter().map(|it| model_to_json(&it.model)).collect())
    }

    fn outline(&self) -> Model {
        Model(self.0.outline().clone())
    }

    /// The names of the interface's inputs, and of its outputs.
    fn names(&self) -> [Vec<&str>; 2] {
        let interface = self.0.interface();
        [interface.inputs, interface.outputs].map(|side| side.iter().map(|it| &*it.name).collect())
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    /// The run that a table gives, and the warnings.
    fn simulate(
        &self,
        py: Python<'_>,
        control: &Control,
        source: Source,
        keywords: &str,
    ) -> PyResult<(Witness, Vec<String>)> {
        let (options, axes) = (table_options(keywords)?, request(keywords)?.set);
        control.work(py, || {
            let table = source.read(&options)?;
            let design = designs::only(&axes).map_err(invalid)?;
            let system =
                designs::apply(&self.0, Path::new("the system"), design).map_err(invalid)?;
            let run = table.run_system(&system).map_err(invalid)?;
            let warnings = table.warnings().into_iter().chain(system.doubts());
            Ok((Witness::new(&Definition::Loop(system.into()), run), warnings.collect()))
        })
    }
}
