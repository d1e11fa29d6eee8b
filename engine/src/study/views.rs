//! Room for the views of a study or its results that earlier releases lend out by reference.

use std::any::Any;
use std::sync::{Arc, OnceLock};

/// Made by `compat` when they are first asked for. Their type is erased, so that nothing else can
/// come to depend on them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Views(OnceLock<Arc<dyn Any + Send + Sync>>);

impl Views {
    pub(crate) fn get_or_init<T: Any + Send + Sync>(&self, make: impl FnOnce() -> T) -> &T {
        let views = self.0.get_or_init(|| Arc::new(make()));
        views.downcast_ref().expect("each owner has views of one type")
    }
}
