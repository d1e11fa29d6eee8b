//! Where the data begins, and what each of its columns holds.

use lstmcert_engine::setting::SKIP_ROWS;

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
        let from = from + end_of_settings(&rows[from..]);
        let first = from + first_data_row(&rows[from..])?;
        let mut body = Self::starting_at(rows, first);
        while body.first > from && body.holds(&rows[body.first - 1]) {
            body.first -= 1;
        }
        Ok(body)
    }

    /// The row `first` is no comment.
    fn starting_at(rows: &[Row], first: usize) -> Self {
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
        Self { first, contents: (0..widths[widths.len() / 2]).map(content).collect() }
    }

    /// Whether `row` begins with a stamp as the data does, or has numbers wherever the data has them.
    fn fits(&self, row: &Row) -> bool {
        let fits = |(column, &usual): (usize, &Content)| {
            let content = Content::of(row.cell(column));
            matches!(usual, Content::Blank | Content::Text)
                || [usual, Content::Blank].contains(&content)
        };
        let is_stamped = matches!(self.content(0), Content::Date | Content::Clock)
            && Content::of(row.cell(0)) == self.content(0);
        is_stamped || (row.written() >= self.width() && self.contents.iter().enumerate().all(fits))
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
    number::parse(cell).is_some() || number::is_placeholder(cell) || cell == number::UNCOMPUTED
}

fn has_values(row: &Row) -> bool {
    !row.is_comment() && row.cells().any(is_value)
}

/// The index of the row below a header that has numbers above it, or else 0. Those numbers are
/// settings if no row of them is like the last rows, which show the shape of the data.
fn end_of_settings(rows: &[Row]) -> usize {
    const LAST_ROWS: usize = 7;
    let valued: Vec<usize> = (0..rows.len()).filter(|&at| has_values(&rows[at])).collect();
    let Some(&last) = valued.get(valued.len().saturating_sub(LAST_ROWS).max(valued.len() / 2))
    else {
        return 0;
    };
    let shape = Body::starting_at(rows, last);
    let above = valued.iter().take_while(|&&at| !shape.fits(&rows[at])).count();
    let Some(&first) = valued.get(above).filter(|_| above > 0) else { return 0 };
    let is_header = |row: &Row| {
        row.width() > 1
            && row.width().abs_diff(shape.width()) <= 1
            && row.cell(0) != row.cell(1)
            && !row.is_comment()
            && row.cells().all(|cell| matches!(Content::of(cell), Content::Text | Content::Blank))
    };
    // A short table of results below the data is not the data.
    let is_setting = |row: &Row| {
        let is_filled = |cell: &&str| !matches!(Content::of(cell), Content::Text | Content::Blank);
        Content::of(row.cell(0)) == Content::Text && row.cells().filter(is_filled).count() == 1
    };
    let are_settings =
        2 * valued[..above].iter().filter(|&&at| is_setting(&rows[at])).count() > above;
    let header = (valued[0]..first).rfind(|&at| is_header(&rows[at]));
    header.filter(|_| are_settings || 2 * above < valued.len()).map_or(0, |header| header + 1)
}

fn first_data_row(rows: &[Row]) -> Result<usize> {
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
    first.ok_or_else(|| {
        fault!(
            Invalid,
            "has no rows of numbers near its top; if they come later, leave out the \
             lines before their header with {SKIP_ROWS}"
        )
    })
}

/// Whether `row` is `,0,1,2`, which pandas writes above columns that have no names.
pub(super) fn is_unnamed_header(rows: &[Row], row: &Row) -> bool {
    let mut numbered = row.cells().skip(1).enumerate();
    let has_index = || rows.last().is_some_and(|last| !last.cell(0).is_empty());
    row.cell(0).is_empty() && numbered.all(|(at, cell)| cell == at.to_string()) && has_index()
}
