//! The cells of a table, from text or from arrays, and what each of them holds.

use std::ops::Range;

use lstmcert_engine::setting::{DECIMAL, MISSING, QUALITY_COLUMN, SKIP_ROWS};

use super::arrays::Arrays;
use super::historian::quality::Quality;
use super::number;
use super::signals::Signals;
use super::text::{self, Mark, Text};
use crate::error::{Fault, fault, quoted};

#[derive(Clone, Debug)]
pub(super) enum Store {
    Text(Text),
    Arrays(Arrays),
    Signals(Signals),
}

#[derive(Clone, Debug)]
pub(super) struct Source {
    store: Store,
    /// The numbers and the texts that the user says stand for a missing value.
    missing_numbers: Vec<f64>,
    missing_texts: Vec<String>,
    /// What judges each column's values, as far as any are judged.
    qualities: Vec<Option<Quality>>,
}

#[derive(Clone, Copy)]
pub(super) enum Row<'a> {
    Text(&'a Text, &'a text::Row),
    Arrays(&'a Arrays, usize),
    Signals(&'a Signals, usize),
}

impl<'a> Row<'a> {
    /// The line of its cell in `column` or, in arrays, its number from 1.
    pub(super) fn line(self, column: usize) -> usize {
        match self {
            Self::Text(_, row) => row.line(),
            Self::Arrays(_, index) => index + 1,
            Self::Signals(signals, index) => signals.0.get(column).map_or(0, |it| it.line(index)),
        }
    }

    /// The number of its cells that may have text.
    pub(super) fn width(self) -> usize {
        match self {
            Self::Text(_, row) => row.width(),
            Self::Arrays(..) => 0,
            Self::Signals(signals, _) => signals.0.len(),
        }
    }

    /// The text of a cell. Arrays have none.
    pub(super) fn text(self, column: usize) -> &'a str {
        match self {
            Self::Text(_, row) => row.cell(column),
            Self::Arrays(..) => "",
            Self::Signals(signals, index) => signals.0.get(column).map_or("", |it| it.text(index)),
        }
    }
}

/// Why a cell gives no number, from the most deliberate reason to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Lack {
    /// The column of its quality says so.
    BadQuality,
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
            Row::Arrays(arrays, index) => arrays.get(index, column).to_string(),
            _ => quoted(row.text(column)),
        };
        match self {
            Self::BadQuality => fault!(
                Invalid,
                "the value has a bad quality; cut the table there, or give {QUALITY_COLUMN}=none"
            ),
            Self::Text if row.text(column) == number::UNCOMPUTED => fault!(
                Invalid,
                "the cell's formula was never computed; open the workbook in a spreadsheet, \
                 calculate it, and save it"
            ),
            Self::Text if [text::DITTO, "\"", "''"].contains(&row.text(column)) => {
                fault!(Invalid, "the cell holds a ditto mark; write the value out")
            }
            Self::Text if matches!(row, Row::Text(_, row) if row.is_words()) => fault!(
                Invalid,
                "{cell} is not a finite number; if this line is the header, give {SKIP_ROWS}={}, and \
                 if it marks a missing value, {MISSING}={cell}",
                row.line(column) - 1
            ),
            Self::Declared => {
                fault!(
                    Invalid,
                    "{cell} marks a missing value; fill the gap, or cut the table there"
                )
            }
            Self::Empty => fault!(
                Invalid,
                "the cell is empty; fill the gap, cut the table there, or accept it with {MISSING}=''"
            ),
            Self::Placeholder | Self::Text => fault!(
                Invalid,
                "{cell} is not a finite number; correct it, or if it marks a missing value say so \
                 with {MISSING}={cell}"
            ),
            Self::Ambiguous => fault!(
                Ambiguous,
                "{cell} may be a fraction or a number of thousands; name the decimal mark with \
                 {DECIMAL}=point or {DECIMAL}=comma"
            ),
        }
    }
}

impl Source {
    pub(super) fn new(store: Store, missing: &[String]) -> Self {
        let missing_numbers = missing.iter().filter_map(|it| number::parse(it.trim())).collect();
        let missing_texts = missing.iter().map(|text| text.trim().to_owned()).collect();
        Self { store, missing_numbers, missing_texts, qualities: Vec::new() }
    }

    /// The text, if all the columns are still in one.
    pub(super) fn text(&self) -> Option<&Text> {
        match &self.store {
            Store::Text(text) => Some(text),
            _ => None,
        }
    }

    pub(super) fn is_from_text(&self) -> bool {
        !matches!(self.store, Store::Arrays(_))
    }

    /// Makes a text's rows of empty cells count as rows.
    pub(super) fn keep_empty_rows(&mut self) {
        if let Store::Text(text) = &mut self.store {
            text.keep_empty_rows();
        }
    }

    /// Makes the values in `columns` missing where their `quality` is bad.
    pub(super) fn judge(&mut self, columns: &[usize], quality: Quality) {
        for &column in columns {
            self.qualities.resize(self.qualities.len().max(column + 1), None);
            self.qualities[column] = Some(quality);
        }
    }

    /// `line 7` or, in arrays, `row 7`.
    pub(super) fn place(&self, line: usize) -> String {
        format!("{} {line}", if self.is_from_text() { "line" } else { "row" })
    }

    pub(super) fn rows(&self, column: usize) -> usize {
        match &self.store {
            Store::Text(text) => text.rows(),
            Store::Arrays(arrays) => arrays.rows(column),
            Store::Signals(signals) => signals.0.get(column).map_or(0, |signal| signal.len()),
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
            Store::Signals(signals) => indices.try_for_each(|at| visit(Row::Signals(signals, at))),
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
        match self.qualities.get(column) {
            Some(Some(quality)) if quality.is_bad(self, row) => Err(Lack::BadQuality),
            _ => self.written_number(row, column),
        }
    }

    /// The same, whatever its quality.
    pub(super) fn written_number(&self, row: Row<'_>, column: usize) -> Result<f64, Lack> {
        let value = match row {
            Row::Signals(signals, index) => {
                return signals.0.get(column).map_or(Err(Lack::Empty), |it| it.value(index));
            }
            Row::Text(text, row) => self.parse(row.cell(column), text.mark(column))?,
            Row::Arrays(arrays, index) => match arrays.get(index, column) {
                value if value.is_finite() => value,
                value => self.parse(&value.to_string(), Mark::Unknown)?,
            },
        };
        // A logger that works in single precision has no -999.9, only a number near it.
        let is_marked = |&mark: &f64| value == mark || value == f64::from(mark as f32);
        if self.missing_numbers.iter().any(is_marked) { Err(Lack::Declared) } else { Ok(value) }
    }

    fn parse(&self, cell: &str, mark: Mark) -> Result<f64, Lack> {
        let is_declared = || self.missing_texts.iter().any(|text| text.eq_ignore_ascii_case(cell));
        let value = match mark {
            Mark::Thousands(mark) if number::is_grouped(cell, mark) => {
                number::parse(&cell.replace(mark, ""))
            }
            _ => number::parse(cell),
        };
        let is_settled =
            |doubtful| matches!(mark, Mark::Thousands(_)) || mark == Mark::Decimal(doubtful);
        match value {
            Some(value) if number::doubtful_mark(cell).is_none_or(is_settled) => Ok(value),
            _ if is_declared() => Err(Lack::Declared),
            Some(_) => Err(Lack::Ambiguous),
            None if cell.is_empty() => Err(Lack::Empty),
            None if number::is_placeholder(cell) || number::is_dashes(cell) => {
                Err(Lack::Placeholder)
            }
            None => number::truth(cell).ok_or(Lack::Text),
        }
    }
}
