//! From a file to a [`Table`].

use std::path::Path;

use super::layout::Layout;
use super::source::{Source, Store};
use super::text::{self, Text};
use super::{Table, TableOptions, matlab, time, workbook};
use crate::error::{Error, Result, ensure};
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
        for (flag, seconds) in [("--resample", self.resample), ("--max-step", self.max_step)] {
            let is_valid = seconds.is_none_or(|seconds| seconds.is_normal() && seconds > 0.0);
            ensure!(is_valid, Invalid, "{flag} must be a positive number of seconds");
        }
        let (store, layout) = self.unpack(bytes)?;
        let source = Source::new(store, &self.missing);
        let records = time::records(&source, &layout, self)?;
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
            let (text, mut layout) = Text::parse(sheet.csv, self.skip_rows, Some(b','))
                .map_err(|fault| fault.at(format!("sheet {:?}", sheet.name)))?;
            layout.sheet = Some(sheet.name);
            layout.doubts.extend(sheet.doubt);
            (text, layout)
        } else {
            Text::parse(text::decode(bytes, self.encoding.as_deref())?, self.skip_rows, None)?
        };
        Ok((Store::Text(text), layout))
    }
}
