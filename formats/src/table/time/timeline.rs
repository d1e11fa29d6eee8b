//! A record's time from its first row to its last: its step, its gaps and its restarts.

use std::convert::Infallible;

use lstmcert_engine::decimal::rounded;
use lstmcert_engine::setting::{MAX_STEP, RESAMPLE, SAMPLE_TIME, TIME};
use serde::Serialize;

use super::clock::Clock;
use super::steps::{GAP, Steps};
use crate::error::{Result, ensure};
use crate::table::layout::{Layout, Lines, MAX_CELLS, counted};
use crate::table::number;
use crate::table::options::TableOptions;
use crate::table::source::{Row, Source};
use crate::table::text::BLOCK;

/// Steps that differ from the usual one by more than this fraction are uneven.
pub(super) const TOLERANCE: f64 = 0.01;
/// Resampling fills in steps of up to this many usual ones, and a log that was taken irregularly is
/// not cut at them. A longer one is an outage.
const BRIDGED: f64 = 20.0;

/// A step that is much longer than the usual one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Gap {
    /// The line of the row that comes after it in time.
    pub line: usize,
    /// From the stamp before it to the stamp after it.
    pub seconds: f64,
}

#[derive(Clone, Debug)]
pub(in crate::table) struct Timeline {
    pub(in crate::table) clock: Clock,
    pub(in crate::table) is_reversed: bool,
    /// False if its column only may be the time.
    pub(super) is_certain: bool,
    usual: f64,
    /// The seconds in one second of the clock's, which are not 1 if the user gives another step.
    scale: f64,
    pace: Pace,
    /// The time of the first row.
    pub(in crate::table) start: f64,
    /// The time between the rows that come out. It is unknown if the stamps are too coarse.
    pub(in crate::table) step: Option<f64>,
    /// The step of the grid that the rows are put on.
    pub(in crate::table) grid: Option<f64>,
    /// The longest step that is not a gap.
    longest: f64,
    /// The lines, in rising order, whose time is wrong though those on either side agree.
    misprints: Vec<usize>,
    pub(in crate::table) gaps: Vec<Gap>,
    /// The lines at which time starts again.
    pub(in crate::table) restarts: Vec<usize>,
    pub(in crate::table) doubts: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Pace {
    Even,
    /// Even, but for the rounding of the times.
    Rounded,
    /// Long steps are common.
    Irregular,
    /// Even, as the user says.
    Given,
}

/// A row's place in time.
#[derive(Clone, Copy)]
pub(in crate::table) struct Tick {
    /// In seconds: as a column of numbers gives it, or else since the first row.
    pub(in crate::table) time: f64,
    /// Since the row before, if both have stamps or can be given them.
    step: Option<f64>,
    /// Whether a gap or a restart comes before the row.
    pub(in crate::table) is_break: bool,
}

/// Turns readings, in the order of time, into [`Tick`]s. A row without one gets the usual step.
pub(in crate::table) struct Ticker<'a> {
    timeline: &'a Timeline,
    last: Option<f64>,
    /// The rows since the last reading.
    unread: usize,
    /// From a reading to its time.
    shift: f64,
}

impl Ticker<'_> {
    pub(in crate::table) fn tick(&mut self, reading: Option<f64>) -> Tick {
        let Timeline { clock, usual, longest, scale, .. } = self.timeline;
        let filled = self.unread as f64 * usual;
        let Some(reading) = reading.map(|reading| reading * scale) else {
            self.unread += 1;
            let time = self.last.map_or(filled, |last| last + self.shift + filled + usual);
            return Tick { time, step: None, is_break: false };
        };
        let mut step = None;
        if let Some(last) = self.last {
            let turn = clock.turn((reading - last) / scale).max(0.0) * scale;
            self.shift += turn;
            let whole = reading - last + turn;
            step = Some(if whole < 0.0 { whole } else { (whole - filled).max(whole.min(*usual)) });
        } else if self.unread > 0 || clock.is_stamped() {
            self.shift = filled - reading;
        }
        self.last = Some(reading);
        self.unread = 0;
        // The allowance keeps a step of exactly the limit from being a gap by a rounding error.
        let is_break = step.is_some_and(|step| step < 0.0 || step > longest * (1.0 + 1e-9));
        Tick { time: reading + self.shift, step, is_break }
    }
}

/// What one pass in the order of time finds, besides the gaps and the restarts.
#[derive(Default)]
struct Findings {
    start: Option<f64>,
    unreadable: Lines,
    misprints: Vec<usize>,
    /// The step that differs most from the usual one without being a break.
    most_uneven: Option<Gap>,
    /// The time that the record covers, without its gaps.
    duration: f64,
}

impl Timeline {
    /// That of a record without a time column, whose rows are `seconds` apart.
    pub(super) fn stated(clock: Clock, seconds: f64, options: &TableOptions) -> Self {
        Self {
            clock,
            is_reversed: false,
            is_certain: true,
            usual: seconds,
            scale: 1.0,
            pace: Pace::Even,
            start: 0.0,
            step: options.resample.or(Some(seconds)),
            grid: options.resample,
            longest: f64::INFINITY,
            misprints: Vec::new(),
            gaps: Vec::new(),
            restarts: Vec::new(),
            doubts: Vec::new(),
        }
    }

    /// That of a column, whose usual step the user may have `given` another length.
    pub(super) fn measured(
        steps: Steps,
        is_certain: bool,
        given: Option<f64>,
        options: &TableOptions,
    ) -> Self {
        // A count or a time such as 00:10 may be in another unit than it seems, but a date is not.
        let has_unit = !matches!(steps.clock, Clock::Dates { .. } | Clock::Fields(_));
        let scale =
            given.filter(|_| has_unit && !steps.is_coarse).map_or(1.0, |it| it / steps.usual);
        let usual = steps.usual * scale;
        let longest = match (options.resample, steps.rounding) {
            (Some(grid), _) => (BRIDGED * usual).max(GAP * grid),
            _ if !is_certain => f64::INFINITY,
            _ if steps.is_irregular() => BRIDGED * usual,
            (None, Some(rounding)) => (GAP * usual).max(rounding.longest * scale),
            (None, None) => GAP * usual,
        };
        let pace = match () {
            () if steps.is_irregular() => Pace::Irregular,
            () if given.is_some() => Pace::Given,
            () if steps.rounding.is_some() && (is_certain || steps.gaps == 0) => Pace::Rounded,
            () => Pace::Even,
        };
        Self {
            is_reversed: steps.is_reversed,
            is_certain: is_certain || given.or(options.resample).is_some(),
            scale,
            pace,
            step: options.resample.or(given).or((!steps.is_coarse).then_some(usual)),
            longest: options.max_step.unwrap_or(longest),
            ..Self::stated(steps.clock, usual, options)
        }
    }

    /// A column of the record, whose lines are those of its rows.
    pub(in crate::table) fn column(&self) -> usize {
        self.clock.columns().first().copied().unwrap_or(0)
    }

    /// Whether rows are missing at some of the `holes`, each a line and a number of empty rows above
    /// it. They are if the time leaves room for just so many, or if it cannot tell.
    pub(in crate::table) fn has_room_for(
        &self,
        holes: &[(usize, usize)],
        source: &Source,
        rows: usize,
    ) -> bool {
        let (mut last, mut has_room) = (None, self.clock.columns().is_empty() || !self.is_certain);
        source.for_each(rows, |row| {
            let reading = self.clock.read(source, row);
            let hole = holes.binary_search_by_key(&row.line(0), |&(line, _)| line);
            if let (Ok(hole), Some(reading), Some(last)) = (hole, reading, last) {
                let difference: f64 = reading - last;
                let step = (difference + self.clock.turn(difference)) * self.scale;
                let steps = if self.is_reversed { -step } else { step } / self.usual;
                has_room |= steps.round() == (holes[hole].1 + 1) as f64;
            }
            last = reading;
        });
        has_room
    }

    /// The clock's reading in `row`, unless that is a misprint.
    pub(in crate::table) fn read(&self, source: &Source, row: Row<'_>) -> Option<f64> {
        let is_misprint = !self.misprints.is_empty()
            && self.misprints.binary_search(&row.line(self.column())).is_ok();
        self.clock.read(source, row).filter(|_| !is_misprint)
    }

    pub(in crate::table) fn ticker(&self) -> Ticker<'_> {
        Ticker { timeline: self, last: None, unread: 0, shift: 0.0 }
    }

    /// Goes through the record's `rows` for its gaps and restarts, and words the warnings.
    pub(super) fn survey(&mut self, source: &Source, layout: &Layout, rows: usize) -> Result<()> {
        let (mut gaps, mut restarts, mut found) = (Vec::new(), Vec::new(), Findings::default());
        let mut ticker = self.ticker();
        let error = |step: &Gap| (step.seconds - self.usual).abs();
        let (column, mut last) = (self.column(), None::<Gap>);
        let read = |row: Row<'_>| Ok::<_, Infallible>((row.line(column), self.read(source, row)));
        let Ok(()) = in_order(source, rows, self.is_reversed, read, |(line, reading)| {
            let Tick { time, step, is_break } = ticker.tick(reading);
            found.start.get_or_insert(time);
            if reading.is_none() {
                found.unreadable.push(line);
                found.duration += self.usual;
            }
            let step = step.map(|seconds| Gap { line, seconds });
            if let Some((before, after)) = last.zip(step)
                && before.seconds.min(after.seconds) < 0.0
                && ((before.seconds + after.seconds) / self.usual).round() == 2.0
            {
                found.misprints.push(before.line);
            }
            last = step;
            match step {
                Some(step) if step.seconds < 0.0 => restarts.push(line),
                Some(Gap { seconds, .. }) if is_break => {
                    gaps.push(Gap { line, seconds: number::rounded(seconds, 9) });
                }
                Some(step) => {
                    found.duration += step.seconds;
                    let worst = found.most_uneven.filter(|worst| error(worst) > error(&step));
                    found.most_uneven = worst.or(Some(step));
                }
                None => {}
            }
            Ok(())
        });
        if self.misprints.is_empty() && !found.misprints.is_empty() {
            found.misprints.sort_unstable();
            self.misprints = found.misprints;
            return self.survey(source, layout, rows);
        }
        self.gaps = gaps;
        self.restarts = restarts;
        self.start = found.start.unwrap_or(0.0);
        ensure!(
            self.grid.is_none_or(|grid| found.duration / grid <= MAX_CELLS as f64),
            TooLarge,
            "{RESAMPLE} would make more than the limit of {MAX_CELLS} rows; its step is in seconds"
        );
        if !self.clock.columns().is_empty() {
            self.word_doubts(source, layout, &found);
        }
        Ok(())
    }

    pub(in crate::table) fn largest_gap(&self) -> Option<&Gap> {
        self.gaps.iter().rev().max_by(|a, b| a.seconds.total_cmp(&b.seconds))
    }

    fn word_doubts(&mut self, source: &Source, layout: &Layout, found: &Findings) {
        let column = self.clock.describe(layout);
        let uneven = |step: &Gap| {
            format!(
                "the time steps in {column} are uneven: usually {} s, but {} s at {}",
                rounded(self.usual, 6),
                rounded(step.seconds, 6),
                source.place(step.line)
            )
        };
        let reversed = self.is_reversed.then(|| {
            format!("the newest row is first, by {column}; the rows are put in order, oldest first, unless you give {TIME}=none")
        });
        let unreadable = found.unreadable.first.first().map(|&line| {
            format!(
                "{column} gives no time in {}, first at {}; the usual step is assumed there, unless \
                 {TIME} names another column",
                counted(found.unreadable.count, "row"),
                source.place(line)
            )
        });
        let gaps = self.largest_gap().map(|gap| {
            let rank = match self.gaps.len() {
                1 => "the only gap".into(),
                count => format!("the largest of {count} gaps"),
            };
            format!("{}, which is {rank}; {MAX_STEP} or {TIME}=none overrules that", uneven(gap))
        });
        let restarts = self.restarts.first().map(|&line| {
            let others = match self.restarts.len() - 1 {
                0 => String::new(),
                more => format!(", and at {}", counted(more, "other")),
            };
            format!(
                "time starts again in {column} at {}{others}; if the log is one run, give {TIME}=none",
                source.place(line)
            )
        });
        let is_uneven = |step: &Gap| (step.seconds - self.usual).abs() > TOLERANCE * self.usual;
        let worst = found.most_uneven.filter(is_uneven).map(|step| uneven(&step));
        let jitter = match (self.pace, self.step) {
            _ if self.grid.is_some() => None,
            (Pace::Given, _) => None,
            (_, None) => Some(format!(
                "most rows have the same time in {column} as the row before, so the time step is \
                 unknown; every row counts as one step, whose length {SAMPLE_TIME} gives"
            )),
            (Pace::Rounded, Some(step)) => Some(format!(
                "the times in {column} are taken to be rounded, and the rows to be evenly {} s \
                 apart; {SAMPLE_TIME} gives another step, and {MAX_STEP} a limit for gaps",
                rounded(step, 6)
            )),
            _ if !self.is_certain => worst.map(|worst| {
                format!(
                    "{worst}; that column only may be the time, so the log is not cut there, \
                     unless you give {TIME}={}",
                    layout.selector(self.column())
                )
            }),
            (Pace::Irregular, _) => worst.map(|worst| {
                format!(
                    "{worst}, and long steps are common; every row counts as one step, unless you \
                     {RESAMPLE}, and {MAX_STEP} says which steps are gaps"
                )
            }),
            (Pace::Even, _) => worst.map(|worst| {
                format!("{worst}; every row counts as one step, unless you {RESAMPLE}")
            }),
        };
        self.doubts.extend([reversed, unreadable, gaps, restarts, jitter].into_iter().flatten());
    }
}

/// Visits what `read` makes of each of the first `rows` rows, from the last if `is_reversed`.
pub(in crate::table) fn in_order<T, E>(
    source: &Source,
    rows: usize,
    is_reversed: bool,
    mut read: impl FnMut(Row<'_>) -> Result<T, E>,
    mut visit: impl FnMut(T) -> Result<(), E>,
) -> Result<(), E> {
    if !is_reversed {
        return source.visit(0..rows, |row| visit(read(row)?));
    }
    // Text can only be split forwards, so it is turned round a block at a time.
    let mut block = Vec::new();
    for start in (0..rows).step_by(BLOCK).rev() {
        source.visit(start..rows.min(start + BLOCK), |row| read(row).map(|it| block.push(it)))?;
        block.drain(..).rev().try_for_each(&mut visit)?;
    }
    Ok(())
}
