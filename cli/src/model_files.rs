//! Finding the models that a list of files and folders holds.

use std::collections::HashSet;
use std::path::PathBuf;

use walkdir::{DirEntry, WalkDir};

/// Each named file, and the model files at any depth in each named folder, in a fixed order and
/// once each. What cannot be listed is returned too, so that reading it reports the reason.
pub(crate) fn find(paths: &[PathBuf]) -> Vec<PathBuf> {
    let is_visible = |entry: &DirEntry| {
        entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
    };
    let is_model = |entry: &DirEntry| {
        let (path, named) = (entry.path(), entry.depth() == 0);
        let is_ours = || {
            path.extension().is_some_and(|end| end == "h5" || end == "hdf5")
                && lstmcert_results::is_result_file(path)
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
