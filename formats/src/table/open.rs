//! From a file to a [`Table`].

use std::path::Path;

use lstmcert_engine::setting::{MAX_STEP, RESAMPLE, SAMPLE_TIME};

use super::layout::Layout;
use super::source::{Source, Store};
use super::text::{self, Text};
use super::time::Record;
use super::{Table, TableOptions, historian, matlab, time, workbook};
use crate::error::{Error, Result, bail, ensure};
use crate::file;

impl TableOptions {
    /// Reads the table in the file at `path`: text, a MATLAB file or a workbook, whatever its name.
    pub fn read(&self, path: &Path) -> Result<Table, Error> {
        file::read(path).and_then(|bytes| self.open(bytes, path)).map_err(|it| it.in_file(path))
    }

    /// Reads a table from the contents of a file. `path` is for messages.
    pub fn parse(&self, bytes: &[u8], path: &Path) -> Result<Table, Error> {
        self.open(bytes.to_vec(), path).map_err(|fault| fault.in_file(path))
    }

    /// Reads the CSV of a data frame, whose first column is its index if it `has_index`.
    #[doc(hidden)]
    pub fn parse_frame(&self, csv: &str, name: &Path, has_index: bool) -> Result<Table, Error> {
        let mut options = Self { skip_rows: 0, encoding: None, ..self.clone() };
        // A frame has NaN where its file has an empty cell.
        if self.missing.iter().any(String::is_empty) {
            options.missing.push("nan".into());
        }
        let mut table = options.parse(csv.as_bytes(), name)?;
        table.layout.has_index = has_index;
        Ok(table)
    }

    fn open(&self, bytes: Vec<u8>, path: &Path) -> Result<Table> {
        for (setting, seconds) in
            [(RESAMPLE, self.resample), (MAX_STEP, self.max_step), (SAMPLE_TIME, self.sample_time)]
        {
            let is_valid = seconds.is_none_or(|seconds| seconds.is_normal() && seconds > 0.0);
            ensure!(is_valid, Invalid, "{setting} must be a positive number of seconds");
        }
        let (store, mut layout) = self.unpack(bytes)?;
        let mut source = Source::new(store, &self.missing);
        if source.is_from_text()
            && let Some((signals, tags)) = historian::split(&mut source, &mut layout, self)?
        {
            (source, layout) = (Source::new(Store::Signals(signals), &[]), tags);
        }
        let mut records = time::records(&source, &layout, self)?;
        if empty_rows_are_missing(&source, records.main()) {
            source.keep_empty_rows();
            records = time::records(&source, &layout, self)?;
        }
        Ok(Table { path: path.to_owned(), layout, source, records })
    }

    /// A command gives the same options to all its files, so each format takes those that it has.
    fn unpack(&self, bytes: Vec<u8>) -> Result<(Store, Layout)> {
        if matlab::is_matlab(&bytes) {
            let (arrays, layout) = matlab::read(bytes)?;
            return Ok((Store::Arrays(arrays), layout));
        }
        let (text, layout) = if workbook::is_workbook(&bytes) {
            let sheet = workbook::read(&bytes, self.sheet.as_deref())?;
            drop(bytes);
            let (text, mut layout) = Text::parse(sheet.csv, self, Some(b','))
                .map_err(|fault| fault.at(format!("sheet {:?}", sheet.name)))?;
            layout.sheet = Some(sheet.name);
            layout.doubts.extend(sheet.doubts);
            (text, layout)
        } else {
            refuse_other_formats(&bytes)?;
            Text::parse(text::decode(bytes, self.encoding.as_deref())?, self, None)?
        };
        Ok((Store::Text(text), layout))
    }
}

/// Rows of empty cells among the data are missing values, unless the time shows them to be spacers.
fn empty_rows_are_missing(source: &Source, record: &Record) -> bool {
    let holes = source.text().map_or(&[][..], Text::holes);
    let timeline = record.timeline.as_ref();
    !holes.is_empty() && timeline.is_none_or(|it| it.has_room_for(holes, source, record.rows))
}

/// Names the formats that logs often come in and that are not read, by their first bytes.
fn refuse_other_formats(bytes: &[u8]) -> Result<()> {
    const FORMATS: [(&[u8], &str); 5] = [
        (b"ARROW1\0", "an Arrow or Feather file"),
        (b"TDSm", "a TDMS file"),
        (b"\x93NUMPY", "a NumPy array"),
        (b"SQLite format 3\0", "an SQLite database"),
        (b"\x1f\x8b", "compressed with gzip"),
    ];
    // A text table may have a first column called PAR1.
    let is_binary =
        || bytes.ends_with(b"PAR1") || bytes.iter().any(|&byte| byte == 0 || byte == 0x15);
    let is_parquet = bytes.starts_with(b"PAR1") && is_binary();
    let known = FORMATS.iter().find(|(mark, _)| bytes.starts_with(mark)).map(|&(_, name)| name);
    match known.or(is_parquet.then_some("a Parquet file")) {
        Some(name) => bail!(
            Unsupported,
            "is {name}, which lstmcert does not read; save the table as CSV, or pass it to the \
             Python package as a DataFrame"
        ),
        None => Ok(()),
    }
}
