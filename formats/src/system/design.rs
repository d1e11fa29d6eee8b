//! Putting a design's values in the place of those in a system's file.
//!
//! A value that is set stands nowhere in the text, so its place is counted on from the text's end.

use std::ops::Range;

use lstmcert_engine::closed_loop::{Choice, Design, Mistake};
use lstmcert_engine::formula::nearest;
use toml::Spanned;
use toml::de::{DeArray, DeTable, DeValue};

/// The tables whose entries are set as `NAME`.
const QUANTITIES: [&str; 3] = ["parameters", "signals", "terms"];
/// The keys at the top of the file that can be set.
const CLOCK: [&str; 3] = ["sample_time", "horizon", "substeps"];
/// The tables whose entries have settings, which are set as `NAME.KEY`.
const BLOCKS: [&str; 8] =
    ["pid", "linear", "networks", "plants", "functions", "states", "inputs", "parameters"];

/// A design, ready to be applied to one file.
pub(super) struct Edits<'a> {
    design: &'a Design,
    /// Each value in TOML, unless it is text.
    written: Vec<String>,
    /// The place of the first value.
    first: usize,
}

impl<'a> Edits<'a> {
    pub(super) fn new(design: &'a Design, text: &str) -> Self {
        let written = design.0.iter().map(|(_, choice)| match choice {
            Choice::Number(number) => format!("{number:?}"),
            Choice::List(numbers) => format!("{numbers:?}"),
            Choice::Text(_) => String::new(),
        });
        Self { design, written: written.collect(), first: text.len() + 1 }
    }

    /// The name whose value is at `span`, unless that is in the file.
    pub(super) fn name_at(&self, span: &Range<usize>) -> Option<&str> {
        Some(&self.design.0.get(span.start.checked_sub(self.first)?)?.0)
    }

    pub(super) fn apply<'t>(&'t self, file: &mut DeTable<'t>) -> Result<(), Mistake> {
        let mut done = Vec::new();
        for (at, (name, choice)) in self.design.0.iter().enumerate() {
            let span = self.first + at..self.first + at;
            let blame = |problem: String| Mistake::new(problem, &span);
            let value = match choice {
                Choice::Text(text) => DeValue::String(text.as_str().into()),
                _ => {
                    let parsed = DeValue::parse(&self.written[at]);
                    let value = parsed.map_err(|_| blame("this must be finite".into()))?;
                    placed(value.into_inner(), &span)
                }
            };
            let path = locate(file, name).map_err(blame)?;
            if done.iter().any(|other: &Vec<_>| other.iter().zip(&path).all(|(a, b)| a == b)) {
                return Err(blame("this is set twice".into()));
            }
            let (key, tables) = path.split_last().expect("a path ends with a key");
            let table = tables.iter().fold(&mut *file, |table, &name| {
                match table.get_mut(name).map(Spanned::get_mut) {
                    Some(DeValue::Table(inner)) => inner,
                    _ => unreachable!("`locate` has found this table"),
                }
            });
            // A key that is there keeps its place, and so a run keeps the order of its columns.
            let value = Spanned::new(span.clone(), value);
            match table.get_mut(*key) {
                Some(old) => *old = value,
                None => drop(table.insert(Spanned::new(span, (*key).into()), value)),
            }
            done.push(path);
        }
        Ok(())
    }
}

/// `value`, with any items of it at `span`.
fn placed<'t>(value: DeValue<'t>, span: &Range<usize>) -> DeValue<'t> {
    let DeValue::Array(items) = value else { return value };
    let mut moved = DeArray::new();
    items.iter().for_each(|item| moved.push(Spanned::new(span.clone(), item.get_ref().clone())));
    DeValue::Array(moved)
}

fn table<'f, 't>(file: &'f DeTable<'t>, path: &[&str]) -> Option<&'f DeTable<'t>> {
    path.iter().try_fold(file, |table, &name| table.get(name)?.get_ref().as_table())
}

/// The keys that lead to what `name` sets. Whether a block takes the last is left to its reader.
fn locate<'n>(file: &DeTable<'_>, name: &'n str) -> Result<Vec<&'n str>, String> {
    let has = |path: &[&str], key: &str| table(file, path).is_some_and(|it| it.contains_key(key));
    if let Some(kind) = QUANTITIES.into_iter().find(|&kind| has(&[kind], name)) {
        return Ok(vec![kind, name]);
    } else if CLOCK.contains(&name) {
        return Ok(vec![name]);
    }
    let Some((block, key)) = name.rsplit_once('.') else { return Err(unknown(file, name)) };
    let spelt_out = block.split_once('.').filter(|(kind, _)| BLOCKS.contains(kind));
    let blocks = BLOCKS.map(|kind| (kind, block)).into_iter().chain(spelt_out);
    let mut found: Vec<_> =
        blocks.filter(|&(kind, block)| table(file, &[kind, block]).is_some()).collect();
    if found.iter().any(|&(kind, block)| has(&[kind, block], key)) {
        found.retain(|&(kind, block)| has(&[kind, block], key));
    }
    match found[..] {
        [] => Err(unknown(file, name)),
        [(kind, block)] => Ok(vec![kind, block, key]),
        [(first, _), (second, _), ..] => {
            Err(format!("two blocks are called {block}; write {first}.{name} or {second}.{name}"))
        }
    }
}

fn unknown(file: &DeTable<'_>, name: &str) -> String {
    let keys = |path: &[&str]| -> Vec<String> {
        let keys = table(file, path).into_iter().flat_map(|table| table.keys());
        keys.map(|key| key.get_ref().to_string()).collect()
    };
    let mut known: Vec<String> = QUANTITIES.iter().flat_map(|&kind| keys(&[kind])).collect();
    for kind in BLOCKS {
        for block in keys(&[kind]) {
            known.extend(keys(&[kind, &block]).iter().map(|key| format!("{block}.{key}")));
        }
    }
    let guess = nearest(name, known.iter().map(String::as_str).chain(CLOCK)).unwrap_or_default();
    format!("no parameter and no setting of a block has this name; did you mean {guess}?")
}
