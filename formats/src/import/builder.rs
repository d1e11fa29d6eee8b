//! From a network's parts to a model with the user's labels and window.

use lstmcert_engine::Model;
use lstmcert_engine::model::{Channel, Parts, Wiring};

use super::labels::Labels;
use super::outcome::Import;
use crate::error::{Result, ensure};
use crate::options::ReadOptions;
use crate::wiring::{self, Plan, UnwiredNetwork};

#[derive(Clone, Copy)]
pub(super) struct Builder<'a> {
    pub(super) options: &'a ReadOptions,
    pub(super) labels: &'a Labels,
    /// The model that the layers were taken from, whose channels and timing are kept.
    pub(super) original: Option<&'a Model>,
}

impl Builder<'_> {
    pub(super) fn labelled(self, mut parts: Parts) -> Result<Import> {
        let warnings = self.labels.warnings(&parts);
        self.labels.apply(&mut parts)?;
        let mut model = Model::new(parts)?;
        if let Some(steps) = self.options.window {
            model = model.with_window(steps)?;
        }
        Ok(Import { model, plan: None, check: None, warnings })
    }

    /// The model of `plan`, with its wiring assumed.
    pub(super) fn wired(self, network: &UnwiredNetwork, plan: &Plan) -> Result<Import> {
        let mut parts = self.like_original(wiring::build(network, plan)?)?;
        parts.wiring = Wiring::Assumed;
        parts.assumptions.insert(0, wiring::assumption(network, plan));
        Ok(Import { plan: Some(plan.clone()), ..self.labelled(parts)? })
    }

    /// The inputs and outputs of `model`, with only the scaling that no wiring can change.
    pub(super) fn outer_channels(self, model: &Model) -> Result<[Vec<Channel>; 2]> {
        let mut parts = model.clone().into_parts();
        for channel in parts.inputs.iter_mut().chain(&mut parts.outputs) {
            channel.center = 0.0;
            channel.scale = 1.0;
        }
        let mut parts = self.like_original(parts)?;
        self.labels.apply(&mut parts)?;
        Ok([parts.inputs, parts.outputs])
    }

    fn like_original(self, mut parts: Parts) -> Result<Parts> {
        let Some(original) = self.original else { return Ok(parts) };
        let counts = |parts: &Parts| (parts.inputs.len(), parts.outputs.len());
        ensure!(counts(&parts) == counts(original), Invalid, "has other inputs or outputs");
        parts.inputs.clone_from(&original.inputs);
        parts.outputs.clone_from(&original.outputs);
        parts.sample_time = original.sample_time;
        parts.window = original.window;
        parts.usage = original.usage;
        let is_other =
            |text: &&String| Wiring::implied_by(std::slice::from_ref(text)) == Wiring::File;
        parts.assumptions = original.assumptions.iter().filter(is_other).cloned().collect();
        Ok(parts)
    }
}
