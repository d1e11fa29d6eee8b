//! What earlier releases offered in terms of the engine's earlier types.

use std::sync::Arc;

use lstmcert_engine::study::{BlackBox, Definition, Function};
use lstmcert_engine::{Model, Settings};

use crate::Error;
use crate::run::batch::Entry;
use crate::run::request::Request;

impl Entry {
    /// A function, with its [outline](lstmcert_engine::study::outline).
    pub fn black_box(outline: Model, function: Arc<dyn BlackBox>) -> Self {
        let name = function.name().into();
        Self {
            name,
            definition: Ok(Definition::Function(Function::from_outline(outline, function))),
        }
    }
}

impl Request {
    /// The settings for `models`, before any `beta` is split. `warn` hears of doubts about a log.
    pub fn settings(
        &self,
        models: &[&Model],
        warn: &mut dyn FnMut(String),
    ) -> Result<Settings, Error> {
        let interfaces: Vec<_> = models.iter().map(|model| model.interface()).collect();
        Ok(self.specification(&interfaces, warn)?.into())
    }
}
