//! Ways to read a row's time.

use jiff::SignedDuration;

use crate::error::{listed, quoted};
use crate::table::heading::DAY;
use crate::table::layout::Layout;
use crate::table::source::{Row, Source};
use crate::table::stamp::{DateOrder, Stamp, midnight};

#[derive(Clone, Debug)]
pub(in crate::table) enum Clock {
    /// A column of numbers, in a unit of so many seconds.
    Numbers { column: usize, unit: f64 },
    /// A column of dates, which have their times of day with them or in the column `clock`.
    /// Readings count from `origin`, so that they keep their fractions of a second.
    Dates { column: usize, clock: Option<usize>, order: DateOrder, origin: SignedDuration },
    /// Columns of the year, the month, the day and perhaps the hour, the minute and the second.
    Fields(Vec<usize>),
    /// A column of times of day, which start again after `period` seconds.
    Dial { column: usize, period: f64 },
    /// No column: the setting with this name gives the step.
    Stated(String),
}

impl Clock {
    /// The time of `row` in seconds, if it can be read.
    pub(in crate::table) fn read(&self, source: &Source, row: Row<'_>) -> Option<f64> {
        match *self {
            Self::Numbers { column, unit } => {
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
            Self::Dial { column, .. } => {
                let stamp = Stamp::parse_clock(row.text(column))?;
                Some(stamp.instant(DateOrder::DayFirst)?.as_secs_f64())
            }
            Self::Stated(_) => None,
        }
    }

    pub(super) fn dial(column: usize, lacks_hours: bool) -> Self {
        Self::Dial { column, period: if lacks_hours { 3600.0 } else { DAY } }
    }

    /// What to add to the difference of two readings because a dial came round, as at midnight.
    pub(super) fn turn(&self, difference: f64) -> f64 {
        match *self {
            Self::Dial { period, .. } if (period / 2.0..period).contains(&difference.abs()) => {
                -period.copysign(difference)
            }
            _ => 0.0,
        }
    }

    pub(in crate::table) fn columns(&self) -> Vec<usize> {
        match *self {
            Self::Dates { column, clock, .. } => [column].into_iter().chain(clock).collect(),
            Self::Numbers { column, .. } | Self::Dial { column, .. } => vec![column],
            Self::Fields(ref columns) => columns.clone(),
            Self::Stated(_) => Vec::new(),
        }
    }

    /// Where the time is from, such as `column 1 ("t")`.
    pub(in crate::table) fn describe(&self, layout: &Layout) -> String {
        match self {
            Self::Stated(name) => quoted(name),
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
