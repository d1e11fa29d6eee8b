//! The weights of a live PyTorch module, and the search for their wiring.

use std::collections::HashMap;

use lstmcert_formats::ReadOptions;
use lstmcert_formats::import::{self, Module, Run, Weights};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::array::Values;
use crate::control::Control;
use crate::message::{invalid, to_json};
use crate::model::Model;
use crate::request;

type Rows = Vec<Vec<f64>>;
/// A name, a shape, the values, and whether the array is a parameter or a buffer.
type Array = (String, Vec<usize>, PyBackedBytes, bool);
/// A name, a class, the attribute `nonlinearity`, and the attributes that are numbers.
type Member = (String, String, Option<String>, HashMap<String, f64>);

#[pyclass(frozen, module = "lstmcert._native")]
pub(crate) struct Network(Weights);

#[pymethods]
impl Network {
    /// Refuses layers that have no place in a model.
    #[new]
    fn new(arrays: Vec<Array>, modules: Vec<Member>) -> PyResult<Self> {
        let mut weights = Weights::new();
        for (name, shape, bytes, is_registered) in arrays {
            let add = if is_registered { Weights::add_array } else { Weights::add_attribute };
            add(&mut weights, &name, &shape, Values::of(&bytes).0);
        }
        for (name, class, nonlinearity, numbers) in modules {
            let mut module = Module::new(name, class);
            module.nonlinearity = nonlinearity;
            module.read_numbers(|name| numbers.get(name).copied());
            weights.add_module(module);
        }
        import::Network::from_weights(weights.clone(), &ReadOptions::default()).map_err(invalid)?;
        Ok(Self(weights))
    }

    /// The model that is nearest to `runs`, and the document of `lstmcert import`.
    fn fit(
        &self,
        py: Python<'_>,
        control: &Control,
        keywords: &str,
        labels: &str,
        runs: Vec<(Rows, Rows)>,
        tolerance: f64,
    ) -> PyResult<(Model, String)> {
        let (options, labels) = (request::read_options(keywords)?, request::labels(labels)?);
        let runs: Vec<_> = runs.into_iter().map(|(u, y)| Run::new(u, y)).collect();
        control.work(py, || {
            let network =
                import::Network::from_weights(self.0.clone(), &options).map_err(invalid)?;
            let found = network.check(&labels, &runs, tolerance).map_err(invalid)?;
            let document = to_json(found.document(None))?;
            Ok((Model(found.model), document))
        })
    }
}
