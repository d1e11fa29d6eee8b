//! A sheet of an `.xlsx` workbook, as text that is then read like any other table.

use std::io::{self, Cursor, Read};
use std::panic::catch_unwind;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use lstmcert_engine::setting::SHEET;

use super::heading::{DAY, fold};
use super::layout::counted;
use super::number;
use super::survey::Tally;
use crate::error::{Fault, Result, bail, ensure, fault, listed, quoted};
use crate::file::{MAX_BYTES, check_size};

/// The size of a sheet.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;
/// More empty rows than this are no hole in a table, but the space between two.
const MAX_HOLE: u32 = 10_000;
/// How the files of Excel 97 to 2003 begin, and workbooks that have a password.
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(super) struct Sheet {
    pub(super) name: String,
    /// Each row is on the line of its number.
    pub(super) csv: String,
    pub(super) doubts: Vec<String>,
}

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(COMPOUND_FILE)
}

/// The sheet that the user calls `wanted`, or else the first visible one that has numbers.
pub(super) fn read(bytes: &[u8], wanted: Option<&str>) -> Result<Sheet> {
    ensure!(
        !bytes.starts_with(COMPOUND_FILE),
        Unsupported,
        "is an .xls workbook, or has a password; save it as .xlsx without one, or as CSV"
    );
    check_archive(bytes)?;
    catch_unwind(|| sheet(bytes, wanted)).unwrap_or_else(|_| Err(damaged("its parser gave up")))
}

fn sheet(bytes: &[u8], wanted: Option<&str>) -> Result<Sheet> {
    let mut workbook: Workbook<'_> = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let is_stale = asks_to_be_calculated(bytes).unwrap_or(false);
    let sheets = workbook.sheets_metadata().iter().filter(|it| it.typ == SheetType::WorkSheet);
    let mut sheets: Vec<_> = sheets.cloned().collect();
    if let Some(wanted) = wanted {
        let name = choose(sheets.into_iter().map(|sheet| sheet.name).collect(), wanted)?;
        return Ok(to_csv(&mut workbook, &name, is_stale)?.0);
    }
    sheets.retain(|sheet| sheet.visible == SheetVisible::Visible);
    let names: Vec<String> = sheets.into_iter().map(|sheet| sheet.name).collect();
    first_with_numbers(&mut workbook, &names, is_stale)
}

/// Whether the workbook is from a library, which leaves its formulas for a spreadsheet to compute.
fn asks_to_be_calculated(bytes: &[u8]) -> Option<bool> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).ok()?;
    let settings = io::read_to_string(archive.by_name("xl/workbook.xml").ok()?).ok()?;
    Some(settings.contains("fullCalcOnLoad=\"1\""))
}

fn choose(names: Vec<String>, wanted: &str) -> Result<String> {
    let numbered = || names.get(wanted.trim().parse::<usize>().ok()?.checked_sub(1)?);
    let named = names.iter().find(|name| fold(name) == fold(wanted));
    named.or_else(numbered).cloned().ok_or_else(|| {
        fault!(Invalid, "has no sheet {}; its sheets are {}", quoted(wanted), listed(&names))
    })
}

fn first_with_numbers(
    workbook: &mut Workbook<'_>,
    names: &[String],
    is_stale: bool,
) -> Result<Sheet> {
    const TRIED: usize = 8;
    for name in names.iter().take(TRIED) {
        if let (mut sheet, true) = to_csv(workbook, name, is_stale)? {
            sheet.doubts.extend((names.len() > 1).then(|| {
                format!("reading the sheet {} of {}; {SHEET} chooses", quoted(name), listed(names))
            }));
            return Ok(sheet);
        }
    }
    bail!(Invalid, "no sheet with numbers was found among {}; {SHEET} chooses", listed(names))
}

/// Unpacks everything once, because the sizes that an archive states need not be true.
fn check_archive(bytes: &[u8]) -> Result<()> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let is_workbook = archive.file_names().flatten().any(|name| name.ends_with("workbook.xml"));
    ensure!(
        is_workbook,
        Unsupported,
        "is an archive, but not an .xlsx workbook; unpack it, or save the table as .xlsx or CSV"
    );
    let mut size = 0;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(damaged)?;
        let check = |size| check_size(size).map_err(|fault| fault.at("once unpacked"));
        check(entry.size().saturating_add(size))?;
        size += io::copy(&mut entry.take(MAX_BYTES + 1), &mut io::sink()).map_err(damaged)?;
        check(size)?;
    }
    Ok(())
}

/// The sheet, and whether it has a number. The cells are taken one by one: the library's
/// range of a sheet would have room for every cell between two far corners.
///
/// If the workbook `is_stale`, formulas that all give 0 have what a library stores for no result.
fn to_csv(workbook: &mut Workbook<'_>, name: &str, is_stale: bool) -> Result<(Sheet, bool)> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let (mut csv, mut has_number) = (String::new(), false);
    // The place that the text has come to, and the width of the widest row so far.
    let (mut last, mut width) = (None::<(u32, u32)>, 0);
    // A sheet leaves out a row's empty cells, which in text would pass for cells that were lost.
    let pad = |csv: &mut String, count: u32| csv.extend((0..count).map(|_| ','));
    let mut uncomputed = Tally::default();
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
        let (mut text, (row, column)) = (spelled(&cell.value), cell.pos);
        if cell.formula.is_some() {
            if cell.value == DataRef::Empty || (is_stale && text == "0") {
                text = number::UNCOMPUTED.into();
                uncomputed.add(row as usize + 1);
            } else if is_stale {
                drop(cells);
                return to_csv(workbook, name, false);
            }
        }
        if text.is_empty() {
            continue;
        } else if row >= MAX_ROWS || column >= MAX_COLUMNS || Some((row, column)) <= last {
            return Err(damaged("its cells are out of place"));
        }
        let (last_row, mut last_column) = last.unwrap_or_default();
        if row > last_row {
            pad(&mut csv, width - last_column);
            let empty_row = if last.is_some() && row - last_row <= MAX_HOLE { ",\n" } else { "\n" };
            csv.push('\n');
            csv.extend((last_row + 1..row).map(|_| empty_row));
            last_column = 0;
        }
        pad(&mut csv, column - last_column);
        csv.push_str(&text);
        check_size(csv.len() as u64).map_err(|fault| fault.at("once unpacked"))?;
        has_number = has_number || number::parse(text.trim_matches('"')).is_some();
        (last, width) = (Some((row, column)), width.max(column));
    }
    pad(&mut csv, width - last.unwrap_or_default().1);
    let doubt = (uncomputed.count > 0).then(|| {
        format!(
            "the sheet has {} that no spreadsheet has computed, first in line {}; to use their \
             columns, open the workbook, calculate it, and save it",
            counted(uncomputed.count, "formula"),
            uncomputed.line
        )
    });
    let sheet = Sheet { name: name.to_owned(), csv, doubts: doubt.into_iter().collect() };
    Ok((sheet, has_number || uncomputed.count > 0))
}

fn spelled(cell: &DataRef<'_>) -> String {
    let quote = |text: &str| match text.trim() {
        "" => String::new(),
        text => format!("\"{}\"", text.replace('"', "\"\"").replace(char::is_control, " ")),
    };
    match cell {
        DataRef::Int(value) => value.to_string(),
        DataRef::Float(value) if value.fract() == 0.0 && value.abs() < 1e15 => value.to_string(),
        // With an exponent, 1.234 cannot be taken for thousands.
        DataRef::Float(value) if number::doubtful_mark(&format!("{value:?}")).is_some() => {
            format!("{value:e}")
        }
        DataRef::Float(value) => format!("{value:?}"),
        DataRef::Bool(value) => u8::from(*value).to_string(),
        DataRef::SharedString(text) => quote(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            quote(text)
        }
        DataRef::DateTime(stamp) => spelled_stamp(stamp),
        DataRef::Error(_) => "#N/A".into(),
        DataRef::Empty => String::new(),
    }
}

/// A sheet counts days. Less than one is a time of day, or a time since the start.
fn spelled_stamp(stamp: &ExcelDateTime) -> String {
    const LAST_DAY: f64 = 2_958_465.0;
    let days = stamp.as_f64();
    if !(0.0..=LAST_DAY).contains(&days) {
        return "#N/A".into();
    } else if stamp.is_duration() || days < 366.0 {
        let milliseconds = (days * DAY * 1e3).round() as u64;
        let (seconds, milli) = (milliseconds / 1000, milliseconds % 1000);
        return format!(
            "{}:{:02}:{:02}.{milli:03}",
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60
        );
    }
    let (year, month, day, hour, minute, second, milli) = stamp.to_ymd_hms_milli();
    format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
}

fn damaged(error: impl std::fmt::Display) -> Fault {
    fault!(Invalid, "the workbook is truncated or damaged ({error}); copy or save it again")
}
