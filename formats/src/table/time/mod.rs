//! When a table's rows were taken.

mod candidates;
mod clock;
mod steps;
mod timeline;

use lstmcert_engine::decimal::rounded;

use super::arrays::split_scope;
use super::layout::{Layout, StatedStep};
use super::number;
use super::options::TableOptions;
use super::source::Source;
use crate::error::{Result, ensure};
use candidates::Candidate;
use clock::Clock;
pub use timeline::Gap;
use timeline::TOLERANCE;
pub(super) use timeline::{Timeline, in_order};

/// What a table says about its sampling.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TimeStep {
    /// The median time between rows. A column that states no unit is taken to be in seconds.
    pub seconds: f64,
}

impl TimeStep {
    /// Whether this step is `seconds`, up to the jitter of a real clock.
    pub fn agrees_with(&self, seconds: f64) -> bool {
        (self.seconds - seconds).abs() <= TOLERANCE * self.seconds
    }
}

/// Columns that were recorded together: all those of a text, or a struct's arrays of one length.
#[derive(Clone, Debug)]
pub(super) struct Record {
    pub(super) rows: usize,
    /// The start of its columns' names, such as `test.`.
    scope: String,
    pub(super) timeline: Option<Timeline>,
}

impl Record {
    pub(super) fn time_step(&self) -> Option<TimeStep> {
        Some(TimeStep { seconds: self.timeline.as_ref()?.step? })
    }
}

/// The records of a table. There is at least one.
#[derive(Clone, Debug, Default)]
pub(super) struct Records {
    records: Vec<Record>,
    /// The index of each column's record.
    owners: Vec<usize>,
    /// Why columns that look like the time were not taken for it.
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
    let (candidates, unread) = candidates::find(source, layout, options.date_order);
    let finder = Finder { source, layout, options, candidates };
    let mut found = Records::default();
    for (column, name) in layout.names.iter().enumerate() {
        let (rows, scope) = (source.rows(column), finder.scope(name));
        let known = found.records.iter().position(|it| it.rows == rows && it.scope == scope);
        found.owners.push(known.unwrap_or(found.records.len()));
        if known.is_none() {
            let timeline = finder.timeline(rows, scope, &mut found.doubts)?;
            found.records.push(Record { rows, scope: scope.to_owned(), timeline });
        }
    }
    found.doubts.dedup();
    found.doubts.extend(unread.filter(|_| found.records[0].timeline.is_none()));
    ensure!(
        options.resample.is_none() || found.timelines().next().is_some(),
        Invalid,
        "has no time column in order, which --resample needs; call it \"time\""
    );
    Ok(found)
}

struct Finder<'a> {
    source: &'a Source,
    layout: &'a Layout,
    options: &'a TableOptions,
    candidates: Vec<Candidate>,
}

impl Finder<'_> {
    fn scope<'a>(&self, name: &'a str) -> &'a str {
        if self.source.is_text() { "" } else { split_scope(name).0 }
    }

    /// The timeline of the columns of this length in `scope`. Their time or its step may stand in
    /// their own struct or in one around it, and the nearest counts.
    fn timeline(
        &self,
        rows: usize,
        scope: &str,
        doubts: &mut Vec<String>,
    ) -> Result<Option<Timeline>> {
        let Self { source, layout, options, .. } = *self;
        let distance = |name| Some(scope.strip_prefix(self.scope(name))?.len());
        let mut near: Vec<(usize, &Candidate)> = Vec::new();
        for candidate in &self.candidates {
            let column = candidate.clocks[0].columns()[0];
            let distance = distance(&layout.names[column]).filter(|_| source.rows(column) == rows);
            near.extend(distance.map(|distance| (distance, candidate)));
        }
        near.sort_by_key(|&(distance, _)| distance);
        let stated = layout.stated_steps.iter().filter(|stated| stated.is_certain);
        let stated = stated.filter_map(|it| Some((distance(&it.name)?, it))).min_by_key(|it| it.0);
        let (steps, found) = steps::choose(source, layout, rows, near.into_iter().map(|it| it.1));
        doubts.extend(found);
        let mut timeline = match (steps, stated) {
            (Some(mut steps), stated) => {
                if let Some((_, stated)) = stated.filter(|_| !source.is_text()) {
                    doubts.extend(self.reconcile(stated, &mut steps));
                }
                let mut timeline =
                    Timeline::new(steps.clock, steps.usual, steps.is_coarse, options);
                timeline.is_reversed = steps.is_reversed;
                timeline
            }
            (None, Some((_, StatedStep { name, seconds, .. }))) => {
                let seconds = number::rounded(*seconds, 15);
                Timeline::new(Clock::Stated(name.clone()), seconds, false, options)
            }
            (None, None) => return Ok(None),
        };
        timeline.survey(source, layout, rows)?;
        Ok(Some(timeline))
    }

    /// Settles a difference between a time vector and the `Ts` beside it. An array has no unit, so
    /// `Ts` wins if the vector counts samples, or counts in a usual unit other than seconds.
    fn reconcile(&self, stated: &StatedStep, steps: &mut steps::Steps) -> Option<String> {
        let Clock::Numbers { column, unit } = &mut steps.clock else { return None };
        let agrees = |seconds: f64| TimeStep { seconds }.agrees_with(stated.seconds);
        let is_beside = self.scope(&stated.name) == self.scope(&self.layout.names[*column]);
        if agrees(steps.usual) || !is_beside {
            return None;
        }
        let count = steps.usual / *unit;
        if count == 1.0 || [1e-6, 1e-3, 60.0, 3600.0].iter().any(|unit| agrees(count * unit)) {
            (*unit, steps.usual) = (stated.seconds / count, stated.seconds);
        }
        Some(format!(
            "{} goes up by {}, but {:?} gives a step of {} s; the step is taken to be {} s",
            self.layout.describe(*column),
            rounded(count, 6),
            stated.name,
            rounded(stated.seconds, 6),
            rounded(steps.usual, 6)
        ))
    }
}
