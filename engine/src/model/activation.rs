//! The activation functions, in full precision.
//!
//! They come from `libm` and not from the platform, so that a replay gives the same bits on every
//! machine.

/// The squashing function of a layer's forget, input and output gates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GateActivation {
    /// `1 / (1 + exp(-z))`.
    Sigmoid,
    /// `1/2 + slope z`, clipped to [0, 1].
    HardSigmoid {
        /// 0.2 in Keras 2 and ONNX, 1/6 in Keras 3.
        slope: f64,
    },
}

impl GateActivation {
    /// The function's value at `z`.
    pub fn apply(self, z: f64) -> f64 {
        match self {
            Self::Sigmoid => 1.0 / (1.0 + libm::exp(-z)),
            Self::HardSigmoid { slope } => (0.5 + slope * z).clamp(0.0, 1.0),
        }
    }

    /// The function's Lipschitz constant.
    pub fn largest_slope(self) -> f64 {
        match self {
            Self::Sigmoid => 0.25,
            Self::HardSigmoid { slope } => slope,
        }
    }
}

/// The function applied after a dense layer, or inside a recurrent one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activation {
    /// `z`.
    Linear,
    /// `max(z, 0)`.
    Relu,
    /// `z` above zero, `exp(z) - 1` below.
    Elu,
    /// `tanh(z)`.
    Tanh,
    /// `1 / (1 + exp(-z))`.
    Sigmoid,
}

impl Activation {
    /// Every activation.
    pub const ALL: &[Self] = &[Self::Linear, Self::Relu, Self::Elu, Self::Tanh, Self::Sigmoid];

    /// The function's value at `z`. A NaN stays one.
    pub fn apply(self, z: f64) -> f64 {
        match self {
            Self::Relu if z < 0.0 => 0.0,
            Self::Elu if z < 0.0 => libm::expm1(z),
            Self::Linear | Self::Relu | Self::Elu => z,
            Self::Tanh => libm::tanh(z),
            Self::Sigmoid => GateActivation::Sigmoid.apply(z),
        }
    }

    /// The name used in files and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Linear => "linear",
            Self::Relu => "relu",
            Self::Elu => "elu",
            Self::Tanh => "tanh",
            Self::Sigmoid => "sigmoid",
        }
    }

    /// The activation with this [name](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|activation| activation.name() == name)
    }
}
