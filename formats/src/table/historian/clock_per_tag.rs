//! Exports with a column of times beside each tag's values.

use std::ops::Range;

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

/// A column of times, and the columns that it belongs to.
struct Tag {
    clock: usize,
    /// The first column of its values.
    value: usize,
    columns: Range<usize>,
}

/// The table's columns, each as long as its clock, if it has clocks that differ.
pub(super) fn split(
    source: &Source,
    layout: &Layout,
    options: &TableOptions,
) -> Result<Option<Columns>> {
    let tags = if options.time.is_none() { find_tags(source, layout) } else { Vec::new() };
    let times: Vec<usize> = tags.iter().map(|tag| tag.clock).collect();
    let mut are_alike = true;
    if (2..=MAX_CLOCKS).contains(&times.len()) {
        source.for_each(source.rows(0), |row| {
            are_alike &= times.iter().all(|&column| row.text(column) == row.text(times[0]));
        });
    }
    if are_alike {
        return Ok(None);
    }
    let (mut columns, mut clocks) = (Columns::default(), Vec::<Clock>::new());
    for &column in &times {
        let chosen =
            TableOptions { time: Some(format!("column:{}", column + 1)), ..options.clone() };
        let found = time::clock(source, layout, &chosen).ok().flatten();
        let (clock, doubts) = match (found, clocks.first()) {
            (Some((clock, _)), Some(first)) => (clock.in_step_with(first), Vec::new()),
            (Some(found), None) => found,
            // A tag that was logged once, or never, does not show how its time is written.
            (None, Some(first)) => (first.moved_to(column), Vec::new()),
            (None, None) => return Ok(None),
        };
        columns.is_stamped |= clock.is_stamped();
        columns.doubts.extend(doubts);
        clocks.push(clock);
    }
    columns.names.clone_from(&layout.names);
    columns.units.clone_from(&layout.units);
    for (tag, clock) in tags.into_iter().zip(&clocks) {
        let (mut times, mut signals) =
            (Times::default(), vec![Signal::default(); tag.columns.len()]);
        source.for_each(source.rows(0), |row| {
            if !(row.text(tag.clock).is_empty() && row.text(tag.value).is_empty()) {
                times.push(clock, source, row);
                let values =
                    tag.columns.clone().zip(&mut signals).filter(|(at, _)| *at != tag.clock);
                values.for_each(|(at, signal)| signal.push_cell(source, row, at));
            }
        });
        signals[tag.clock - tag.columns.start] = times.signal;
        columns.clocks.extend(signals.iter().map(|_| tag.clock));
        columns.signals.extend(signals);
        columns.units[tag.clock] = "s".into();
        // Some exports write the tag above its times, and nothing above its values.
        if layout.names[tag.value].is_empty() {
            columns.names[tag.value].clone_from(&layout.names[tag.clock]);
            columns.names[tag.clock] += " time";
        }
    }
    Ok(Some(columns))
}

/// The tags, whose times all come before their values, or else all after them.
fn find_tags(source: &Source, layout: &Layout) -> Vec<Tag> {
    let width = layout.names.len();
    if width < 4 {
        return Vec::new();
    }
    let mut columns: Vec<(&str, bool)> =
        layout.names.iter().map(|it| (it.as_str(), false)).collect();
    source.for_each(1, |row| {
        for (column, (_, is_stamp)) in columns.iter_mut().enumerate() {
            let cell = row.text(column);
            *is_stamp = cell.contains([':', '-', '/']) && Stamp::parse(cell).is_some();
        }
    });
    let forwards = leading_clocks(&columns);
    if forwards.len() > 1 {
        return forwards;
    }
    columns.reverse();
    let mirrored = |Tag { clock, value, columns }| Tag {
        clock: width - 1 - clock,
        value: width - 1 - value,
        columns: width - columns.end..width - columns.start,
    };
    leading_clocks(&columns).into_iter().rev().map(mirrored).collect()
}

/// The tags among `columns`, each a name and whether it holds stamps, if the first is a time and
/// all times are named to one pattern. That tells `valve Time` and `level Time` from a log that has
/// `Time` and `Step time`. An index may come before them.
fn leading_clocks(columns: &[(&str, bool)]) -> Vec<Tag> {
    let first = usize::from(columns[0] == ("", false));
    let pattern_at = |column: usize| pattern(columns[column].0, columns[column + 1].0);
    let usual = pattern_at(first);
    let is_named = heading::is_time(&usual);
    let is_clock = |&column: &usize| (is_named || columns[column].1) && pattern_at(column) == usual;
    let clocks: Vec<usize> = (first..columns.len() - 1).filter(is_clock).collect();
    let have_values = clocks.windows(2).all(|pair| pair[1] > pair[0] + 1)
        && clocks.iter().all(|&clock| !columns[clock + 1].1);
    if clocks.first() != Some(&first) || !have_values {
        return Vec::new();
    }
    let ends = clocks[1..].iter().copied().chain([columns.len()]);
    let tag = |(&clock, end): (&usize, usize)| {
        let start = if clock == first { 0 } else { clock };
        Tag { clock, value: clock + 1, columns: start..end }
    };
    clocks.iter().zip(ends).map(tag).collect()
}

/// What is left of a clock's `name` without its digits, a letter such as the `A` of `Time A`, and
/// the words of the `next` name.
fn pattern(name: &str, next: &str) -> String {
    let words = |name: &str| heading::words(&name.replace(|c: char| c.is_ascii_digit(), " "));
    let tag = words(next);
    let own = words(name).into_iter().filter(|word| !next.is_empty() && !tag.contains(word));
    let own = own.filter(|word| word.len() > 1 || word == "t");
    own.collect::<Vec<_>>().join(" ")
}
