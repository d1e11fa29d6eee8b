//! Where the data begins, and what each of its columns holds.

use super::row::Row;
use crate::error::{Result, fault};
use crate::table::number;
use crate::table::stamp::Stamp;

/// What most of a column's cells are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Blank,
    Number,
    Date,
    Clock,
    Text,
}

impl Content {
    fn of(cell: &str) -> Self {
        match cell {
            "" => Self::Blank,
            _ if is_value(cell) => Self::Number,
            _ => match Stamp::parse(cell).map(Stamp::has_date) {
                Some(true) => Self::Date,
                Some(false) => Self::Clock,
                None => Self::Text,
            },
        }
    }
}

/// The data among the first rows of a table.
pub(super) struct Body {
    /// The index of its first row.
    pub(super) first: usize,
    /// One per column of a usual row.
    pub(super) contents: Vec<Content>,
}

impl Body {
    /// The data in `rows`, from the row `from` on.
    pub(super) fn find(rows: &[Row], from: usize) -> Result<Self> {
        let first = from + first_data_row(&rows[from..])?;
        let data: Vec<&Row> = rows[first..].iter().filter(|row| !row.is_comment()).collect();
        let mut widths: Vec<usize> = data.iter().map(|row| row.width()).collect();
        widths.sort_unstable();
        let content = |column| {
            let mut counts = [0; 5];
            data.iter().for_each(|row| counts[Content::of(row.cell(column)) as usize] += 1);
            let kinds =
                [Content::Text, Content::Clock, Content::Date, Content::Number, Content::Blank];
            kinds.into_iter().max_by_key(|&kind| counts[kind as usize]).unwrap_or(Content::Blank)
        };
        let mut body =
            Self { first, contents: (0..widths[widths.len() / 2]).map(content).collect() };
        while body.first > from && body.holds(&rows[body.first - 1]) {
            body.first -= 1;
        }
        Ok(body)
    }

    pub(super) fn width(&self) -> usize {
        self.contents.len()
    }

    pub(super) fn content(&self, column: usize) -> Content {
        self.contents.get(column).copied().unwrap_or(Content::Blank)
    }

    /// The numbers in `row`, but for those of any settings beside the data.
    pub(super) fn numbers<'a>(&'a self, row: &'a Row) -> impl Iterator<Item = f64> + 'a {
        let cells = row.cells().zip(&self.contents);
        cells.filter(|(_, it)| **it != Content::Blank).filter_map(|(cell, _)| number::parse(cell))
    }

    /// Whether `row` is data after all: it has settings beside its numbers, or it has its stamp
    /// but no numbers yet.
    fn holds(&self, row: &Row) -> bool {
        let all_are = |kind| {
            let mut columns = (0..self.width()).filter(|&at| self.contents[at] == kind).peekable();
            columns.peek().is_some() && columns.all(|at| Content::of(row.cell(at)) == kind)
        };
        let is_beside = self.content(0) == Content::Blank && all_are(Content::Number);
        let is_stamped =
            row.written() >= self.width() && (all_are(Content::Date) || all_are(Content::Clock));
        !row.is_comment() && (is_beside || is_stamped)
    }
}

fn is_value(cell: &str) -> bool {
    number::parse(cell).is_some() || number::is_placeholder(cell)
}

fn first_data_row(rows: &[Row]) -> Result<usize> {
    let has_values = |row: &Row| !row.is_comment() && row.cells().any(is_value);
    let sample: Vec<&Row> = rows.iter().filter(|row| has_values(row)).collect();
    let mostly = |holds: &dyn Fn(&Row) -> bool| {
        2 * sample.iter().filter(|row| holds(row)).count() > sample.len()
    };
    let leads_with_value = |row: &Row| is_value(row.cell(0)) || row.cell(0).is_empty();
    let leads_with_digit = |row: &Row| row.cell(0).contains(|c: char| c.is_ascii_digit());
    // Where the data starts with a number, a line such as `Sample time,10` is part of the title.
    let (leading, dated) = (mostly(&leads_with_value), mostly(&leads_with_digit));
    let is_data = |row: &Row| {
        has_values(row)
            && (leads_with_value(row) || (!leading && (!dated || leads_with_digit(row))))
    };
    let first = rows.iter().position(|row| is_data(row) && !is_unnamed_header(rows, row));
    first.ok_or_else(|| fault!(Invalid, "has no rows of numbers"))
}

/// Whether `row` is `,0,1,2`, which pandas writes above columns that have no names.
pub(super) fn is_unnamed_header(rows: &[Row], row: &Row) -> bool {
    let mut numbered = row.cells().skip(1).enumerate();
    let has_index = || rows.last().is_some_and(|last| !last.cell(0).is_empty());
    row.cell(0).is_empty() && numbered.all(|(at, cell)| cell == at.to_string()) && has_index()
}
