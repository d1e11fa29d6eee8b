//! Logs as people, instruments and historians save them: text, MATLAB files and workbooks.
//!
//! A [`Table`] is a file that has been opened, with [`TableOptions`] if need be.
//! [`inspect`](Table::inspect) tells what was understood of it, [`log`](Table::log) takes chosen
//! columns out of it in unbroken stretches, and [`predict`](Table::predict) and
//! [`compare`](Table::compare) run a model on it.

mod arrays;
mod channels;
mod columns;
mod difference;
mod grid;
mod heading;
mod historian;
mod inspection;
mod join;
#[doc(hidden)]
pub mod keywords;
mod layout;
mod log;
mod matlab;
mod number;
mod open;
mod options;
mod prediction;
mod scan;
mod signals;
mod source;
mod stamp;
mod survey;
mod text;
mod time;
mod workbook;
mod write;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use crate::error::{Error, Fault};
use layout::Layout;
use scan::Pick;
use source::{Lack, Row, Source};
use time::Records;

pub use channels::Selection;
pub(crate) use channels::output_heading;
pub use difference::Difference;
pub use inspection::{Column, Inspection};
pub use log::Log;
pub use number::DecimalMark;
pub use options::TableOptions;
#[doc(hidden)]
pub use prediction::Simulated;
pub use prediction::{Comparison, Prediction};
pub use stamp::DateOrder;
pub use survey::Suspect;
pub use time::{Gap, TimeStep};
pub use write::{Cell, to_csv, write_csv};

/// A table of cells. Only the columns that are asked for need to hold numbers.
///
/// The format, the encoding, the separator, the decimal mark, the header and the time column are
/// found from the content. Rows come out in the order of time, and on a grid if one was asked for.
#[derive(Clone, Debug)]
pub struct Table {
    path: PathBuf,
    layout: Layout,
    source: Source,
    records: Records,
}

impl Table {
    /// Reads the table in the file at `path`.
    pub fn read(path: &Path) -> Result<Self, Error> {
        TableOptions::default().read(path)
    }

    /// Reads a table from the contents of a file. `path` is for messages.
    pub fn parse(bytes: &[u8], path: &Path) -> Result<Self, Error> {
        TableOptions::default().parse(bytes, path)
    }

    /// The file that the table is from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The name of each column. It is empty where the file gives none.
    pub fn names(&self) -> &[String] {
        &self.layout.names
    }

    /// Reasons to doubt that the rows are what they seem, such as gaps in time, dates that can be
    /// read in two ways, or a row that lacks a cell.
    pub fn warnings(&self) -> Vec<String> {
        let mut doubts: Vec<&String> = self.layout.doubts.iter().collect();
        for doubt in self.records.timelines().flat_map(|timeline| &timeline.doubts) {
            if !doubts.contains(&doubt) {
                doubts.push(doubt);
            }
        }
        // A historian's export may have hundreds of clocks, each with its own doubts.
        const MOST: usize = 20;
        doubts.extend(&self.records.doubts);
        let others = doubts.len().saturating_sub(MOST);
        let rest =
            (others > 0).then(|| format!("and {} like these", layout::counted(others, "warning")));
        let doubts = doubts.into_iter().take(MOST).chain(&rest);
        doubts.map(|doubt| self.warning(doubt)).collect()
    }

    /// The time between rows, if a column such as `Time (ms)` or a setting such as `Ts` gives it.
    /// Of a file with records of several lengths, it is that of the longest.
    pub fn time_step(&self) -> Option<TimeStep> {
        self.records.main().time_step()
    }

    /// The finite numbers in `columns`, one list per row of the table. There is at least one row.
    pub fn rows(&self, columns: &[usize]) -> Result<Vec<Vec<f64>>, Error> {
        let mut rows = Vec::new();
        self.scan(&Pick::inputs(columns, None), |sample| {
            rows.push(sample.values.to_vec());
            Ok(())
        })?;
        Ok(rows)
    }

    /// The rows that a `column` has in the file.
    pub(crate) fn length(&self, column: usize) -> Result<usize, Error> {
        Ok(self.record(&[column])?.rows)
    }

    /// As [`rows`](Self::rows), for the first rows as they stand in the file.
    pub(crate) fn first_rows(
        &self,
        columns: &[usize],
        most: usize,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let mut rows = Vec::new();
        self.source.visit(0..self.record(columns)?.rows.min(most), |row| {
            let value = |&column| self.value(row, column, None);
            rows.push(columns.iter().map(value).collect::<Result<_, _>>()?);
            Ok::<_, Error>(())
        })?;
        Ok(rows)
    }

    /// The number in a cell, or NaN if it lacks one for a reason no worse than `tolerated`.
    fn value(&self, row: Row<'_>, column: usize, tolerated: Option<Lack>) -> Result<f64, Error> {
        self.source.number(row, column).or_else(|lack| {
            if Some(lack) <= tolerated {
                return Ok(f64::NAN);
            }
            let place =
                format!("{}, {}", self.source.place(row.line(column)), self.describe(column));
            Err(self.error(lack.fault(row, column).at(place)))
        })
    }

    pub(crate) fn error(&self, fault: Fault) -> Error {
        fault.in_file(&self.path)
    }

    fn warning(&self, doubt: impl Display) -> String {
        format!("{}: {doubt}", self.path.display())
    }

    fn describe(&self, column: usize) -> String {
        self.layout.describe(column)
    }
}
