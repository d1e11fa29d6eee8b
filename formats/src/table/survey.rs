//! What each column holds: its range, its missing values, and values that stand far from the rest.

use lstmcert_engine::decimal::rounded;
use lstmcert_engine::setting::MISSING;
use serde::Serialize;

use super::Table;
use super::layout::counted;
use super::source::Lack;

/// So many distinct values are kept at each end of a column's range.
const KEPT: usize = 12;
/// At most so many of them, at each end, can be suspects.
const SUSPECTS: usize = 4;
/// So many distinct values show a signal's spread. Fewer may be the levels of a switch.
const VARIED: usize = KEPT - SUSPECTS;
/// A value is far if its distance from the rest is this many times their spread.
const FAR: f64 = 3.0;
/// The same, if the rest are just a few levels.
const FAR_FROM_LEVELS: f64 = 50.0;

/// A value that stands far from the rest of its column, as a mark for "missing" would.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Suspect {
    /// The value.
    pub value: f64,
    /// The first line that has it.
    pub line: usize,
    /// The number of rows that have it.
    pub rows: usize,
}

/// A count of cells, and the line of the first.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub(super) count: usize,
    pub(super) line: usize,
}

impl Tally {
    pub(super) fn add(&mut self, line: usize) {
        self.line = if self.count == 0 { line } else { self.line };
        self.count += 1;
    }
}

#[derive(Clone, Default)]
pub(super) struct Survey {
    pub(super) numbers: usize,
    pub(super) missing: Tally,
    pub(super) text: Tally,
    /// Those of the texts that are like `1.234`, where that may be a fraction or thousands.
    pub(super) ambiguous: Tally,
    /// The lowest and the highest distinct values, in rising order.
    ends: Vec<Suspect>,
}

impl Table {
    /// Surveys `columns` as they stand in the file.
    pub(super) fn survey(&self, columns: &[usize]) -> Vec<Survey> {
        let mut surveys = vec![Survey::default(); columns.len()];
        let mut add = |at: usize, row: super::Row<'_>| {
            surveys[at].add(self.source.number(row, columns[at]), row.line(columns[at]));
        };
        if self.source.text().is_some() {
            let rows = self.records.main().rows;
            self.source.for_each(rows, |row| (0..columns.len()).for_each(|at| add(at, row)));
        } else {
            for (at, &column) in columns.iter().enumerate() {
                self.source.for_each(self.source.rows(column), |row| add(at, row));
            }
        }
        surveys
    }

    /// The values in `column` that look like marks. A time column has none, since its jumps are
    /// gaps, and nor has a column of a few settings.
    pub(super) fn suspects(&self, column: usize, survey: &Survey) -> Vec<Suspect> {
        let is_notes = survey.numbers < VARIED && survey.numbers < survey.missing.count;
        if self.is_time(column) || is_notes { Vec::new() } else { survey.suspects() }
    }

    pub(super) fn is_time(&self, column: usize) -> bool {
        let timeline = self.records.of(column).timeline.as_ref();
        timeline.is_some_and(|timeline| timeline.clock.columns().contains(&column))
    }

    /// A warning for each suspect in `column`.
    pub(super) fn suspicions(&self, column: usize, survey: &Survey) -> Vec<String> {
        let suspects = self.suspects(column, survey);
        let mut rest = survey.ends.iter().filter(|end| !suspects.contains(end));
        let low = rest.next().map_or(f64::NAN, |end| end.value);
        let high = rest.next_back().map_or(low, |end| end.value);
        let warning = |&Suspect { value, line, rows }: &Suspect| {
            let value = rounded(value, 17);
            self.warning(format_args!(
                "{} is {value} in {}, first at {}, far from its other values ({} to {}); if that \
                 marks a missing value, say so with {MISSING}={value}",
                self.describe(column),
                counted(rows, "row"),
                self.source.place(line),
                rounded(low, 6),
                rounded(high, 6),
            ))
        };
        suspects.iter().map(warning).collect()
    }
}

impl Survey {
    fn add(&mut self, cell: Result<f64, Lack>, line: usize) {
        let value = match cell {
            Ok(value) => value + 0.0,
            Err(Lack::Ambiguous) => {
                self.ambiguous.add(line);
                return self.text.add(line);
            }
            Err(Lack::Text) => return self.text.add(line),
            Err(_) => return self.missing.add(line),
        };
        self.numbers += 1;
        let is_full = self.ends.len() == 2 * KEPT;
        if is_full && self.ends[KEPT - 1].value < value && value < self.ends[KEPT].value {
            return;
        }
        match self.ends.binary_search_by(|end| end.value.total_cmp(&value)) {
            Ok(at) => self.ends[at].rows += 1,
            Err(at) => {
                self.ends.insert(at, Suspect { value, line, rows: 1 });
                if is_full {
                    self.ends.remove(KEPT);
                }
            }
        }
    }

    pub(super) fn range(&self) -> Option<[f64; 2]> {
        Some([self.ends.first()?.value, self.ends.last()?.value])
    }

    /// The most values that can be cut from the two ends, so that each cut is at a wide gap.
    fn suspects(&self) -> Vec<Suspect> {
        let cuts = (0..=SUSPECTS).flat_map(|low| (0..=SUSPECTS).map(move |high| (low, high)));
        let split = |(low, high): (usize, usize)| {
            let (below, rest) = self.ends.split_at_checked(low)?;
            let (rest, above) = rest.split_at(rest.len().checked_sub(high).filter(|&it| it > 0)?);
            let rising: Vec<f64> = rest.iter().map(|end| end.value).collect();
            let falling: Vec<f64> = rising.iter().rev().copied().collect();
            let are_apart = self.is_apart(below, below.last(), &rising)
                && self.is_apart(above, above.first(), &falling);
            are_apart.then(|| [below, above].concat())
        };
        cuts.filter_map(split).max_by_key(Vec::len).unwrap_or_default()
    }

    /// Whether the `outer` values are far from the `rest`, which begins with its nearest value.
    fn is_apart(&self, outer: &[Suspect], nearest: Option<&Suspect>, rest: &[f64]) -> bool {
        let Some(&Suspect { value, rows, .. }) = nearest else { return true };
        let distance = |from: f64, to: f64| (to / 2.0 - from / 2.0).abs();
        let (gap, spread) = (distance(value, rest[0]), distance(rest[0], rest[rest.len() - 1]));
        // Where the values lie thick, a mark stands out though the signal's whole range is wider.
        let near = rest.get(VARIED - 1).map(|&other| distance(rest[0], other));
        let stands_out = near.is_some_and(|near| gap > FAR * near && gap > spread / 20.0);
        let is_rare = 5 * outer.iter().map(|end| end.rows).sum::<usize>() <= self.numbers;
        let is_far =
            spread > 0.0 && gap > spread * if near.is_some() { FAR } else { FAR_FROM_LEVELS };
        if is_usual_mark(value) {
            return stands_out || gap > FAR * spread;
        }
        let is_round = value < 0.0 && value.fract() == 0.0 && (rows > 1 || value % 100.0 == 0.0);
        let is_only_negative = near.is_some()
            && rest[0] >= 0.0
            && gap > (spread / 20.0).max(FAR * distance(rest[0], rest[1]));
        // Zero is what a signal rests at when its plant is off.
        let may_be_mark = is_rare || (value != 0.0 && outer.len() == 1);
        (is_far && may_be_mark) || (is_round && (stands_out || is_only_negative))
    }
}

/// Whether loggers are known to write `value` for "missing", as they do -9999 and 65535.
fn is_usual_mark(value: f64) -> bool {
    let size = value.abs();
    let digits = format!("{}", size as f32).replace('.', "");
    let is_nines = size > 99.0 && digits.len() >= 3 && digits.bytes().all(|digit| digit == b'9');
    let limits = [999.25, 32767.0, 32768.0, 65535.0, 2_147_483_647.0, 2_147_483_648.0];
    is_nines || limits.contains(&size) || size >= 1e30
}
