//! The one pass over a text that checks every row, and finds the decimal marks.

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
    /// Per column, the first mark that can only be decimal, and the first that may be.
    marks: Vec<[Option<char>; 2]>,
    first_certain_mark: Option<char>,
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
            marks: Vec::new(),
            first_certain_mark: None,
            shortest: (usize::MAX, 0),
            all_longer: None,
        }
    }

    /// The number of cells in the longest row.
    pub(super) fn widest(&self) -> usize {
        self.marks.len()
    }

    pub(super) fn add(&mut self, row: &Row) -> Result<()> {
        self.cells += row.written();
        ensure!(self.cells <= MAX_CELLS, TooLarge, "has more than the limit of {MAX_CELLS} cells");
        self.check_alignment(row)?;
        self.rows += 1;
        self.shortest = self.shortest.min((row.written(), row.line()));
        self.marks.resize(self.marks.len().max(row.width()), [None; 2]);
        for (cell, [certain, doubtful]) in row.cells().zip(&mut self.marks) {
            if certain.is_none() && cell.bytes().any(|byte| byte == b'.' || byte == b',') {
                *certain = number::certain_mark(cell);
                *doubtful = doubtful.or_else(|| number::doubtful_mark(cell));
                self.first_certain_mark = self.first_certain_mark.or(*certain);
            }
        }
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
             and a cell, and quote cells that hold the separator",
            self.width
        );
        Ok(())
    }

    /// The decimal mark that each column shows, or failing that the table, or its separator.
    pub(super) fn finish(&self) -> Result<Vec<char>> {
        // An odd cell of text is a note with a separator in it. In every row, it is an unnamed column.
        self.check_row(self.all_longer)?;
        let mark = |&[certain, doubtful]: &[Option<char>; 2]| {
            let implied =
                |doubt| self.first_certain_mark.or((self.separator == b';').then_some(doubt));
            certain.or_else(|| doubtful.and_then(implied)).unwrap_or('.')
        };
        Ok(self.marks.iter().map(mark).collect())
    }
}
