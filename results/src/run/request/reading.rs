//! How to read model files, as the keywords of Python and the keys of a campaign say it.

use lstmcert_engine::model::Activation;
use lstmcert_formats::ReadOptions;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::unusable;

/// [`ReadOptions`] as users write them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Reading {
    head_activations: Option<Vec<String>>,
    wiring: Option<String>,
    weights: Option<String>,
    window: Option<usize>,
}

impl Reading {
    /// The options, unless a name in them is unknown.
    pub fn options(self) -> Result<ReadOptions, Error> {
        let activation = |name: &String| {
            Activation::from_name(name)
                .ok_or_else(|| unusable!("the activations are linear, relu, elu, tanh and sigmoid"))
        };
        let activations = self.head_activations.map(|names| names.iter().map(activation).collect());
        let wiring = self.wiring.map(|plan| plan.parse()).transpose();
        let mut options = ReadOptions::default();
        options.head_activations = activations.transpose()?;
        options.wiring = wiring.map_err(|error| unusable!("{error}"))?;
        options.weights = self.weights;
        options.window = self.window;
        Ok(options)
    }
}

impl From<&ReadOptions> for Reading {
    fn from(options: &ReadOptions) -> Self {
        let names = |all: &Vec<Activation>| all.iter().map(|it| it.name().into()).collect();
        Self {
            head_activations: options.head_activations.as_ref().map(names),
            wiring: options.wiring.as_ref().map(ToString::to_string),
            weights: options.weights.clone(),
            window: options.window,
        }
    }
}
