//! Logged inputs, and where in them a scenario can start.

use std::ops::Range;

use super::stream::Draws;
use crate::Error;
use crate::error::ensure;

/// Logged inputs, in physical units.
#[derive(Clone, Debug, PartialEq)]
pub struct Recording {
    /// Where the log came from, for the certificate to cite.
    pub source: String,
    /// The values of each model input, under that input's name. A row that is NaN in every column
    /// marks a break in the log, which no scenario spans.
    pub columns: Vec<(String, Vec<f64>)>,
}

impl Recording {
    /// The number of rows, those that mark breaks included.
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |(_, values)| values.len())
    }

    /// The rows between breaks.
    pub(super) fn stretches(&self) -> impl Iterator<Item = Range<usize>> {
        let values = self.columns.first().map_or(&[][..], |(_, values)| values);
        values.split(|value| value.is_nan()).scan(0, |next, stretch| {
            let rows = *next..*next + stretch.len();
            *next = rows.end + 1;
            Some(rows)
        })
    }

    /// Checks the log for runs of `steps` steps, which a message calls the `span`.
    pub(super) fn validate(&self, steps: u32, span: &str) -> Result<(), Error> {
        let (rows, source) = (self.rows(), &self.source);
        let longest = self.stretches().map(|rows| rows.len()).max().unwrap_or(0);
        let unbroken = if longest < rows { " at most between its breaks" } else { "" };
        ensure!(
            longest >= steps as usize,
            "{source} has {longest} rows{unbroken}, fewer than the {span} of {steps}; shorten the \
             {span}"
        );
        let whole = |values: &[f64]| {
            let fits = |(value, first): (&f64, &f64)| match first.is_nan() {
                true => value.is_nan(),
                false => value.is_finite(),
            };
            values.len() == rows && values.iter().zip(&self.columns[0].1).all(fits)
        };
        ensure!(self.columns.iter().all(|(_, values)| whole(values)), "{source} has a gap");
        Ok(())
    }
}

/// The rows of a recording at which a run of some length can start.
#[derive(Clone, Debug, Default)]
pub(super) struct Openings {
    /// For each stretch that is long enough: the openings before it, and its first row.
    stretches: Vec<(u64, usize)>,
    count: u64,
}

impl Openings {
    pub(super) fn new(log: &Recording, steps: u32) -> Self {
        let mut openings = Self::default();
        for rows in log.stretches().filter(|rows| rows.len() >= steps as usize) {
            openings.stretches.push((openings.count, rows.start));
            openings.count += (rows.len() - steps as usize + 1) as u64;
        }
        openings
    }

    /// One of them, uniformly.
    pub(super) fn draw(&self, stream: &mut impl Draws) -> usize {
        let opening = stream.below(self.count);
        let reached = self.stretches.partition_point(|&(before, _)| before <= opening);
        let (before, first) = self.stretches[reached - 1];
        first + (opening - before) as usize
    }
}
