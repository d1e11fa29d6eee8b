//! Exports with a column of times before each tag's values.

use super::{Columns, Times};
use crate::error::Result;
use crate::table::heading;
use crate::table::layout::Layout;
use crate::table::options::TableOptions;
use crate::table::signals::Signal;
use crate::table::source::Source;
use crate::table::stamp::Stamp;
use crate::table::time::{self, Clock};

/// Each clock is read in passes of its own, so a table with more is not looked at for this form.
const MAX_CLOCKS: usize = 256;

/// The table's columns, each as long as its clock, if it has clocks that differ.
pub(super) fn split(
    source: &Source,
    layout: &Layout,
    options: &TableOptions,
) -> Result<Option<Columns>> {
    let starts = if options.time.is_none() { clock_columns(source, layout) } else { Vec::new() };
    let mut are_alike = true;
    if (2..=MAX_CLOCKS).contains(&starts.len()) {
        source.for_each(source.rows(0), |row| {
            are_alike &= starts.iter().all(|&start| row.text(start) == row.text(starts[0]));
        });
    }
    if are_alike {
        return Ok(None);
    }
    let (mut columns, mut clocks) = (Columns::default(), Vec::<Clock>::new());
    for &start in &starts {
        let chosen =
            TableOptions { time: Some(format!("column:{}", start + 1)), ..options.clone() };
        let found = time::clock(source, layout, &chosen).ok().flatten();
        let (clock, doubts) = match (found, clocks.first()) {
            (Some((clock, _)), Some(first)) => (clock.in_step_with(first), Vec::new()),
            (Some(found), None) => found,
            // A tag that was logged once, or never, does not show how its time is written.
            (None, Some(first)) => (first.moved_to(start), Vec::new()),
            (None, None) => return Ok(None),
        };
        columns.is_stamped |= clock.is_stamped();
        columns.doubts.extend(doubts);
        clocks.push(clock);
    }
    let ends = starts[1..].iter().copied().chain([layout.names.len()]);
    for ((&start, end), clock) in starts.iter().zip(ends).zip(&clocks) {
        let (mut times, mut values) = (Times::default(), vec![Signal::default(); end - start - 1]);
        source.for_each(source.rows(0), |row| {
            if (start..end).any(|column| !row.text(column).is_empty()) {
                times.push(clock, source, row);
                (start + 1..).zip(&mut values).for_each(|(at, it)| it.push_cell(source, row, at));
            }
        });
        // Some exports write the tag above its times, and nothing above its values.
        let mut names = layout.names[start..end].to_vec();
        if names[1].is_empty() {
            names[1] = names[0].clone();
            names[0] += " time";
        }
        columns.push_clock(names[0].clone(), times.signal);
        for ((name, unit), values) in
            names.into_iter().zip(&layout.units[start..]).skip(1).zip(values)
        {
            columns.push(name, unit.clone(), values);
        }
    }
    Ok(Some(columns))
}

/// The columns of times, if the first column is one and all are named to one pattern. That tells
/// `valve Time` and `level Time` from a log that has `Time` and `Step time`.
fn clock_columns(source: &Source, layout: &Layout) -> Vec<usize> {
    let names = &layout.names;
    if names.len() < 4 {
        return Vec::new();
    }
    let mut is_stamp = vec![false; names.len()];
    source.for_each(1, |row| {
        for (column, is_stamp) in is_stamp.iter_mut().enumerate() {
            *is_stamp = row.text(column).contains([':', '-', '/'])
                && Stamp::parse(row.text(column)).is_some();
        }
    });
    let first = pattern(&names[0], &names[1]);
    let is_named = heading::is_time(&first);
    let is_clock = |&column: &usize| {
        (is_named || is_stamp[column]) && pattern(&names[column], &names[column + 1]) == first
    };
    let starts: Vec<usize> = (0..names.len() - 1).filter(is_clock).collect();
    let have_values = starts.windows(2).all(|pair| pair[1] > pair[0] + 1)
        && starts.iter().all(|&start| !is_stamp[start + 1]);
    if starts.first() == Some(&0) && have_values { starts } else { Vec::new() }
}

/// What is left of a clock's `name` without its digits and the words of the `next` name.
fn pattern(name: &str, next: &str) -> String {
    let words = |name: &str| heading::words(&name.replace(|c: char| c.is_ascii_digit(), " "));
    let tag = words(next);
    let own = words(name).into_iter().filter(|word| !next.is_empty() && !tag.contains(word));
    own.collect::<Vec<_>>().join(" ")
}
