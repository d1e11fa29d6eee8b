//! The tests of one model, with all that they depend on.

use serde::Serialize;

use super::layer::{LayerStability, Test, holds};
use super::stack::assess;
use crate::error::ensure;
use crate::model::Channel;
use crate::{Error, Limit, Model};

/// What the weights of a model prove. It serialises to the document of `lstmcert check`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The model's name.
    pub model: String,
    /// The largest size that was asked for, of the normalised inputs that have no range.
    pub amplitude: f64,
    /// The largest bound of any of the `inputs`.
    pub input_bound: f64,
    /// The inputs for which the results hold. They include those that were asked for.
    pub inputs: Vec<InputBound>,
    /// Each recurrent layer's tests.
    pub layers: Vec<LayerStability>,
    /// Whether input-to-state stability is shown. It allows several equilibria under one input.
    pub iss: bool,
    /// Whether incremental ISS is shown: the model forgets its past.
    pub delta_iss: bool,
    /// The length of the model's windows, if it has them. It forgets whatever is older.
    pub window: Option<usize>,
    /// What had to be assumed in reading the model.
    pub assumptions: Vec<String>,
}

/// How far one input may go.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct InputBound {
    /// The input's name.
    pub name: String,
    /// Its largest normalised size, which is at least 1.
    pub bound: f64,
    /// Its least physical value.
    pub low: f64,
    /// Its greatest physical value.
    pub high: f64,
}

impl Check {
    /// Tests `model` for inputs within their physical `ranges`, or else within `amplitude`.
    pub fn new(
        name: impl Into<String>,
        model: &Model,
        amplitude: f64,
        ranges: &[Limit],
    ) -> Result<Self, Error> {
        ensure!(
            amplitude >= 0.0 && amplitude.is_finite(),
            "the amplitude must be finite and not negative, not {amplitude}"
        );
        ranges.iter().try_for_each(Limit::validate)?;
        let input = |(channel, range): (&Channel, Option<[f64; 2]>)| {
            let sizes = range.map(|ends| ends.map(|end| channel.normalised(end).abs()));
            let bound = sizes.map_or(amplitude, |[low, high]| low.max(high)).max(1.0);
            let [low, high] = [-bound, bound].map(|end| channel.physical(end));
            InputBound { name: channel.name.clone(), bound, low, high }
        };
        let ranges = Limit::assign(ranges, &model.inputs, "input")?;
        let inputs: Vec<_> = model.inputs.iter().zip(ranges).map(input).collect();
        let bounds: Vec<f64> = inputs.iter().map(|input| input.bound).collect();
        let layers = assess(model, &bounds);
        Ok(Self {
            model: name.into(),
            amplitude,
            input_bound: bounds.into_iter().fold(1.0, f64::max),
            inputs,
            iss: holds(&layers, Test::Iss),
            delta_iss: holds(&layers, Test::DeltaIss),
            layers,
            window: model.usage.window(),
            assumptions: model.assumptions.clone(),
        })
    }

    /// Whether `test` holds in every layer.
    pub fn holds(&self, test: Test) -> bool {
        holds(&self.layers, test)
    }
}
