//! What to train, and how hard to try.

use lstmcert_engine::model::MAX_LAYERS;
use lstmcert_engine::stability::Test;

use super::data::Data;
use super::layout::Layout;
use super::series::Series;
use crate::error::{Error, require};

/// The most weights that a trained model may have: about 34 cells in one layer. Memory grows with
/// the square of this number, and so does the time per sample.
const MAX_WEIGHTS: usize = 5000;
/// The most starts.
const MAX_STARTS: usize = 1000;

/// The choices in training. The defaults train the paper's network under the paper's test.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The number of cells in each layer.
    pub cells: Vec<usize>,
    /// The test that the model must pass, if any.
    pub stability: Option<Test>,
    /// Whether the paper's test gives way to the ISS test where it costs accuracy.
    pub may_relax: bool,
    /// How many rows at the start of each experiment are not scored. In validation and test data
    /// the state is estimated from them.
    pub washout: usize,
    /// How many solves, from different random weights, are tried.
    pub starts: usize,
    /// The most iterations of a start. With `None` it is 400, or 170 above 600 weights.
    pub iterations: Option<usize>,
    /// What the sum of squared weights counts for beside the mean squared error, in normalised
    /// units. With `None` the data sets it, for each start. The readout's is at least 2e-5.
    pub weight_decay: Option<f64>,
    /// Whether a row's inputs act on the outputs of that same row, as in most networks from
    /// PyTorch and Keras. A sampled plant's do not.
    pub feedthrough: bool,
    /// Where each input is centred. Outputs are centred on their means.
    pub input_centering: Centering,
    /// Sets the first weights.
    pub seed: u64,
}

/// The value of a channel that becomes 0. Its largest deviation from that becomes 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Centering {
    /// The middle of its range, so that an amplitude of 1 spans just the range of the data.
    Midpoint,
    /// Its mean, as in the paper.
    Mean,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            cells: vec![5],
            stability: Some(Test::Paper),
            may_relax: false,
            washout: 50,
            starts: 4,
            iterations: None,
            weight_decay: None,
            feedthrough: false,
            input_centering: Centering::Midpoint,
            seed: 0,
        }
    }
}

impl Settings {
    /// Checks the settings and lays out their network for `data`.
    pub(super) fn layout(&self, data: &Data<Series>) -> Result<Layout, Error> {
        require((1..=MAX_STARTS).contains(&self.starts), || {
            format!("{} starts were asked for; choose from 1 to {MAX_STARTS}", self.starts)
        })?;
        require(self.weight_decay.is_none_or(|decay| (0.0..=1.0).contains(&decay)), || {
            "the weight decay must be from 0 to 1".into()
        })?;
        require((1..=MAX_LAYERS).contains(&self.cells.len()) && !self.cells.contains(&0), || {
            format!("a model needs from 1 to {MAX_LAYERS} layers, each of at least one cell")
        })?;
        // The first condition keeps the count of weights from overflowing.
        let layout = (self.cells.iter().all(|&cells| cells <= MAX_WEIGHTS))
            .then(|| Layout::new(data.inputs.len(), &self.cells, data.outputs.len()));
        layout.filter(|layout| layout.weights() <= MAX_WEIGHTS).ok_or_else(|| {
            Error(format!(
                "the model is too large: training takes at most {MAX_WEIGHTS} weights, which is 34 \
                 cells with one input and one output; choose fewer cells"
            ))
        })
    }
}
