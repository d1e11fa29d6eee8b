//! Chosen columns row by row: in the order of time, and on a grid if one was asked for.

use super::Table;
use super::layout::MAX_CELLS;
use super::source::{Lack, Row};
use super::time::{Record, Timeline, in_order};
use crate::error::{Error, fault};

/// A column to read, and how.
#[derive(Clone, Copy)]
pub(super) struct Pick {
    column: usize,
    /// The worst reason for which a cell may give NaN instead of an error.
    tolerated: Option<Lack>,
    /// Between two rows an output is interpolated, and an input is held.
    is_output: bool,
}

impl Pick {
    pub(super) fn inputs(columns: &[usize], tolerated: Option<Lack>) -> Vec<Self> {
        columns.iter().map(|&column| Self { column, tolerated, is_output: false }).collect()
    }

    pub(super) fn outputs(columns: &[usize], tolerated: Lack) -> Vec<Self> {
        let tolerated = Some(tolerated);
        columns.iter().map(|&column| Self { column, tolerated, is_output: true }).collect()
    }
}

/// One step.
#[derive(Clone, Copy)]
pub(super) struct Sample<'a> {
    /// The line of its row or, on a grid, of the last row up to its time.
    pub(super) line: usize,
    /// In seconds.
    pub(super) time: Option<f64>,
    /// Whether a gap or a restart comes before it.
    pub(super) is_break: bool,
    /// One per pick.
    pub(super) values: &'a [f64],
}

impl Table {
    /// The record that all of `columns` belong to.
    pub(super) fn record(&self, columns: &[usize]) -> Result<&Record, Error> {
        let rows = |column: usize| self.records.of(column).rows;
        if let Some(pair) = columns.windows(2).find(|pair| rows(pair[0]) != rows(pair[1])) {
            let [first, second] = [pair[0], pair[1]].map(|it| (self.describe(it), rows(it)));
            return Err(self.error(fault!(
                Invalid,
                "{} has {} rows, but {} has {}; choose signals of one record",
                first.0,
                first.1,
                second.0,
                second.1
            )));
        }
        let mut records = columns.iter().map(|&column| self.records.of(column));
        let timed = records.clone().find(|record| record.timeline.is_some());
        Ok(timed.or_else(|| records.next()).unwrap_or_else(|| self.records.main()))
    }

    pub(super) fn scan(
        &self,
        picks: &[Pick],
        visit: impl FnMut(Sample<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let columns: Vec<usize> = picks.iter().map(|pick| pick.column).collect();
        self.scan_record(self.record(&columns)?, picks, visit)
    }

    pub(super) fn scan_record(
        &self,
        record: &Record,
        picks: &[Pick],
        mut visit: impl FnMut(Sample<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let timeline = record.timeline.as_ref();
        let read = |row: Row<'_>| {
            let values = picks.iter().map(|pick| self.value(row, pick.column, pick.tolerated));
            let reading = timeline.and_then(|timeline| timeline.clock.read(&self.source, row));
            Ok((row.line(), reading, values.collect::<Result<Vec<f64>, _>>()?))
        };
        let mut ticker = timeline.map(Timeline::ticker);
        let mut grid = timeline.and_then(|it| it.grid).map(|step| Grid::new(step, picks));
        let mut cells = 0;
        let mut counted = |sample: Sample<'_>| {
            cells += picks.len();
            if cells > MAX_CELLS {
                let limit =
                    fault!(TooLarge, "the chosen columns pass the limit of {MAX_CELLS} cells");
                return Err(self.error(limit));
            }
            visit(sample)
        };
        let is_reversed = timeline.is_some_and(|timeline| timeline.is_reversed);
        in_order(&self.source, record.rows, is_reversed, read, |(line, reading, values)| {
            let tick = ticker.as_mut().map(|ticker| ticker.tick(reading));
            let (time, is_break) = (tick.map(|it| it.time), tick.is_some_and(|it| it.is_break));
            let sample = Sample { line, time, is_break, values: &values };
            match (&mut grid, time) {
                (Some(grid), Some(time)) => grid.advance(time, sample, &mut counted),
                _ => counted(sample),
            }
        })
    }
}

/// Evenly spaced times, which begin anew with the first row after each break.
struct Grid<'a> {
    step: f64,
    picks: &'a [Pick],
    origin: f64,
    /// The number of the next point.
    next: u32,
    /// The line and the time of the row before.
    last: Option<(usize, f64)>,
    last_values: Vec<f64>,
}

impl<'a> Grid<'a> {
    fn new(step: f64, picks: &'a [Pick]) -> Self {
        Self { step, picks, origin: 0.0, next: 0, last: None, last_values: Vec::new() }
    }

    /// Visits the points up to `time`, which is that of `row`.
    fn advance(
        &mut self,
        time: f64,
        row: Sample<'_>,
        visit: &mut impl FnMut(Sample<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let last = self.last.filter(|_| !row.is_break);
        if last.is_none() {
            (self.origin, self.next) = (time, 0);
        }
        let (line, before) = last.unwrap_or((row.line, time));
        // A point that misses the row's time by a rounding error is at the row.
        let slack = (1e-6 * self.step).max(4.0 * f64::EPSILON * time.abs()).min(self.step / 2.0);
        loop {
            let elapsed = f64::from(self.next) * self.step;
            let (point, ahead) = (Some(self.origin + elapsed), (time - self.origin) - elapsed);
            if ahead < -slack {
                break;
            } else if ahead <= slack {
                visit(Sample { time: point, is_break: row.is_break && self.next == 0, ..row })?;
            } else {
                let share = 1.0 - ahead / (time - before);
                let ends = self.picks.iter().zip(self.last_values.iter().zip(row.values));
                let between = |(pick, (&from, &to)): (&Pick, (&f64, &f64))| match pick.is_output {
                    true if from != to => (1.0 - share) * from + share * to,
                    _ => from,
                };
                let values: Vec<f64> = ends.map(between).collect();
                visit(Sample { line, time: point, is_break: false, values: &values })?;
            }
            self.next += 1;
        }
        self.last = Some((row.line, time));
        row.values.clone_into(&mut self.last_values);
        Ok(())
    }
}
