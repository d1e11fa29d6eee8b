//! The cells of a table, from text or from arrays, and what each of them holds.

use std::ops::Range;

use super::arrays::Arrays;
use super::number;
use super::text::{self, Text};
use crate::error::{Fault, fault, quoted};

#[derive(Clone, Debug)]
pub(super) enum Store {
    Text(Text),
    Arrays(Arrays),
}

#[derive(Clone, Debug)]
pub(super) struct Source {
    store: Store,
    /// The numbers and the texts that the user says stand for a missing value.
    missing_numbers: Vec<f64>,
    missing_texts: Vec<String>,
}

#[derive(Clone, Copy)]
pub(super) enum Row<'a> {
    Text(&'a Text, &'a text::Row),
    Arrays(&'a Arrays, usize),
}

impl<'a> Row<'a> {
    /// Its line or, in arrays, its number from 1.
    pub(super) fn line(self) -> usize {
        match self {
            Self::Text(_, row) => row.line(),
            Self::Arrays(_, index) => index + 1,
        }
    }

    /// The text of a cell. Arrays have none.
    pub(super) fn text(self, column: usize) -> &'a str {
        match self {
            Self::Text(_, row) => row.cell(column),
            Self::Arrays(..) => "",
        }
    }
}

/// Why a cell gives no number, from the most deliberate reason to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Lack {
    /// The user says that its value stands for a missing one.
    Declared,
    Empty,
    /// `NaN`, `n/a` or the like.
    Placeholder,
    /// `1,234`, in a table that does not show what that means.
    Ambiguous,
    Text,
}

impl Lack {
    /// The error for the cell of `row` in `column`.
    pub(super) fn fault(self, row: Row<'_>, column: usize) -> Fault {
        let cell = match row {
            Row::Text(_, row) => quoted(row.cell(column)),
            Row::Arrays(arrays, index) => arrays.get(index, column).to_string(),
        };
        match self {
            Self::Declared => {
                fault!(
                    Invalid,
                    "{cell} marks a missing value; fill the gap, or cut the table there"
                )
            }
            Self::Empty => fault!(
                Invalid,
                "the cell is empty; fill the gap, cut the table there, or accept it with --missing ''"
            ),
            Self::Placeholder | Self::Text => fault!(
                Invalid,
                "{cell} is not a finite number; correct it, or if it marks a missing value say so \
                 with --missing {cell}"
            ),
            Self::Ambiguous => fault!(
                Ambiguous,
                "{cell} may be a fraction or a number of thousands; save the table with decimal \
                 points and without thousands separators"
            ),
        }
    }
}

impl Source {
    pub(super) fn new(store: Store, missing: &[String]) -> Self {
        let missing_numbers = missing.iter().filter_map(|it| number::parse(it.trim())).collect();
        let missing_texts = missing.iter().map(|text| text.trim().to_owned()).collect();
        Self { store, missing_numbers, missing_texts }
    }

    pub(super) fn is_text(&self) -> bool {
        matches!(self.store, Store::Text(_))
    }

    /// `line 7` or, in arrays, `row 7`.
    pub(super) fn place(&self, line: usize) -> String {
        format!("{} {line}", if self.is_text() { "line" } else { "row" })
    }

    pub(super) fn rows(&self, column: usize) -> usize {
        match &self.store {
            Store::Text(text) => text.rows(),
            Store::Arrays(arrays) => arrays.rows(column),
        }
    }

    /// Visits rows in the file's order. The first index is a multiple of [`text::BLOCK`].
    pub(super) fn visit<E>(
        &self,
        mut indices: Range<usize>,
        mut visit: impl FnMut(Row<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        match &self.store {
            Store::Text(text) => text.visit(indices, |row| visit(Row::Text(text, row))),
            Store::Arrays(arrays) => indices.try_for_each(|at| visit(Row::Arrays(arrays, at))),
        }
    }

    /// Visits the first `rows` rows in the file's order.
    pub(super) fn for_each(&self, rows: usize, mut visit: impl FnMut(Row<'_>)) {
        let Ok(()) = self.visit(0..rows, |row| {
            visit(row);
            Ok::<_, std::convert::Infallible>(())
        });
    }

    /// The finite number in a cell.
    pub(super) fn number(&self, row: Row<'_>, column: usize) -> Result<f64, Lack> {
        let value = match row {
            Row::Text(text, row) => self.parse(row.cell(column), text.decimal_mark(column))?,
            Row::Arrays(arrays, index) => match arrays.get(index, column) {
                value if value.is_finite() => value,
                value => self.parse(&value.to_string(), '.')?,
            },
        };
        // A logger that works in single precision has no -999.9, only a number near it.
        let is_marked = |&mark: &f64| value == mark || value == f64::from(mark as f32);
        if self.missing_numbers.iter().any(is_marked) { Err(Lack::Declared) } else { Ok(value) }
    }

    fn parse(&self, cell: &str, decimal_mark: char) -> Result<f64, Lack> {
        let is_declared = || self.missing_texts.iter().any(|text| text.eq_ignore_ascii_case(cell));
        match number::parse(cell) {
            Some(value) if number::doubtful_mark(cell).is_none_or(|it| it == decimal_mark) => {
                Ok(value)
            }
            _ if is_declared() => Err(Lack::Declared),
            Some(_) => Err(Lack::Ambiguous),
            None if cell.is_empty() => Err(Lack::Empty),
            None if number::is_placeholder(cell) || number::is_dashes(cell) => {
                Err(Lack::Placeholder)
            }
            None => Err(Lack::Text),
        }
    }
}
