//! Ways to read a row's time.

use jiff::SignedDuration;

use lstmcert_engine::setting::SAMPLE_TIME;

use crate::error::{listed, quoted};
use crate::table::heading::DAY;
use crate::table::layout::Layout;
use crate::table::source::{Row, Source};
use crate::table::stamp::{DateOrder, Stamp, midnight};

#[derive(Clone, Debug)]
pub(in crate::table) enum Clock {
    /// A column of numbers, in a unit of so many seconds, which may come round after `period` seconds.
    Numbers { column: usize, unit: f64, period: Option<f64> },
    /// A column of dates, which have their times of day with them or in the column `clock`.
    /// Readings count from `origin`, so that they keep their fractions of a second.
    Dates { column: usize, clock: Option<usize>, order: DateOrder, origin: SignedDuration },
    /// Columns of the year, the month, the day and perhaps the hour, the minute and the second.
    Fields(Vec<usize>),
    /// A column of times such as `13:05`, which are minutes and seconds if `in_minutes`. Unlike
    /// times since a start, those of the day come round after `period` seconds.
    Dial { column: usize, in_minutes: bool, period: Option<f64> },
    /// A column of times of day without their colons, as in `93005`. The last two digits count `unit`
    /// seconds.
    Digits { column: usize, unit: f64 },
    /// No column: the setting with this name gives the step.
    Stated(String),
    /// No column: the user gives the step.
    Given,
}

/// What a pass over a clock's readings finds, besides their differences.
pub(super) struct Readings {
    pub(super) unreadable: usize,
    /// The least and the greatest.
    pub(super) range: [f64; 2],
}

impl Clock {
    /// The time of `row` in seconds, if it can be read.
    pub(in crate::table) fn read(&self, source: &Source, row: Row<'_>) -> Option<f64> {
        match *self {
            Self::Numbers { column, unit, .. } => {
                Some(source.number(row, column).ok()? * unit).filter(|time| time.is_finite())
            }
            Self::Dates { column, clock, order, origin } => {
                let date = Stamp::parse(row.text(column)).filter(|stamp| stamp.has_date())?;
                let stamp = match clock {
                    Some(clock) => date.at(Stamp::parse_clock(row.text(clock))?),
                    None => date,
                };
                Some((stamp.instant(order)? - origin).as_secs_f64())
            }
            Self::Fields(ref columns) => {
                let mut fields = [0.0; 6];
                for (field, &column) in fields.iter_mut().zip(columns) {
                    *field = source.number(row, column).ok()?;
                }
                let [year, month, day, hours, minutes, seconds] = fields;
                let midnight = midnight([year, month, day].map(|field| field as i64))?;
                let time = midnight.as_secs_f64() + 3600.0 * hours + 60.0 * minutes + seconds;
                Some(time).filter(|time| time.is_finite())
            }
            Self::Dial { column, in_minutes, .. } => {
                let stamp = Stamp::parse_clock(row.text(column))?;
                let seconds = stamp.instant(DateOrder::DayFirst)?.as_secs_f64();
                Some(if in_minutes && stamp.has_two_fields { seconds / 60.0 } else { seconds })
            }
            Self::Digits { column, unit } => {
                let digits = source.number(row, column).ok()?;
                let fields =
                    [(digits / 1e4).floor(), (digits / 100.0).floor() % 100.0, digits % 100.0];
                let is_time = fields.iter().all(|field| (0.0..60.0).contains(field));
                is_time.then(|| unit * fields.iter().fold(0.0, |sum, field| 60.0 * sum + field))
            }
            Self::Stated(_) | Self::Given => None,
        }
    }

    /// Visits the difference of each reading from that of the row before, in the file's order.
    pub(super) fn visit_differences(
        &self,
        source: &Source,
        rows: usize,
        mut visit: impl FnMut(f64),
    ) -> Readings {
        let (mut last, mut unreadable) = (None, 0);
        let [mut low, mut high] = [f64::INFINITY, f64::NEG_INFINITY];
        source.for_each(rows, |row| {
            let reading = self.read(source, row);
            match reading {
                Some(time) => {
                    last.into_iter().for_each(|last: f64| visit(time - last));
                    (low, high) = (low.min(time), high.max(time));
                }
                None => unreadable += 1,
            }
            last = reading;
        });
        Readings { unreadable, range: [low, high] }
    }

    /// Times that span more than their period count from a start and never come round.
    pub(super) fn keep_period_if_within(&mut self, [low, high]: [f64; 2]) {
        if let Self::Dial { period, .. } = self {
            *period = period.filter(|&period| high - low <= period);
        }
    }

    /// What to add to the difference of two readings because the clock came round, as at midnight.
    pub(in crate::table) fn turn(&self, difference: f64) -> f64 {
        let period = match *self {
            Self::Dial { period: Some(period), .. }
            | Self::Numbers { period: Some(period), .. } => period,
            Self::Digits { .. } => DAY,
            _ => return 0.0,
        };
        match difference / period {
            turns if turns > -1.0 && turns <= -0.5 => period,
            turns if turns > 0.5 && turns < 1.0 => -period,
            _ => 0.0,
        }
    }

    pub(super) fn order(&self) -> Option<DateOrder> {
        match *self {
            Self::Dates { order, .. } => Some(order),
            _ => None,
        }
    }

    /// Whether its readings are dates or times of day, and not a count.
    pub(in crate::table) fn is_stamped(&self) -> bool {
        !matches!(self, Self::Numbers { .. })
    }

    /// This clock with the order and the origin of the `other`'s dates, so that their readings compare.
    pub(in crate::table) fn in_step_with(self, other: &Self) -> Self {
        match (self, other) {
            (Self::Dates { column, clock, .. }, &Self::Dates { order, origin, .. }) => {
                Self::Dates { column, clock, order, origin }
            }
            (clock, _) => clock,
        }
    }

    /// The same way to read another column.
    pub(in crate::table) fn moved_to(&self, other: usize) -> Self {
        let mut moved = self.clone();
        if let Self::Numbers { column, .. }
        | Self::Dates { column, .. }
        | Self::Dial { column, .. }
        | Self::Digits { column, .. } = &mut moved
        {
            *column = other;
        }
        moved
    }

    pub(in crate::table) fn columns(&self) -> Vec<usize> {
        match *self {
            Self::Dates { column, clock, .. } => [column].into_iter().chain(clock).collect(),
            Self::Numbers { column, .. }
            | Self::Dial { column, .. }
            | Self::Digits { column, .. } => vec![column],
            Self::Fields(ref columns) => columns.clone(),
            Self::Stated(_) | Self::Given => Vec::new(),
        }
    }

    /// Where the time is from, such as `column 1 ("t")`.
    pub(in crate::table) fn describe(&self, layout: &Layout) -> String {
        match self {
            Self::Stated(name) => quoted(name),
            Self::Given => SAMPLE_TIME.to_string(),
            Self::Fields(columns) => {
                format!("the columns {}", listed(columns.iter().map(|&it| &layout.names[it])))
            }
            _ => {
                let columns = self.columns().into_iter().map(|column| layout.describe(column));
                columns.collect::<Vec<_>>().join(" and ")
            }
        }
    }
}
