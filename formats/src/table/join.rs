//! Columns with clocks of their own, put on one grid.

use lstmcert_engine::decimal::rounded;
use lstmcert_engine::setting::RESAMPLE;

use super::Table;
use super::scan::{Pick, Sample};
use crate::error::{Error, fault};

/// So many clocks are named in a message.
const NAMED: usize = 8;

/// The picks of one clock, on the grid.
#[derive(Default)]
struct Resampled {
    /// The place of each pick among all.
    places: Vec<usize>,
    /// The time, the line and whether a break comes before, of each point.
    points: Vec<(f64, usize, bool)>,
    values: Vec<f64>,
}

impl Table {
    /// The columns of the times of `columns`, if those have clocks of their own.
    pub(super) fn clocks_of(&self, columns: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let clock = |column: usize| self.layout.clocks.get(column).copied();
        let mut clocks: Vec<usize> = columns.into_iter().filter_map(clock).collect();
        clocks.sort_unstable();
        clocks.dedup();
        clocks
    }

    /// Why columns with these `clocks` cannot be read together, if they cannot.
    pub(super) fn why_not_joined(&self, clocks: &[usize]) -> Option<String> {
        let timeline = |clock: usize| self.records.of(clock).timeline.as_ref();
        if clocks.len() < 2 {
            return None;
        } else if !self.records.timelines().any(|timeline| timeline.grid.is_some()) {
            let describe = |&clock: &usize| match self.records.of(clock).time_step() {
                Some(step) => format!("{} at {} s", self.describe(clock), rounded(step.seconds, 6)),
                None => self.describe(clock),
            };
            let named: Vec<String> = clocks.iter().take(NAMED).map(describe).collect();
            return Some(format!(
                "the tags have different clocks, {}{}, so their rows do not go together; put them \
                 on one grid with {RESAMPLE}=SECONDS",
                named.join(" and "),
                if clocks.len() > NAMED { " and more" } else { "" }
            ));
        }
        let is_unfit = |&&clock: &&usize| timeline(clock).is_none_or(|it| !it.restarts.is_empty());
        let unfit = self.describe(*clocks.iter().find(is_unfit)?);
        Some(format!(
            "the time in {unfit} starts again or never moves, so its tags cannot share a grid with \
             the others"
        ))
    }

    /// Visits the points of the grid at which each of the `clocks` of `picks` is running.
    pub(super) fn scan_joined(
        &self,
        clocks: &[usize],
        picks: &[Pick],
        mut visit: impl FnMut(Sample<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let starts = clocks.iter().filter_map(|&it| self.records.of(it).timeline.as_ref());
        let anchor = starts.map(|timeline| timeline.start).fold(f64::NEG_INFINITY, f64::max);
        let resample = |&clock: &usize| self.resampled(clock, picks, anchor);
        let parts = clocks.iter().map(resample).collect::<Result<Vec<_>, _>>()?;

        let mut values = vec![0.0; picks.len()];
        let mut last: Option<Vec<usize>> = None;
        for &(time, line, _) in &parts[0].points {
            let find =
                |part: &Resampled| part.points.binary_search_by(|it| it.0.total_cmp(&time)).ok();
            let Some(indices) = parts.iter().map(find).collect::<Option<Vec<_>>>() else {
                continue;
            };
            let mut is_break = false;
            for (at, (part, &index)) in parts.iter().zip(&indices).enumerate() {
                let own = &part.values[index * part.places.len()..];
                part.places.iter().zip(own).for_each(|(&place, &value)| values[place] = value);
                is_break |=
                    last.as_ref().is_some_and(|last| last[at] + 1 != index || part.points[index].2);
            }
            visit(Sample { line, time: Some(time), is_break, values: &values })?;
            last = Some(indices);
        }
        match last {
            Some(_) => Ok(()),
            None => Err(self.error(fault!(Invalid, "the chosen tags have no time in common"))),
        }
    }

    fn resampled(&self, clock: usize, picks: &[Pick], anchor: f64) -> Result<Resampled, Error> {
        let is_own = |&place: &usize| self.layout.clocks.get(picks[place].column) == Some(&clock);
        let places: Vec<usize> = (0..picks.len()).filter(is_own).collect();
        let own: Vec<Pick> = places.iter().map(|&place| picks[place]).collect();
        let mut part = Resampled { places, ..Resampled::default() };
        self.scan_record(self.records.of(clock), &own, Some(anchor), |sample| {
            part.points.push((sample.time.unwrap_or(anchor), sample.line, sample.is_break));
            part.values.extend(sample.values);
            Ok(())
        })?;
        Ok(part)
    }
}
