//! Lines that a CSV reader would split wrongly, rewritten so that it does not.
//!
//! Each function gives the new text if it changes anything, and keeps every line at its number.

use crate::table::number;
use crate::table::stamp::Stamp;

/// What a lone quotation mark is rewritten as.
pub(in crate::table) const DITTO: &str = "〃";
const SAMPLE_LINES: usize = 500;

/// Unquotes rows such as `"0,1.5,2"`, which a spreadsheet saves when it had them in one column.
pub(super) fn unquote_rows(text: &str) -> Option<String> {
    fn inside(line: &str) -> Option<&str> {
        let inside = line.trim_end_matches([',', ';', ' ']).strip_prefix('"')?.strip_suffix('"')?;
        let is_one_cell = !inside.split("\"\"").any(|part| part.contains('"'));
        (is_one_cell && inside.contains([',', ';', '\t', '|', ' '])).then_some(inside)
    }
    let lines = || text.lines().filter(|line| !line.is_empty()).take(SAMPLE_LINES);
    let quoted: Vec<&str> = lines().filter_map(inside).collect();
    // Rows such as "1,5" are one column of numbers, unless a header such as "u,y" stands above them.
    let is_several = |row: &&str| {
        number::parse(row).is_none() && !row.contains(", ") && row.contains([',', ';', '\t', '|'])
    };
    let is_text = |row: &&&str| number::parse(row).is_none();
    let has_columns =
        quoted.iter().any(is_several) || 2 * quoted.iter().filter(is_text).count() > quoted.len();
    (2 * quoted.len() > lines().count() && has_columns)
        .then(|| rewrite(text, |line| Some(inside(line)?.replace("\"\"", "\""))))
}

/// Replaces cells that are a lone `"`, which would open a quotation and swallow the next row.
pub(super) fn mark_dittos(text: &str, separator: char) -> Option<String> {
    let is_edge = |next: Option<char>| next.is_none_or(|it| it == separator || it == '\n');
    let is_lone = |at: usize| {
        is_edge(text[..at].chars().next_back()) && is_edge(text[at + 1..].chars().next())
    };
    if !text.match_indices('"').any(|(at, _)| is_lone(at)) {
        return None;
    }
    let width = |line: &str| line.split(separator).count();
    let mut below = text.lines().skip(1);
    let (mut usual_width, mut is_quoting) = (0, false);
    Some(rewrite(text, |line| {
        let next = below.next().filter(|next| !next.is_empty());
        let (cells, quotes) = (line.split(separator), line.matches('"').count());
        // A true quotation has a separator or a line end in it, and so changes a line's width.
        let is_row =
            width(line) == usual_width && next.is_none_or(|next| width(next) == usual_width);
        let are_dittos =
            !is_quoting && is_row && cells.clone().filter(|&it| it == "\"").count() == quotes;
        if are_dittos {
            let cells: Vec<_> = cells.map(|cell| if cell == "\"" { DITTO } else { cell }).collect();
            return Some(cells.join(separator.encode_utf8(&mut [0; 4])));
        }
        if !line.is_empty() && !is_quoting && !cells.clone().any(|cell| cell == "\"") {
            usual_width = width(line);
        }
        is_quoting ^= quotes % 2 == 1;
        None
    }))
}

/// Makes one cell of the `count` words of a stamp, from `column` on, in rows that spaces separate.
pub(super) fn join_stamps(text: &str, column: usize, count: usize) -> String {
    rewrite(text, |line| {
        let words: Vec<&str> = line.split(' ').filter(|word| !word.is_empty()).collect();
        let stamp = words.get(column..column + count)?.join("\u{a0}");
        Stamp::parse(&stamp)?;
        Some([&words[..column], &[&stamp], &words[column + count..]].concat().join(" "))
    })
}

fn rewrite(text: &str, mut change: impl FnMut(&str) -> Option<String>) -> String {
    let mut changed = String::with_capacity(text.len());
    for line in text.lines() {
        changed.push_str(change(line).as_deref().unwrap_or(line));
        changed.push('\n');
    }
    changed
}
