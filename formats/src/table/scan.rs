//! Chosen columns row by row: in the order of time, and on a grid if one was asked for.

use super::Table;
use super::grid::Grid;
use super::layout::MAX_CELLS;
use super::source::{Lack, Row};
use super::time::{Record, Timeline, in_order};
use crate::error::{Error, fault};

/// A column to read, and how.
#[derive(Clone, Copy)]
pub(super) struct Pick {
    pub(super) column: usize,
    /// The worst reason for which a cell may give NaN instead of an error.
    tolerated: Option<Lack>,
    /// Between two rows an output is interpolated, and an input is held.
    pub(super) is_output: bool,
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
    /// The record that all of `columns` belong to; of tags that share a grid, the first one's.
    pub(super) fn record(&self, columns: &[usize]) -> Result<&Record, Error> {
        let clocks = self.clocks_of(columns.iter().copied());
        if let Some(reason) = self.why_not_joined(&clocks) {
            return Err(self.error(fault!(Ambiguous, "{reason}")));
        } else if let Some(&clock) = clocks.first() {
            return Ok(self.records.of(clock));
        }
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
        let (record, clocks) = (self.record(&columns)?, self.clocks_of(columns));
        match clocks.len() {
            0 | 1 => self.scan_record(record, picks, None, visit),
            _ => self.scan_joined(&clocks, picks, visit),
        }
    }

    /// `anchor` is the first point of a grid that the record shares with others.
    pub(super) fn scan_record(
        &self,
        record: &Record,
        picks: &[Pick],
        anchor: Option<f64>,
        mut visit: impl FnMut(Sample<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let timeline = record.timeline.as_ref();
        let column = picks.first().map_or(0, |pick| pick.column);
        let read = |row: Row<'_>| {
            let values = picks.iter().map(|pick| self.value(row, pick.column, pick.tolerated));
            let reading = timeline.and_then(|timeline| timeline.read(&self.source, row));
            Ok((row.line(column), reading, values.collect::<Result<Vec<f64>, _>>()?))
        };
        let mut ticker = timeline.map(Timeline::ticker);
        let mut grid = timeline.and_then(|it| it.grid).map(|step| Grid::new(step, picks, anchor));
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
