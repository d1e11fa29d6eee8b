//! Activation functions with their parameters, as frameworks have them.

use std::fmt;

use lstmcert_engine::model::Activation;

use super::kinds::Stage;

/// A function that is applied to each feature between two layers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Function {
    /// One that a model's layers have as it is.
    Plain(Activation),
    /// With this slope below zero.
    LeakyRelu(f64),
    /// With an alpha other than 1.
    Elu(f64),
    /// To a range, whose ends may be infinite.
    Clip([f64; 2]),
}

impl Function {
    pub(crate) const LINEAR: Self = Self::Plain(Activation::Linear);
    pub(crate) const RELU: Self = Self::Plain(Activation::Relu);

    pub(crate) fn leaky_relu(slope: f64) -> Self {
        if slope == 0.0 { Self::RELU } else { Self::LeakyRelu(slope) }
    }

    pub(crate) fn elu(alpha: f64) -> Self {
        if alpha == 1.0 { Self::Plain(Activation::Elu) } else { Self::Elu(alpha) }
    }

    /// There is none for an empty range.
    pub(crate) fn clip(least: f64, most: f64) -> Option<Self> {
        let is_relu = (least, most) == (0.0, f64::INFINITY);
        (least < most).then_some(if is_relu { Self::RELU } else { Self::Clip([least, most]) })
    }

    /// The function that is displayed as `text`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let finite = |text: &str| text.parse().ok().filter(|number: &f64| number.is_finite());
        match text.split_once('=') {
            None => Activation::from_name(text).map(Self::Plain),
            Some(("leaky_relu", slope)) => finite(slope).map(Self::leaky_relu),
            Some(("elu", alpha)) => finite(alpha).map(Self::elu),
            Some(("clip", range)) => {
                let (least, most) = range.split_once(':')?;
                Self::clip(least.parse().ok()?, most.parse().ok()?)
            }
            Some(_) => None,
        }
    }

    pub(crate) fn apply(self, z: f64) -> f64 {
        match self {
            Self::Plain(activation) => activation.apply(z),
            Self::LeakyRelu(slope) if z < 0.0 => slope * z,
            Self::Elu(alpha) if z < 0.0 => alpha * Activation::Elu.apply(z),
            Self::LeakyRelu(_) | Self::Elu(_) => z,
            Self::Clip([least, most]) => z.clamp(least, most),
        }
    }

    pub(crate) fn stages(self) -> Vec<Stage> {
        match self {
            Self::Plain(activation) => vec![Stage::Activation(activation)],
            Self::LeakyRelu(slope) => vec![Stage::Leak(vec![slope])],
            // The plain ELU keeps the sign, so a leak after it scales just the negative half.
            Self::Elu(alpha) => vec![Stage::Activation(Activation::Elu), Stage::Leak(vec![alpha])],
            Self::Clip(range) => vec![Stage::Clip(range)],
        }
    }
}

impl fmt::Display for Function {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Plain(activation) => write!(out, "{}", activation.name()),
            Self::LeakyRelu(slope) => write!(out, "leaky_relu={slope}"),
            Self::Elu(alpha) => write!(out, "elu={alpha}"),
            Self::Clip([least, most]) => write!(out, "clip={least}:{most}"),
        }
    }
}
