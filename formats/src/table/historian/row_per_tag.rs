//! Exports with one row for each tag and time.

use std::collections::HashMap;

use lstmcert_engine::setting::{TAG_COLUMN, VALUE_COLUMN};

use super::{Columns, Times, quality};
use crate::error::{Result, bail, ensure, listed};
use crate::table::heading::{self, is_among};
use crate::table::layout::{Layout, counted};
use crate::table::options::{Choice, TableOptions};
use crate::table::signals::Signal;
use crate::table::source::{Lack, Source};
use crate::table::stamp::Stamp;
use crate::table::time::{self, Clock};

const MAX_TAGS: usize = 2000;
/// What a column holds is judged from so many rows.
const GLIMPSED: usize = 200;
/// So many columns are tried for the tags, each in a pass of its own.
const TRIED: usize = 3;

/// The part that each column plays.
pub(super) struct Form {
    tag: usize,
    pub(super) values: Vec<usize>,
    clock: Option<Clock>,
    doubts: Vec<String>,
}

/// How the tags of a column lie in time.
#[derive(Default)]
struct Mixing {
    rows: usize,
    is_timed: bool,
    tags: usize,
    /// The rows whose tag is not that of the row before.
    changes: usize,
    /// Those of them that have the time of the row before.
    simultaneous: usize,
    /// Whether one tag begins before another ends, for all that is known.
    overlaps: bool,
}

/// What the header and the first cells say about a column that may hold tags.
struct Clues<'a> {
    name: &'a str,
    is_textual: bool,
    /// Whether another column is called `Value`.
    has_value: bool,
    /// The number of columns that would be the values.
    values: usize,
}

#[derive(Default)]
struct Tag {
    name: String,
    unit: String,
    times: Times,
    values: Vec<Signal>,
}

impl Form {
    pub(super) fn find(
        source: &Source,
        layout: &Layout,
        options: &TableOptions,
    ) -> Result<Option<Self>> {
        let tag = Choice::of(options.tag_column.as_deref(), TAG_COLUMN, layout)?;
        let value = options.value_column.as_deref();
        let value = value
            .map(|it| layout.column(it).map_err(|fault| fault.at(VALUE_COLUMN)))
            .transpose()?;
        let (numeric, textual) = contents(source, layout);
        let is_named = |column: usize| is_tag_name(&layout.names[column]);
        let mut tags: Vec<usize> = match tag {
            Choice::None => return Ok(None),
            Choice::Column(column) => vec![column],
            Choice::Guess => (0..layout.names.len())
                .filter(|&column| is_named(column) || textual.contains(&column))
                .filter(|&column| Some(column) != value && !quality::is_name(&layout.names[column]))
                .collect(),
        };
        tags.sort_by_key(|&column| (!is_named(column), !textual.contains(&column)));
        let named = (0..layout.names.len()).find(|&it| heading::is_value(&layout.names[it]));
        // Besides its time, an export without the usual names has just one column of numbers.
        tags.retain(|&it| {
            tag != Choice::Guess || value.or(named).is_some() || is_named(it) || numeric.len() <= 2
        });
        if tags.is_empty() && value.is_none() {
            return Ok(None);
        }
        let (clock, doubts) = time::clock(source, layout, options)?.unzip();
        let times = clock.as_ref().map_or(Vec::new(), Clock::columns);
        for column in tags.into_iter().filter(|column| !times.contains(column)).take(TRIED) {
            let is_signal = |at: &usize| {
                let name = &layout.names[*at];
                *at != column && !times.contains(at) && !quality::is_name(name) && !name.is_empty()
            };
            let values: Vec<usize> = match value.or(named.filter(|&it| it != column)) {
                Some(value) => vec![value],
                None => numeric.iter().copied().filter(is_signal).collect(),
            };
            let is_guess = tag == Choice::Guess && value.is_none();
            if !is_guess {
                ensure!(
                    !values.is_empty(),
                    Invalid,
                    "has no column of values; name it with {VALUE_COLUMN}"
                );
            } else {
                let mixing = Mixing::of(source, column, clock.as_ref());
                let clues = Clues {
                    name: &layout.names[column],
                    is_textual: textual.contains(&column),
                    has_value: named.is_some(),
                    values: values.len(),
                };
                if values.is_empty() || !mixing.shows_tags(&clues) {
                    continue;
                }
            }
            let mut doubts = doubts.unwrap_or_default();
            doubts.extend(is_guess.then(|| {
                format!(
                    "{} is taken to name a tag in each row, and each tag is given a column for {}; \
                     {TAG_COLUMN} and {VALUE_COLUMN} choose others, or {TAG_COLUMN}=none",
                    layout.describe(column),
                    listed(values.iter().map(|&it| &layout.names[it]))
                )
            }));
            return Ok(Some(Self { tag: column, values, clock, doubts }));
        }
        ensure!(value.is_none(), Invalid, "has no column of tags; name it with {TAG_COLUMN}");
        Ok(None)
    }

    /// A column for each tag, after the column of its times. Tags with the same times share that.
    pub(super) fn split(
        self,
        source: &Source,
        layout: &Layout,
        options: &TableOptions,
    ) -> Result<Columns> {
        let mut tags = self.gather(source, layout)?;
        if options.resample.is_none() && self.clock.is_some() {
            fill_in(&mut tags);
        }
        let mut groups: Vec<Vec<Tag>> = Vec::new();
        for tag in tags {
            let is_alike =
                |group: &&mut Vec<Tag>| group[0].times.signal.has_numbers_of(&tag.times.signal);
            match groups.iter_mut().find(is_alike) {
                Some(group) => group.push(tag),
                None => groups.push(vec![tag]),
            }
        }
        let is_stamped = self.clock.as_ref().is_some_and(Clock::is_stamped);
        let mut columns = Columns { doubts: self.doubts, is_stamped, ..Columns::default() };
        let is_shared = groups.len() == 1;
        for mut group in groups {
            if let Some(clock) = &self.clock {
                let own = heading::split_unit(&layout.names[clock.columns()[0]]).0;
                let name =
                    if is_shared { own.to_owned() } else { format!("{} time", group[0].name) };
                columns.push_clock(name, std::mem::take(&mut group[0].times.signal));
            }
            for tag in group {
                for (&column, values) in self.values.iter().zip(tag.values) {
                    let name = match self.values.len() {
                        1 => tag.name.clone(),
                        _ => format!("{} {}", tag.name, layout.names[column]),
                    };
                    let unit = if tag.unit.is_empty() { &layout.units[column] } else { &tag.unit };
                    columns.push(name, unit.clone(), values);
                }
            }
        }
        Ok(columns)
    }

    fn gather(&self, source: &Source, layout: &Layout) -> Result<Vec<Tag>> {
        let units = layout.names.iter().position(|name| is_among(name, "unit units uom einheit"));
        let (mut tags, mut places) = (Vec::<Tag>::new(), HashMap::<String, usize>::new());
        let mut current = 0;
        source.visit(0..source.rows(0), |row| {
            let name = row.text(self.tag);
            match places.get(name) {
                Some(&place) => current = place,
                // A report names a tag in its first row only.
                None if name.is_empty() && !tags.is_empty() => {}
                None if tags.len() == MAX_TAGS => bail!(
                    TooLarge,
                    "{} has more than the limit of {}; check {TAG_COLUMN}",
                    layout.describe(self.tag),
                    counted(MAX_TAGS, "tag")
                ),
                None => {
                    current = tags.len();
                    places.insert(name.to_owned(), current);
                    tags.push(Tag {
                        name: name.to_owned(),
                        unit: units.map_or("", |column| row.text(column)).to_owned(),
                        values: vec![Signal::default(); self.values.len()],
                        ..Tag::default()
                    });
                }
            }
            let tag = &mut tags[current];
            self.clock.iter().for_each(|clock| tag.times.push(clock, source, row));
            self.values
                .iter()
                .zip(&mut tag.values)
                .for_each(|(&at, it)| it.push_cell(source, row, at));
            Ok(())
        })?;
        Ok(tags)
    }
}

/// Gives a tag that lacks just a few of the fullest tag's times a missing value at those.
fn fill_in(tags: &mut [Tag]) {
    let fullest = tags.iter().map(|tag| &tag.times.signal).max_by_key(|times| times.len());
    let Some(fullest) = fullest.cloned() else { return };
    for tag in tags {
        if 4 * tag.times.signal.len() >= 3 * fullest.len()
            && let Some(places) = tag.times.signal.places_in(&fullest)
        {
            tag.values.iter_mut().for_each(|values| values.spread(&places, &fullest));
            tag.times.signal.clone_from(&fullest);
        }
    }
}

impl Mixing {
    fn of(source: &Source, column: usize, clock: Option<&Clock>) -> Self {
        let (mut mixing, mut spans) = (Self::default(), HashMap::<String, [f64; 2]>::new());
        let (mut last_tag, mut last_time) = (String::new(), None);
        let _ = source.visit(0..source.rows(0), |row| {
            let (tag, time) = (row.text(column), clock.and_then(|clock| clock.read(source, row)));
            if tag != last_tag && !tag.is_empty() {
                mixing.changes += 1;
                mixing.simultaneous += usize::from(time.is_some() && time == last_time);
                tag.clone_into(&mut last_tag);
                spans.entry(last_tag.clone()).or_insert([f64::INFINITY, f64::NEG_INFINITY]);
            }
            if let Some(([first, last], time)) = spans.get_mut(&last_tag).zip(time) {
                (*first, *last) = (first.min(time), last.max(time));
            }
            last_time = time;
            if spans.len() > MAX_TAGS { Err(()) } else { Ok(()) }
        });
        let mut spans: Vec<[f64; 2]> = spans.into_values().collect();
        spans.sort_by(|a, b| a[0].total_cmp(&b[0]));
        mixing.rows = source.rows(0);
        mixing.is_timed = clock.is_some();
        mixing.tags = spans.len();
        mixing.overlaps = clock.is_none() || spans.windows(2).any(|pair| pair[1][0] < pair[0][1]);
        mixing
    }

    /// Whether the column names tags, and not a mode of the plant or the runs of an experiment. The
    /// more the names of the tag and the value say, the less the rows need to show.
    fn shows_tags(&self, clues: &Clues<'_>) -> bool {
        const RUNS: &str = "run batch experiment trial test case phase mode step";
        let words = heading::words(clues.name);
        let take_turns = 2 * self.changes > self.rows;
        let are_simultaneous = take_turns && 3 * self.simultaneous >= self.changes;
        let are_in_blocks = self.changes == self.tags && self.is_timed;
        let are_mixed = 10 * self.changes > self.rows || words.concat().starts_with("tag");
        let is_shown = match (is_tag_name(clues.name), clues.has_value) {
            _ if words.iter().any(|word| is_among(word, RUNS)) => false,
            // Numbers under `signal` or `sensor` are more likely a signal than its name.
            (true, has_value) if !clues.is_textual => {
                are_simultaneous || (has_value && are_in_blocks)
            }
            (true, true) => are_in_blocks || are_mixed,
            (true, false) if clues.values == 1 => are_in_blocks || (are_mixed && self.is_timed),
            (true, false) => are_simultaneous,
            (false, true) => are_in_blocks || (take_turns && self.is_timed),
            (false, false) => are_simultaneous && clues.values == 1,
        };
        is_shown && self.overlaps && self.tags > 1 && 2 * self.tags <= self.rows
    }
}

fn is_tag_name(name: &str) -> bool {
    const NAMES: &str = "tag name point datapoint signal variable channel sensor parameter item metric \
                         measurement field key entity node source pen messstelle kanal";
    let joined = heading::words(name).concat();
    let stem = ["name", "id", "index", "path"].iter().find_map(|end| joined.strip_suffix(end));
    is_among(&joined, NAMES) || stem.is_some_and(|stem| is_among(stem, NAMES))
}

/// The columns whose first cells are mostly numbers, and those that are mostly words.
fn contents(source: &Source, layout: &Layout) -> (Vec<usize>, Vec<usize>) {
    let mut counts = vec![[0; 2]; layout.names.len()];
    let rows = source.rows(0).min(GLIMPSED);
    source.for_each(rows, |row| {
        for (column, [numbers, words]) in counts.iter_mut().enumerate().take(row.width()) {
            match source.number(row, column) {
                Ok(_) => *numbers += 1,
                Err(Lack::Text) if Stamp::parse(row.text(column)).is_none() => *words += 1,
                Err(_) => {}
            }
        }
    });
    let having = |is_so: &dyn Fn([usize; 2]) -> bool| {
        (0..counts.len()).filter(|&at| is_so(counts[at])).collect()
    };
    (having(&|[numbers, words]| numbers > words), having(&|[_, words]| 2 * words > rows))
}
