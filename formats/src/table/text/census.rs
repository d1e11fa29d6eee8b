//! The one pass over a text that checks every row, and finds the decimal marks.

use lstmcert_engine::setting::SKIP_ROWS;

use super::marks::Marks;
use super::row::Row;
use crate::error::{Result, ensure};
use crate::table::layout::MAX_CELLS;
use crate::table::number;

pub(super) struct Census {
    /// The number of columns that the header names, or that a usual row has.
    width: usize,
    separator: u8,
    cells: usize,
    pub(super) rows: usize,
    pub(super) marks: Marks,
    /// The number of cells in the shortest row, and its line.
    pub(super) shortest: (usize, usize),
    /// The line and the width of the first row, while every row is longer than the header.
    all_longer: Option<(usize, usize)>,
}

impl Census {
    pub(super) fn new(width: usize, separator: u8) -> Self {
        Self {
            width,
            separator,
            cells: 0,
            rows: 0,
            marks: Marks::default(),
            shortest: (usize::MAX, 0),
            all_longer: None,
        }
    }

    pub(super) fn add(&mut self, row: &Row) -> Result<()> {
        self.cells += row.written();
        ensure!(self.cells <= MAX_CELLS, TooLarge, "has more than the limit of {MAX_CELLS} cells");
        self.check_alignment(row)?;
        self.rows += 1;
        self.shortest = self.shortest.min((row.written(), row.line()));
        self.marks.add(row.width(), row.cells());
        Ok(())
    }

    /// Refuses a row whose values may have slipped into their neighbours' columns.
    fn check_alignment(&mut self, row: &Row) -> Result<()> {
        let is_number = |cell: &str| number::parse(cell).is_some();
        let extra = || (self.width..row.width()).map(|at| row.cell(at)).filter(|it| !it.is_empty());
        // After a complete row, a name and then a number are a setting that stands beside the data.
        let is_setting = || {
            is_number(row.cell(self.width - 1)) && extra().next().is_some_and(|it| !is_number(it))
        };
        let overflows = extra().any(is_number) && !is_setting();
        let hides_gap = self.separator == b' ' && row.width() < self.width;
        let place = (row.line(), row.width());
        let earlier = if self.rows == 0 { Some(place) } else { self.all_longer };
        self.all_longer = earlier.filter(|_| row.width() > self.width);
        self.check_row((overflows || hides_gap).then_some(place))
    }

    fn check_row(&self, misaligned: Option<(usize, usize)>) -> Result<()> {
        let (line, cells) = misaligned.unwrap_or_default();
        ensure!(
            misaligned.is_none(),
            Ambiguous,
            "line {line} has {cells} cells, but the table has {} columns; give every column a name \
             and a cell, quote cells that hold the separator, and \
             leave out any other lines at the top with {SKIP_ROWS}",
            self.width
        );
        Ok(())
    }

    pub(super) fn finish(&self) -> Result<()> {
        // An odd cell of text is a note with a separator in it. In every row, it is an unnamed column.
        self.check_row(self.all_longer)
    }
}
