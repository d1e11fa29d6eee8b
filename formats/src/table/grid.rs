//! Evenly spaced times, onto which rows are resampled.

use super::scan::{Pick, Sample};
use crate::error::Error;

pub(super) struct Grid<'a> {
    step: f64,
    picks: &'a [Pick],
    /// The first point of a grid that several clocks share. Without one, the grid begins anew with
    /// the first row after each break.
    anchor: Option<f64>,
    origin: f64,
    /// The number of the next point.
    next: f64,
    /// Whether a break has come since the last point.
    is_broken: bool,
    /// The line and the time of the row before.
    last: Option<(usize, f64)>,
    last_values: Vec<f64>,
}

impl<'a> Grid<'a> {
    pub(super) fn new(step: f64, picks: &'a [Pick], anchor: Option<f64>) -> Self {
        let last_values = Vec::new();
        Self {
            step,
            picks,
            anchor,
            origin: 0.0,
            next: 0.0,
            is_broken: false,
            last: None,
            last_values,
        }
    }

    /// Visits the points up to `time`, which is that of `row`.
    pub(super) fn advance(
        &mut self,
        time: f64,
        row: Sample<'_>,
        visit: &mut impl FnMut(Sample<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        // A point that misses the row's time by a rounding error is at the row.
        let slack = (1e-6 * self.step).max(4.0 * f64::EPSILON * time.abs()).min(self.step / 2.0);
        let last = self.last.filter(|_| !row.is_break);
        if last.is_none() {
            self.origin = self.anchor.unwrap_or(time);
            self.next = ((time - self.origin - slack) / self.step).ceil().max(0.0);
            self.is_broken |= row.is_break;
        }
        let (line, before) = last.unwrap_or((row.line, time));
        loop {
            let elapsed = self.next * self.step;
            let (point, ahead) = (Some(self.origin + elapsed), (time - self.origin) - elapsed);
            // Far from its anchor, a fine grid has more points than a number can count.
            if ahead < -slack || self.next + 1.0 == self.next {
                break;
            }
            let is_break = std::mem::take(&mut self.is_broken);
            if ahead <= slack || last.is_none() {
                visit(Sample { time: point, is_break, ..row })?;
            } else {
                let share = 1.0 - ahead / (time - before);
                let ends = self.picks.iter().zip(self.last_values.iter().zip(row.values));
                let between = |(pick, (&from, &to)): (&Pick, (&f64, &f64))| match pick.is_output {
                    true if from != to => (1.0 - share) * from + share * to,
                    _ => from,
                };
                let values: Vec<f64> = ends.map(between).collect();
                visit(Sample { line, time: point, is_break, values: &values })?;
            }
            self.next += 1.0;
        }
        self.last = Some((row.line, time));
        row.values.clone_into(&mut self.last_values);
        Ok(())
    }
}
