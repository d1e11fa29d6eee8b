//! Tables of text. Only the text is kept: its rows are split again whenever they are wanted.

mod body;
mod census;
mod decode;
mod header;
mod row;
mod separator;

use std::ops::Range;

use super::layout::Layout;
use super::{heading, number};
use crate::error::{Result, ensure, quoted};
use census::Census;
pub(super) use decode::decode;
use header::Top;
pub(super) use row::Row;
use row::{Position, Rows};

/// The place of every so many rows is kept, from which the others are found.
pub(super) const BLOCK: usize = 4096;
const MAX_FOOTER: usize = 20;
const MAX_COLUMNS: usize = 1 << 20;
/// The columns past the end of a short row that are searched for numbers.
const MAX_MISSING: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Text {
    text: String,
    separator: u8,
    /// The header and the units, which stand again wherever two logs were joined.
    repeatable: Vec<Row>,
    blocks: Vec<Position>,
    rows: usize,
    decimal_marks: Vec<char>,
}

impl Text {
    /// Reads `text` but for its first `skip` lines. Without a `separator`, it is found.
    pub(super) fn parse(
        text: String,
        skip: usize,
        separator: Option<u8>,
    ) -> Result<(Self, Layout)> {
        let byte = text.split_inclusive('\n').take(skip).map(str::len).sum();
        ensure!(byte < text.len() || skip == 0, Invalid, "has no lines after the first {skip}");
        let mut start = Position { byte, line: skip + 1 };
        ensure!(
            !text[byte..].trim_start().starts_with('{'),
            Unsupported,
            "is JSON, not a table; check the order of the arguments"
        );
        let separator = match (separator, &text.as_bytes()[byte..]) {
            (Some(separator), _) => separator,
            // Excel's way to state the separator.
            (_, &[b's', b'e', b'p', b'=', separator, b'\n', ..]) => {
                start.byte += 5;
                separator
            }
            _ => separator::find(&text[byte..])?,
        };
        let untab = |bytes: &mut Vec<u8>| {
            bytes.iter_mut().filter(|byte| **byte == b'\t').for_each(|byte| *byte = b' ');
        };
        let text = if separator == b' ' { decode::edit_ascii(text, untab) } else { text };

        let head = row::head(&text, start, separator);
        head.iter().try_for_each(check_row)?;
        let top = Top::read(&head, separator)?;
        let mut layout = top.layout(skip);
        // Only a time column can show whether the log goes on after its header, or starts again.
        let is_timed = layout.names.iter().any(|name| heading::is_time(name));
        let repeatable = top.headings().filter(|_| is_timed).cloned().collect();
        let (blocks, decimal_marks) = Default::default();
        let mut table = Self { text, separator, repeatable, blocks, rows: 0, decimal_marks };
        table.index(&top, &mut layout)?;
        Ok((table, layout))
    }

    fn index(&mut self, top: &Top<'_>, layout: &mut Layout) -> Result<()> {
        let has_header = layout.header_line.is_some();
        let width = if has_header { layout.names.len() } else { top.width() };
        let mut census = Census::new(width, self.separator);
        let mut rows = Rows::new(&self.text, top.first_row().start, self.separator);
        // Rows that are a footer, unless more data follows them.
        let mut footer: Vec<Row> = Vec::new();
        let is_timed = top.leads_with_time();
        while let Some(row) = rows.next() {
            check_row(row)?;
            if !self.is_data(row) {
                row.check_comment(top.width())?;
                layout.skipped.push(row.line());
            } else if footer.len() < MAX_FOOTER && row.may_be_footer(top.width(), is_timed) {
                footer.push(row.clone());
            } else {
                for row in footer.iter().chain([row]) {
                    if census.rows.is_multiple_of(BLOCK) {
                        self.blocks.push(row.start);
                    }
                    census.add(row)?;
                }
                footer.clear();
            }
        }
        footer.iter().for_each(|row| layout.skipped.push(row.line()));
        if let Some(row) = footer.iter().find(|row| row.count_numbers() > 0) {
            let (line, label) = (row.line(), quoted(row.cell(0)));
            layout
                .doubts
                .push(format!("line {line} has {label} for its time, and is skipped as a footer"));
        }
        ensure!(census.rows > 0, Invalid, "has no rows of numbers");
        (self.rows, self.decimal_marks) = (census.rows, census.finish()?);
        if !has_header {
            layout.names = vec![String::new(); census.widest()];
            layout.units.clone_from(&layout.names);
        }
        layout.doubts.extend(self.short_row(&census, layout));
        Ok(())
    }

    fn is_data(&self, row: &Row) -> bool {
        !row.is_comment() && !self.repeatable.iter().any(|known| known.cells().eq(row.cells()))
    }

    /// A note that only some rows have is no cause for doubt, so only numbers count as missing.
    fn short_row(&self, census: &Census, layout: &Layout) -> Option<String> {
        let (cells, line) = census.shortest;
        let lacking = (cells..census.widest()).take(MAX_MISSING);
        let mut numbers: Vec<(usize, usize)> = lacking.map(|column| (column, 0)).collect();
        let mut rows = Rows::new(&self.text, self.blocks[0], self.separator);
        while let Some(row) = rows.find(|row| self.is_data(row)).filter(|_| !numbers.is_empty()) {
            for (column, count) in &mut numbers {
                *count += usize::from(number::parse(row.cell(*column)).is_some());
            }
        }
        let (column, _) = numbers.into_iter().find(|(_, count)| 2 * count >= self.rows)?;
        Some(format!(
            "line {line} ends before {}; if an earlier cell was left out instead, its numbers are \
             read in the wrong columns",
            layout.describe(column)
        ))
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    pub(super) fn decimal_mark(&self, column: usize) -> char {
        self.decimal_marks.get(column).copied().unwrap_or('.')
    }

    /// Visits the rows of data with these indices, of which the first is a multiple of [`BLOCK`].
    pub(super) fn visit<E>(
        &self,
        indices: Range<usize>,
        mut visit: impl FnMut(&Row) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut rows = Rows::new(&self.text, self.blocks[indices.start / BLOCK], self.separator);
        for _ in indices {
            let Some(row) = rows.find(|row| self.is_data(row)) else { break };
            visit(row)?;
        }
        Ok(())
    }
}

fn check_row(row: &Row) -> Result<()> {
    let line = row.line();
    ensure!(!row.has_open_quote, Invalid, "line {line}: a quotation mark is never closed");
    ensure!(
        row.written() <= MAX_COLUMNS,
        TooLarge,
        "line {line} has more than the limit of {MAX_COLUMNS} cells"
    );
    Ok(())
}
