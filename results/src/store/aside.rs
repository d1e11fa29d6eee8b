//! Making room for a run without deleting what was there.

use std::path::{Path, PathBuf};

/// `path` with this `ending`, and with a number too if that name is taken.
pub(crate) fn free_name(path: &Path, ending: &str) -> PathBuf {
    let numbered = (2_u64..).map(|number| format!("{number}.{ending}"));
    let mut names =
        [ending.to_owned()].into_iter().chain(numbered).map(|it| path.with_added_extension(it));
    names.find(|name| name.symlink_metadata().is_err()).expect("there is no last number")
}
