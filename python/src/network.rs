//! The weights of a live PyTorch module, and the search for their wiring.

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
/// A name, a class, and the attributes `nonlinearity`, `eps` and `alpha`.
type Member = (String, String, Option<String>, Option<f64>, Option<f64>);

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
        for (name, class, nonlinearity, eps, alpha) in modules {
            let mut module = Module::new(name, class);
            (module.nonlinearity, module.eps, module.alpha) = (nonlinearity, eps, alpha);
            weights.add_module(module);
        }
        import::Network::from_weights(weights.clone(), &ReadOptions::default()).map_err(invalid)?;
        Ok(Self(weights))
    }

    /// The model that is nearest to `runs`, its wiring, and the document of the comparison.
    fn fit(
        &self,
        py: Python<'_>,
        control: &Control,
        keywords: &str,
        labels: &str,
        runs: Vec<(Rows, Rows)>,
        tolerance: f64,
    ) -> PyResult<(Model, Option<String>, String)> {
        let (options, labels) = (request::read_options(keywords)?, request::labels(labels)?);
        let runs: Vec<_> = runs.into_iter().map(|(u, y)| Run::new(u, y)).collect();
        control.work(py, || {
            let network =
                import::Network::from_weights(self.0.clone(), &options).map_err(invalid)?;
            let found = network.check(&labels, &runs, tolerance).map_err(invalid)?;
            Ok((Model(found.model), found.plan.map(|it| it.to_string()), to_json(found.check)?))
        })
    }
}
