//! Data tables as people save them.

mod channels;
mod comparison;
mod grid;
mod header;
mod number;
#[cfg(test)]
mod tests;
mod time;
mod write;

use std::path::{Path, PathBuf};

use crate::error::{Error, Fault, Result, bail, ensure, fault, listed, quoted};
use crate::file;
use grid::{Grid, Row};

pub use channels::Selection;
pub(crate) use channels::output_heading;
pub use comparison::Difference;
pub use time::TimeStep;
pub use write::{Cell, to_csv};

/// The columns past the end of a short row that are searched for numbers.
const MAX_MISSING: usize = 16;

/// A table of text cells. Only the columns that are asked for need to hold numbers.
///
/// The encoding, the separator, the decimal mark and the header are found from the content.
#[derive(Clone, Debug)]
pub struct Table {
    path: PathBuf,
    /// One per column; empty where the file gives none.
    names: Vec<String>,
    grid: Grid,
}

impl Table {
    /// Reads the table in the file at `path`.
    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::parse(&file::read(path).map_err(|fault| fault.in_file(path))?, path)
    }

    /// Reads a table from the contents of a file. `path` is for messages.
    pub fn parse(bytes: &[u8], path: &Path) -> Result<Self, Error> {
        let parse = || {
            let mut grid = Grid::parse(&file::decode(bytes))?;
            let names = header::take(&mut grid)?.unwrap_or_else(|| {
                vec![String::new(); grid.rows.iter().map(Row::width).max().unwrap_or(0)]
            });
            Ok(Self { path: path.to_owned(), names, grid })
        };
        parse().map_err(|fault: Fault| fault.in_file(path))
    }

    /// The file that the table is from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The name of each column. It is empty where the file gives none.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Reasons to doubt that the rows are what they seem: uneven time steps, or a row that lacks a
    /// cell and whose numbers may therefore stand in the wrong columns.
    pub fn warnings(&self) -> Vec<String> {
        self.short_row().into_iter().chain(self.uneven_steps()).collect()
    }

    /// A note that only some rows have is no cause for doubt, so only numbers count as missing.
    fn short_row(&self) -> Option<String> {
        let rows = &self.grid.rows;
        let is_numeric = |&column: &usize| {
            let numbers = rows.iter().filter_map(|row| number::parse(self.grid.cell(row, column)));
            2 * numbers.count() >= rows.len()
        };
        let shortest = rows.iter().min_by_key(|row| row.written)?;
        let widest = rows.iter().map(Row::width).max()?;
        let missing = (shortest.written..widest).take(MAX_MISSING).find(is_numeric)?;
        Some(format!(
            "{}: line {} ends before {}; if an earlier cell was left out instead, its numbers are \
             read in the wrong columns",
            self.path.display(),
            shortest.line,
            self.describe(missing)
        ))
    }

    /// The index, from 0, of the column that a user calls `selector`: its name in any letter case,
    /// with or without a unit in brackets, or its number from 1.
    pub fn column(&self, selector: &str) -> Result<usize, Error> {
        let numbered = || selector.trim().parse::<usize>().ok()?.checked_sub(1);
        let column = self.named(selector)?.or_else(numbered);
        column.filter(|&column| column < self.names.len()).ok_or_else(|| {
            self.error(fault!(Invalid, "has no column {}; {}", quoted(selector), self.choices()))
        })
    }

    /// The [`column`](Self::column) of each selector.
    pub fn columns(&self, selectors: &[impl AsRef<str>]) -> Result<Vec<usize>, Error> {
        selectors.iter().map(|selector| self.column(selector.as_ref())).collect()
    }

    /// The finite numbers in `columns`, one list per row of the table. There is at least one row.
    pub fn rows(&self, columns: &[usize]) -> Result<Vec<Vec<f64>>, Error> {
        self.first_rows(columns, usize::MAX)
    }

    pub(crate) fn first_rows(
        &self,
        columns: &[usize],
        most: usize,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let marks: Vec<char> = columns.iter().map(|&column| self.decimal_mark(column)).collect();
        let values = |row: &Row| {
            let value = |(&column, &mark)| {
                number_in(self.grid.cell(row, column), mark)
                    .map_err(|fault| self.error_at(row, column, fault))
            };
            columns.iter().zip(&marks).map(value).collect()
        };
        self.grid.rows.iter().take(most).map(values).collect()
    }

    /// The column with this name, by the strictest comparison that finds any.
    pub(crate) fn named(&self, wanted: &str) -> Result<Option<usize>, Error> {
        let wanted = wanted.trim();
        let folded = fold(wanted);
        let comparisons: [&dyn Fn(&str) -> bool; 3] =
            [&|name| name == wanted, &|name| fold(name) == folded, &|name| {
                fold(split_unit(name).0) == folded
            }];
        for matches in comparisons {
            let mut found = (0..self.names.len()).filter(|&at| matches(&self.names[at]));
            match (found.next(), found.next()) {
                (Some(column), None) if !wanted.is_empty() => return Ok(Some(column)),
                (Some(first), Some(second)) if !wanted.is_empty() => {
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

    pub(crate) fn error(&self, fault: Fault) -> Error {
        fault.in_file(&self.path)
    }

    fn error_at(&self, row: &Row, column: usize, fault: Fault) -> Error {
        self.error(fault.at(format!("line {}, {}", row.line, self.describe(column))))
    }

    /// The decimal mark that the column shows, or failing that the table, or its separator.
    fn decimal_mark(&self, column: usize) -> char {
        let cells = || self.grid.rows.iter().map(|row| self.grid.cell(row, column));
        let first_doubt = || cells().find_map(number::doubtful_mark);
        let shown = cells().find_map(number::certain_mark).or_else(|| {
            let doubt = first_doubt()?;
            let elsewhere = self.grid.all_cells().find_map(number::certain_mark);
            elsewhere.or((self.grid.separator == b';').then_some(doubt))
        });
        shown.unwrap_or('.')
    }

    fn has_header(&self) -> bool {
        self.names.iter().any(|name| !name.is_empty())
    }

    fn describe(&self, column: usize) -> String {
        match self.names.get(column).filter(|name| !name.is_empty()) {
            Some(name) => format!("column {} ({})", column + 1, quoted(name)),
            None => format!("column {}", column + 1),
        }
    }

    fn choices(&self) -> String {
        if self.has_header() {
            format!("its columns are {}", listed(&self.names))
        } else {
            format!("it has no header, so its columns are numbered 1 to {}", self.names.len())
        }
    }
}

fn number_in(cell: &str, decimal_mark: char) -> Result<f64> {
    ensure!(!cell.is_empty(), Invalid, "the cell is empty; fill the gap, or cut the table there");
    let Some(value) = number::parse(cell) else {
        bail!(
            Invalid,
            "{} is not a finite number; correct it, or cut the table there",
            quoted(cell)
        )
    };
    ensure!(
        number::doubtful_mark(cell).is_none_or(|mark| mark == decimal_mark),
        Ambiguous,
        "{cell:?} may be a fraction or a number of thousands; save the table with decimal points \
         and without thousands separators"
    );
    Ok(value)
}

/// `name` without the differences of letter case and spacing.
fn fold(name: &str) -> String {
    name.to_lowercase().split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Splits `Time (s)` into `Time` and `s`.
fn split_unit(name: &str) -> (&str, &str) {
    let parts = name.strip_suffix([')', ']']).and_then(|name| name.rsplit_once(['(', '[']));
    // In `u[1]` or `y(k-1)` the brackets are part of the name.
    let is_unit = |unit: &str| !unit.ends_with(|c: char| c.is_ascii_digit()) || unit.contains('/');
    parts.filter(|(_, unit)| is_unit(unit)).map_or((name, ""), |(name, unit)| (name.trim(), unit))
}
