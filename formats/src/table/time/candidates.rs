//! The columns that may hold the time, judged by their names and their first cells.

use super::clock::Clock;
use crate::table::arrays::split_scope;
use crate::table::heading::{self, DAY, Timeliness};
use crate::table::layout::Layout;
use crate::table::source::Source;
use crate::table::stamp::{DateOrder, Stamp};

/// What a column holds is judged from so many of its cells, found among so many rows.
const CELLS: usize = 9;
const ROWS: usize = 100;
/// Columns past this one are tried only if their names suggest a time.
const FIRST_COLUMNS: usize = 64;

pub(super) struct Candidate {
    pub(super) timeliness: Timeliness,
    /// The ways to read it. There are several if its dates can be read in several orders.
    pub(super) clocks: Vec<Clock>,
    /// What was assumed about its unit.
    pub(super) doubt: Option<String>,
}

/// A column's first cells.
struct Glimpse<'a> {
    column: usize,
    name: &'a str,
    unit: &'a str,
    timeliness: Option<Timeliness>,
    texts: Vec<String>,
    numbers: Vec<f64>,
}

/// The candidates in the whole table; those with the name of a time come first.
pub(super) fn find(source: &Source, layout: &Layout, order: Option<DateOrder>) -> Vec<Candidate> {
    let mut glimpses = glimpses(source, layout);
    glimpses.sort_by_key(|glimpse| glimpse.timeliness.is_none());
    let dials: Vec<&Glimpse<'_>> = glimpses.iter().filter(|it| it.dial().is_some()).collect();
    let mut candidates = Vec::new();
    for glimpse in &glimpses {
        let stamped = |clocks| Candidate { timeliness: Timeliness::Certain, clocks, doubt: None };
        let dates = glimpse.dates();
        if let Some(stamp) = glimpse.dial() {
            candidates.push(stamped(vec![Clock::dial(glimpse.column, stamp.lacks_hours)]));
        } else if !dates.is_empty() {
            let at_midnight = dates.iter().all(|date| date.clock.is_none_or(|it| it.is_zero()));
            // The nearest, and of two as near the one after the date.
            let distance = |dial: usize| (dial.abs_diff(glimpse.column), dial < glimpse.column);
            let clock = dials.iter().map(|dial| dial.column).min_by_key(|&dial| distance(dial));
            candidates.push(stamped(glimpse.calendars(
                dates[0],
                clock.filter(|_| at_midnight),
                order,
            )));
        }
        // Eight digits that happen to spell a date may yet count milliseconds.
        if dates.is_empty() || !heading::mentions_date(glimpse.name) {
            candidates.extend(glimpse.counter(layout));
        }
    }
    // A time of day that has a date beside it is not read alone.
    let paired: Vec<usize> =
        candidates.iter().filter_map(|it| it.clocks[0].columns().get(1).copied()).collect();
    candidates.retain(|it| !paired.contains(&it.clocks[0].columns()[0]));
    candidates
}

fn glimpses<'a>(source: &Source, layout: &'a Layout) -> Vec<Glimpse<'a>> {
    let glimpse = |(column, (name, unit)): (usize, (&'a String, &'a String))| {
        let name = if source.is_text() { name } else { split_scope(name).1 };
        let timeliness = heading::timeliness(name, unit);
        let (texts, numbers) = Default::default();
        (timeliness.is_some() || column < FIRST_COLUMNS).then_some(Glimpse {
            column,
            name,
            unit,
            timeliness,
            texts,
            numbers,
        })
    };
    let headings = layout.names.iter().zip(&layout.units).enumerate();
    let mut glimpses: Vec<Glimpse<'a>> = headings.filter_map(glimpse).collect();
    let longest = glimpses.iter().map(|it| source.rows(it.column)).max().unwrap_or(0);
    source.for_each(longest.min(ROWS), |row| {
        for it in glimpses.iter_mut().filter(|it| it.texts.len().max(it.numbers.len()) < CELLS) {
            it.texts
                .extend(Some(row.text(it.column)).filter(|it| !it.is_empty()).map(String::from));
            it.numbers.extend(source.number(row, it.column));
        }
    });
    glimpses
}

impl Glimpse<'_> {
    /// What `parse` makes of the cells, if it can read most of them.
    fn stamps(&self, parse: impl Fn(&str) -> Option<Stamp>) -> Vec<Stamp> {
        let stamps: Vec<Stamp> = self.texts.iter().filter_map(|text| parse(text)).collect();
        if 2 * stamps.len() > self.texts.len() { stamps } else { Vec::new() }
    }

    /// Its first time of day, if it holds those and no dates.
    fn dial(&self) -> Option<Stamp> {
        // `10.03.04` is a date, unless it stands under a name like `Time`.
        let may_be_dotted = self.timeliness.is_some() && !heading::mentions_date(self.name);
        let parse =
            |text: &str| Stamp::parse_clock(text).filter(|_| may_be_dotted || text.contains(':'));
        self.stamps(parse).first().copied()
    }

    fn dates(&self) -> Vec<Stamp> {
        // `20240105` is a date only under the name of one.
        let may_be_digits = self.timeliness.is_some() || self.numbers.is_empty();
        let is_date = |stamp: &Stamp| may_be_digits && stamp.has_date() && stamp.exists();
        self.stamps(|text| Stamp::parse(text).filter(is_date))
    }

    fn calendars(
        &self,
        first: Stamp,
        clock: Option<usize>,
        order: Option<DateOrder>,
    ) -> Vec<Clock> {
        let orders = match (order, first.orders()) {
            (Some(order), _) => vec![order],
            (None, []) => vec![DateOrder::YearFirst],
            (None, orders) => orders.to_vec(),
        };
        let calendar = |order| {
            let origin = first.instant(order).unwrap_or_default();
            Clock::Dates { column: self.column, clock, order, origin }
        };
        orders.into_iter().map(calendar).collect()
    }

    /// The column as a count of some unit of time.
    fn counter(&self, layout: &Layout) -> Option<Candidate> {
        let (&first, step) = (self.numbers.first()?, self.numbers.get(1)? - self.numbers[0]);
        let is_stated = |seconds: f64| (step - seconds).abs() <= 1e-3 * seconds;
        let keeps_the_step = layout.stated_steps.iter().any(|stated| is_stated(stated.seconds));
        let unnamed = (self.name.is_empty() && keeps_the_step).then_some(Timeliness::Possible);
        let timeliness = self.timeliness.or(unnamed)?;
        let stated = heading::time_unit(self.name, self.unit);
        // A count from a well-known day shows its unit by its size.
        let is_date = heading::mentions_date(self.name);
        let implied = match first {
            3e11..4e12 => Some((1e-3, "milliseconds since 1970")),
            3e14..4e15 => Some((1e-6, "microseconds since 1970")),
            3e17..4e18 => Some((1e-9, "nanoseconds since 1970")),
            25e3..60e3 if is_date => Some((DAY, "days, as a spreadsheet does")),
            72e4..76e4 if is_date => Some((DAY, "days, as MATLAB's datenum does")),
            _ => None,
        };
        let implied = implied.filter(|_| stated.is_none());
        // Small numbers under `Date` may be years, or days of the month.
        if !heading::mentions_time(self.name)
            && is_date
            && stated.or(implied.map(|it| it.0)).is_none()
            && !(3e8..4e9).contains(&first)
        {
            return None;
        }
        let doubt = implied.map(|(_, unit)| {
            format!("{} states no unit, and is taken to count {unit}", layout.describe(self.column))
        });
        let unit = stated.or(implied.map(|(unit, _)| unit)).unwrap_or(1.0);
        Some(Candidate {
            timeliness,
            clocks: vec![Clock::Numbers { column: self.column, unit }],
            doubt,
        })
    }
}
