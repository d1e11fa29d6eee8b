//! When a table's rows were taken.

mod candidates;
mod choice;
mod clock;
mod rounding;
mod steps;
mod timeline;

use std::collections::HashMap;

use lstmcert_engine::decimal::rounded;
use lstmcert_engine::setting::{RESAMPLE, SAMPLE_TIME, TIME};

use super::arrays::split_scope;
use super::layout::{Layout, StatedStep};
use super::number;
use super::options::TableOptions;
use super::source::Source;
use crate::error::{Result, ensure};
use candidates::Candidate;
use choice::{Chooser, Reading};
pub(super) use clock::Clock;
use steps::Steps;
pub use timeline::Gap;
use timeline::TOLERANCE;
pub(super) use timeline::{Timeline, in_order};

/// What a table says about its sampling.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TimeStep {
    /// The median time between rows. A column that states no unit is taken to be in seconds.
    pub seconds: f64,
    /// False if the step is that of a column that only may be the time, such as `Cycle time`.
    pub is_certain: bool,
}

impl TimeStep {
    /// Whether this step is `seconds`, up to the jitter of a real clock.
    pub fn agrees_with(&self, seconds: f64) -> bool {
        agree(self.seconds, seconds)
    }
}

/// Columns that were recorded together: all those of a text, a struct's arrays of one length, or a
/// historian's tags with one clock.
#[derive(Clone, Debug)]
pub(super) struct Record {
    pub(super) rows: usize,
    pub(super) timeline: Option<Timeline>,
}

impl Record {
    pub(super) fn time_step(&self) -> Option<TimeStep> {
        let timeline = self.timeline.as_ref()?;
        Some(TimeStep { seconds: timeline.step?, is_certain: timeline.is_certain })
    }
}

/// The records of a table. There is at least one.
#[derive(Clone, Debug, Default)]
pub(super) struct Records {
    records: Vec<Record>,
    /// The index of each column's record.
    owners: Vec<usize>,
    /// What is doubtful about the choice of the time columns.
    pub(super) doubts: Vec<String>,
}

impl Records {
    /// The longest.
    pub(super) fn main(&self) -> &Record {
        let records = self.records.iter().rev();
        records.max_by_key(|it| (it.rows, it.timeline.is_some())).expect("a table has a column")
    }

    pub(super) fn of(&self, column: usize) -> &Record {
        self.owners.get(column).map_or_else(|| self.main(), |&owner| &self.records[owner])
    }

    pub(super) fn timelines(&self) -> impl Iterator<Item = &Timeline> {
        self.records.iter().filter_map(|record| record.timeline.as_ref())
    }
}

pub(super) fn records(source: &Source, layout: &Layout, options: &TableOptions) -> Result<Records> {
    let (candidates, unread) = candidates::find(source, layout, options)?;
    let finder = Finder { source, layout, options, candidates };
    let (mut found, mut known) = (Records::default(), HashMap::new());
    for (column, name) in layout.names.iter().enumerate() {
        let (rows, clock) = (source.rows(column), layout.clocks.get(column).copied());
        let owner = *known.entry((rows, finder.scope(name), clock)).or_insert(found.records.len());
        found.owners.push(owner);
        if owner == found.records.len() {
            let timeline = finder.timeline(column, &mut found.doubts)?;
            found.records.push(Record { rows, timeline });
        }
    }
    found.doubts.dedup();
    found.doubts.extend(unread.filter(|_| found.records[0].timeline.is_none()));
    if let Some(Candidate { clocks, .. }) = finder.candidates.iter().find(|it| it.is_chosen) {
        let is_read = found.timelines().any(|timeline| !timeline.clock.columns().is_empty());
        let column = clocks[0].describe(layout);
        ensure!(
            is_read,
            Invalid,
            "{TIME} names {column}, which never moves or mostly cannot be read"
        );
    }
    ensure!(
        options.resample.is_none() || found.timelines().next().is_some(),
        Invalid,
        "has no time column in order, which {RESAMPLE} needs; name it with {TIME}, or give \
         {SAMPLE_TIME}"
    );
    Ok(found)
}

/// The way to read the first column that looks like a time, whatever the order of its rows, and
/// what was assumed in that.
pub(super) fn clock(
    source: &Source,
    layout: &Layout,
    options: &TableOptions,
) -> Result<Option<(Clock, Vec<String>)>> {
    let chooser = Chooser { source, layout, options, rows: source.rows(0) };
    let (mut candidates, _) = candidates::find(source, layout, options)?;
    candidates.sort_by_key(|candidate| candidate.timeliness);
    let reading = candidates.iter().find_map(|candidate| chooser.read(candidate));
    Ok(reading.map(|Reading { steps, unit_doubt, order_doubt, .. }| {
        let unit_doubt = unit_doubt.filter(|_| options.sample_time.is_none());
        (steps.clock, order_doubt.into_iter().chain(unit_doubt).collect())
    }))
}

struct Finder<'a> {
    source: &'a Source,
    layout: &'a Layout,
    options: &'a TableOptions,
    candidates: Vec<Candidate>,
}

impl Finder<'_> {
    fn scope<'a>(&self, name: &'a str) -> &'a str {
        if self.source.is_from_text() { "" } else { split_scope(name).0 }
    }

    /// The timeline of the record that has `column`. Its time or its step may stand in its own
    /// struct or in one around it, and the nearest counts.
    fn timeline(&self, column: usize, doubts: &mut Vec<String>) -> Result<Option<Timeline>> {
        let Self { source, layout, options, .. } = *self;
        let (rows, scope) = (source.rows(column), self.scope(&layout.names[column]));
        let distance = |name| Some(scope.strip_prefix(self.scope(name))?.len());
        let mut near: Vec<(usize, &Candidate)> = Vec::new();
        for candidate in &self.candidates {
            let clock = candidate.clocks[0].columns()[0];
            let fits =
                source.rows(clock) == rows && layout.clocks.get(clock) == layout.clocks.get(column);
            let distance = distance(&layout.names[clock]).or(candidate.is_chosen.then_some(0));
            near.extend(distance.filter(|_| fits).map(|distance| (distance, candidate)));
        }
        near.sort_by_key(|&(distance, _)| distance);
        let stated = layout.stated_steps.iter().filter(|stated| stated.is_certain);
        let stated = stated.filter_map(|it| Some((distance(&it.name)?, it))).min_by_key(|it| it.0);
        let chooser = Chooser { source, layout, options, rows };
        let (reading, found) = chooser.choose(near.into_iter().map(|it| it.1));
        doubts.extend(found);

        let mut timeline = match (reading, options.sample_time, stated) {
            (Some(reading), _, stated) => self.follow(reading, stated.map(|it| it.1), doubts),
            (None, Some(seconds), _) => Timeline::stated(Clock::Given, seconds, options),
            (None, None, Some((_, StatedStep { name, seconds, .. }))) => {
                let seconds = number::rounded(*seconds, 15);
                Timeline::stated(Clock::Stated(name.clone()), seconds, options)
            }
            (None, None, None) => return Ok(None),
        };
        timeline.survey(source, layout, rows)?;
        Ok(Some(timeline))
    }

    /// The timeline of a column, with the step that the user or a setting gives it.
    fn follow(
        &self,
        reading: Reading,
        stated: Option<&StatedStep>,
        doubts: &mut Vec<String>,
    ) -> Timeline {
        let Reading { mut steps, is_certain, states_unit, unit_doubt, order_doubt } = reading;
        doubts.extend(order_doubt);
        // A step that is also the grid's describes the rows that come out, and not the file's.
        let given = self.options.sample_time.filter(|&it| Some(it) != self.options.resample);
        let Some(seconds) = given else {
            doubts.extend(unit_doubt);
            doubts.extend(stated.and_then(|stated| self.reconcile(stated, &mut steps)));
            return Timeline::measured(steps, is_certain, None, self.options);
        };
        if is_certain && states_unit && !steps.is_coarse && !agree(steps.usual, seconds) {
            doubts.push(format!(
                "{} goes up by {} s, but the step is taken to be the {seconds} s of {SAMPLE_TIME}",
                steps.clock.describe(self.layout),
                rounded(steps.usual, 6)
            ));
        }
        Timeline::measured(steps, is_certain, Some(seconds), self.options)
    }

    /// Settles a difference between a time column and a setting such as `Ts` beside it. An array has
    /// no unit, so `Ts` wins if it counts samples, or counts in a usual unit other than seconds.
    fn reconcile(&self, stated: &StatedStep, steps: &mut Steps) -> Option<String> {
        let column = *steps.clock.columns().first()?;
        let is_beside = self.scope(&stated.name) == self.scope(&self.layout.names[column]);
        if agree(steps.usual, stated.seconds) || !is_beside || steps.is_coarse {
            return None;
        }
        let mut count = steps.usual;
        if let Clock::Numbers { unit, period: None, .. } = &mut steps.clock
            && !self.source.is_from_text()
        {
            count /= *unit;
            let mut units = [1e-6, 1e-3, 60.0, 3600.0].into_iter();
            if count == 1.0 || units.any(|unit| agree(count * unit, stated.seconds)) {
                *unit = stated.seconds / count;
                steps.usual = stated.seconds;
                steps.rounding = None;
            }
        }
        Some(format!(
            "{} goes up by {}, but {:?} gives a step of {} s; the step is taken to be {} s, unless \
             you give {SAMPLE_TIME}",
            self.layout.describe(column),
            rounded(count, 6),
            stated.name,
            rounded(stated.seconds, 6),
            rounded(steps.usual, 6)
        ))
    }
}

/// Whether a `measured` step is `seconds`, up to the jitter of a real clock.
fn agree(measured: f64, seconds: f64) -> bool {
    (measured - seconds).abs() <= TOLERANCE * measured
}
