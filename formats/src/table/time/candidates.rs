//! The columns that may hold the time, judged by their names and their first cells.

use lstmcert_engine::setting::TIME;

use super::clock::Clock;
use crate::error::{Result, ensure, quoted};
use crate::table::arrays::split_scope;
use crate::table::heading::{self, DAY, HOUR, Timeliness};
use crate::table::layout::Layout;
use crate::table::options::{Choice, TableOptions};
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
    /// Whether the user says that it is the time.
    pub(super) is_chosen: bool,
    pub(super) states_unit: bool,
    /// What was assumed about its unit, to follow its name in a warning.
    pub(super) assumption: Option<String>,
}

/// A column's first cells.
struct Glimpse<'a> {
    column: usize,
    name: &'a str,
    unit: &'a str,
    timeliness: Option<Timeliness>,
    is_chosen: bool,
    texts: Vec<String>,
    /// Its first two numbers that differ.
    numbers: Vec<f64>,
}

impl Candidate {
    fn new(timeliness: Timeliness, clocks: Vec<Clock>) -> Self {
        Self { timeliness, clocks, is_chosen: false, states_unit: true, assumption: None }
    }
}

/// The candidates in the whole table, of which those with the name of a time come first; and a
/// column that has such a name, but whose text cannot be read.
pub(super) fn find(
    source: &Source,
    layout: &Layout,
    options: &TableOptions,
) -> Result<(Vec<Candidate>, Option<String>)> {
    if !layout.clocks.is_empty() {
        return Ok((own_clocks(layout), None));
    }
    let chosen = match Choice::of(options.time.as_deref(), TIME, layout)? {
        Choice::None => return Ok((Vec::new(), None)),
        Choice::Column(column) => Some(column),
        Choice::Guess => None,
    };
    let mut glimpses = glimpses(source, layout, chosen);
    glimpses.sort_by_key(|glimpse| glimpse.timeliness.is_none());
    let dials: Vec<&Glimpse<'_>> = glimpses.iter().filter(|it| it.dial().is_some()).collect();
    let (mut candidates, mut unread) = (Vec::new(), None);
    candidates.extend(fields(layout).map(|it| Candidate::new(Timeliness::Certain, vec![it])));
    for glimpse in &glimpses {
        let (dates, known) = (glimpse.dates(), candidates.len());
        if let Some(stamp) = glimpse.dial() {
            candidates.push(glimpse.clock_face(stamp));
        } else if let Some(&first) = dates.first() {
            let clock = glimpse.partner(&dates, &dials);
            let has_clock = clock.is_some() || dates.iter().any(|date| date.has_time_of_day());
            let clocks = glimpse.calendars(first, clock, options.date_order);
            candidates.push(Candidate::new(glimpse.timeliness_of_stamps(has_clock), clocks));
        }
        // Eight digits that happen to spell a date may yet count milliseconds.
        if dates.is_empty() || !heading::mentions_date(glimpse.name) {
            candidates.extend(glimpse.counter(layout));
        }
        if candidates.len() == known && glimpse.timeliness == Some(Timeliness::Certain) {
            unread = unread.or_else(|| glimpse.unread(layout));
        }
    }
    // A part of a stamp is not read alone.
    let parts: Vec<usize> =
        candidates.iter().flat_map(|it| it.clocks[0].columns().into_iter().skip(1)).collect();
    candidates.retain(|it| !parts.contains(&it.clocks[0].columns()[0]));
    if let Some(column) = chosen {
        candidates.retain(|candidate| candidate.clocks[0].columns().contains(&column));
        for candidate in &mut candidates {
            candidate.timeliness = Timeliness::Certain;
            candidate.is_chosen = true;
        }
        ensure!(
            !candidates.is_empty(),
            Invalid,
            "{TIME} names {}, which holds no times; write them like 2024-05-31 13:05:10, or in \
             seconds",
            layout.describe(column)
        );
    }
    Ok((candidates, unread))
}

/// The clocks of a historian's tags, which have been read into seconds already.
fn own_clocks(layout: &Layout) -> Vec<Candidate> {
    let columns = (0..layout.clocks.len()).filter(|&column| layout.clocks[column] == column);
    let clock = |column| Clock::Numbers { column, unit: 1.0, period: None };
    columns.map(|column| Candidate::new(Timeliness::Certain, vec![clock(column)])).collect()
}

/// The columns `year`, `month` and `day`, with `hour`, `minute` and `second` as far as they go.
fn fields(layout: &Layout) -> Option<Clock> {
    const NAMES: [&str; 6] = [
        "year yyyy yr",
        "month mo",
        "day dd",
        "hour hours hr hh",
        "minute minutes min",
        "second seconds sec ss",
    ];
    let column = |names| layout.names.iter().position(|name| heading::is_among(name, names));
    let columns: Vec<usize> = NAMES.into_iter().map_while(column).collect();
    (columns.len() >= 3).then_some(Clock::Fields(columns))
}

fn glimpses<'a>(source: &Source, layout: &'a Layout, chosen: Option<usize>) -> Vec<Glimpse<'a>> {
    let glimpse = |(column, (name, unit)): (usize, (&'a String, &'a String))| {
        let name = if source.is_from_text() { name } else { split_scope(name).1 };
        // Some oscilloscopes head their first column with just its unit.
        let is_unit = column == 0 && heading::is_among(name, "second sec ms us");
        let timeliness = heading::timeliness(name, if is_unit { name } else { unit });
        let is_chosen = chosen == Some(column);
        let timeliness = if is_chosen { Some(Timeliness::Certain) } else { timeliness };
        let (texts, numbers) = Default::default();
        (timeliness.is_some() || column < FIRST_COLUMNS).then_some(Glimpse {
            column,
            name,
            unit,
            timeliness,
            is_chosen,
            texts,
            numbers,
        })
    };
    let headings = layout.names.iter().zip(&layout.units).enumerate();
    let mut glimpses: Vec<Glimpse<'a>> = headings.filter_map(glimpse).collect();
    let longest = glimpses.iter().map(|it| source.rows(it.column)).max().unwrap_or(0);
    source.for_each(longest.min(ROWS), |row| {
        for it in &mut glimpses {
            let text = row.text(it.column);
            it.texts.extend((!text.is_empty() && it.texts.len() < CELLS).then(|| text.to_owned()));
            if it.numbers.len() < 2 && (it.texts.len() < CELLS || !it.numbers.is_empty()) {
                let number = source.number(row, it.column).ok();
                it.numbers.extend(number.filter(|number| !it.numbers.contains(number)));
            }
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

    /// How surely stamps in this column are the time. `is_whole` if they have a date and a time of
    /// day, which unlike `lot_date` or `Step time` are seldom anything else.
    fn timeliness_of_stamps(&self, is_whole: bool) -> Timeliness {
        match self.timeliness {
            _ if self.name.is_empty() => Timeliness::Certain,
            Some(Timeliness::Certain | Timeliness::IfRising) => Timeliness::Certain,
            Some(Timeliness::Possible) if !is_whole => Timeliness::Possible,
            _ => Timeliness::IfChanging,
        }
    }

    /// The column as times without dates, of which `first` is the first.
    fn clock_face(&self, first: Stamp) -> Candidate {
        let format = format!("{} {}", self.name, self.unit).to_lowercase();
        let shows_hours = format.contains("h:m");
        let in_minutes = !shows_hours && ["m:s", "min:s"].iter().any(|it| format.contains(it));
        let period = Some(if in_minutes || first.lacks_hours { HOUR } else { DAY });
        let clock = Clock::Dial { column: self.column, in_minutes, period };
        // A stopwatch begins at 00:00, and so does a day.
        let is_doubtful =
            first.has_two_fields && !first.has_time_of_day() && !in_minutes && !shows_hours;
        Candidate {
            states_unit: !is_doubtful,
            assumption: is_doubtful.then(|| "is read as hours and minutes".into()),
            ..Candidate::new(self.timeliness_of_stamps(false), vec![clock])
        }
    }

    fn dates(&self) -> Vec<Stamp> {
        // `20240105` is a date only under the name of one.
        let may_be_digits = self.timeliness.is_some() || self.numbers.is_empty();
        let is_date = |stamp: &Stamp| may_be_digits && stamp.has_date() && stamp.exists();
        self.stamps(|text| Stamp::parse(text).filter(is_date))
    }

    /// The one of `dials` that has the times of day for these `dates`, if they lack their own.
    fn partner(&self, dates: &[Stamp], dials: &[&Self]) -> Option<usize> {
        let at_midnight = !dates.iter().any(|date| date.has_time_of_day());
        // Beside one date a row, a column such as `Sunrise` is a measurement.
        let repeats = self.texts.windows(2).any(|pair| pair[0] == pair[1]);
        let fits = |dial: &&&Self| at_midnight && (repeats || dial.timeliness.is_some());
        // The nearest, and of two as near the one after the date.
        let distance = |&dial: &usize| (dial.abs_diff(self.column), dial < self.column);
        dials.iter().filter(fits).map(|dial| dial.column).min_by_key(distance)
    }

    fn unread(&self, layout: &Layout) -> Option<String> {
        let example = self.texts.first().filter(|_| self.numbers.is_empty())?;
        Some(format!(
            "{} in {} is not understood as a time, so the rows are taken as they stand and gaps \
             pass unseen; write it like 2024-05-31 13:05:10 or in seconds, or give {TIME}=none",
            quoted(example),
            layout.describe(self.column)
        ))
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
        let &first = self.numbers.first()?;
        let step = self.numbers.get(1).map_or(0.0, |second| second - first);
        let is_stated = |seconds: f64| (step - seconds).abs() <= 1e-3 * seconds;
        let keeps_the_step = layout.stated_steps.iter().any(|stated| is_stated(stated.seconds));
        let unnamed = (self.name.is_empty() && keeps_the_step).then_some(Timeliness::Possible);
        let timeliness = self.timeliness.or(unnamed)?;
        let is_date = heading::mentions_date(self.name);
        let stated = heading::time_unit(self.name, self.unit);
        let (unit, assumption) = if let Some(unit) = stated {
            (unit, None)
        } else if let Some((unit, meaning)) = implied_unit(first, step, is_date) {
            (unit, Some(format!("states no unit, and is taken to count {meaning}")))
        } else if is_date && !heading::mentions_time(self.name) && first < 3e8 && !self.is_chosen {
            // Small numbers under `Date` may be years, or days of the month.
            return None;
        } else if self.unit.is_empty() || heading::is_among(self.unit, "utc gmt unix epoch") {
            (1.0, None)
        } else {
            let unit = quoted(self.unit);
            (1.0, Some(format!("has the unit {unit}, which is not known and is taken for seconds")))
        };
        let clocks = vec![Clock::Numbers { column: self.column, unit, period: None }];
        Some(Candidate {
            states_unit: stated.is_some(),
            assumption,
            ..Candidate::new(timeliness, clocks)
        })
    }
}

/// A count from a well-known day shows its unit by its size.
fn implied_unit(first: f64, step: f64, is_date: bool) -> Option<(f64, &'static str)> {
    const ROUND_SECONDS: [u16; 14] = [1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600];
    let is_step = |seconds| (step.abs() * DAY / f64::from(seconds) - 1.0).abs() < 5e-4;
    let counts_days = is_date || ROUND_SECONDS.into_iter().any(is_step);
    match first {
        3e11..4e12 => Some((1e-3, "milliseconds since 1970")),
        3e14..4e15 => Some((1e-6, "microseconds since 1970")),
        3e17..4e18 => Some((1e-9, "nanoseconds since 1970")),
        25e3..60e3 if counts_days => Some((DAY, "days, as a spreadsheet does")),
        72e4..76e4 if counts_days => Some((DAY, "days, as MATLAB's datenum does")),
        _ => None,
    }
}
