//! Tables of text. Only the text is kept: its rows are split again whenever they are wanted.

mod body;
mod census;
mod decode;
mod header;
mod marks;
mod names;
mod preamble;
mod repair;
mod row;
mod separator;
mod totals;

use std::convert::Infallible;
use std::ops::Range;

use lstmcert_engine::setting::SKIP_ROWS;

use super::layout::Layout;
use super::options::TableOptions;
use super::{heading, number};
use crate::error::{Result, ensure, quoted};
use census::Census;
pub(super) use decode::decode;
use header::Top;
pub(super) use marks::Mark;
pub(super) use repair::DITTO;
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
    /// The header and the rows around it, which stand again wherever two logs were joined.
    repeatable: Vec<Row>,
    blocks: Vec<Position>,
    rows: usize,
    marks: Vec<Mark>,
    /// The line of each row of data that has rows of empty cells above it, and their number.
    holes: Vec<(usize, usize)>,
    keeps_empty_rows: bool,
}

impl Text {
    /// Reads `text`. Without a `separator`, it is found.
    pub(super) fn parse(
        mut text: String,
        options: &TableOptions,
        separator: Option<u8>,
    ) -> Result<(Self, Layout)> {
        let mut start = preamble::table_start(&text, options.skip_rows)?;
        let separator = match (separator, &text.as_bytes()[start.byte..]) {
            (Some(separator), _) => separator,
            // Excel's way to state the separator.
            (_, &[b's', b'e', b'p', b'=', separator, b'\n', ..]) => {
                start.byte += 5;
                separator
            }
            _ => {
                repair(&mut text, start, repair::unquote_rows);
                separator::find(&text[start.byte..])?
            }
        };
        if separator == b' ' {
            text = decode::edit_ascii(text, |bytes| {
                bytes.iter_mut().filter(|byte| **byte == b'\t').for_each(|byte| *byte = b' ');
            });
        }
        repair(&mut text, start, |text| repair::mark_dittos(text, char::from(separator)));

        let mut head = row::head(&text, start, separator);
        head.iter().try_for_each(check_row)?;
        if let Some((column, words)) = Top::read(&head, separator)?.split_stamp() {
            repair(&mut text, start, |text| Some(repair::join_stamps(text, column, words)));
            head = row::head(&text, start, separator);
        }
        let top = Top::read(&head, separator)?;
        let mut layout = top.layout(start.line - 1);
        // Only a time column can show whether the log goes on after its header, or starts again.
        let is_timed =
            top.leads_with_time() || layout.names.iter().any(|name| heading::is_time(name));
        let mut table = Self {
            text,
            separator,
            repeatable: top.headings().filter(|_| is_timed).cloned().collect(),
            blocks: Vec::new(),
            rows: 0,
            marks: Vec::new(),
            holes: Vec::new(),
            keeps_empty_rows: false,
        };
        let census = table.index(&top, &mut layout)?;
        if layout.header_line.is_none() {
            layout.names = vec![String::new(); census.marks.widest()];
            layout.units.clone_from(&layout.names);
        }
        table.marks = census.marks.settle(options.decimal, separator, &mut layout);
        table.drop_summary(&mut layout);
        layout.doubts.extend(table.short_row(&census, &layout));
        Ok((table, layout))
    }

    /// Finds the rows of data, and checks each.
    fn index(&mut self, top: &Top<'_>, layout: &mut Layout) -> Result<Census> {
        let width = if layout.header_line.is_some() { layout.names.len() } else { top.width() };
        let mut census = Census::new(width, self.separator);
        let mut rows = Rows::new(&self.text, top.first_row().start, self.separator);
        // Rows that are a footer, unless more data follows them.
        let mut footer: Vec<Row> = Vec::new();
        let (is_timed, mut empty_rows) = (top.leads_with_time(), 0);
        while let Some(row) = rows.find(|_| true) {
            check_row(row)?;
            if row.is_empty {
                empty_rows += 1;
            } else if !self.is_data(row) {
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
                if empty_rows > 0 {
                    self.holes.push((row.line(), std::mem::take(&mut empty_rows)));
                }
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
        census.finish()?;
        self.rows = census.rows;
        Ok(census)
    }

    fn drop_summary(&mut self, layout: &mut Layout) {
        let lines = self.summary_lines();
        let Some(&first) = lines.first() else { return };
        self.rows -= lines.len();
        self.holes.retain(|&(line, _)| line < first);
        lines.into_iter().for_each(|line| layout.skipped.push(line));
        layout.skipped.first.sort_unstable();
        layout.doubts.push(format!(
            "line {first} holds the totals or the means of the rows above it, so the data ends there"
        ));
    }

    fn is_data(&self, row: &Row) -> bool {
        if row.is_empty {
            return self.keeps_empty_rows;
        }
        !row.is_comment() && !self.repeatable.iter().any(|known| known.cells().eq(row.cells()))
    }

    pub(super) fn holes(&self) -> &[(usize, usize)] {
        &self.holes
    }

    /// Makes the rows of empty cells in the [`holes`](Self::holes) count as rows.
    pub(super) fn keep_empty_rows(&mut self) {
        self.rows += self.holes.drain(..).map(|(_, count)| count).sum::<usize>();
        self.keeps_empty_rows = true;
        let (mut blocks, mut index) = (Vec::new(), 0_usize);
        self.for_each_from(0, |row| {
            blocks.extend(index.is_multiple_of(BLOCK).then_some(row.start));
            index += 1;
        });
        self.blocks = blocks;
    }

    /// A note that only some rows have is no cause for doubt, so only numbers count as missing.
    fn short_row(&self, census: &Census, layout: &Layout) -> Option<String> {
        let (cells, line) = census.shortest;
        let lacking = (cells..census.marks.widest()).take(MAX_MISSING);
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

    pub(super) fn mark(&self, column: usize) -> Mark {
        self.marks.get(column).copied().unwrap_or(Mark::Unknown)
    }

    /// Visits the rows of data from the index `first` to the last.
    fn for_each_from(&self, first: usize, mut visit: impl FnMut(&Row)) {
        let mut index = first - first % BLOCK;
        let Ok(()) = self.visit(index..self.rows, |row| {
            if index >= first {
                visit(row);
            }
            index += 1;
            Ok::<_, Infallible>(())
        });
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

/// Replaces `text` from `start` on, if `change` makes another of it.
fn repair(text: &mut String, start: Position, change: impl FnOnce(&str) -> Option<String>) {
    if let Some(changed) = change(&text[start.byte..]) {
        text.replace_range(start.byte.., &changed);
    }
}

fn check_row(row: &Row) -> Result<()> {
    let line = row.line();
    ensure!(
        !row.has_open_quote,
        Invalid,
        "line {line}: a quotation mark is never closed, or takes in the rows below it; remove it, \
         or leave out a preamble with {SKIP_ROWS}"
    );
    ensure!(
        row.written() <= MAX_COLUMNS,
        TooLarge,
        "line {line} has more than the limit of {MAX_COLUMNS} cells"
    );
    Ok(())
}
