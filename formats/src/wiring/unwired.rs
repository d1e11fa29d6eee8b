//! The layers and other arrays of a network, not yet connected.

use std::collections::HashSet;

use lstmcert_engine::model::{Cell, Dense, MAX_LAYERS, MAX_WIDTH, Matrix, Parts};

use super::names::numbered;
use super::plan::{Operator, Plan, Step, writable};
use crate::error::{Result, ensure, fault, listed, quoted};
use crate::stage::{Function, Stage};
use crate::tensor::Tensor;

#[derive(Clone, Debug, Default)]
pub(crate) struct UnwiredNetwork {
    pub(crate) layers: Vec<NamedLayer>,
    pub(super) spares: Vec<Spare>,
    /// Whether the layers are in the order of their declaration.
    pub(super) is_declared: bool,
    /// Whether the framework leaves too much open for a guess.
    pub(crate) needs_run: bool,
    /// Operations that the network is known to have, but not where.
    pub(crate) operations: Vec<String>,
    /// Modules without weights, of which only the name is known.
    pub(crate) hints: Vec<String>,
    /// The name of the 16-bit type in which some weights are stored.
    pub(crate) narrow_type: Option<&'static str>,
    /// Layers that were dropped because another has the same weights.
    pub(super) copies: Vec<String>,
}

/// A module with weights.
#[derive(Clone, Debug)]
pub(crate) struct NamedLayer {
    pub(super) name: String,
    pub(super) body: Body,
    /// The activation that the file shows after it.
    pub(crate) then: Option<Function>,
    /// What a batch normalisation's body was made of.
    pub(super) statistics: Option<Statistics>,
}

/// The arrays of a batch normalisation, and its epsilon, which weights alone do not show.
#[derive(Clone, Debug)]
pub(super) struct Statistics {
    /// The scale, shift, mean and variance.
    arrays: [Vec<f64>; 4],
    pub(super) epsilon: f64,
}

impl Statistics {
    /// The normalisation at inference.
    pub(super) fn body(&self, epsilon: f64) -> Body {
        let [scale, shift, mean, variance] = &self.arrays;
        let gain = |(scale, variance): (&f64, &f64)| scale / (variance + epsilon).sqrt();
        let gain: Vec<f64> = scale.iter().zip(variance).map(gain).collect();
        let offset = (0..gain.len()).map(|at| shift[at] - gain[at] * mean[at]).collect();
        Body::Norm { gain, offset }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Body {
    /// One or more layers, each perhaps with a projection.
    Recurrent {
        stages: Vec<Stage>,
        freedom: Freedom,
    },
    Dense {
        weight: Matrix,
        bias: Option<Vec<f64>>,
    },
    /// `gain * value + offset`. A list of one number stands for every feature.
    Norm {
        gain: Vec<f64>,
        offset: Vec<f64>,
    },
}

/// What a framework lets a recurrent layer use, besides the default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Freedom {
    None,
    TanhOrRelu,
    /// Any activation, and hard sigmoid gates.
    Any,
}

/// An array of no layer. It may be scaling or a start state.
#[derive(Clone, Debug)]
pub(super) struct Spare {
    pub(super) name: String,
    pub(super) values: Vec<f64>,
    /// Whether it is no parameter or buffer, so that the network as a rule does not use it.
    pub(super) is_beside: bool,
}

impl UnwiredNetwork {
    pub(crate) fn new(is_declared: bool) -> Self {
        Self { is_declared, ..Self::default() }
    }

    /// The layers of a model whose wiring was assumed, if it is a plain chain.
    pub(crate) fn of_model(parts: &Parts) -> Option<Self> {
        let dense = |stem: &str, (number, dense): (u32, &Dense)| {
            let body = Body::Dense { weight: dense.weight.clone(), bias: Some(dense.bias.clone()) };
            NamedLayer {
                then: Some(Function::Plain(dense.activation)),
                ..NamedLayer::new(&format!("{stem}{number}"), body)
            }
        };
        let recurrent = |(number, cell): (u32, Cell<'_>)| {
            let is_plain = matches!(cell, Cell::Rnn(_));
            let freedom = if is_plain { Freedom::TanhOrRelu } else { Freedom::None };
            let stages = vec![cell.into_owned().into()];
            NamedLayer::new(&format!("layer{number}"), Body::Recurrent { stages, freedom })
        };
        let mut network = Self::new(true);
        network.layers.extend((1..).zip(&parts.front).map(|it| dense("front", it)));
        network.layers.extend((1..).zip(parts.recurrent()).map(recurrent));
        network.layers.extend((1..).zip(&parts.head).map(|it| dense("head", it)));
        let is_chain = parts.start.is_none() && parts.skip.is_none() && !parts.strictly_proper;
        is_chain.then_some(network)
    }

    pub(crate) fn add_spare(&mut self, name: &str, tensor: Tensor, is_beside: bool) {
        // Zeros change nothing as a start state or an offset, and are no gain.
        if tensor.values.iter().any(|&value| value != 0.0) {
            self.spares.push(Spare { name: writable(name), values: tensor.values, is_beside });
        }
    }

    /// Checks the limits, and drops the layers that are stored twice.
    pub(crate) fn finish(mut self) -> Result<Self> {
        ensure!(self.layers.len() <= MAX_LAYERS, TooLarge, "has more than {MAX_LAYERS} layers");
        for layer in std::mem::take(&mut self.layers) {
            let (inputs, outputs) = layer.body.widths();
            ensure!(
                inputs.min(outputs) >= 1 && inputs.max(outputs) <= MAX_WIDTH,
                TooLarge,
                "{} takes {inputs} values and gives {outputs}; from 1 to {MAX_WIDTH} are supported",
                quoted(&layer.name)
            );
            // One layer can be applied twice in a row, and is then numbered twice.
            let is_original = |other: &&mut NamedLayer| {
                let repeats =
                    inputs == outputs && numbered(&other.name).0 == numbered(&layer.name).0;
                other.body == layer.body && !repeats
            };
            match self.layers.iter_mut().find(is_original) {
                Some(original) => {
                    original.then = original.then.or(layer.then);
                    self.copies.push(layer.name);
                }
                None => self.layers.push(layer),
            }
        }
        let mut seen = HashSet::new();
        let layers = self.layers.iter_mut().map(|layer| &mut layer.name);
        for name in layers.chain(self.spares.iter_mut().map(|spare| &mut spare.name)) {
            while !seen.insert(name.clone()) {
                name.push('_');
            }
        }
        self.operations.sort();
        self.operations.dedup();
        Ok(self)
    }

    /// The activations that the network is known to have, but not where.
    pub(super) fn functions(&self) -> impl Iterator<Item = Function> {
        self.operations.iter().filter_map(|name| Function::parse(name))
    }

    /// The known operations that `plan` lacks, and that may act where a run did not reach.
    pub(crate) fn foreign_operations(&self, Plan(steps): &Plan) -> Vec<&String> {
        let performs = |step: &Step, name: &str| match step {
            Step::Activation(function) => function.to_string().starts_with(name),
            Step::Scale(Operator::MulSqrt | Operator::DivSqrt, ..) => name == "sqrt",
            _ => false,
        };
        // The search tries these in every place, so a run that cannot show one leaves a rival.
        let is_searched = |name: &str| {
            matches!(Function::parse(name), Some(Function::Plain(_)))
                || ["add", "sub", "mul", "div", "skip"].contains(&name)
        };
        let is_foreign =
            |name: &&String| !is_searched(name) && !steps.iter().any(|step| performs(step, name));
        self.operations.iter().filter(is_foreign).collect()
    }

    pub(super) fn layer(&self, name: &str) -> Result<&NamedLayer> {
        self.layers.iter().find(|layer| layer.name == name).ok_or_else(|| {
            let names = listed(self.layers.iter().map(|layer| &layer.name));
            fault!(Invalid, "has no layer {}; its layers are {names}", quoted(name))
        })
    }

    pub(crate) fn stages_of(&self, name: &str) -> Result<Vec<Stage>> {
        Ok(self.layer(name)?.body.stages())
    }

    pub(super) fn spare(&self, name: &str) -> Result<&[f64]> {
        let spare = self.spares.iter().find(|spare| spare.name == name);
        spare.map(|spare| &spare.values[..]).ok_or_else(|| {
            let (name, names) = (quoted(name), listed(self.spares.iter().map(|it| &it.name)));
            fault!(Invalid, "has no array {name}; besides layers and zeros it has [{names}]")
        })
    }
}

impl NamedLayer {
    pub(crate) fn new(name: &str, body: Body) -> Self {
        Self { name: writable(name), body, then: None, statistics: None }
    }

    /// A batch normalisation, from its scale, shift, mean and variance.
    pub(crate) fn batch_norm(name: &str, arrays: [Vec<f64>; 4], epsilon: f64) -> Self {
        let statistics = Statistics { arrays, epsilon };
        let body = statistics.body(epsilon);
        Self { statistics: Some(statistics), ..Self::new(name, body) }
    }

    pub(crate) fn is_recurrent(&self) -> bool {
        matches!(self.body, Body::Recurrent { .. })
    }

    pub(super) fn is_dense(&self) -> bool {
        matches!(self.body, Body::Dense { .. })
    }

    pub(crate) fn is_norm(&self) -> bool {
        matches!(self.body, Body::Norm { .. })
    }
}

impl Body {
    /// The recurrent layers.
    pub(super) fn cells(&self) -> impl Iterator<Item = Cell<'_>> + Clone {
        let stages = if let Self::Recurrent { stages, .. } = self { &stages[..] } else { &[] };
        stages.iter().filter_map(|stage| match stage {
            Stage::Recurrent(layer, _) => Some(layer.cell()),
            _ => None,
        })
    }

    /// The numbers of values that it takes and gives.
    pub(super) fn widths(&self) -> (usize, usize) {
        match self {
            Self::Recurrent { stages, .. } => {
                let inputs = self.cells().next().map_or(0, Cell::inputs);
                match stages.last() {
                    Some(Stage::Linear(projection)) => (inputs, projection.rows()),
                    _ => (inputs, self.cells().last().map_or(0, Cell::cells)),
                }
            }
            Self::Dense { weight, .. } => (weight.columns(), weight.rows()),
            Self::Norm { gain, .. } => (gain.len(), gain.len()),
        }
    }

    /// Whether `length` values can be the start of `h`: for each layer, or one set for them all.
    /// A projected `h` does not show the state that it came from.
    pub(super) fn takes_start(&self, length: usize) -> bool {
        let Self::Recurrent { stages, .. } = self else { return false };
        let (cells, layers) = (self.widths().1, stages.len());
        self.cells().filter(|layer| layer.cells() == cells).count() == layers
            && (length == cells || length == layers * cells)
    }

    pub(crate) fn stages(&self) -> Vec<Stage> {
        match self {
            Self::Recurrent { stages, .. } => stages.clone(),
            Self::Dense { weight, bias } => [Stage::Linear(weight.clone())]
                .into_iter()
                .chain(bias.clone().map(Stage::plus))
                .collect(),
            Self::Norm { gain, offset } => {
                vec![Stage::times(gain.clone()), Stage::plus(offset.clone())]
            }
        }
    }
}
