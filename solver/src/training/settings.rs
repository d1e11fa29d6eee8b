//! What to train, and how hard to try.

use lstmcert_engine::model::MAX_LAYERS;
use lstmcert_engine::stability::Test;

use super::layout::Layout;
use super::{Data, Error, require};

/// The most weights that a trained model may have: about 34 cells in one layer. Memory grows with
/// the square of this number, and so does the time per sample.
const MAX_WEIGHTS: usize = 5000;
/// The most starts.
const MAX_STARTS: usize = 1000;
/// The weight decays that the starts span: from what long, clean records want to what short or
/// noisy ones do.
const DECAYS: [f64; 2] = [1e-8, 1e-4];

/// The choices in training. The defaults train the paper's network under the paper's test.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The number of cells in each layer.
    pub cells: Vec<usize>,
    /// The test that the model must pass, if any.
    pub stability: Option<Test>,
    /// How many steps of each record are run but not scored, while the unknown initial state fades.
    pub washout: usize,
    /// How many solves, from different random weights, compete on the validation data.
    pub starts: usize,
    /// The most iterations of each solve. With `None` it is 400, or 200 above 600 weights.
    pub iterations: Option<usize>,
    /// What the sum of squared weights counts for beside the mean squared error, in normalised
    /// units. With `None` each start has its own, and the validation data chooses. The readout's is
    /// at least 2e-5.
    pub weight_decay: Option<f64>,
    /// Sets the first weights.
    pub seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            cells: vec![5],
            stability: Some(Test::Paper),
            washout: 50,
            starts: 4,
            iterations: None,
            weight_decay: None,
            seed: 0,
        }
    }
}

impl Settings {
    /// A small network needs many iterations to use its few cells well. A large one fits sooner,
    /// and each of its iterations is dear.
    pub(super) fn iteration_limit(&self, layout: &Layout) -> usize {
        self.iterations.unwrap_or(if layout.weights() <= 600 { 400 } else { 200 })
    }

    /// The weight decay of start number `index`.
    pub(super) fn decay(&self, index: usize) -> f64 {
        let [least, most] = DECAYS;
        let position = index as f64 / (self.starts - 1).max(1) as f64;
        self.weight_decay.unwrap_or(least * libm::pow(most / least, position))
    }

    /// Checks the settings and lays out their network for `data`.
    pub(super) fn layout(&self, data: &Data) -> Result<Layout, Error> {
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
