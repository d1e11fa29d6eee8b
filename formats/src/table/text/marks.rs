//! What the point or the comma in a cell such as `1.234` means, column by column.

use lstmcert_engine::setting::DECIMAL;

use crate::table::layout::Layout;
use crate::table::number::{self, DecimalMark};

/// How to read such cells in one column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::table) enum Mark {
    /// This is the decimal mark, and a cell with the other is refused.
    Decimal(char),
    /// This separates thousands.
    Thousands(char),
    /// All such cells are refused.
    Unknown,
}

/// What a column's cells show.
#[derive(Clone, Copy, Default)]
struct Evidence {
    /// The first mark that can only be decimal.
    certain: Option<char>,
    /// The first that may separate thousands.
    doubtful: Option<char>,
    /// Whether a cell is a whole number.
    has_whole: bool,
    /// Whether one is like `960`.
    has_hundreds: bool,
    /// Whether a cell is like `1.010`. Whoever writes no decimals in `960` would not write that zero.
    has_final_zero: bool,
}

#[derive(Default)]
pub(super) struct Marks {
    columns: Vec<Evidence>,
    first_certain: Option<char>,
}

impl Marks {
    pub(super) fn add<'a>(&mut self, width: usize, cells: impl Iterator<Item = &'a str>) {
        self.columns.resize(self.columns.len().max(width), Evidence::default());
        for (cell, column) in cells.zip(&mut self.columns).filter(|(_, it)| it.certain.is_none()) {
            if cell.bytes().any(|byte| byte == b'.' || byte == b',') {
                let doubtful = number::doubtful_mark(cell);
                column.certain = number::certain_mark(cell);
                column.doubtful = column.doubtful.or(doubtful);
                column.has_final_zero |= doubtful.is_some() && cell.ends_with('0');
                self.first_certain = self.first_certain.or(column.certain);
            } else {
                let digits = cell.strip_prefix('-').unwrap_or(cell);
                let is_whole = !digits.is_empty() && digits.bytes().all(|it| it.is_ascii_digit());
                column.has_whole |= is_whole;
                column.has_hundreds |= is_whole && digits.len() == 3;
            }
        }
    }

    /// The number of cells in the longest row.
    pub(super) fn widest(&self) -> usize {
        self.columns.len()
    }

    /// The mark of each column, as the user has `given` it, or else as the column shows, or the
    /// table, or its `separator`. What is guessed is added to the doubts of `layout`.
    pub(super) fn settle(
        &self,
        given: Option<DecimalMark>,
        separator: u8,
        layout: &mut Layout,
    ) -> Vec<Mark> {
        if let Some(given) = given {
            return vec![Mark::Thousands(given.thousands()); self.widest()];
        }
        let marks: Vec<Mark> = self.columns.iter().map(|it| self.mark(it, separator)).collect();
        let mut columns = self.columns.iter().zip(&marks).enumerate();
        let doubt = columns.find_map(|(column, (evidence, &mark))| {
            let is_unsure = separator == b';' && self.first_certain.is_none() && evidence.doubtful.is_some();
            let (example, meaning, other) = match mark {
                Mark::Thousands('.') => ("1.000", "a thousand", "point"),
                Mark::Thousands(_) => ("1,000", "a thousand", "comma"),
                Mark::Decimal('.') if is_unsure => ("1.000", "one", "comma"),
                _ => return None,
            };
            Some(format!(
                "in {} a number like {example} is read as {meaning}; if it is not, give {DECIMAL}={other}",
                layout.describe(column)
            ))
        });
        layout.doubts.extend(doubt);
        marks
    }

    fn mark(&self, column: &Evidence, separator: u8) -> Mark {
        let (None, Some(doubtful)) = (column.certain, column.doubtful) else {
            return Mark::Decimal(column.certain.unwrap_or('.'));
        };
        let implied = match separator {
            _ if self.first_certain.is_some() => self.first_certain,
            b',' => Some('.'),
            _ => None,
        };
        match implied {
            Some(mark) if mark == doubtful => Mark::Decimal(mark),
            _ if column.has_hundreds && column.has_final_zero => Mark::Thousands(doubtful),
            Some(_) if column.has_whole && column.has_final_zero => Mark::Thousands(doubtful),
            Some(mark) => Mark::Decimal(mark),
            None if separator != b';' => Mark::Decimal('.'),
            None if column.has_hundreds => Mark::Unknown,
            None => Mark::Decimal(doubtful),
        }
    }
}
