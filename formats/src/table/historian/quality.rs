//! Columns that say whether the value beside them can be trusted.

use std::collections::BTreeMap;

use lstmcert_engine::setting::QUALITY_COLUMN;

use crate::error::Result;
use crate::table::heading::{self, is_among};
use crate::table::layout::{Layout, counted};
use crate::table::options::{Choice, TableOptions};
use crate::table::source::{Row, Source};
use crate::table::survey::Tally;

/// OPC's codes for a good value.
const OPC_GOOD: std::ops::Range<f64> = 192.0..220.0;
/// A column with more distinct numbers than this is a measurement.
const MAX_CODES: usize = 32;

/// How to judge a row by one column.
#[derive(Clone, Copy, Debug)]
pub(in crate::table) struct Quality {
    column: usize,
    codes: Codes,
    /// Whether every word but a good one is bad. A status may name states of the plant too.
    is_strict: bool,
}

/// What a number in the column means.
#[derive(Clone, Copy, Debug)]
enum Codes {
    Nothing,
    Opc,
    /// This one is good.
    Only(f64),
}

impl Quality {
    pub(in crate::table) fn is_bad(self, source: &Source, row: Row<'_>) -> bool {
        const BAD: &str = "bad uncertain questionable invalid fail failed failure error timeout \
                           schlecht ungültig";
        match (source.written_number(row, self.column), self.codes) {
            (Ok(_), Codes::Nothing) => false,
            (Ok(code), Codes::Opc) => !OPC_GOOD.contains(&code),
            (Ok(code), Codes::Only(good)) => code != good,
            (Err(_), _) => {
                let text = row.text(self.column);
                let is_named = || heading::words(text).iter().any(|word| is_among(word, BAD));
                !text.is_empty() && !is_good(text) && (self.is_strict || is_named())
            }
        }
    }

    /// `is_sure` if the column can only be a quality, so that its numbers are codes.
    fn of(source: &Source, column: usize, is_sure: bool) -> Self {
        let (mut counts, mut has_good) = (BTreeMap::<u64, usize>::new(), false);
        source.for_each(source.rows(0), |row| match source.written_number(row, column) {
            Ok(code) if counts.len() <= MAX_CODES => {
                *counts.entry(code.to_bits()).or_default() += 1
            }
            _ => has_good = has_good || is_good(row.text(column)),
        });
        let commonest = counts.iter().max_by_key(|(_, count)| **count);
        let codes = match commonest.map(|(&bits, _)| f64::from_bits(bits)) {
            _ if counts.len() > MAX_CODES => Codes::Nothing,
            _ if counts.contains_key(&OPC_GOOD.start.to_bits()) => Codes::Opc,
            // Historians differ on whether 0, 1 or 100 is good, but most values are.
            Some(code) if is_sure => Codes::Only(code),
            _ => Codes::Nothing,
        };
        Self { column, codes, is_strict: is_sure && has_good }
    }
}

fn is_good(text: &str) -> bool {
    let starts =
        |good: &&str| text.get(..good.len()).is_some_and(|it| it.eq_ignore_ascii_case(good));
    ["good", "ok", "valid", "normal", "gut"].iter().any(starts)
}

pub(super) fn is_name(name: &str) -> bool {
    is_surely_name(name) || heading::words(name).iter().any(|word| word == "status")
}

fn is_surely_name(name: &str) -> bool {
    let name = name.to_lowercase();
    name.contains("qualit") || name == "questionable"
}

/// Makes values of bad quality missing in `source`. `values` are those of a row for each tag.
pub(super) fn mark(
    source: &mut Source,
    layout: &mut Layout,
    options: &TableOptions,
    values: &[usize],
) -> Result<()> {
    const MAX_COLUMNS: usize = 256;
    let choice = Choice::of(options.quality_column.as_deref(), QUALITY_COLUMN, layout)?;
    let columns: Vec<usize> = match choice {
        Choice::None => Vec::new(),
        Choice::Column(column) => vec![column],
        Choice::Guess => (0..layout.names.len()).filter(|&it| is_name(&layout.names[it])).collect(),
    };
    for column in columns.into_iter().take(MAX_COLUMNS) {
        let is_chosen = choice != Choice::Guess;
        let (judged, is_beside_value) = judged(layout, column, values, is_chosen);
        if judged.is_empty() {
            continue;
        }
        let is_sure = is_chosen || (is_beside_value && is_surely_name(&layout.names[column]));
        let (quality, mut bad) = (Quality::of(source, column, is_sure), Tally::default());
        source.for_each(source.rows(0), |row| {
            if quality.is_bad(source, row) {
                bad.add(row.line(column));
            }
        });
        if bad.count > 0 {
            source.judge(&judged, quality);
            layout.doubts.push(format!(
                "{} shows a bad quality in {}, first at line {}; the values there are missing, \
                 unless you give {QUALITY_COLUMN}=none",
                layout.describe(column),
                counted(bad.count, "row"),
                bad.line
            ));
        }
    }
    Ok(())
}

/// The columns that the quality in `column` is about, and whether they are a historian's values. A
/// lone `Quality` after several signals is about none of them: it may be that of a product.
fn judged(layout: &Layout, column: usize, values: &[usize], is_chosen: bool) -> (Vec<usize>, bool) {
    if !values.is_empty() {
        return (values.to_vec(), true);
    }
    let mut named = (0..layout.names.len()).filter(|&at| heading::is_value(&layout.names[at]));
    if let (Some(value), None) = (named.next(), named.next()) {
        return (vec![value], true);
    }
    let Some(before) = column.checked_sub(1) else { return (Vec::new(), false) };
    let (own, other) =
        (heading::words(&layout.names[column]), heading::words(&layout.names[before]));
    let is_value = other.iter().any(|word| heading::is_value(word));
    let is_namesake = !other.is_empty() && own.len() > other.len() && own.starts_with(&other);
    (if is_value || is_namesake || is_chosen { vec![before] } else { Vec::new() }, is_value)
}
