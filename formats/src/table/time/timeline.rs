//! A record's time from its first row to its last: its step, its gaps and its restarts.

use std::convert::Infallible;

use lstmcert_engine::decimal::rounded;
use serde::Serialize;

use super::clock::Clock;
use super::steps::GAP;
use crate::error::{Result, ensure};
use crate::table::layout::{Layout, Lines, MAX_CELLS, counted};
use crate::table::number;
use crate::table::options::TableOptions;
use crate::table::source::{Row, Source};
use crate::table::text::BLOCK;

/// Steps that differ from the usual one by more than this fraction are uneven.
pub(super) const TOLERANCE: f64 = 0.01;
/// Resampling fills in steps of up to this many usual ones. A longer one is an outage.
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
    usual: f64,
    /// The time between the rows that come out. It is unknown if the stamps are too coarse.
    pub(in crate::table) step: Option<f64>,
    /// The step of the grid that the rows are put on.
    pub(in crate::table) grid: Option<f64>,
    /// The longest step that is not a gap.
    longest: f64,
    pub(in crate::table) gaps: Vec<Gap>,
    /// The lines at which time starts again.
    pub(in crate::table) restarts: Vec<usize>,
    pub(in crate::table) doubts: Vec<String>,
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
        let Timeline { clock, usual, longest, .. } = self.timeline;
        let filled = self.unread as f64 * usual;
        let Some(reading) = reading else {
            self.unread += 1;
            let time = self.last.map_or(filled, |last| last + self.shift + filled + usual);
            return Tick { time, step: None, is_break: false };
        };
        let mut step = None;
        if let Some(last) = self.last {
            let turn = clock.turn(reading - last).max(0.0);
            self.shift += turn;
            let whole = reading - last + turn;
            step = Some(if whole < 0.0 { whole } else { (whole - filled).max(whole.min(*usual)) });
        } else if self.unread > 0 || !matches!(clock, Clock::Numbers { .. }) {
            self.shift = filled - reading;
        }
        (self.last, self.unread) = (Some(reading), 0);
        // The allowance keeps a step of exactly the limit from being a gap by a rounding error.
        let is_break = step.is_some_and(|step| step < 0.0 || step > longest * (1.0 + 1e-9));
        Tick { time: reading + self.shift, step, is_break }
    }
}

/// What one pass in the order of time finds, besides the gaps and the restarts.
#[derive(Default)]
struct Findings {
    unreadable: Lines,
    /// The step that differs most from the usual one without being a break.
    most_uneven: Option<Gap>,
    /// The time that the record covers, without its gaps.
    duration: f64,
}

impl Timeline {
    /// `is_coarse` if `usual` is the step of the stamps, and several rows share each.
    pub(super) fn new(clock: Clock, usual: f64, is_coarse: bool, options: &TableOptions) -> Self {
        let bridged = |grid: f64| (BRIDGED * usual).max(GAP * grid);
        Self {
            clock,
            is_reversed: false,
            usual,
            step: options.resample.or((!is_coarse).then_some(usual)),
            grid: options.resample,
            longest: options.max_step.unwrap_or(options.resample.map_or(GAP * usual, bridged)),
            gaps: Vec::new(),
            restarts: Vec::new(),
            doubts: Vec::new(),
        }
    }

    pub(in crate::table) fn ticker(&self) -> Ticker<'_> {
        Ticker { timeline: self, last: None, unread: 0, shift: 0.0 }
    }

    /// Goes through the record's `rows` for its gaps and restarts, and words the warnings.
    pub(super) fn survey(&mut self, source: &Source, layout: &Layout, rows: usize) -> Result<()> {
        let (mut gaps, mut restarts, mut found) = (Vec::new(), Vec::new(), Findings::default());
        let mut ticker = self.ticker();
        let error = |step: &Gap| (step.seconds - self.usual).abs();
        let read = |row: Row<'_>| Ok::<_, Infallible>((row.line(), self.clock.read(source, row)));
        let Ok(()) = in_order(source, rows, self.is_reversed, read, |(line, reading)| {
            let Tick { step, is_break, .. } = ticker.tick(reading);
            if reading.is_none() {
                found.unreadable.push(line);
                found.duration += self.usual;
            }
            match step.map(|seconds| Gap { line, seconds }) {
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
        (self.gaps, self.restarts) = (gaps, restarts);
        ensure!(
            self.grid.is_none_or(|grid| found.duration / grid <= MAX_CELLS as f64),
            TooLarge,
            "--resample would make more than the limit of {MAX_CELLS} rows; its step is in seconds"
        );
        if !matches!(self.clock, Clock::Stated(_)) {
            self.word_doubts(source, &self.clock.describe(layout), &found);
        }
        Ok(())
    }

    pub(in crate::table) fn largest_gap(&self) -> Option<&Gap> {
        self.gaps.iter().rev().max_by(|a, b| a.seconds.total_cmp(&b.seconds))
    }

    fn word_doubts(&mut self, source: &Source, column: &str, found: &Findings) {
        let uneven = |step: &Gap| {
            format!(
                "the time steps in {column} are uneven: usually {} s, but {} s at {}",
                rounded(self.usual, 6),
                rounded(step.seconds, 6),
                source.place(step.line)
            )
        };
        let reversed = self.is_reversed.then(|| {
            format!("the newest row is first, by {column}; the rows are put in order, oldest first")
        });
        let unreadable = found.unreadable.first.first().map(|&line| {
            format!(
                "{column} gives no time in {}, first at {}; the usual step is assumed there",
                counted(found.unreadable.count, "row"),
                source.place(line)
            )
        });
        let gaps = self.largest_gap().map(|gap| match self.gaps.len() {
            1 => format!("{}, which is the only gap", uneven(gap)),
            count => format!("{}, which is the largest of {count} gaps", uneven(gap)),
        });
        let restarts = self.restarts.first().map(|&line| {
            let restart = format!("time starts again in {column} at {}", source.place(line));
            match self.restarts.len() - 1 {
                0 => restart,
                more => format!("{restart}, and at {}", counted(more, "other")),
            }
        });
        let is_uneven = |step: &Gap| (step.seconds - self.usual).abs() > TOLERANCE * self.usual;
        let jitter = match self.step {
            _ if self.grid.is_some() => None,
            None => Some(format!(
                "most rows have the same time in {column} as the row before, so the time step is \
                 unknown; every row counts as one step"
            )),
            Some(_) => found.most_uneven.filter(is_uneven).map(|step| {
                format!("{}; every row counts as one step, unless you --resample", uneven(&step))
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
