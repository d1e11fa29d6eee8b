//! From a file of any format to a described network, or to layers that are yet to be connected.

use std::path::Path;

use lstmcert_engine::Model;
use lstmcert_engine::model::{Activation, Parts};
use lstmcert_engine::setting::{HEAD_ACTIVATIONS, WEIGHTS, WIRING};

use super::format::Format;
use crate::error::{Result, ensure, listed};
use crate::keras::{self, Configured, Saved};
use crate::options::ReadOptions;
use crate::realtime::{self, Arrays};
use crate::weights::{Prefix, Weights, keras_layers, torch_layers};
use crate::wiring::UnwiredNetwork;
use crate::{file, json, matlab, onnx, pytorch};

#[derive(Clone, Debug)]
pub(super) enum Source {
    Described(Box<Model>),
    /// Described, apart from these settings, which are not understood.
    Doubted(Box<Model>, Vec<String>),
    Unwired(UnwiredNetwork),
}

impl Source {
    pub(super) fn parse(bytes: &[u8], path: &Path, options: &ReadOptions) -> Result<Self> {
        let prefix = Prefix(options.weights.as_deref());
        let described = |parts| Self::described(parts, options);
        let torch = |weights| torch_layers(weights).map(Self::Unwired);
        match Format::of(bytes, path)? {
            Format::Json => described(json::read(&file::decode(bytes))?),
            Format::RtNeural => described(realtime::read_layers(&file::decode(bytes))?),
            Format::Nam => described(realtime::read_nam(&file::decode(bytes))?),
            Format::StateDict => match realtime::read_arrays(&file::decode(bytes))? {
                Arrays::Described(parts) => described(*parts),
                Arrays::Alone(weights) => Self::of_weights(weights, options),
            },
            Format::TorchArchive => torch(pytorch::read_archive(bytes, prefix)?),
            Format::Pickle => torch(pytorch::read_pickle(bytes, prefix)?),
            Format::Safetensors => torch(pytorch::read_safetensors(bytes, prefix)?),
            Format::KerasArchive => Self::configured(keras::read_archive(bytes)?, options),
            Format::KerasHdf5 => match keras::open_hdf5(bytes)? {
                Saved::Model(model) => Self::configured(*model, options),
                Saved::Weights(layers) => {
                    refuse_prefix(options)?;
                    let is_ordered = layers.iter().all(|layer| layer.ordered);
                    let layers = layers.into_iter().map(|layer| (layer.name, layer.arrays));
                    keras_layers(layers.collect(), is_ordered).map(Self::Unwired)
                }
            },
            Format::Matlab => {
                let network = matlab::read_network(bytes, options.weights.as_deref())?;
                Self::configured(network, &ReadOptions { weights: None, ..options.clone() })
            }
            Format::Onnx => described(onnx::read(bytes, path.parent().unwrap_or(path))?),
        }
    }

    pub(super) fn of_weights(weights: Weights, options: &ReadOptions) -> Result<Self> {
        torch_layers(weights.under(Prefix(options.weights.as_deref()))?).map(Self::Unwired)
    }

    fn configured(
        Configured { parts, unknown }: Configured,
        options: &ReadOptions,
    ) -> Result<Self> {
        Ok(match Self::described(parts, options)? {
            Self::Described(model) if !unknown.is_empty() => Self::Doubted(model, unknown),
            source => source,
        })
    }

    /// A file that shows its wiring. A user who states another is mistaken.
    fn described(parts: Parts, options: &ReadOptions) -> Result<Self> {
        refuse_prefix(options)?;
        ensure!(options.wiring.is_none(), Invalid, "shows its own wiring; leave out {WIRING}");
        let mut shown: Vec<_> =
            parts.front.iter().chain(&parts.head).map(|it| it.activation).collect();
        let bends = |activation: &&Activation| **activation != Activation::Linear;
        shown.extend([&parts.output_activation].into_iter().filter(bends));
        let stated = options.head_activations.as_ref().unwrap_or(&shown);
        ensure!(
            stated.iter().filter(bends).eq(shown.iter().filter(bends)),
            Invalid,
            "shows its own head activations, [{}]; leave out {HEAD_ACTIVATIONS}",
            listed(shown.iter().map(|activation| activation.name()))
        );
        Ok(Self::Described(Box::new(Model::new(parts)?)))
    }
}

fn refuse_prefix(options: &ReadOptions) -> Result<()> {
    ensure!(
        options.weights.is_none(),
        Invalid,
        "holds one network, and is no PyTorch checkpoint to pick from; leave out {WEIGHTS}"
    );
    Ok(())
}
