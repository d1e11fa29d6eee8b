//! Text into rows of cells, one at a time.

use csv::{Reader, ReaderBuilder, StringRecord};

use crate::error::{Result, ensure};
use crate::table::number;

/// A place in a text.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Position {
    pub(super) byte: usize,
    pub(super) line: usize,
}

/// A line of cells.
#[derive(Clone, Debug, Default)]
pub(in crate::table) struct Row {
    pub(super) start: Position,
    /// Trailing empty cells included.
    cells: StringRecord,
    width: usize,
    /// Whether a quotation mark swallowed the lines after it.
    pub(super) has_open_quote: bool,
    /// Whether its first cell is in quotes, though not every cell is.
    pub(super) has_quoted_label: bool,
    /// Whether it has cells, which are all empty. A blank line has none.
    pub(super) is_empty: bool,
}

impl Row {
    pub(in crate::table) fn line(&self) -> usize {
        self.start.line
    }

    /// The cell in `column`; empty past the row's end.
    pub(in crate::table) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or("")
    }

    /// The cells, up to the last that is not empty.
    pub(super) fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        self.cells.iter().take(self.width)
    }

    pub(in crate::table) fn width(&self) -> usize {
        self.width
    }

    /// The number of cells, trailing empty ones included.
    pub(super) fn written(&self) -> usize {
        self.cells.len()
    }

    pub(super) fn count_numbers(&self) -> usize {
        self.cells().filter_map(number::parse).count()
    }

    /// Whether it has several cells and no number, as a header has.
    pub(in crate::table) fn is_words(&self) -> bool {
        self.width > 1 && !self.cells().any(|cell| cell.starts_with(|c: char| c.is_ascii_digit()))
    }

    pub(super) fn is_comment(&self) -> bool {
        let first = self.cell(0);
        let marked = first.starts_with(['#', '%']) || first.starts_with("//");
        // A spreadsheet fills a cell that is too narrow with hashes, and its errors start with one.
        let failed_cell = || first.starts_with("###") && self.count_numbers() > 0;
        marked && !failed_cell() && !number::is_placeholder(first)
    }

    /// A row such as `#2,4,5` could be commented out, or be data whose first cell is a label.
    pub(super) fn check_comment(&self, width: usize) -> Result<()> {
        let text = self.cell(0).trim_start_matches(['#', '%', '/']);
        let is_doubtful = self.is_comment() && self.width == width && self.count_numbers() > 0;
        ensure!(
            !is_doubtful || text.is_empty() || text.starts_with(' '),
            Ambiguous,
            "line {} could be a comment or data; remove its mark, or put a space after it",
            self.line()
        );
        Ok(())
    }

    /// Whether the row is like `(120 rows affected)` or, if rows lead with a time, `Total,45,7`.
    pub(super) fn may_be_footer(&self, width: usize, leads_with_time: bool) -> bool {
        let first = self.cell(0);
        let is_label = !first.is_empty() && !first.contains(|it: char| it.is_ascii_digit());
        let is_remark = self.written() == 1 && width > 1;
        (is_label && (leads_with_time || is_remark)) || (is_remark && first.starts_with('('))
    }

    /// Whether the row is a rule, such as `-----,-----` or `=====`.
    pub(super) fn is_rule(&self) -> bool {
        let is_drawn = |cell: &str| cell.chars().all(|character| "-=_+: ".contains(character));
        self.cells().all(|cell| is_drawn(cell) || number::is_dashes(cell))
    }
}

/// Splits a text into rows, reusing one [`Row`].
pub(super) struct Rows<'a> {
    text: &'a [u8],
    reader: Reader<&'a [u8]>,
    separator: u8,
    origin: usize,
    next: Position,
    record: StringRecord,
    row: Row,
}

impl<'a> Rows<'a> {
    pub(super) fn new(text: &'a str, start: Position, separator: u8) -> Self {
        let text = text.as_bytes();
        let reader = ReaderBuilder::new()
            .delimiter(separator)
            .has_headers(false)
            .flexible(true)
            .from_reader(&text[start.byte..]);
        let (record, row) = Default::default();
        Self { text, reader, separator, origin: start.byte, next: start, record, row }
    }

    /// The next row that `is_wanted`.
    pub(super) fn find(&mut self, is_wanted: impl Fn(&Row) -> bool) -> Option<&Row> {
        // Text in memory that is split at ASCII characters gives the reader no cause to fail.
        while self.reader.read_record(&mut self.record).ok()? {
            self.take_record();
            if (self.row.width > 0 || self.row.is_empty) && is_wanted(&self.row) {
                return Some(&self.row);
            }
        }
        None
    }

    /// The next row that has something in it.
    pub(super) fn next(&mut self) -> Option<&Row> {
        self.find(|row| !row.is_empty)
    }

    fn take_record(&mut self) {
        let Self { row, next, .. } = self;
        let raw = &self.text[next.byte..self.origin + self.reader.position().byte() as usize];
        let count = |wanted| raw.iter().filter(|&&byte| byte == wanted).count();
        let blank = raw.iter().take_while(|&&byte| byte == b'\n').count();
        let lines = count(b'\n');
        row.start = Position { byte: next.byte + blank, line: next.line + blank };
        row.has_open_quote = self.record.as_slice().contains('\n')
            && (count(b'"') % 2 == 1 || self.record.iter().any(|it| has_rows(it, self.separator)));
        let is_quoted = raw.get(blank) == Some(&b'"');
        *next = Position { byte: next.byte + raw.len(), line: next.line + lines };

        row.cells.clear();
        row.width = 0;
        for cell in self.record.iter().filter(|cell| self.separator != b' ' || !cell.is_empty()) {
            // The CSV reader sees no quotation after a space, as in `a, "b"`.
            let unquoted = cell.strip_prefix(" \"").and_then(|cell| cell.strip_suffix('"'));
            let cell = unquoted.unwrap_or(cell).trim();
            row.cells.push_field(cell);
            if !cell.is_empty() {
                row.width = row.cells.len();
            }
        }
        row.has_quoted_label = is_quoted && count(b'"') < 2 * row.width;
        row.is_empty = row.width == 0 && (row.cells.len() > 1 || is_quoted);
    }
}

/// Whether a `cell` of several lines has rows of data in it, between two stray quotation marks.
fn has_rows(cell: &str, separator: u8) -> bool {
    let is_row = |line: &str| {
        let mut cells = line.split(char::from(separator));
        let leads_with_digit = line.starts_with(|c: char| c.is_ascii_digit());
        leads_with_digit && cells.clone().count() > 2 && cells.any(|it| number::parse(it).is_some())
    };
    cell.lines().skip(1).any(is_row)
}

/// The rows from `start` on, as many as show how a table is laid out.
pub(super) fn head(text: &str, start: Position, separator: u8) -> Vec<Row> {
    const WITH_NUMBERS: usize = 500;
    const MOST_ROWS: usize = 10_000;
    const MOST_BYTES: usize = 1 << 20;
    const FEWEST_ROWS: usize = 5;
    let (mut rows, mut head) = (Rows::new(text, start, separator), Vec::new());
    let mut with_numbers = 0;
    while let Some(row) = rows.next() {
        let is_long = row.start.byte - start.byte > MOST_BYTES && head.len() >= FEWEST_ROWS;
        if with_numbers == WITH_NUMBERS || head.len() == MOST_ROWS || is_long {
            break;
        }
        with_numbers += usize::from(!row.is_comment() && row.count_numbers() > 0);
        head.push(row.clone());
    }
    head
}
