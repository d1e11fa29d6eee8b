//! Keras models: `.keras` archives, and the `.h5` files of Keras 2 and 3.

mod activation;
mod alone;
mod call;
mod cells;
mod config;
mod layer;
mod settings;
mod signal;
mod source;
mod tree;
mod weights;
mod wiring;

use lstmcert_engine::model::Parts;

use crate::archive::Archive;
use crate::error::{Result, bail, quoted};
pub(crate) use alone::LayerWeights;
use config::{Layer, parse};
pub(crate) use source::{damaged, with_file};
use tree::Tree;
use weights::Weights;

/// A model as its configuration describes it.
pub(crate) struct Configured {
    pub(crate) parts: Parts,
    /// The settings that were passed over because they are not understood. They may change the
    /// function, so only a recorded run can vouch for the model.
    pub(crate) unknown: Vec<String>,
}

impl Configured {
    fn new(model: &Layer, weights: &Weights, slope: f64) -> Result<Self> {
        Ok(Self {
            parts: wiring::follow(model, weights, slope)?,
            unknown: settings::unknown(model),
        })
    }
}

/// What an `.h5` file holds.
pub(crate) enum Saved {
    Model(Box<Configured>),
    Weights(Vec<LayerWeights>),
}

pub(crate) fn read_archive(bytes: &[u8]) -> Result<Configured> {
    let mut archive = Archive::open(bytes)?;
    let metadata = parse(&archive.read("metadata.json")?)?;
    let slope = hard_sigmoid_slope(metadata["keras_version"].as_str())?;
    let model = parse(&archive.read("config.json")?)?;
    let tree = Tree::read(archive.read("model.weights.h5")?)?;
    Configured::new(&Layer::new(&model), &Weights::numbered(&tree), slope)
}

pub(crate) fn open_hdf5(bytes: &[u8]) -> Result<Saved> {
    let tree = Tree::read(bytes.to_vec())?;
    let Some(configuration) = tree.text("", "model_config") else {
        return alone::layers(&tree).map(Saved::Weights);
    };
    let slope = hard_sigmoid_slope(tree.text("", "keras_version"))?;
    let (model, folder) = (parse(configuration.as_bytes())?, "model_weights/");
    let layers = tree.texts(folder, "layer_names").unwrap_or_default();
    let weights = Weights::grouped(&tree, folder, layers)?;
    Ok(Saved::Model(Box::new(Configured::new(&Layer::new(&model), &weights, slope)?)))
}

/// What `hard_sigmoid` means in the version of Keras that saved the file.
fn hard_sigmoid_slope(version: Option<&str>) -> Result<f64> {
    let version = version.unwrap_or_default();
    match version.split('.').next() {
        Some("2") => Ok(0.2),
        Some("3") => Ok(1.0 / 6.0),
        _ => bail!(
            Unsupported,
            "was saved by Keras {}; save it again with Keras 2 or 3",
            quoted(version)
        ),
    }
}
