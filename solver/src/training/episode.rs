//! A span of a log as the solver sees it: step by step, and normalised only as it is read, so that
//! no copy of a long log is made.

use lstmcert_engine::model::Channel;

use super::past::Past;
use super::scaling::Scaling;
use super::series::Span;
use crate::interior_point::Blocks;

/// The rows that are normalised at once.
const BLOCK: usize = 256;

pub(super) struct Episode<'a> {
    span: Span<'a>,
    scaling: &'a Scaling,
    pub(super) past: Past,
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
    pub(super) fn all(scaling: &'a Scaling, past: Past, spans: &[Span<'a>]) -> Vec<Self> {
        let episode = |span: &Span<'a>| {
            let scored = (0..scaling.outputs.len()).flat_map(|at| span.scored_output(at));
            let scored_values = scored.filter(|y| !y.is_nan()).count();
            Self { span: span.clone(), scaling, past, scored_values }
        };
        spans.iter().map(episode).collect()
    }

    /// Episodes to fit. Their pasts are fitted too, so no washout is left out.
    pub(super) fn to_fit(scaling: &'a Scaling, past: Past, spans: &[Span<'a>]) -> Vec<Self> {
        Self::all(scaling, past, &spans.iter().map(Span::with_washout).collect::<Vec<_>>())
    }

    /// The levels of its past, if it has this `number` among episodes with all these `levels`.
    pub(super) fn levels_among<'l>(&self, levels: &'l [f64], number: usize) -> &'l [f64] {
        &levels[number * self.past.levels()..][..self.past.levels()]
    }

    pub(super) fn steps(&self) -> usize {
        self.span.rows().len() + self.scaling.delay()
    }

    pub(super) fn cursor(&self) -> Cursor<'_> {
        Cursor::new(self.scaling, &self.span)
    }
}

/// Reads a span's steps in order. Outputs come [late](Scaling::delay), and zero inputs follow the
/// span until they have all come.
pub(super) struct Cursor<'a> {
    scaling: &'a Scaling,
    span: &'a Span<'a>,
    /// The next step, from 0.
    step: usize,
    /// The block of steps that is being read, one after another.
    inputs: Vec<f64>,
    outputs: Vec<f64>,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(scaling: &'a Scaling, span: &'a Span<'a>) -> Self {
        let [inputs, outputs] =
            [&scaling.inputs, &scaling.outputs].map(|channels| vec![0.0; BLOCK * channels.len()]);
        Self { scaling, span, step: 0, inputs, outputs }
    }

    pub(super) fn is_done(&self) -> bool {
        self.step == self.span.rows().len() + self.scaling.delay()
    }

    #[inline(always)]
    pub(super) fn next_step(&mut self) -> Option<Step<'_>> {
        if self.is_done() {
            return None;
        }
        let Self { scaling, span, step, .. } = *self;
        let at = step % BLOCK;
        if at == 0 {
            self.read_block();
        }
        self.step += 1;
        let [inputs, outputs] = [scaling.inputs.len(), scaling.outputs.len()];
        Some(Step {
            inputs: &self.inputs[at * inputs..][..inputs],
            outputs: &self.outputs[at * outputs..][..outputs],
            is_scored: span.start + step >= span.scored.start + scaling.delay(),
        })
    }

    fn read_block(&mut self) {
        let Self { scaling, span, step, .. } = *self;
        self.inputs.fill(0.0);
        normalise(&mut self.inputs, &scaling.inputs, |at| &span.input(at)[step..]);
        // Only the first block has steps that come before any output.
        let early = scaling.delay().saturating_sub(step);
        let (before, rows) = self.outputs.split_at_mut(early * scaling.outputs.len());
        before.fill(f64::NAN);
        let first = step.saturating_sub(scaling.delay());
        normalise(rows, &scaling.outputs, |at| &span.output(at)[first..]);
    }
}

/// Fills `rows` from each channel's `column`, as far as that goes.
fn normalise<'a>(rows: &mut [f64], channels: &[Channel], column: impl Fn(usize) -> &'a [f64]) {
    for (at, channel) in channels.iter().enumerate() {
        for (row, &value) in rows.chunks_exact_mut(channels.len()).zip(column(at)) {
            row[at] = channel.normalised(value);
        }
    }
}

/// The levels of the pasts of `episodes`, as the solver's local variables.
pub(super) fn level_blocks(episodes: &[Episode<'_>]) -> Blocks {
    let size = episodes.first().map_or(0, |episode| episode.past.levels());
    Blocks { count: episodes.len(), size }
}

/// How many values of `episodes` are scored.
pub(super) fn scored_values(episodes: &[Episode<'_>]) -> f64 {
    episodes.iter().map(|episode| episode.scored_values).sum::<usize>() as f64
}
