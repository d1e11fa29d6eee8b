//! Which character separates the cells.

use super::row::{Position, Row, head};
use crate::error::{Result, fault};
use crate::table::number;
use crate::table::stamp::Stamp;

/// The separator is found from this many lines at the top, comments aside, or this many bytes.
const SAMPLE_LINES: usize = 500;
const SAMPLE_BYTES: usize = 1 << 20;

/// The separator that uncovers the most numbers. On a tie the earlier one wins, because a comma
/// may also be a decimal mark.
pub(super) fn find(text: &str) -> Result<u8> {
    let sample = sample(text);
    let lines: Vec<&str> = sample.lines().collect();
    let mut best = (0, b',');
    for separator in *b"\t;| ," {
        let is_space = separator == b' ';
        let mut rows =
            split(&if is_space { sample.replace('\t', " ") } else { sample.into() }, separator);
        rows.retain(|row| !row.is_comment() && row.count_numbers() > 0);
        let with_numbers = rows.len();
        rows.retain(|row| row.width() > 1 || !is_space);
        // Spaces also stand inside the dates and notes of a table that has another separator.
        let hides_separator =
            |cell: &str| cell.contains([',', ';']) && number::parse(cell).is_none();
        let hiding = rows.iter().filter(|row| row.cells().any(hides_separator)).count();
        // Spaces must split the data, and not just a title above a single column.
        let plausible = !is_space || (2 * hiding < rows.len() && 2 * rows.len() > with_numbers);
        let splits = rows.iter().any(|row| lines[row.line()].contains(char::from(separator)));
        let numbers = rows.iter().flat_map(Row::cells).map(count_numbers).sum();
        if splits && plausible && numbers > best.0 {
            best = (numbers, separator);
        }
    }
    if best.1 == b',' && is_one_column_of_decimal_commas(sample)? { Ok(b';') } else { Ok(best.1) }
}

fn sample(text: &str) -> &str {
    let (mut length, mut lines) = (0, 0);
    for line in text.split_inclusive('\n') {
        if lines == SAMPLE_LINES || length > SAMPLE_BYTES {
            break;
        }
        length += line.len();
        lines += usize::from(!line.starts_with(['#', '%', '\n']));
    }
    &text[..length]
}

/// The rows of `text`, whose lines count from 0.
fn split(text: &str, separator: u8) -> Vec<Row> {
    head(text, Position::default(), separator)
}

/// A date such as `01 02 2018 00:10` counts for as many numbers as spaces would make of it.
fn count_numbers(cell: &str) -> usize {
    let is_date = || cell.contains(':') && Stamp::parse(cell).is_some_and(Stamp::has_date);
    match number::parse(cell) {
        Some(_) => 1,
        None if is_date() => cell.split(' ').filter_map(number::parse).count(),
        None => 0,
    }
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
    Ok(split(header, b',').iter().all(|row| row.width() == 1))
}
