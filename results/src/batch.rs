//! Opening the models that a list of files and folders holds.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lstmcert_engine::Model;
use lstmcert_engine::model::Wiring;
use lstmcert_engine::study::BlackBox;
use lstmcert_formats::ReadOptions;
use rayon::prelude::*;
use walkdir::{DirEntry, WalkDir};

use crate::error::unusable;
use crate::{Error, is_result_file};

/// One of the models that a study is asked about.
#[derive(Clone, Debug)]
pub struct Entry {
    pub(crate) name: String,
    /// Or why it could not be read.
    pub(crate) model: Result<Model, String>,
    pub(crate) function: Option<Arc<dyn BlackBox>>,
}

impl Entry {
    /// A model under the name that results will know it by.
    pub fn new(name: impl Into<String>, model: Model) -> Self {
        Self { name: name.into(), model: Ok(model), function: None }
    }

    /// A function, with its [outline](lstmcert_engine::study::outline).
    pub fn black_box(outline: Model, function: Arc<dyn BlackBox>) -> Self {
        Self { name: function.name().into(), model: Ok(outline), function: Some(function) }
    }
}

/// Reads each of `files`, on all threads. If `options.weights` picks the network of some, it is not
/// held against those whose files describe one network.
pub fn open(files: &[PathBuf], options: &ReadOptions) -> Vec<Entry> {
    let models: Vec<_> = files.par_iter().map(|path| read(path, options)).collect();
    let mut unpicked = options.clone();
    let has_picked = unpicked.weights.take().is_some() && models.iter().any(Result::is_ok);
    let entry = |(path, model): (&PathBuf, Result<Model, Error>)| {
        let described = || unpicked.read(path).ok().filter(|model| model.wiring == Wiring::File);
        let model =
            model.or_else(|error| has_picked.then(described).flatten().ok_or(error.to_string()));
        Entry { name: path.to_string_lossy().into_owned(), model, function: None }
    };
    files.par_iter().zip(models).map(entry).collect()
}

/// Reads a model.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Model, Error> {
    options.read(path).map_err(|error| explain(error, path))
}

/// The `error` of reading a model from `path`, which may be that it is a result file.
pub fn explain(error: lstmcert_formats::Error, path: &Path) -> Error {
    match is_result_file(path) {
        true => unusable!(
            "{}: holds results, not a model; `audit` and `report` read it",
            path.display()
        ),
        false => error.into(),
    }
}

/// Each named file, and the model files at any depth in each named folder, in a fixed order and
/// once each. What cannot be listed is returned too, so that reading it reports the reason.
pub fn find(paths: &[PathBuf]) -> Vec<PathBuf> {
    let is_visible = |entry: &DirEntry| {
        entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
    };
    let is_model = |entry: &DirEntry| {
        let (path, named) = (entry.path(), entry.depth() == 0);
        let is_ours = || {
            path.extension().is_some_and(|end| end == "h5" || end == "hdf5") && is_result_file(path)
        };
        !entry.file_type().is_dir()
            && (named || (lstmcert_formats::has_model_extension(path) && !is_ours()))
    };
    let walk = |path| {
        WalkDir::new(path)
            .follow_links(true)
            .sort_by_file_name()
            .into_iter()
            .filter_entry(is_visible)
    };
    let found = paths.iter().flat_map(walk).filter_map(|entry| match entry {
        Ok(entry) => is_model(&entry).then(|| entry.into_path()),
        Err(error) => error.path().filter(|_| error.loop_ancestor().is_none()).map(PathBuf::from),
    });
    let mut seen = HashSet::new();
    found.filter(|path| seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone()))).collect()
}
