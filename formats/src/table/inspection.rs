//! What was understood of a table.

use std::cell::Cell;

use serde::Serialize;

use lstmcert_engine::setting::{DECIMAL, MISSING, SKIP_ROWS};

use super::scan::{Pick, Sample};
use super::source::Lack;
use super::survey::Survey;
use super::{Gap, Suspect, Table};
use crate::error::Error;

/// What was understood of a table. Of a file with records of several lengths, the rows and the
/// times are those of the longest.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Inspection {
    /// The sheet that was read, if the file is a workbook.
    pub sheet: Option<String>,
    /// The number of rows of data; after resampling, of points on the grid.
    pub rows: usize,
    /// The number of rows of data in the file.
    pub rows_in_file: usize,
    /// The line of the columns' names.
    pub header_line: Option<usize>,
    /// The line of their units.
    pub units_line: Option<usize>,
    /// The number of other lines that are not blank and are not data.
    pub skipped: usize,
    /// The first thousand of those.
    pub skipped_lines: Vec<usize>,
    /// The variables of a MATLAB file that give no columns, each with the reason.
    pub unread: Vec<String>,
    /// The time between rows, in seconds.
    pub sample_time: Option<f64>,
    /// The columns or the setting that the time is from.
    pub time_source: Option<String>,
    /// Whether the file has its newest row first.
    pub newest_first: bool,
    /// The gaps, in the order of time.
    pub gaps: Vec<Gap>,
    /// The lines at which time starts again.
    pub restarts: Vec<usize>,
    /// The columns as they stand in the file.
    pub columns: Vec<Column>,
    /// The table's [warnings](Table::warnings), and one for each suspect value.
    pub warnings: Vec<String>,
}

/// What one column holds.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Column {
    /// Empty if the file gives none.
    pub name: String,
    /// From its name, or from a row of units.
    pub unit: Option<String>,
    /// Whether it gives the rows' time.
    pub is_time: bool,
    /// Its length in the file.
    pub rows: usize,
    /// Its least number, suspects included.
    pub low: Option<f64>,
    /// Its greatest.
    pub high: Option<f64>,
    /// The cells that are empty, hold `NaN` or the like, or hold a value declared missing.
    pub missing: usize,
    /// The cells that hold other text, such as dates.
    pub text: usize,
    /// Values that stand far from the rest.
    pub suspects: Vec<Suspect>,
}

impl Table {
    /// Goes through every column, and tells what was understood.
    pub fn inspect(&self) -> Result<Inspection, Error> {
        let (layout, record) = (&self.layout, self.records.main());
        let timeline = record.timeline.as_ref();
        let clocks = self.clocks_of(0..layout.names.len());
        let reason = self.why_not_joined(&clocks);
        let is_gridded = timeline.is_some_and(|timeline| timeline.grid.is_some());
        let rows = if is_gridded { self.count_points(&clocks)? } else { record.rows };
        let surveys = self.survey(&(0..layout.names.len()).collect::<Vec<_>>());
        let mut warnings = self.warnings();
        warnings.extend(reason.map(|reason| self.warning(reason)));
        for (column, survey) in surveys.iter().enumerate() {
            warnings.extend(self.suspicions(column, survey));
            warnings.extend(self.stray_text(column, survey));
        }
        Ok(Inspection {
            sheet: layout.sheet.clone(),
            rows,
            rows_in_file: record.rows,
            header_line: layout.header_line,
            units_line: layout.units_line,
            skipped: layout.skipped.count,
            skipped_lines: layout.skipped.first.clone(),
            unread: layout.unread.clone(),
            sample_time: record.time_step().map(|step| step.seconds),
            time_source: timeline.map(|timeline| timeline.clock.describe(layout)),
            newest_first: timeline.is_some_and(|timeline| timeline.is_reversed),
            gaps: timeline.map_or(Vec::new(), |timeline| timeline.gaps.clone()),
            restarts: timeline.map_or(Vec::new(), |timeline| timeline.restarts.clone()),
            columns: surveys.iter().enumerate().map(|(at, it)| self.outline(at, it)).collect(),
            warnings,
        })
    }

    /// The points of the grid at which all `clocks` run or, if there are none, the longest record.
    fn count_points(&self, clocks: &[usize]) -> Result<usize, Error> {
        let points = Cell::new(0);
        let count = |_: Sample<'_>| {
            points.set(points.get() + 1);
            Ok(())
        };
        if clocks.len() < 2 || self.scan(&Pick::inputs(clocks, Some(Lack::Text)), count).is_err() {
            points.set(0);
            self.scan_record(self.records.main(), &[], None, count)?;
        }
        Ok(points.get())
    }

    fn outline(&self, column: usize, survey: &Survey) -> Column {
        Column {
            name: self.names()[column].clone(),
            unit: Some(self.layout.units[column].clone()).filter(|unit| !unit.is_empty()),
            is_time: self.is_time(column) || self.layout.clocks.get(column) == Some(&column),
            rows: self.source.rows(column),
            low: survey.range().map(|[low, _]| low),
            high: survey.range().map(|[_, high]| high),
            missing: survey.missing.count,
            text: survey.text.count,
            suspects: self.suspects(column, survey),
        }
    }

    /// The warning that a column of numbers has text in it, which a command would refuse.
    fn stray_text(&self, column: usize, survey: &Survey) -> Option<String> {
        if survey.ambiguous.count > 0 {
            return Some(self.warning(format_args!(
                "{} has numbers that may be fractions or thousands, first at {}; name the decimal \
                 mark with {DECIMAL}=point or {DECIMAL}=comma",
                self.describe(column),
                self.source.place(survey.ambiguous.line)
            )));
        }
        let is_stray = (1..=survey.numbers).contains(&survey.text.count) && !self.is_time(column);
        is_stray.then(|| {
            self.warning(format_args!(
                "{} has text among its numbers, first at {}; if that marks a missing value, give \
                 it to {MISSING}, and if that line is the header, use {SKIP_ROWS}",
                self.describe(column),
                self.source.place(survey.text.line)
            ))
        })
    }
}
