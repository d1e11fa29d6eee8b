//! System files: a plant, its controllers and its requirements, in TOML.

mod blocks;
mod design;
mod entry;
mod externals;
mod quantities;
mod run;

use std::path::Path;

use lstmcert_engine::Model;
use lstmcert_engine::closed_loop::Design;
use lstmcert_engine::closed_loop::{ClosedLoop, Description, MAX_SUBSTEPS, Mistake, NamedFormula};
use lstmcert_engine::formula::{self, Role};
use lstmcert_engine::setting::SET;
use toml::de::DeTable;

pub use blocks::NetworkFile;
use design::Edits;
use entry::Section;
pub use externals::Functions;
pub use run::system_run_csv;

use crate::error::{Error, Fault, fault};
use crate::file;

/// The largest system file, in bytes.
const MAX_BYTES: usize = 256 << 10;
/// The version of the language that is read.
const VERSION: u32 = 1;
const MAX_HORIZON: u32 = 1_000_000_000;
const KEYS: [&str; 16] = [
    "version",
    "sample_time",
    "horizon",
    "substeps",
    "parameters",
    "inputs",
    "states",
    "signals",
    "terms",
    "networks",
    "plants",
    "functions",
    "pid",
    "linear",
    "requirements",
    "measures",
];

/// Gives the model that a system names, in the state that the system starts it in, or else why not.
pub type Loader<'a> = &'a mut dyn FnMut(&NetworkFile) -> Result<Model, String>;

/// What a system may be given beside its text.
#[derive(Clone, Debug, Default)]
pub struct Additions {
    /// The values that take the place of the text's.
    pub design: Design,
    /// The functions that the text's blocks call.
    pub functions: Functions,
}

/// Whether a file that the user names is meant as a system: it is TOML, and no campaign.
pub fn is_system_file(path: &Path) -> bool {
    has_extension(path) && !has_any_key(path, &["groups"])
}

/// Whether a file in a folder is a system, and not some other program's settings.
pub fn holds_system(path: &Path) -> bool {
    is_system_file(path)
        && has_any_key(path, &["sample_time"])
        && has_any_key(path, &["states", "signals", "networks", "plants", "pid", "linear"])
}

fn has_extension(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

fn has_any_key(path: &Path, keys: &[&str]) -> bool {
    // Opening a pipe would take its contents away from the reader.
    let bytes = path.is_file().then(|| file::read(path).ok()).flatten().unwrap_or_default();
    if bytes.len() > MAX_BYTES {
        return false;
    }
    let text = file::decode(&bytes);
    let (table, _) = DeTable::parse_recoverable(&text);
    table.get_ref().keys().any(|key| keys.contains(&key.get_ref().as_ref()))
}

/// Reads the system in the file at `path`.
pub fn read_system(path: &Path, loader: Loader<'_>) -> Result<ClosedLoop, Error> {
    let bytes = file::read(path).map_err(|fault| fault.in_file(path))?;
    parse_system(&file::decode(&bytes), path, loader)
}

/// Reads a system from the `text` of a file. `path` is for messages.
pub fn parse_system(text: &str, path: &Path, loader: Loader<'_>) -> Result<ClosedLoop, Error> {
    parse_system_with(text, path, loader, &Additions::default())
}

/// As [`parse_system`], with some `additions`.
pub fn parse_system_with(
    text: &str,
    path: &Path,
    loader: Loader<'_>,
    additions: &Additions,
) -> Result<ClosedLoop, Error> {
    if text.len() > MAX_BYTES {
        let limit = MAX_BYTES >> 10;
        return Err(fault!(TooLarge, "a system's file has at most {limit} KiB").in_file(path));
    }
    let edits = Edits::new(&additions.design, text);
    let closed_loop = describe(text, &edits, loader, additions).and_then(ClosedLoop::new);
    closed_loop.map_err(|mistake| match edits.name_at(&mistake.span) {
        Some(name) => fault!(Invalid, "{SET}={name}: {}", mistake.problem).in_file(path),
        None => shown(mistake, text).in_file(path),
    })
}

fn describe(
    text: &str,
    edits: &Edits<'_>,
    loader: Loader<'_>,
    additions: &Additions,
) -> Result<Description, Mistake> {
    let mut table = DeTable::parse(text)
        .map_err(|error| Mistake::new(error.message(), &error.span().unwrap_or_default()))?;
    edits.apply(table.get_mut())?;
    let file = Section::root(table.get_ref(), text);
    if let Some(version) = file.get("version")
        && version.whole(1..=u32::MAX)? > VERSION
    {
        let problem = format!("this program reads version {VERSION}; use a newer lstmcert");
        return Err(version.mistake(problem));
    }
    file.allow(&KEYS)?;
    let substeps = file.get("substeps").map(|it| it.whole(1..=MAX_SUBSTEPS)).transpose()?;
    let sample_time = file.require("sample_time")?.positive()?;
    let horizon = file.require("horizon")?.whole(1..=MAX_HORIZON)?;
    let mut description = Description::new(text.to_owned(), sample_time, horizon);
    description.substeps = substeps.unwrap_or(1);
    description.design = additions.design.clone();

    // This is the order of a run's columns.
    quantities::parameters(&file, &mut description)?;
    quantities::inputs(&file, &mut description)?;
    quantities::states(&file, &mut description)?;
    quantities::equations(&file, &mut description)?;
    blocks::networks(&file, &mut description, loader)?;
    externals::plants(&file, &mut description)?;
    externals::functions(&file, &mut description, &additions.functions)?;
    blocks::controllers(&file, &mut description)?;
    blocks::linear(&file, &mut description)?;
    for (key, role) in [("requirements", Role::Requirement), ("measures", Role::Measure)] {
        for entry in file.members(key)? {
            description.formulas.push(NamedFormula::parse(role, entry.key, entry.text()?)?);
        }
    }
    Ok(description)
}

/// The problem with its line, and carets under its place. One that is about the whole file has none.
fn shown(Mistake { problem, span }: Mistake, text: &str) -> Fault {
    if span.end == 0 {
        return fault!(Invalid, "{problem}");
    }
    let start = text.floor_char_boundary(span.start);
    let first = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
    let last = text[start..].find(['\r', '\n']).map_or(text.len(), |newline| start + newline);
    let end = text.ceil_char_boundary(span.end.clamp(start, last));
    let mistake = formula::Mistake::new(problem, &text[first..last], start - first..end - first);
    fault!(Invalid, "line {}: {mistake}", 1 + text[..first].matches('\n').count())
}
