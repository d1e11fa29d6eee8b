//! The classes of layer that are understood, and the stages that each becomes.

use lstmcert_engine::model::{Activation, MAX_WIDTH};

use super::normalisation;
use super::properties::Properties;
use super::recurrent::{self, CellKind};
use crate::error::{Fault, Result, ensure, fault, quoted};
use crate::matlab::Object;
use crate::stage::{Chain, Function, SUPPORTED, Stage, refusals};
use crate::tensor::{Budget, MAX_VALUES};

/// The package of MATLAB's own layers. A class elsewhere has its user's code, whatever its name.
const PACKAGE: &str = "nnet.cnn.layer.";

#[derive(Clone)]
pub(super) struct Layer<'a> {
    pub(super) name: String,
    /// The layer's place in the file's list, from 1.
    number: usize,
    class: &'a str,
    kind: Kind,
    properties: Properties<'a>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    SequenceInput,
    FeatureInput,
    Recurrent(CellKind),
    FullyConnected,
    BatchNormalization,
    Elu,
    LeakyRelu,
    ClippedRelu,
    /// A layer whose class alone says what it does at inference.
    Fixed(Activation),
}

impl Kind {
    /// Or why such a layer is refused.
    fn of(class: &str) -> Result<Self, &'static str> {
        let Some(class) = class.strip_prefix(PACKAGE) else {
            return Err("a custom layer has its code outside the file; retrain without it");
        };
        Ok(match class {
            "SequenceInputLayer" => Self::SequenceInput,
            "FeatureInputLayer" => Self::FeatureInput,
            "LSTMLayer" => Self::Recurrent(CellKind::Lstm),
            "GRULayer" => Self::Recurrent(CellKind::Gru),
            "FullyConnectedLayer" => Self::FullyConnected,
            "BatchNormalizationLayer" => Self::BatchNormalization,
            "ELULayer" => Self::Elu,
            "LeakyReLULayer" => Self::LeakyRelu,
            "ClippedReLULayer" => Self::ClippedRelu,
            "ReLULayer" => Self::Fixed(Activation::Relu),
            "TanhLayer" => Self::Fixed(Activation::Tanh),
            "SigmoidLayer" => Self::Fixed(Activation::Sigmoid),
            // There is nothing to flatten in a vector.
            "DropoutLayer" | "FlattenLayer" | "IdentityLayer" | "RegressionOutputLayer" => {
                Self::Fixed(Activation::Linear)
            }
            "BiLSTMLayer" => return Err(refusals::BACKWARDS),
            "LayerNormalizationLayer" => return Err(refusals::LAYER_NORM),
            "SoftmaxLayer" | "ClassificationOutputLayer" => {
                return Err("a classifier is not modelled; lstmcert reads networks for regression");
            }
            "AdditionLayer" | "ConcatenationLayer" | "MultiplicationLayer" => {
                return Err("it joins two paths, and only a chain of layers is read from MATLAB");
            }
            _ if class.contains("Projected") => {
                return Err("save the network after net = unpackProjectedLayers(net), or retrain");
            }
            _ if class.contains("Attention") => return Err(refusals::ATTENTION),
            _ if class.contains("Convolution") => return Err(refusals::CONVOLUTION),
            _ if class.contains("Pooling") => return Err(refusals::POOLING),
            _ => return Err(SUPPORTED),
        })
    }

    /// The saved properties that are implemented, or known to change nothing at inference. There
    /// is no list where no property can change anything.
    fn properties(self) -> Option<&'static str> {
        Some(match self {
            Self::SequenceInput | Self::FeatureInput => {
                "InputSize Normalization NormalizationDimension MinLength SplitComplexInputs"
            }
            // The first release had `OutputSize` and `OutputState` for `NumHiddenUnits` and
            // `HiddenState`.
            Self::Recurrent(CellKind::Lstm) => {
                "InputSize NumHiddenUnits OutputSize ReturnSequence OutputMode \
                 StateActivationFunction GateActivationFunction HasStateInputs HasStateOutputs \
                 InputWeights RecurrentWeights Bias CellState InitialCellState HiddenState \
                 InitialHiddenState OutputState InitialOutputState"
            }
            Self::Recurrent(CellKind::Gru) => {
                "InputSize NumHiddenUnits ReturnSequence OutputMode ResetGateMode \
                 StateActivationFunction GateActivationFunction HasStateInputs HasStateOutputs \
                 InputWeights RecurrentWeights Bias HiddenState InitialHiddenState"
            }
            Self::FullyConnected => "InputSize OutputSize Weights Bias",
            Self::BatchNormalization => {
                "Scale Offset TrainedMean TrainedVariance Epsilon NumChannels NumTrainingSamples \
                 MeanDecay VarianceDecay"
            }
            Self::Elu => "Alpha",
            Self::LeakyRelu => "Scale",
            Self::ClippedRelu => "Ceiling",
            Self::Fixed(_) => return None,
        })
    }
}

impl<'a> Layer<'a> {
    pub(super) fn new(Object { class, fields }: &'a Object, number: usize) -> Result<Self> {
        let name = fields.get("Name").text().unwrap_or_default();
        let kind = Kind::of(class).map_err(|reason| {
            fault!(Unsupported, "{} is refused: {reason}", describe(number, &name, class))
        })?;
        Ok(Self { name, number, class, kind, properties: Properties(fields) })
    }

    /// A description of each setting that is not understood.
    pub(super) fn unknown_settings(&self) -> Vec<String> {
        let unknown = self.kind.properties().map(|known| self.properties.other_than(known));
        let layer = describe(self.number, &self.name, self.class);
        unknown.iter().flatten().map(|name| format!("{} of {layer}", quoted(name))).collect()
    }

    /// Says that `fault` is in this layer.
    pub(super) fn blame(&self, fault: Fault) -> Fault {
        fault.at(describe(self.number, &self.name, self.class))
    }
}

fn describe(number: usize, name: &str, class: &str) -> String {
    let class: String = class.trim_start_matches(PACKAGE).escape_debug().take(80).collect();
    match name {
        "" => format!("layer {number} ({class})"),
        _ => format!("layer {} ({class})", quoted(name)),
    }
}

/// The network as far as its layers have been read.
pub(super) struct Builder {
    pub(super) chain: Chain,
    /// The input layer's size, or 0 before it.
    pub(super) inputs: usize,
    /// Whether a recurrent layer has kept only its last step.
    pub(super) is_last_step: bool,
    /// What a recorded run has yet to confirm.
    pub(super) doubts: Vec<String>,
    is_sequence: bool,
    budget: Budget,
}

impl Builder {
    pub(super) fn new() -> Self {
        Self {
            chain: Chain::default(),
            inputs: 0,
            is_last_step: false,
            doubts: Vec::new(),
            is_sequence: false,
            budget: Budget(MAX_VALUES),
        }
    }

    pub(super) fn push(&mut self, &Layer { kind, properties, .. }: &Layer<'_>) -> Result<()> {
        let is_input = matches!(kind, Kind::SequenceInput | Kind::FeatureInput);
        ensure!(
            is_input == (self.inputs == 0),
            Unsupported,
            "a network must start with a sequenceInputLayer, and have no other input"
        );
        match kind {
            Kind::SequenceInput | Kind::FeatureInput => {
                self.is_sequence = kind == Kind::SequenceInput;
                self.push_input(properties)
            }
            Kind::Recurrent(cell) => self.push_recurrent(cell, properties),
            Kind::FullyConnected => self.push_fully_connected(properties),
            Kind::BatchNormalization => self.push_batch_normalization(properties),
            Kind::Elu => self.chain.extend(Function::elu(properties.number("Alpha")?).stages()),
            Kind::LeakyRelu => {
                self.chain.extend(Function::leaky_relu(properties.number("Scale")?).stages())
            }
            Kind::ClippedRelu => {
                let clip = Function::clip(0.0, properties.number("Ceiling")?);
                let clip = clip.ok_or_else(|| fault!(Invalid, "its Ceiling is not positive"))?;
                self.chain.extend(clip.stages())
            }
            Kind::Fixed(activation) => self.chain.push(Stage::Activation(activation)),
        }
    }

    fn push_input(&mut self, properties: Properties<'_>) -> Result<()> {
        properties.require_off("SplitComplexInputs")?;
        let size = properties.number("InputSize")?;
        ensure!(
            (1.0..=MAX_WIDTH as f64).contains(&size),
            TooLarge,
            "has {size} inputs; from 1 to {MAX_WIDTH} are supported"
        );
        self.inputs = size as usize;
        let saved = properties.0.get("Normalization");
        if !saved.is_empty() {
            let (stages, doubt) = normalisation::read(saved, &mut self.budget)?;
            self.chain.extend(stages)?;
            self.doubts.push(doubt);
        }
        Ok(())
    }

    fn push_recurrent(&mut self, kind: CellKind, properties: Properties<'_>) -> Result<()> {
        ensure!(
            self.is_sequence,
            Unsupported,
            "is given one step and not a sequence; it must follow a sequenceInputLayer, and only \
             the last recurrent layer may have the OutputMode \"last\""
        );
        let layer = recurrent::read(kind, properties, &mut self.budget)?;
        self.is_sequence = layer.gives_every_step;
        self.is_last_step = !layer.gives_every_step;
        if layer.has_state {
            self.doubts.push(
                "the start state. It is the state stored in the file, where predict starts. If your \
                 program calls resetState, save the network after calling that"
                    .into(),
            );
        }
        self.chain.push(layer.stage)
    }

    fn push_fully_connected(&mut self, properties: Properties<'_>) -> Result<()> {
        let weights = properties.matrix("Weights", &mut self.budget)?;
        let bias = properties.vector("Bias", &mut self.budget)?;
        ensure!(bias.len() == weights.rows(), Invalid, "its Bias does not fit its Weights");
        self.chain.extend([Stage::Linear(weights), Stage::plus(bias)])
    }

    fn push_batch_normalization(&mut self, properties: Properties<'_>) -> Result<()> {
        let [scale, offset, mean, variance] = ["Scale", "Offset", "TrainedMean", "TrainedVariance"]
            .map(|name| properties.vector(name, &mut self.budget));
        let epsilon = properties.number("Epsilon")?;
        self.chain.extend(Stage::batch_norm([&scale?, &offset?, &mean?, &variance?], epsilon))
    }
}
