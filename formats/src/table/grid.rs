//! Text into rows of cells: finding the separator, and splitting at it.

use std::ops::Range;

use csv::{ReaderBuilder, StringRecord};

use super::number;
use crate::error::{Result, ensure, fault};

const MAX_CELLS: usize = 20_000_000;
/// The separator and the header are found from this many lines at the top.
pub(super) const SAMPLE_LINES: usize = 500;

/// The rows of a text that are not blank, without their trailing empty cells.
#[derive(Clone, Debug)]
pub(super) struct Grid {
    pub(super) separator: u8,
    /// Every cell of every row, so that a row costs no allocation.
    cells: StringRecord,
    pub(super) rows: Vec<Row>,
}

#[derive(Clone, Debug)]
pub(super) struct Row {
    pub(super) line: usize,
    cells: Range<usize>,
    /// The number of cells, trailing empty ones included.
    pub(super) written: usize,
}

impl Row {
    pub(super) fn width(&self) -> usize {
        self.cells.len()
    }
}

impl Grid {
    pub(super) fn parse(text: &str) -> Result<Self> {
        let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
        ensure!(
            !text.contains('\0'),
            Unsupported,
            "is not a text table; save it as CSV from the program that made it"
        );
        ensure!(
            !text.trim_start().starts_with('{'),
            Unsupported,
            "is JSON, not a table; check the order of the arguments"
        );
        // Excel's way to state the separator.
        if let [b's', b'e', b'p', b'=', separator, b'\n', ..] = text.as_bytes() {
            return Self::split(&text[5..], *separator);
        }
        let lines = text.split_inclusive('\n').take(SAMPLE_LINES);
        let sample = &text[..lines.map(str::len).sum()];
        Self::split(text, separator(sample)?)
    }

    /// The cell of `row` in `column`; empty past the row's end.
    pub(super) fn cell(&self, row: &Row, column: usize) -> &str {
        row.cells.clone().nth(column).map_or("", |at| &self.cells[at])
    }

    pub(super) fn cells(&self, row: &Row) -> impl Iterator<Item = &str> {
        row.cells.clone().map(|at| &self.cells[at])
    }

    pub(super) fn all_cells(&self) -> impl Iterator<Item = &str> {
        self.rows.iter().flat_map(|row| self.cells(row))
    }

    pub(super) fn count_numbers(&self, row: &Row) -> usize {
        self.cells(row).filter_map(number::parse).count()
    }

    pub(super) fn is_comment(&self, row: &Row) -> bool {
        let first = self.cell(row, 0);
        let marked = first.starts_with(['#', '%']) || first.starts_with("//");
        // A spreadsheet fills a cell that is too narrow with hashes, and its errors start with one.
        let failed_cell = first.starts_with("###") && self.count_numbers(row) > 0;
        marked && !failed_cell && !number::is_placeholder(first)
    }

    fn split(text: &str, separator: u8) -> Result<Self> {
        let (grid, open_quote) = Self::split_leniently(text, separator)?;
        match open_quote {
            Some(line) => Err(fault!(Invalid, "line {line}: a quotation mark is never closed")),
            None => Ok(grid),
        }
    }

    /// Also gives the line of a quotation mark that swallowed the lines after it.
    fn split_leniently(text: &str, separator: u8) -> Result<(Self, Option<usize>)> {
        let spaced = (separator == b' ').then(|| text.replace('\t', " "));
        let text = spaced.as_deref().unwrap_or(text);
        let mut reader = ReaderBuilder::new()
            .delimiter(separator)
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes());
        let mut grid = Self { separator, cells: StringRecord::new(), rows: Vec::new() };
        let (mut record, mut open_quote) = (StringRecord::new(), None);
        let (mut start, mut line) = (0, 1);
        while reader.read_record(&mut record).map_err(|error| fault!(Invalid, "{error}"))? {
            let raw = &text.as_bytes()[start..reader.position().byte() as usize];
            let count = |wanted| raw.iter().filter(|&&byte| byte == wanted).count();
            let first_line = line + raw.iter().take_while(|&&byte| byte == b'\n').count();
            if record.as_slice().contains('\n') && count(b'"') % 2 == 1 {
                open_quote.get_or_insert(first_line);
            }
            ensure!(
                grid.cells.len() + record.len() <= MAX_CELLS,
                TooLarge,
                "has more than the limit of {MAX_CELLS} cells"
            );
            grid.push(first_line, &record);
            (start, line) = (start + raw.len(), line + count(b'\n'));
        }
        Ok((grid, open_quote))
    }

    fn push(&mut self, line: usize, record: &StringRecord) {
        let start = self.cells.len();
        let mut end = start;
        for cell in record.iter().filter(|cell| self.separator != b' ' || !cell.is_empty()) {
            // The CSV reader sees no quotation after a space, as in `a, "b"`.
            let unquoted = cell.strip_prefix(" \"").and_then(|cell| cell.strip_suffix('"'));
            let cell = unquoted.unwrap_or(cell).trim();
            self.cells.push_field(cell);
            if !cell.is_empty() {
                end = self.cells.len();
            }
        }
        if end > start {
            self.rows.push(Row { line, cells: start..end, written: self.cells.len() - start });
        }
    }

    fn rows_with_numbers(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| !self.is_comment(row) && self.count_numbers(row) > 0)
    }
}

/// The separator that uncovers the most numbers. On a tie the earlier one wins, because a comma
/// may also be a decimal mark.
fn separator(sample: &str) -> Result<u8> {
    let lines: Vec<&str> = sample.lines().collect();
    let mut best = (0, b',');
    for separator in *b"\t;| ," {
        let (grid, _) = Grid::split_leniently(sample, separator)?;
        let rows = || grid.rows_with_numbers().filter(|row| row.width() > 1 || separator != b' ');
        // Spaces also stand inside the dates and notes of a table that has another separator.
        let hides_separator =
            |cell: &str| cell.contains([',', ';']) && number::parse(cell).is_none();
        let hiding = rows().filter(|row| grid.cells(row).any(hides_separator)).count();
        let splits = rows().any(|row| lines[row.line - 1].contains(char::from(separator)));
        let numbers = rows().map(|row| grid.count_numbers(row)).sum();
        let plausible = separator != b' ' || (2 * hiding < rows().count() && is_spaced(&grid));
        if splits && plausible && numbers > best.0 {
            best = (numbers, separator);
        }
    }
    if best.1 == b',' && is_one_column_of_decimal_commas(sample)? { Ok(b';') } else { Ok(best.1) }
}

/// Whether spaces split the data, and not just a title above a single column.
fn is_spaced(grid: &Grid) -> bool {
    let split = grid.rows_with_numbers().filter(|row| row.width() > 1).count();
    2 * split > grid.rows_with_numbers().count()
}

/// Lines such as `14,88` are one column or two. Only a header can tell.
fn is_one_column_of_decimal_commas(sample: &str) -> Result<bool> {
    let lines = || sample.lines().map(str::trim).filter(|line| !line.is_empty());
    let header = lines().take_while(|line| number::parse(line).is_none());
    let mut body = lines().skip(header.clone().count()).filter(|line| line.contains(','));
    let Some(first) = body.clone().next() else { return Ok(false) };
    if !body.all(|line| !line.contains('.') && number::parse(line).is_some()) {
        return Ok(false);
    }
    let header = header.last().ok_or_else(|| {
        fault!(Ambiguous, "{first:?} may be one number or two; add a header that names each column")
    })?;
    let (names, _) = Grid::split_leniently(header, b',')?;
    Ok(names.rows.iter().all(|row| row.width() == 1))
}
