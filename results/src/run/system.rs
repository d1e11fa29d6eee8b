//! Opening a system's file, and the networks that it names.

use std::path::Path;

use lstmcert_engine::Model;
use lstmcert_engine::closed_loop::ClosedLoop;
use lstmcert_formats::ReadOptions;
use lstmcert_formats::system::{NetworkFile, read_system};
use lstmcert_solver::state::equilibrium;

use crate::Error;
use crate::error::unusable;

/// Reads a system. The `options` are for a lone model, so any that is set is refused.
pub fn read(path: &Path, options: &ReadOptions) -> Result<ClosedLoop, Error> {
    let ReadOptions { head_activations, weights, wiring, window, .. } = options;
    if head_activations.is_some() || weights.is_some() || wiring.is_some() || window.is_some() {
        return Err(unusable!(
            "{}: a system says how each of its networks is read, with window, wiring and weights \
             in [networks.NAME]",
            path.display()
        ));
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    Ok(read_system(path, &mut |file| network(folder, file))?)
}

/// The model that `file` names, from `folder`, in the state that the system starts it in.
pub fn network(folder: &Path, file: &NetworkFile) -> Result<Model, String> {
    let model = file.options.read(&folder.join(&file.path)).map_err(|error| error.to_string())?;
    at_rest(model, file)
}

/// `model`, starting at the rest that `file` gives it, if any.
pub fn at_rest(model: Model, file: &NetworkFile) -> Result<Model, String> {
    // The reader refuses a wrong number of inputs, and shows where they are listed.
    let fits = |rest: &&Vec<f64>| rest.len() == model.inputs.len() && !model.is_feed_forward();
    let Some(rest) = file.rest.as_ref().filter(fits) else { return Ok(model) };
    let start = equilibrium(&model, rest).map_err(|error| error.to_string())?;
    let mut parts = model.into_parts();
    parts.start = Some(start);
    Model::new(parts).map_err(|error| error.to_string())
}
