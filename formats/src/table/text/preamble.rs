//! What stands above a table and would mislead the search for its layout.

use serde::de::IgnoredAny;

use super::row::Position;
use crate::error::{Result, ensure};

/// A preamble of up to so many lines is left to the search for the header, which reads its settings.
const SHORT: usize = 400;
/// The same, with comments and blank lines counted.
const SHORT_WITH_COMMENTS: usize = 5000;
/// So many lines in a row that begin with a digit are the data.
const DATA_LINES: usize = 50;
/// The header and what goes with it are among so many lines above the data.
const HEADER_LINES: usize = 6;

/// Where the table begins: after `skip` lines, any JSON object, and most of a long preamble.
pub(super) fn table_start(text: &str, skip: usize) -> Result<Position> {
    let after = |lines| text.split_inclusive('\n').take(lines).map(str::len).sum::<usize>();
    let rest = |lines| &text[after(lines)..];
    ensure!(!rest(skip).is_empty() || skip == 0, Invalid, "has no lines after the first {skip}");
    let mut lines = skip + json_lines(rest(skip))?;
    lines += long_preamble(rest(lines)).unwrap_or(0);
    Ok(Position { byte: after(lines), line: lines + 1 })
}

/// The number of lines of the JSON object that `text` begins with, if it does.
fn json_lines(text: &str) -> Result<usize> {
    let is_object = |text: &str| {
        let inside = text.trim_start().strip_prefix('{');
        inside.is_some_and(|inside| inside.trim_start().starts_with(['"', '}']))
    };
    if !is_object(text) {
        return Ok(0);
    }
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<IgnoredAny>();
    let is_whole = matches!(values.next(), Some(Ok(_)));
    let (object, rest) = text.split_at(values.byte_offset());
    ensure!(
        is_whole && !rest.trim().is_empty() && !is_object(rest),
        Unsupported,
        "is JSON, not a table; check the order of the arguments"
    );
    Ok(object.lines().count())
}

/// The number of lines to leave out, if hundreds of lines of text come before a header and its data.
fn long_preamble(text: &str) -> Option<usize> {
    let is_numeric = |text: &str| {
        text.trim_start_matches([' ', '\t', '"', '-', '+', '.'])
            .starts_with(|c: char| c.is_ascii_digit())
    };
    let is_remark = |line: &str| line.trim().is_empty() || line.starts_with(['#', '%']);
    // The lines that are no remarks, those of them that begin with a digit, and the latest run of those.
    let (mut count, mut numeric, mut run, mut first) = (0, 0, 0, 0);
    for (at, line) in text.lines().enumerate().filter(|(_, line)| !is_remark(line)) {
        first = if run == 0 { at } else { first };
        run = if is_numeric(line) { run + 1 } else { 0 };
        count += 1;
        numeric += usize::from(run > 0);
        if run == DATA_LINES {
            break;
        }
    }
    let (above, numeric_above) = (count - run, numeric - run);
    if run < 2 || (above <= SHORT && first <= SHORT_WITH_COMMENTS) || 10 * numeric_above > above {
        return None;
    }
    let is_header =
        |line: &str| !line.is_empty() && !line.split([',', ';', '\t', '|']).any(is_numeric);
    let skipped = first - HEADER_LINES;
    text.lines().skip(skipped).take(HEADER_LINES).any(is_header).then_some(skipped)
}
