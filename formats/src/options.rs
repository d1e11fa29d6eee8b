//! What a user can say of a model file.

use lstmcert_engine::model::Activation;

use crate::wiring::Plan;

/// What a model file cannot say about itself.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// For weights alone, the activation after each dense layer. Needed where there are several.
    pub head_activations: Option<Vec<Activation>>,
    /// Read only the arrays whose names start with this, as one of two copies in a checkpoint.
    pub weights: Option<String>,
    /// For weights alone, all that the network does with them.
    pub wiring: Option<Plan>,
    /// Run the model on windows of this many steps, or as a stream for 0, whatever its file says.
    pub window: Option<usize>,
}
