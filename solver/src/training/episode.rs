//! A span of a log as the solver sees it: step by step, and normalised only as it is read, so that
//! no copy of a long log is made.

use std::ops::Range;

use lstmcert_engine::model::Channel;

use super::scaling::Scaling;
use super::series::Span;

/// The rows that are normalised at once.
const BLOCK: usize = 256;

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
        let (row, [inputs, outputs]) = (self.span.start, Default::default());
        Cursor { episode: self, row, block: row..row, inputs, outputs }
    }

    /// The row after the last step. Outputs come [late](Scaling::delay), and zero inputs follow the
    /// span until they have all come.
    fn end(&self) -> usize {
        self.span.scored.end + self.scaling.delay()
    }
}

/// Reads an episode's steps in order.
pub(super) struct Cursor<'a> {
    episode: &'a Episode<'a>,
    row: usize,
    /// The rows that are held, one after another, in `inputs` and `outputs`.
    block: Range<usize>,
    inputs: Vec<f64>,
    outputs: Vec<f64>,
}

impl Cursor<'_> {
    pub(super) fn is_done(&self) -> bool {
        self.row == self.episode.end()
    }

    #[inline(always)]
    pub(super) fn next_step(&mut self) -> Option<Step<'_>> {
        if self.row == self.block.end {
            self.next_block()?;
        }
        let (Episode { span, scaling, .. }, at) = (self.episode, self.row - self.block.start);
        let [inputs, outputs] = [scaling.inputs.len(), scaling.outputs.len()];
        let is_scored = self.row >= span.scored.start + scaling.delay();
        self.row += 1;
        Some(Step {
            inputs: &self.inputs[at * inputs..][..inputs],
            outputs: &self.outputs[at * outputs..][..outputs],
            is_scored,
        })
    }

    fn next_block(&mut self) -> Option<()> {
        let Episode { span, scaling, .. } = self.episode;
        self.block = self.row..self.episode.end().min(self.row + BLOCK);
        let fill =
            |rows: &mut Vec<f64>, columns: &[Vec<f64>], channels: &[Channel], delay, absent| {
                rows.clear();
                rows.resize(self.block.len() * channels.len(), absent);
                let first = self.block.start.max(span.start + delay);
                let read = first - delay..span.scored.end.min(self.block.end - delay);
                for (at, (column, channel)) in columns.iter().zip(channels).enumerate() {
                    let rows = rows.chunks_exact_mut(channels.len()).skip(first - self.block.start);
                    for (row, &value) in rows.zip(&column[read.clone()]) {
                        row[at] = channel.normalised(value);
                    }
                }
            };
        (!self.block.is_empty()).then(|| {
            fill(&mut self.inputs, &span.record.inputs, &scaling.inputs, 0, 0.0);
            fill(
                &mut self.outputs,
                &span.record.outputs,
                &scaling.outputs,
                scaling.delay(),
                f64::NAN,
            );
        })
    }
}

/// How many values of `episodes` are scored.
pub(super) fn scored_values(episodes: &[Episode<'_>]) -> f64 {
    episodes.iter().map(|episode| episode.scored_values).sum::<usize>() as f64
}
