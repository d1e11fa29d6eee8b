//! Which rows are the title, the header and the data.

use super::grid::{Grid, Row, SAMPLE_LINES};
use super::number;
use crate::error::{Result, ensure, fault};

/// Leaves only the data in `grid`, and returns the columns' names if there is a header.
pub(super) fn take(grid: &mut Grid) -> Result<Option<Vec<String>>> {
    let first = first_data_row(grid)?;
    let width = usual_width(grid, &grid.rows[first..]);
    let (names, start) = match header_row(grid, first, width) {
        Some(at) => {
            check_not_data(grid, &grid.rows[at], width)?;
            let units = grid.rows.get(at + 1).is_some_and(|row| is_units(grid, row));
            (Some(names(grid, &grid.rows[at])), at + 1 + usize::from(units))
        }
        None => {
            check_not_numbering(grid, &grid.rows[first..])?;
            (None, first)
        }
    };
    check_comments(grid, &grid.rows[start..], width)?;
    let data = grid.rows[start..].iter().filter(|row| !grid.is_comment(row));
    grid.rows = data.cloned().collect();
    check_alignment(grid, names.as_ref().map_or(width, Vec::len))?;
    Ok(names)
}

fn first_data_row(grid: &Grid) -> Result<usize> {
    let is_value = |cell: &str| number::parse(cell).is_some() || number::is_placeholder(cell);
    let has_values = |row: &&Row| !grid.is_comment(row) && grid.cells(row).any(is_value);
    let leads_with_value = |row: &Row| is_value(grid.cell(row, 0)) || grid.cell(row, 0).is_empty();
    // Where the data starts with a number, a line such as `Sample time,10` is part of the title.
    let sample = || grid.rows.iter().filter(has_values).take(SAMPLE_LINES);
    let leading = 2 * sample().filter(|row| leads_with_value(row)).count() > sample().count();
    let leads_with_digit = |row: &Row| grid.cell(row, 0).contains(|c: char| c.is_ascii_digit());
    let dated = 2 * sample().filter(|row| leads_with_digit(row)).count() > sample().count();
    let is_data = |row: &Row| {
        has_values(&row)
            && (leads_with_value(row) || (!leading && (!dated || leads_with_digit(row))))
    };
    let first = grid.rows.iter().position(|row| is_data(row) && !is_unnamed_header(grid, row));
    first.ok_or_else(|| fault!(Invalid, "has no rows of numbers"))
}

/// Whether `row` is `,0,1,2`, which pandas writes above columns that have no names.
fn is_unnamed_header(grid: &Grid, row: &Row) -> bool {
    let mut numbered = grid.cells(row).skip(1).enumerate();
    let has_index = || grid.rows.last().is_some_and(|last| !grid.cell(last, 0).is_empty());
    grid.cell(row, 0).is_empty() && numbered.all(|(at, cell)| cell == at.to_string()) && has_index()
}

/// Without its index, pandas heads such columns `0,1,2`, which could as well be data.
fn check_not_numbering(grid: &Grid, rows: &[Row]) -> Result<()> {
    let [first, second, ..] = rows else { return Ok(()) };
    let counts_up = grid.cells(first).enumerate().all(|(at, cell)| cell == at.to_string());
    let then_decimals = grid.cells(second).all(|cell| cell.contains(['.', ',']));
    ensure!(
        !(first.width() > 1 && counts_up && then_decimals),
        Ambiguous,
        "line {} could be column numbers or data; replace it with names, or put names above it",
        first.line
    );
    Ok(())
}

/// A row such as `start,1,2,3` could head the table or belong to it.
fn check_not_data(grid: &Grid, header: &Row, width: usize) -> Result<()> {
    let is_numeric =
        width > 1 && header.width() == width && grid.count_numbers(header) + 1 >= width;
    ensure!(
        !is_numeric || is_unnamed_header(grid, header),
        Ambiguous,
        "line {} could be a header or data; give every column a name that is not a number",
        header.line
    );
    Ok(())
}

/// A row such as `#2,4,5` could be commented out, or be data whose first cell is a label.
fn check_comments(grid: &Grid, rows: &[Row], width: usize) -> Result<()> {
    for row in rows.iter().filter(|row| grid.is_comment(row) && row.width() == width) {
        let text = grid.cell(row, 0).trim_start_matches(['#', '%', '/']);
        ensure!(
            grid.count_numbers(row) == 0 || text.is_empty() || text.starts_with(' '),
            Ambiguous,
            "line {} could be a comment or data; remove its mark, or put a space after it",
            row.line
        );
    }
    Ok(())
}

fn usual_width(grid: &Grid, rows: &[Row]) -> usize {
    let data = rows.iter().filter(|row| !grid.is_comment(row)).take(SAMPLE_LINES);
    let mut widths: Vec<usize> = data.map(Row::width).collect();
    widths.sort_unstable();
    widths[widths.len() / 2]
}

/// The row above the data that is most like a header, and the lowest of those.
fn header_row(grid: &Grid, first: usize, width: usize) -> Option<usize> {
    let is_title = |row: &Row| match grid.is_comment(row) {
        true => names(grid, row).len() != width,
        false => row.width() == 1 && width > 1,
    };
    let candidates = (0..first).filter(|&at| !is_title(&grid.rows[at]));
    candidates.max_by_key(|&at| {
        let row = &grid.rows[at];
        let repeats = width > 1 && grid.cells(row).all(|cell| cell == grid.cell(row, 0));
        (grid.count_numbers(row) == 0, !repeats, !is_units(grid, row), !grid.is_comment(row))
    })
}

/// Whether `row` is like `s, mL/s, [-]`.
fn is_units(grid: &Grid, row: &Row) -> bool {
    const UNITS: &str = "- s ms sec min h m mm cm km g kg mg l ml mol k c degc v mv kv a ma w kw n \
                         nm pa kpa mpa bar psi hz rpm rad deg ph ppm unit units";
    let is_unit = |cell: &str| {
        let known = UNITS.split(' ').any(|unit| cell.eq_ignore_ascii_case(unit));
        let marked =
            cell.starts_with(['[', '(', '°']) || (cell.len() < 9 && cell.contains(['/', '%']));
        cell.is_empty() || known || (marked && !number::is_placeholder(cell))
    };
    grid.cells(row).all(is_unit)
        && grid.cells(row).any(|cell| cell.len() > 1 || ["s", "-"].contains(&cell))
}

fn names(grid: &Grid, row: &Row) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for (column, cell) in grid.cells(row).enumerate() {
        // NumPy and MATLAB write the header as a comment.
        let commented = column == 0 && grid.is_comment(row);
        let name = if commented { cell.trim_start_matches(['#', '%', '/', ' ']) } else { cell };
        match names.last_mut() {
            _ if grid.separator == b' ' && name.is_empty() => {}
            Some(last) if grid.separator == b' ' && name.starts_with(['(', '[']) => {
                *last = format!("{last} {name}");
            }
            _ => names.push(name.strip_prefix('\'').unwrap_or(name).to_owned()),
        }
    }
    names
}

/// Refuses a row whose values may have slipped into their neighbours' columns.
fn check_alignment(grid: &Grid, width: usize) -> Result<()> {
    // An odd cell of text is a note with a separator in it. In every row, it is an unnamed column.
    let all_longer =
        grid.rows.iter().all(|row| grid.cells(row).skip(width).any(|cell| !cell.is_empty()));
    for row in &grid.rows {
        let overflows =
            all_longer || grid.cells(row).skip(width).any(|cell| number::parse(cell).is_some());
        let hides_gap = grid.separator == b' ' && row.width() < width;
        ensure!(
            !overflows && !hides_gap,
            Ambiguous,
            "line {} has {} cells, but the table has {width} columns; give every column a name \
             and a cell, and quote cells that hold the separator",
            row.line,
            row.width()
        );
    }
    Ok(())
}
