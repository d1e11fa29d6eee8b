use std::path::{Path, PathBuf};

use lstmcert_formats::Table;
use lstmcert_formats::table::{Inspection, TableOptions};

pub(crate) fn options(change: impl FnOnce(&mut TableOptions)) -> TableOptions {
    let mut options = TableOptions::default();
    change(&mut options);
    options
}

#[track_caller]
pub(crate) fn table(text: &str) -> Table {
    table_with(text, |_| {})
}

#[track_caller]
pub(crate) fn table_with(text: &str, change: impl FnOnce(&mut TableOptions)) -> Table {
    let table = options(change).parse(text.as_bytes(), "log.csv".as_ref());
    table.unwrap_or_else(|error| panic!("{error}\n{text:.300}"))
}

#[track_caller]
pub(crate) fn inspect(text: &str) -> Inspection {
    table(text).inspect().unwrap()
}

#[track_caller]
pub(crate) fn column(table: &Table, selector: &str) -> Vec<f64> {
    table.rows(&[table.column(selector).unwrap()]).unwrap().concat()
}

/// The line and the seconds of each gap.
pub(crate) fn gaps(inspection: &Inspection) -> Vec<(usize, f64)> {
    inspection.gaps.iter().map(|gap| (gap.line, gap.seconds)).collect()
}

#[track_caller]
pub(crate) fn assert_mentions(messages: &[String], words: &str) {
    assert!(messages.iter().any(|it| it.contains(words)), "{words:?} is not in {messages:#?}");
}

pub(crate) fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/logs/fixtures").join(name)
}

/// The signals `u` and `y` of `fixtures/make.py`.
pub(crate) fn signals() -> [Vec<f64>; 2] {
    let steps = || (0..40).map(f64::from);
    [steps().map(|k| k % 7.0 - 0.125).collect(), steps().map(|k| k * k / 8.0).collect()]
}

/// Why the table, or its column `selector`, is refused.
#[track_caller]
pub(crate) fn refusal(
    text: &str,
    selector: &str,
    change: impl FnOnce(&mut TableOptions),
) -> String {
    let table = options(change).parse(text.as_bytes(), "log.csv".as_ref());
    let rows = table.and_then(|table| table.rows(&[table.column(selector)?]));
    rows.expect_err(text).to_string()
}
