//! Rows of totals or means that end a table and have no label to show it.

use super::Text;
use super::row::Row;
use crate::table::number;

/// So many of the last rows may be a summary of the others.
const MOST: usize = 3;
/// Among fewer rows than this, the last may be the sum of the others by chance.
const FEWEST_SUMMED: usize = 3;
const MAX_COLUMNS: usize = 64;

/// A column's numbers so far.
#[derive(Clone, Copy, Default)]
struct Sum {
    total: f64,
    size: f64,
    /// The size of the largest.
    peak: f64,
    count: usize,
}

impl Text {
    /// The lines of the last rows, if the first of those sums up the rows above it.
    pub(super) fn summary_lines(&self) -> Vec<usize> {
        let mut last: Vec<Row> = Vec::new();
        let from = self.rows.saturating_sub(MOST + 1).max(FEWEST_SUMMED - 1);
        self.for_each_from(from, |row| last.push(row.clone()));
        if !last.windows(2).any(|pair| stands_out(&pair[1], &pair[0])) {
            return Vec::new();
        }
        let (mut sums, mut index, mut lines) = ([Sum::default(); MAX_COLUMNS], 0, Vec::new());
        self.for_each_from(0, |row| {
            if !lines.is_empty() || (index > from && sums_up(row, &last[0], &sums)) {
                lines.push(row.line());
            }
            for (sum, cell) in sums.iter_mut().zip(row.cells()) {
                if let Some(value) = number::parse(cell) {
                    sum.total += value;
                    sum.size += value.abs();
                    sum.peak = sum.peak.max(value.abs());
                    sum.count += 1;
                }
            }
            index += 1;
        });
        lines
    }
}

/// Whether `row` is unlike the row of data `above` it, and so worth a pass over the table.
fn stands_out(row: &Row, above: &Row) -> bool {
    let size = |cell| number::parse(cell).map(f64::abs);
    let mut cells = row.cells().zip(above.cells());
    is_unlabelled(row, above)
        || cells.any(|(cell, above)| size(cell) > size(above).map(|it| 2.0 * it))
}

/// Whether `row` lacks the time or the number that rows of `data` begin with.
fn is_unlabelled(row: &Row, data: &Row) -> bool {
    let has_digit = |row: &Row| row.cell(0).contains(|c: char| c.is_ascii_digit());
    has_digit(data) && !has_digit(row)
}

fn sums_up(row: &Row, data: &Row, sums: &[Sum]) -> bool {
    let numbers =
        row.cells().zip(sums).filter_map(|(cell, sum)| Some((cell, number::parse(cell)?, sum)));
    let numbers: Vec<_> = numbers.collect();
    let is_near = |cell: &str, value: f64, sum: &Sum, summary: f64| {
        // A spreadsheet sums the numbers that it holds, and saves them as it shows them.
        let rounding = last_digit(cell) * (sum.count as f64).sqrt();
        (value - summary).abs() <= rounding.min(1e-3 * value.abs()) + 1e-9 * sum.size
    };
    let is_summary = |&(cell, value, sum): &(&str, f64, &Sum)| {
        [sum.total, sum.total / sum.count as f64].iter().any(|&it| is_near(cell, value, sum, it))
    };
    // A number within its column's range, or a little beyond, may be the sum by chance.
    let is_large = |&(_, value, sum): &(&str, f64, &Sum)| value.abs() > 2.0 * sum.peak;
    let is_telling = match is_unlabelled(row, data) {
        true => numbers.iter().any(|&(_, value, _)| value != 0.0),
        false => numbers.iter().any(is_large),
    };
    is_telling && numbers.iter().all(is_summary)
}

/// The size of the last digit in `cell`.
fn last_digit(cell: &str) -> f64 {
    let decimals = cell.rsplit_once(['.', ',']).map(|(_, decimals)| decimals.len());
    decimals.map_or(1.0, |count| 0.1_f64.powi(count as i32))
}
