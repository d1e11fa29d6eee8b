//! Users' tables: the flags that say how to read one, and a warning for whatever is doubtful.

use std::path::Path;

use anyhow::Result;
use clap::Args;
use lstmcert_formats::Table;
use lstmcert_formats::table::{DateOrder, DecimalMark, TableOptions};

use crate::output;

const HEADING: &str = "Reading tables";

/// How to read a table.
#[derive(Args)]
pub(crate) struct TableFlags {
    /// The column of the time, or none to take the rows as they stand [default: as the names and
    /// the cells show]
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    time: Option<String>,
    /// The time between steps [default: as the file shows]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = HEADING)]
    pub(crate) sample_time: Option<f64>,
    /// A number or a text that stands for a missing value, such as -9999; may be repeated
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true, help_heading = HEADING)]
    missing: Vec<String>,
    /// Put the rows on a grid with this step, holding inputs and interpolating outputs
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = HEADING)]
    resample: Option<f64>,
    /// The longest step that is not a gap [default: 1.5 usual steps, or 20 with --resample]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = HEADING)]
    max_step: Option<f64>,
    /// How to read 01/02/2024: day-first, month-first or year-first [default: as the column shows]
    #[arg(long, value_name = "ORDER", value_parser = date_order, help_heading = HEADING)]
    date_order: Option<DateOrder>,
    /// The decimal mark, point or comma; the other separates thousands [default: as the cells show]
    #[arg(long, value_name = "MARK", value_parser = decimal_mark, help_heading = HEADING)]
    decimal: Option<DecimalMark>,
    /// In a table with a row for each tag and time, the column of the tags, or none
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    tag_column: Option<String>,
    /// In such a table, the column of the values
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    value_column: Option<String>,
    /// The column that says which values are bad, or none
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    quality_column: Option<String>,
    /// A workbook's sheet, by name or by number from 1 [default: the first with numbers]
    #[arg(long, value_name = "SHEET", help_heading = HEADING)]
    sheet: Option<String>,
    /// Leave out this many lines at the top
    #[arg(long, value_name = "N", help_heading = HEADING)]
    skip_rows: Option<usize>,
    /// The text's encoding, such as shift_jis [default: UTF-8, UTF-16 or Windows-1252]
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    encoding: Option<String>,
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    let value = text.trim().parse().ok().filter(|value: &f64| value.is_normal() && *value > 0.0);
    value.ok_or("it must be a positive number of seconds")
}

fn date_order(name: &str) -> Result<DateOrder, &'static str> {
    let order = DateOrder::ALL.into_iter().find(|order| order.name() == name);
    order.ok_or("the orders are day-first, month-first and year-first")
}

fn decimal_mark(name: &str) -> Result<DecimalMark, &'static str> {
    let mark = DecimalMark::ALL.into_iter().find(|mark| mark.name() == name);
    mark.ok_or("the marks are point and comma")
}

impl TableFlags {
    /// Reads a table, and warns of what is doubtful about it.
    pub(crate) fn read(&self, path: &Path) -> Result<Table> {
        let table = self.options().read(path)?;
        table.warnings().into_iter().for_each(output::warn);
        Ok(table)
    }

    pub(crate) fn options(&self) -> TableOptions {
        let mut options = TableOptions::default();
        options.missing.clone_from(&self.missing);
        options.resample = self.resample;
        options.max_step = self.max_step;
        options.date_order = self.date_order;
        options.decimal = self.decimal;
        options.time.clone_from(&self.time);
        options.sample_time = self.sample_time;
        options.tag_column.clone_from(&self.tag_column);
        options.value_column.clone_from(&self.value_column);
        options.quality_column.clone_from(&self.quality_column);
        options.sheet.clone_from(&self.sheet);
        options.skip_rows = self.skip_rows.unwrap_or(0);
        options.encoding.clone_from(&self.encoding);
        options
    }

    /// One of these flags that was given, for a command to refuse when it has no table.
    pub(crate) fn first_given(&self) -> Option<&'static str> {
        // `import` has a use for --sample-time without a table, and refuses any flag before it.
        let flags = [
            ("--time", self.time.is_some()),
            ("--decimal", self.decimal.is_some()),
            ("--tag-column", self.tag_column.is_some()),
            ("--value-column", self.value_column.is_some()),
            ("--quality-column", self.quality_column.is_some()),
            ("--missing", !self.missing.is_empty()),
            ("--resample", self.resample.is_some()),
            ("--max-step", self.max_step.is_some()),
            ("--date-order", self.date_order.is_some()),
            ("--sheet", self.sheet.is_some()),
            ("--skip-rows", self.skip_rows.is_some()),
            ("--encoding", self.encoding.is_some()),
            ("--sample-time", self.sample_time.is_some()),
        ];
        flags.into_iter().find_map(|(flag, is_given)| is_given.then_some(flag))
    }
}
