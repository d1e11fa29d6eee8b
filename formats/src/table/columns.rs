//! Which column a user means.

use lstmcert_engine::setting::SKIP_ROWS;

use super::Table;
use super::arrays::split_scope;
use super::heading::{self, fold, split_unit};
use super::layout::Layout;
use crate::error::{Error, Result, bail, fault, listed, quoted};

impl Table {
    /// The index, from 0, of the column that a user calls `selector`: its name in any letter case,
    /// with or without a unit in brackets, or its number from 1. Where one column's name is
    /// another's number, `name:2` and `column:2` tell them apart.
    pub fn column(&self, selector: &str) -> Result<usize, Error> {
        self.layout.column(selector).map_err(|fault| self.error(fault))
    }

    /// The [`column`](Self::column) of each selector.
    pub fn columns(&self, selectors: &[impl AsRef<str>]) -> Result<Vec<usize>, Error> {
        selectors.iter().map(|selector| self.column(selector.as_ref())).collect()
    }

    /// The column with this name, if there is one.
    pub(crate) fn named(&self, wanted: &str) -> Result<Option<usize>, Error> {
        self.layout.named(wanted).map_err(|fault| self.error(fault))
    }
}

impl Layout {
    pub(super) fn column(&self, selector: &str) -> Result<usize> {
        let selector = selector.trim();
        let column = match (self.named(selector)?, self.numbered(selector)) {
            (Some(named), Some(numbered)) if named != numbered => bail!(
                Ambiguous,
                "{} is the name of {} and the number of {}; write name:{selector} for the first, or \
                 column:{selector} for the second",
                quoted(selector),
                self.describe(named),
                self.describe(numbered)
            ),
            (None, None) => match selector.split_once(':') {
                Some(("name", name)) => self.named(name)?,
                Some(("column", number)) => self.numbered(number),
                _ => None,
            },
            (named, numbered) => named.or(numbered),
        };
        column.ok_or_else(|| {
            fault!(Invalid, "has no column {}; {}", quoted(selector), self.choices())
        })
    }

    fn numbered(&self, number: &str) -> Option<usize> {
        number.parse::<usize>().ok()?.checked_sub(1).filter(|&column| column < self.names.len())
    }

    /// The column with this name, by the strictest comparison that finds any.
    fn named(&self, wanted: &str) -> Result<Option<usize>> {
        let (wanted, names) = (wanted.trim(), &self.names);
        let folded = fold(wanted);
        let is_wanted = |name: &str| fold(name) == folded || fold(split_unit(name).0) == folded;
        // A historian heads a tag's column `valve Value`.
        let is_tag = |name: &str| {
            let parts = split_unit(name).0.rsplit_once([' ', '.', '_']);
            parts.is_some_and(|(tag, last)| heading::is_value(last) && fold(tag) == folded)
        };
        let comparisons: [&dyn Fn(usize) -> bool; 6] = [
            &|at| names[at] == wanted,
            &|at| fold(&names[at]) == folded,
            &|at| is_wanted(&names[at]),
            &|at| self.header_line.is_none() && split_scope(&names[at]).1 == wanted,
            &|at| self.full_names.get(at).is_some_and(|name| is_wanted(name)),
            &|at| is_tag(&names[at]),
        ];
        for matches in comparisons.into_iter().filter(|_| !wanted.is_empty()) {
            let mut found = (0..names.len()).filter(|&at| matches(at));
            match (found.next(), found.next()) {
                (Some(column), None) => return Ok(Some(column)),
                (Some(first), Some(second)) => bail!(
                    Ambiguous,
                    "{} may mean {} or {}; choose one by its number",
                    quoted(wanted),
                    self.describe(first),
                    self.describe(second)
                ),
                _ => {}
            }
        }
        Ok(None)
    }

    pub(super) fn has_header(&self) -> bool {
        self.names.iter().any(|name| !name.is_empty())
    }

    pub(super) fn choices(&self) -> String {
        let Self { names, unread, .. } = self;
        match (self.has_header(), unread.is_empty()) {
            (true, true) => format!("its columns are {}", listed(names)),
            (true, false) => {
                format!("its columns are {}, but not {}", listed(names), listed(unread))
            }
            _ => format!(
                "it has no header, so its columns are numbered 1 to {} (if one comes later, leave \
                 out the lines above it with {SKIP_ROWS})",
                names.len()
            ),
        }
    }
}
