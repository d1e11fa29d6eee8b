//! Which column a user means.

use super::Table;
use super::arrays::split_scope;
use super::heading::{fold, split_unit};
use crate::error::{Error, fault, listed, quoted};

impl Table {
    /// The index, from 0, of the column that a user calls `selector`: its name in any letter case,
    /// with or without a unit in brackets, or its number from 1. Where one column's name is
    /// another's number, `name:2` and `column:2` tell them apart.
    pub fn column(&self, selector: &str) -> Result<usize, Error> {
        let selector = selector.trim();
        let column = match (self.named(selector)?, self.numbered(selector)) {
            (Some(named), Some(numbered)) if named != numbered => {
                return Err(self.error(fault!(
                    Ambiguous,
                    "{} is the name of {} and the number of {}; write name:{selector} for the \
                     first, or column:{selector} for the second",
                    quoted(selector),
                    self.describe(named),
                    self.describe(numbered)
                )));
            }
            (None, None) => match selector.split_once(':') {
                Some(("name", name)) => self.named(name)?,
                Some(("column", number)) => self.numbered(number),
                _ => None,
            },
            (named, numbered) => named.or(numbered),
        };
        column.ok_or_else(|| {
            self.error(fault!(Invalid, "has no column {}; {}", quoted(selector), self.choices()))
        })
    }

    /// The [`column`](Self::column) of each selector.
    pub fn columns(&self, selectors: &[impl AsRef<str>]) -> Result<Vec<usize>, Error> {
        selectors.iter().map(|selector| self.column(selector.as_ref())).collect()
    }

    fn numbered(&self, number: &str) -> Option<usize> {
        number.parse::<usize>().ok()?.checked_sub(1).filter(|&column| column < self.names().len())
    }

    /// The column with this name, by the strictest comparison that finds any.
    pub(crate) fn named(&self, wanted: &str) -> Result<Option<usize>, Error> {
        let (wanted, names) = (wanted.trim(), self.names());
        let folded = fold(wanted);
        let comparisons: [&dyn Fn(&str) -> bool; 4] = [
            &|name| name == wanted,
            &|name| fold(name) == folded,
            &|name| fold(split_unit(name).0) == folded,
            &|name| !self.source.is_text() && split_scope(name).1 == wanted,
        ];
        for matches in comparisons.into_iter().filter(|_| !wanted.is_empty()) {
            let mut found = (0..names.len()).filter(|&at| matches(&names[at]));
            match (found.next(), found.next()) {
                (Some(column), None) => return Ok(Some(column)),
                (Some(first), Some(second)) => {
                    return Err(self.error(fault!(
                        Ambiguous,
                        "{} may mean {} or {}; choose one by its number",
                        quoted(wanted),
                        self.describe(first),
                        self.describe(second)
                    )));
                }
                _ => {}
            }
        }
        Ok(None)
    }

    pub(super) fn has_header(&self) -> bool {
        self.names().iter().any(|name| !name.is_empty())
    }

    pub(super) fn choices(&self) -> String {
        let (names, unread) = (self.names(), &self.layout.unread);
        match (self.has_header(), unread.is_empty()) {
            (true, true) => format!("its columns are {}", listed(names)),
            (true, false) => {
                format!("its columns are {}, but not {}", listed(names), listed(unread))
            }
            _ => format!("it has no header, so its columns are numbered 1 to {}", names.len()),
        }
    }
}
