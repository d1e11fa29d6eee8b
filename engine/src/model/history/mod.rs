//! What is known of how well a model matches its plant: from its training, and from a validation.
//!
//! A history changes no output. It is stored with the model, and certificates repeat it.

mod fingerprint;
mod wording;

use serde::{Deserialize, Serialize};

pub use fingerprint::{Fingerprint, Repeat};
pub use wording::{Fit, PlantFit};

use super::{Cell, GateActivation, Gru, Parts, Reset};

/// A model's past. Each record lists channels in the model's order, and in physical units.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct History {
    /// Left by training.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub training: Option<Training>,
    /// Left by the latest validation that was saved.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub validation: Option<ErrorBound>,
}

/// What a model was trained on, and how it scored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Training {
    /// The [digest](Parts::weights_digest) of the model that this is true of.
    pub weights: String,
    /// The least and the greatest value of each input in the training data.
    pub input_ranges: Vec<[f64; 2]>,
    /// The same for each output.
    pub output_ranges: Vec<[f64; 2]>,
    /// On each part of the data. The last part flatters least.
    pub scores: Vec<DataScores>,
    /// What training warned of.
    pub warnings: Vec<String>,
    /// Of the data that the model was fitted to or chosen on.
    pub fingerprint: Fingerprint,
}

/// The scores of a free run on one part of the data, for each output. One that is not finite is absent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DataScores {
    /// "training", "validation" or "test".
    pub data: String,
    /// The centred FIT: 100 for a perfect match, and 0 for the best constant.
    pub fit_centered: Vec<Option<f64>>,
    /// The root of the mean squared error.
    pub rmse: Vec<Option<f64>>,
    /// The centred FIT of a linear model.
    pub linear_fit_centered: Vec<Option<f64>>,
    /// Its RMSE.
    pub linear_rmse: Vec<Option<f64>>,
}

/// A certified bound on the error of predictions against a plant's logs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ErrorBound {
    /// The [digest](Parts::weights_digest) of the model that this is true of.
    pub weights: String,
    /// The length of the windows on which the model was run, if it was no stream.
    pub window: Option<usize>,
    /// Whether it ran on its own predictions.
    pub feedback: bool,
    /// Whether it is a forecaster that was given the measured output at every step.
    pub one_step_ahead: bool,
    /// The measured rows before each prediction.
    pub warm_up: usize,
    /// The rows of each prediction.
    pub ahead: usize,
    /// The seconds between rows.
    pub sample_time: Option<f64>,
    /// How many predictions were made.
    pub stretches: u64,
    /// The largest probability that a new prediction passes one output's bound.
    pub epsilon: f64,
    /// One minus the confidence.
    pub beta: f64,
    /// Each output's bound, unless its predictions overflow.
    pub bounds: Vec<Option<f64>>,
    /// Each output's centred FIT over all predictions.
    pub fit_centered: Vec<Option<f64>>,
    /// Whether the logs repeat data that the model was trained or chosen on.
    pub on_training_data: bool,
    /// What the validation warned of.
    pub warnings: Vec<String>,
}

/// A history has no part in whether two models are equal: scoring a model on one more log does not
/// make it another model. To compare histories, compare their records.
impl PartialEq for History {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl History {
    /// Whether nothing is known.
    pub fn is_empty(&self) -> bool {
        self.training.is_none() && self.validation.is_none()
    }
}

impl Parts {
    /// A short digest of the weights and the scaling, by which a history knows its model. Names, the
    /// start state and the way in which the model is run have no part in it.
    #[doc(hidden)]
    pub fn weights_digest(&self) -> String {
        let mut digest = Digest::default();
        digest.add(u64::from(self.strictly_proper));
        for channel in self.inputs.iter().chain(&self.outputs) {
            digest.add_numbers(&[channel.center, channel.scale]);
        }
        for dense in self.front.iter().chain(&self.head) {
            digest.add_word(dense.activation.name());
            digest.add_numbers(dense.weight.entries());
            digest.add_numbers(&dense.bias);
        }
        for cell in self.recurrent() {
            digest.add_word(cell.activation().name());
            if let Some(GateActivation::HardSigmoid { slope }) = cell.gate_activation() {
                digest.add_numbers(&[slope]);
            }
            for (_, gate) in cell.gates() {
                digest.add_numbers(gate.input.entries());
                digest.add_numbers(gate.recurrent.entries());
                digest.add_numbers(&gate.bias);
            }
            if let Cell::Gru(Gru { resets: Reset::After { bias }, .. }) = cell {
                digest.add_numbers(bias);
            }
        }
        digest.add_numbers(self.skip.as_ref().map_or(&[], |skip| skip.entries()));
        digest.add_word(self.output_activation.name());
        format!("{:016x}", digest.0)
    }
}

/// A hash that tells apart what differs by accident. Model files hold its values, so it never changes.
#[derive(Clone, Copy, Default)]
struct Digest(u64);

impl Digest {
    /// The odd number nearest to 2^64 over the golden ratio.
    const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

    fn add(&mut self, word: u64) {
        let product = (self.0 ^ word).wrapping_add(1).wrapping_mul(Self::MULTIPLIER);
        self.0 = product ^ (product >> 32);
    }

    fn add_numbers(&mut self, numbers: &[f64]) {
        // Adding zero makes the two zeros one, as some writers of JSON do.
        numbers.iter().for_each(|number| self.add((number + 0.0).to_bits()));
    }

    fn add_word(&mut self, word: &str) {
        word.bytes().for_each(|byte| self.add(byte.into()));
    }
}
