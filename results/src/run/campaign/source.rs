//! A campaign's keys and values, and the lines on which they stand.

use std::fmt::Display;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value};
use toml::de::{DeTable, DeValue};

use crate::Error;
use crate::error::unusable;

/// The longest campaign file.
const MAX_BYTES: u64 = 16 << 20;
/// Every whole number up to this is an `f64`.
const WHOLE: f64 = 9_007_199_254_740_992.0;

pub(super) type Keys = Map<String, Value>;

/// Where a campaign was written down.
#[derive(Clone, Debug, Default)]
pub(super) struct Source {
    /// Absent for a dictionary.
    pub(super) file: Option<PathBuf>,
    /// The line of each key, by its path from the top.
    lines: Vec<(Vec<String>, usize)>,
}

impl Source {
    /// The text of a file that is not too long.
    pub(super) fn text(path: &Path) -> Result<String, Error> {
        let read = || match fs::metadata(path)?.len() {
            ..=MAX_BYTES => Ok(fs::read_to_string(path)?),
            _ => Err(unusable!("a campaign file has at most {MAX_BYTES} bytes")),
        };
        read().map_err(|error| error.at(path))
    }

    pub(super) fn read(path: &Path) -> Result<(Self, Keys), Error> {
        let text = Self::text(path)?;
        let breaks: Vec<usize> = text.match_indices('\n').map(|(place, _)| place).collect();
        let line = |place: usize| 1 + breaks.partition_point(|&end| end < place);
        let table = DeTable::parse(&text).map_err(|error| {
            let line = error.span().map_or(1, |span| line(span.start));
            unusable!("{}, line {line}: {}", path.display(), error.message())
        })?;
        let mut source = Self { file: Some(path.to_owned()), lines: Vec::new() };
        let keys = source.table(table.get_ref(), &[], &line)?;
        Ok((source, keys))
    }

    /// The keys of the table at `path`, in the order in which they are written.
    fn table(
        &mut self,
        table: &DeTable<'_>,
        path: &[&str],
        line: &dyn Fn(usize) -> usize,
    ) -> Result<Keys, Error> {
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let mut keys = Keys::new();
        for (key, value) in entries {
            let name: &str = key.get_ref();
            let path = [path, &[name]].concat();
            self.lines.push((path.iter().map(|&key| key.into()).collect(), line(key.span().start)));
            keys.insert(name.into(), self.value(value.get_ref(), &path, line)?);
        }
        Ok(keys)
    }

    fn value(
        &mut self,
        value: &DeValue<'_>,
        path: &[&str],
        line: &dyn Fn(usize) -> usize,
    ) -> Result<Value, Error> {
        let value = match value {
            DeValue::String(text) => Some(Value::from(text.as_ref())),
            DeValue::Boolean(flag) => Some(Value::from(*flag)),
            DeValue::Integer(number) => {
                let (digits, radix) = (number.as_str(), number.radix());
                let unsigned = u64::from_str_radix(digits, radix).map(Value::from);
                unsigned.or_else(|_| i64::from_str_radix(digits, radix).map(Value::from)).ok()
            }
            DeValue::Float(number) => number.as_str().parse().ok().and_then(finite),
            DeValue::Datetime(_) => None,
            DeValue::Table(table) => Some(self.table(table, path, line)?.into()),
            DeValue::Array(values) => {
                let element = |(place, value): (usize, &DeValue<'_>)| match values.len() {
                    2 if is_open_end(value, place) => Ok(Value::Null),
                    _ => self.value(value, path, line),
                };
                let elements = values.iter().map(|value| value.get_ref()).enumerate().map(element);
                Some(Value::Array(elements.collect::<Result<_, _>>()?))
            }
        };
        value.ok_or_else(|| self.mistake(path, "this is no value that an option takes"))
    }

    /// The error that something is wrong with the key at `path`.
    pub(super) fn mistake(&self, path: &[&str], problem: impl Display) -> Error {
        let line = self.lines.iter().find(|(keys, _)| keys == path);
        match (&self.file, line) {
            (Some(file), Some((_, line))) => {
                unusable!("{}, line {line}: {problem}", file.display())
            }
            (Some(file), None) => unusable!("{}: {problem}", file.display()),
            (None, _) if path.is_empty() => unusable!("{problem}"),
            (None, _) => unusable!("the campaign's {}: {problem}", path.join(".")),
        }
    }

    /// What the paths in the campaign are relative to.
    pub(super) fn folder(&self) -> &Path {
        self.file.as_deref().and_then(Path::parent).unwrap_or(Path::new(""))
    }
}

/// A count may be written as `1e6`.
fn finite(number: f64) -> Option<Value> {
    match number.fract() == 0.0 && (1.0..=WHOLE).contains(&number) {
        true => Some(Value::from(number as u64)),
        false => number.is_finite().then(|| Value::from(number)),
    }
}

/// Whether `value` is the `-inf` or `inf` that leaves the end in this `place` of an interval open.
fn is_open_end(value: &DeValue<'_>, place: usize) -> bool {
    let open = [f64::NEG_INFINITY, f64::INFINITY][place];
    matches!(value, DeValue::Float(number) if number.as_str().parse() == Ok(open))
}
