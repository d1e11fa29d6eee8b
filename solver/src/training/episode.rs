//! A span of a log as the solver sees it: step by step, and normalised only as it is read, so that
//! no copy of a long log is made.

use super::scaling::Scaling;
use super::series::Span;

pub(super) struct Episode<'a> {
    span: Span<'a>,
    scaling: &'a Scaling,
    scored_values: usize,
}

/// One step, in normalised units.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub(super) inputs: &'a [f64],
    /// What was measured before the inputs act; NaN where nothing was.
    pub(super) outputs: &'a [f64],
    is_scored: bool,
}

impl Step<'_> {
    /// The value that `output` should match, if any.
    pub(super) fn target(self, output: usize) -> Option<f64> {
        Some(self.outputs[output]).filter(|y| self.is_scored && !y.is_nan())
    }

    /// All such values, with their outputs' numbers.
    pub(super) fn targets(self) -> impl Iterator<Item = (usize, f64)> {
        (0..self.outputs.len()).filter_map(move |output| Some((output, self.target(output)?)))
    }
}

impl<'a> Episode<'a> {
    pub(super) fn all(scaling: &'a Scaling, spans: &[Span<'a>]) -> Vec<Self> {
        spans.iter().map(|span| Self::new(scaling, span)).collect()
    }

    pub(super) fn new(scaling: &'a Scaling, span: &Span<'a>) -> Self {
        let scored = span.record.outputs.iter().flat_map(|column| &column[span.scored.clone()]);
        Self { span: span.clone(), scaling, scored_values: scored.filter(|y| !y.is_nan()).count() }
    }

    pub(super) fn cursor(&self) -> Cursor<'_> {
        let Scaling { inputs, outputs, .. } = self.scaling;
        let [inputs, outputs] = [inputs, outputs].map(|channels| vec![0.0; channels.len()]);
        Cursor { episode: self, row: self.span.start, inputs, outputs }
    }
}

/// Reads an episode's steps in order. Its outputs come [late](Scaling::delay), and zero inputs
/// follow the last row until they have all come.
pub(super) struct Cursor<'a> {
    episode: &'a Episode<'a>,
    row: usize,
    inputs: Vec<f64>,
    outputs: Vec<f64>,
}

impl Cursor<'_> {
    pub(super) fn is_done(&self) -> bool {
        self.row == self.episode.span.scored.end + self.episode.scaling.delay()
    }

    #[inline]
    pub(super) fn next_step(&mut self) -> Option<Step<'_>> {
        if self.is_done() {
            return None;
        }
        let (Episode { span, scaling, .. }, row) = (self.episode, self.row);
        let columns = span.record.inputs.iter().zip(&scaling.inputs);
        for (u, (column, channel)) in self.inputs.iter_mut().zip(columns) {
            *u = if row < span.scored.end { channel.normalised(column[row]) } else { 0.0 };
        }
        let read = row.checked_sub(scaling.delay()).filter(|&read| read >= span.start);
        let columns = span.record.outputs.iter().zip(&scaling.outputs);
        for (y, (column, channel)) in self.outputs.iter_mut().zip(columns) {
            *y = read.map_or(f64::NAN, |read| channel.normalised(column[read]));
        }
        self.row += 1;
        let is_scored = read.is_some_and(|read| read >= span.scored.start);
        Some(Step { inputs: &self.inputs, outputs: &self.outputs, is_scored })
    }
}

/// How many values of `episodes` are scored.
pub(super) fn scored_values(episodes: &[Episode<'_>]) -> f64 {
    episodes.iter().map(|episode| episode.scored_values).sum::<usize>() as f64
}
