//! A historian's exports, in which each tag has its own times.
//!
//! Both forms, a row for each tag and time and a clock beside each tag, become [`Signals`]: columns
//! of their own lengths, each of which belongs to a clock.

mod clock_per_tag;
pub(super) mod quality;
mod row_per_tag;

use super::layout::Layout;
use super::options::TableOptions;
use super::signals::{Signal, Signals};
use super::source::{Row, Source};
use super::time::Clock;
use crate::error::Result;

/// Marks the values of bad quality in `source`, and takes its tags apart if it has one of the forms.
pub(super) fn split(
    source: &mut Source,
    layout: &mut Layout,
    options: &TableOptions,
) -> Result<Option<(Signals, Layout)>> {
    let form = row_per_tag::Form::find(source, layout, options)?;
    let values = form.as_ref().map_or(&[][..], |form| &form.values);
    quality::mark(source, layout, options, values)?;
    let columns = match form {
        Some(form) => Some(form.split(source, layout, options)?),
        None => clock_per_tag::split(source, layout, options)?,
    };
    Ok(columns.map(|columns| columns.finish(layout)))
}

/// Columns in the making.
#[derive(Default)]
struct Columns {
    signals: Vec<Signal>,
    names: Vec<String>,
    units: Vec<String>,
    /// The column of each column's time.
    clocks: Vec<usize>,
    doubts: Vec<String>,
    /// Whether the times are stamps, which have no zero of their own.
    is_stamped: bool,
}

impl Columns {
    /// Adds a column of times, to which the next columns belong.
    fn push_clock(&mut self, name: String, times: Signal) {
        self.clocks.push(self.signals.len());
        self.signals.push(times);
        self.names.push(name);
        self.units.push("s".into());
    }

    fn push(&mut self, name: String, unit: String, values: Signal) {
        self.clocks.extend(self.clocks.last().copied());
        self.signals.push(values);
        self.names.push(name);
        self.units.push(unit);
    }

    fn finish(self, original: &Layout) -> (Signals, Layout) {
        let Self { mut signals, names, units, clocks, mut doubts, is_stamped } = self;
        let mut clock_columns = clocks.clone();
        clock_columns.dedup();
        if is_stamped {
            let times = clock_columns.iter().flat_map(|&column| signals[column].numbers());
            let start = times.fold(f64::INFINITY, f64::min);
            clock_columns.iter().for_each(|&column| signals[column].shift(-start));
        }
        doubts.dedup();
        let doubts = [&original.doubts[..], &doubts].concat();
        let full_names = Vec::new();
        (Signals(signals), Layout { names, full_names, units, clocks, doubts, ..original.clone() })
    }
}

/// One tag's times, which go on past midnight.
#[derive(Default)]
struct Times {
    signal: Signal,
    last: Option<f64>,
    turned: f64,
}

impl Times {
    fn push(&mut self, clock: &Clock, source: &Source, row: Row<'_>) {
        let reading = clock.read(source, row);
        if let Some(reading) = reading {
            self.turned += self.last.map_or(0.0, |last| clock.turn(reading - last));
            self.last = Some(reading);
        }
        self.signal.push_number(reading.map(|reading| reading + self.turned), row.line(0));
    }
}
