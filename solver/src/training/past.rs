//! What came before an experiment's first row.
//!
//! The plant's state there is unknown. It is taken to be where the model gets to under an unknown
//! past input, a few held levels that are fitted with the weights. So every start is a state that
//! the model can reach, whatever its weights have become.

use super::episode::Cursor;
use super::scaling::Scaling;
use super::series::Span;
use crate::correlation::{Correlator, Errors};

/// The number of held levels. Each begins this many times nearer to the first row than the one
/// before, so that there is one for the slow states and one for the fast.
const HOLDS: usize = 4;
const RATIO: usize = 4;
/// The length of the past, in time scales of the outputs, and its limits in steps.
const TIME_SCALES: f64 = 4.0;
const STEPS: [f64; 2] = [64.0, 1024.0];

/// Each normalised level counts as an error with a weight, which keeps it near the inputs' range.
/// This one is used until the size of the errors is known.
pub(super) const FIRST_LEVEL_WEIGHT: f64 = 0.1;
/// The variance of a level that is uniform over the inputs' range.
const LEVEL_VARIANCE: f64 = 1.0 / 3.0;
/// The least and the greatest weight. Many records begin at rest with an input at the end of its
/// range. A greater weight would deny that, and push the model's rest beyond the plant's.
const LEVEL_WEIGHTS: [f64; 2] = [0.01, 0.22];

/// The weight that suits errors with this [`noise_power`](super::evidence::noise_power).
pub(super) fn level_weight(noise_power: f64) -> f64 {
    (noise_power / LEVEL_VARIANCE).sqrt().clamp(LEVEL_WEIGHTS[0], LEVEL_WEIGHTS[1])
}

/// The shape of every experiment's past.
#[derive(Clone, Copy, Debug)]
pub(super) struct Past {
    /// How many steps before the first row each hold begins, the oldest first, and then 0.
    edges: [usize; HOLDS + 1],
    inputs: usize,
}

impl Past {
    /// A past that is long enough for a plant with this [`time_scale`].
    pub(super) fn new(inputs: usize, time_scale: f64) -> Self {
        let steps = (TIME_SCALES * time_scale).clamp(STEPS[0], STEPS[1]) as usize;
        let edge = |hold| if hold < HOLDS { steps / RATIO.pow(hold as u32) } else { 0 };
        Self { edges: std::array::from_fn(edge), inputs }
    }

    /// The number of its steps.
    pub(super) fn length(self) -> usize {
        self.edges[0]
    }

    /// The number of unknowns: a row of inputs for each hold.
    pub(super) fn levels(self) -> usize {
        HOLDS * self.inputs
    }

    /// How many steps before the first row each hold begins and ends.
    pub(super) fn holds(self) -> [[usize; 2]; HOLDS] {
        std::array::from_fn(|hold| [self.edges[hold], self.edges[hold + 1]])
    }

    /// For each step, the number of its hold and its inputs.
    pub(super) fn steps(self, levels: &[f64]) -> impl Iterator<Item = (usize, &[f64])> {
        let holds = levels.chunks(self.inputs).enumerate().zip(self.holds());
        holds.flat_map(|(hold, [begin, end])| std::iter::repeat_n(hold, begin - end))
    }
}

/// The rows over which the slowest output stays like itself: its integrated autocorrelation time.
pub(super) fn time_scale(scaling: &Scaling, spans: &[Span<'_>]) -> f64 {
    let mut outputs = vec![Correlator::default(); scaling.outputs.len()];
    for span in spans {
        let mut cursor = Cursor::new(scaling, span);
        while let Some(step) = cursor.next_step() {
            let measured = outputs.iter_mut().zip(step.outputs).filter(|(_, y)| !y.is_nan());
            measured.for_each(|(output, &y)| output.add(y));
        }
    }
    let rows: usize = spans.iter().map(|span| span.rows().len()).sum();
    let in_rows = |output| {
        let values = Errors::new(std::slice::from_ref(output));
        values.correlation_time * rows as f64 / values.count
    };
    outputs.iter().map(in_rows).fold(1.0, f64::max)
}
