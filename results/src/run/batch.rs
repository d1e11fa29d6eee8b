//! Opening the models that a list of files and folders holds.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lstmcert_engine::Model;
use lstmcert_engine::closed_loop::ClosedLoop;
use lstmcert_engine::model::Wiring;
use lstmcert_engine::study::Definition;
use lstmcert_formats::ReadOptions;
use lstmcert_formats::import::{Import, Labels, Network, is_model_file};
use lstmcert_formats::system::{holds_system, is_system_file};
use rayon::prelude::*;
use walkdir::WalkDir;

use crate::error::unusable;
use crate::run::system;
use crate::store::destination::SCRATCH;
use crate::{Checkpoint, Error, is_result_file};

/// One of the models that a study is asked about.
#[derive(Clone, Debug)]
pub struct Entry {
    pub(crate) name: String,
    /// Or why it could not be read.
    pub(crate) definition: Result<Definition, String>,
}

impl Entry {
    /// A model under the name that results will know it by.
    pub fn new(name: impl Into<String>, model: Model) -> Self {
        Self { name: name.into(), definition: Ok(Definition::Model(Box::new(model))) }
    }

    /// The same model on its own predictions, by any `pairs` of names.
    pub(crate) fn with_feedback(mut self, pairs: &[String]) -> Self {
        let closed = |it: Definition| it.with_feedback(pairs).map_err(|error| error.to_string());
        self.definition = self.definition.and_then(closed);
        self
    }

    /// A system under the name that results will know it by.
    #[doc(hidden)]
    pub fn of_system(name: impl Into<String>, system: Arc<ClosedLoop>) -> Self {
        Self { name: name.into(), definition: Ok(Definition::Loop(system)) }
    }
}

/// Reads each of `files`, on all threads. If `options.weights` picks the network of some, it is not
/// held against those whose files describe one network.
pub fn open(files: &[PathBuf], options: &ReadOptions) -> Vec<Entry> {
    let models: Vec<_> = files.par_iter().map(|path| read_definition(path, options)).collect();
    let mut unpicked = options.clone();
    let has_picked = unpicked.weights.take().is_some() && models.iter().any(Result::is_ok);
    let entry = |(path, model): (&PathBuf, Result<Definition, Error>)| {
        let described =
            || read_definition(path, &unpicked).ok().filter(|it| it.wiring() == Wiring::File);
        let definition =
            model.or_else(|error| has_picked.then(described).flatten().ok_or(error.to_string()));
        Entry { name: path.to_string_lossy().into_owned(), definition }
    };
    files.par_iter().zip(models).map(entry).collect()
}

/// Reads each of `files` as `import` does with these `labels`. `warn` hears of doubts about them.
pub(crate) fn import(
    files: &[PathBuf],
    options: &ReadOptions,
    labels: &Labels,
    warn: &mut dyn FnMut(String),
) -> Vec<Entry> {
    let import = |path: &PathBuf| {
        let import = Network::open(path, options).and_then(|network| network.import(labels));
        import.map_err(|error| explain(error, path).to_string())
    };
    let imports: Vec<_> = files.par_iter().map(import).collect();
    let entry = |(path, import): (&PathBuf, Result<Import, String>)| {
        let name = path.to_string_lossy().into_owned();
        let definition = import.map(|import| {
            import.warnings.iter().for_each(|warning| warn(format!("{name}: {warning}")));
            Definition::Model(Box::new(import.model))
        });
        Entry { name, definition }
    };
    files.iter().zip(imports).map(entry).collect()
}

fn read_definition(path: &Path, options: &ReadOptions) -> Result<Definition, Error> {
    Ok(match is_system_file(path) {
        true => Definition::Loop(Arc::new(system::read(path, options)?)),
        false => Definition::Model(Box::new(read(path, options)?)),
    })
}

/// Reads a model.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Model, Error> {
    options.read(path).map_err(|error| explain(error, path))
}

/// The `error` of reading a model from `path`, which may be that it is a result file or a system.
pub fn explain(error: lstmcert_formats::Error, path: &Path) -> Error {
    match is_result_file(path) {
        true => unusable!(
            "{}: holds results, not a model; `audit` and `report` read it",
            path.display()
        ),
        false if holds_system(path) => unusable!(
            "{}: holds a system, which this cannot yet take; `verify`, `sweep` and `simulate` do",
            path.display()
        ),
        false => error.into(),
    }
}

/// The [`models`](Found::models) that a [`search`] finds.
pub fn find(paths: &[PathBuf]) -> Vec<PathBuf> {
    search(paths).models
}

/// What some files and folders hold, in a fixed order and once each.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Found {
    /// Each named file, and the model files at any depth in each named folder. What cannot be listed
    /// is here too, so that reading it reports the reason.
    pub models: Vec<PathBuf>,
    /// The other files in those folders, and what is hidden in them.
    pub passed_over: Vec<PathBuf>,
}

/// Sorts the files in `paths` into models and others, by their contents.
pub fn search(paths: &[PathBuf]) -> Found {
    let listed: Vec<_> = paths.iter().flat_map(|path| list(path)).collect();
    let is_model = |(path, role): &(PathBuf, Role)| match role {
        Role::Named => true,
        Role::Hidden => false,
        Role::Inside => holds_system(path) || (is_model_file(path) && !is_result_file(path)),
    };
    let (mut models, mut others): (Vec<_>, Vec<_>) = listed.into_iter().partition(is_model);
    // The models come first, since a file that is named is taken even where a folder passes it over.
    let mut seen = HashSet::new();
    for files in [&mut models, &mut others] {
        files.retain(|(path, _)| seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone())));
    }
    let paths = |files: Vec<(PathBuf, Role)>| files.into_iter().map(|(path, _)| path).collect();
    Found { models: paths(models), passed_over: paths(others) }
}

/// How a search came to a file.
enum Role {
    /// The user named it, or must hear why it cannot be listed.
    Named,
    /// It lies in a folder.
    Inside,
    /// It is a hidden file or folder, which is not looked into.
    Hidden,
}

/// The files at `path` or below it, without those that a run keeps while it works.
fn list(path: &Path) -> Vec<(PathBuf, Role)> {
    let mut walk = WalkDir::new(path).follow_links(true).sort_by_file_name().into_iter();
    let mut files = Vec::new();
    while let Some(entry) = walk.next() {
        let entry = match entry {
            Ok(entry) => entry,
            Err(error) => {
                let path = error.path().filter(|_| error.loop_ancestor().is_none());
                files.extend(path.map(|path| (path.to_owned(), Role::Named)));
                continue;
            }
        };
        let (name, is_folder) = (entry.file_name().as_encoded_bytes(), entry.file_type().is_dir());
        let role = match () {
            () if entry.depth() == 0 => Role::Named,
            () if name.starts_with(SCRATCH.as_bytes()) => continue,
            () if name.starts_with(b".") => Role::Hidden,
            () => Role::Inside,
        };
        match role {
            Role::Hidden if is_folder => walk.skip_current_dir(),
            _ if is_folder => {
                if Checkpoint::is_folder(entry.path()) {
                    walk.skip_current_dir();
                }
                continue;
            }
            _ => {}
        }
        files.push((entry.into_path(), role));
    }
    files
}

impl Found {
    /// A sentence that counts the files that were passed over and names the first, if there are any.
    #[doc(hidden)]
    pub fn passed_over_summary(&self) -> Option<String> {
        const NAMED: usize = 20;
        let count = self.passed_over.len();
        let names: Vec<_> =
            self.passed_over.iter().take(NAMED).map(|it| it.to_string_lossy()).collect();
        let more =
            if count > NAMED { format!(" and {} more", count - NAMED) } else { String::new() };
        (count > 0).then(|| {
            format!(
                "Passed over {count} file(s), hidden or not models: {}{more}.",
                names.join(", ")
            )
        })
    }
}
