use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use lstmcert_engine::decimal::rounded;
use lstmcert_formats::table::{Column, Inspection};

use crate::output::{self, Format};
use crate::status::Status;
use crate::tables::TableFlags;

/// The most gaps, lines or variables that the text lists. The JSON has them all.
const LISTED: usize = 8;

/// Show what is understood of a log: its rows, time step, gaps, columns and suspect values
#[derive(Args)]
#[command(after_help = "\
Examples:
  lstmcert inspect log.csv
  lstmcert inspect plant.xlsx --sheet Tuesday --missing -9999 --json")]
pub(crate) struct Inspect {
    /// The log: text, a MATLAB file or an .xlsx workbook
    data: PathBuf,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    table: TableFlags,
}

impl Inspect {
    pub(super) fn run(self) -> Result<Status> {
        let inspection = self.table.options().read(&self.data)?.inspect()?;
        inspection.warnings.iter().for_each(output::warn);
        self.format.print(|| &inspection, || text(&inspection))?;
        Ok(Status::Done)
    }
}

fn text(inspection: &Inspection) -> String {
    let facts = facts(inspection).into_iter();
    let facts: Vec<_> = facts.filter_map(|(name, fact)| Some(vec![name.into(), fact?])).collect();
    let header = ["", "name", "unit", "low", "high", "missing", ""].map(String::from).to_vec();
    let columns = (1..).zip(&inspection.columns).map(|(at, it)| column(at, it, inspection));
    let columns: Vec<_> = [header].into_iter().chain(columns).collect();
    format!("{}\n{}", output::table(&facts), output::table(&columns))
}

fn facts(inspection: &Inspection) -> [(&'static str, Option<String>); 8] {
    let Inspection { rows, rows_in_file, gaps, restarts, skipped_lines, unread, .. } = inspection;
    let mut count = rows.to_string();
    if rows != rows_in_file {
        count += &format!(", resampled from {rows_in_file}");
    }
    if inspection.newest_first {
        count += ", put in order from newest first";
    }
    let header = inspection.header_line.map(|line| match inspection.units_line {
        Some(units) => format!("line {line}, with units in line {units}"),
        None => format!("line {line}"),
    });
    let step =
        inspection.sample_time.map_or("unknown".into(), |it| format!("{} s", rounded(it, 9)));
    let step = match &inspection.time_source {
        Some(source) => format!("{step}, from {source}"),
        None => format!("{step}: no time column was found"),
    };
    let mut largest = gaps.clone();
    largest.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));
    let largest =
        largest.iter().map(|gap| format!("{} s at line {}", rounded(gap.seconds, 9), gap.line));
    let lines = |lines: &[usize], count| {
        let plural = if count == 1 { "" } else { "s" };
        some(lines.iter().map(usize::to_string), count).map(|lines| format!("line{plural} {lines}"))
    };
    let gaps =
        some(largest, gaps.len()).map_or("none".into(), |list| format!("{}: {list}", gaps.len()));
    [
        ("Sheet", inspection.sheet.clone()),
        ("Rows", Some(count)),
        ("Header", header),
        ("Skipped", lines(skipped_lines, inspection.skipped)),
        ("Not read", some(unread.iter().cloned(), unread.len())),
        ("Sample time", Some(step)),
        ("Gaps", inspection.time_source.as_ref().map(|_| gaps)),
        ("Restarts", lines(restarts, restarts.len())),
    ]
}

/// The first few of `count` items, if there are any.
fn some(items: impl Iterator<Item = String>, count: usize) -> Option<String> {
    let shown = items.take(LISTED).collect::<Vec<_>>().join(", ");
    match count {
        0 => None,
        1..=LISTED => Some(shown),
        _ => Some(format!("{shown} and {} more", count - LISTED)),
    }
}

fn column(number: usize, column: &Column, inspection: &Inspection) -> Vec<String> {
    let mut notes = Vec::new();
    if column.is_time {
        notes.push("the time".into());
    } else if column.text > 0 {
        notes.push(format!("text in {} of {} rows", column.text, column.rows));
    }
    if column.rows != inspection.rows_in_file {
        notes.push(format!("{} rows", column.rows));
    }
    for suspect in &column.suspects {
        notes.push(format!("suspect {} at line {}", rounded(suspect.value, 17), suspect.line));
    }
    let end = |end: Option<f64>| end.map_or(String::new(), |end| rounded(end, 7));
    vec![
        number.to_string(),
        column.name.replace('\n', " "),
        column.unit.clone().unwrap_or_default(),
        end(column.low),
        end(column.high),
        column.missing.to_string(),
        notes.join("; "),
    ]
}
