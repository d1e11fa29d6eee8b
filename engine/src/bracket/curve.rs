//! The network's functions of one variable, with what it takes to enclose them.

use super::interval::Interval;
use crate::model::{Activation, GateActivation};

/// The allowance for a computed value's error, times one plus its size. `libm` keeps `exp`,
/// `expm1` and `tanh` within a few units of 2.2e-16; this is 45 units.
const ERROR: f64 = 1e-14;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Curve {
    Sigmoid,
    HardSigmoid { slope: f64 },
    Tanh,
    Relu,
    Elu,
    Square,
}

impl Curve {
    pub(super) fn of_gate(activation: GateActivation) -> Self {
        match activation {
            GateActivation::Sigmoid => Self::Sigmoid,
            GateActivation::HardSigmoid { slope } => Self::HardSigmoid { slope },
        }
    }

    /// `None` for the identity.
    pub(super) fn of_activation(activation: Activation) -> Option<Self> {
        match activation {
            Activation::Linear => None,
            Activation::Relu => Some(Self::Relu),
            Activation::Elu => Some(Self::Elu),
            Activation::Tanh => Some(Self::Tanh),
            Activation::Sigmoid => Some(Self::Sigmoid),
        }
    }

    pub(super) fn value(self, z: f64) -> f64 {
        match self {
            Self::Sigmoid => Activation::Sigmoid.apply(z),
            Self::HardSigmoid { slope } => GateActivation::HardSigmoid { slope }.apply(z),
            Self::Tanh => Activation::Tanh.apply(z),
            Self::Relu => Activation::Relu.apply(z),
            Self::Elu => Activation::Elu.apply(z),
            Self::Square => z * z,
        }
    }

    /// The derivative at `z`, where the curve's value is `value`.
    pub(super) fn derivative(self, z: f64, value: f64) -> f64 {
        match self {
            Self::Sigmoid => Activation::Sigmoid.slope(z, value),
            Self::HardSigmoid { slope } => GateActivation::HardSigmoid { slope }.slope(value),
            Self::Tanh => Activation::Tanh.slope(z, value),
            Self::Relu => Activation::Relu.slope(z, value),
            Self::Elu => Activation::Elu.slope(z, value),
            Self::Square => 2.0 * z,
        }
    }

    /// Encloses the curve's values over `argument`.
    pub(super) fn image(self, argument: Interval) -> Interval {
        let at = |z| Interval::point(self.value(z));
        let ends = at(argument.low).hull(at(argument.high));
        let (values, range) = match self {
            Self::Sigmoid | Self::HardSigmoid { .. } => (ends, Interval::new(0.0, 1.0)),
            Self::Tanh => (ends, Interval::within(1.0)),
            Self::Relu => return ends,
            Self::Elu => (ends, Interval::new(-1.0, f64::INFINITY)),
            Self::Square => (ends.hull(at(argument.clamp(0.0))), Interval::new(0.0, f64::INFINITY)),
        };
        range.meet(values.padded(ERROR, ERROR))
    }

    /// The points, other than an interval's ends, at which `value(z) - slope z` can be least or
    /// greatest: where the curve has that slope, or a kink. Spare places hold any point.
    pub(super) fn turning_points(self, slope: f64) -> [f64; 2] {
        // Solves `1 - tanh(z)^2 = slope`, in a form that loses no digits as the slope vanishes.
        let of_tanh = |slope: f64| {
            let solvable = 0.0 < slope && slope < 1.0;
            if solvable { libm::log((1.0 + (1.0 - slope).sqrt()) / slope.sqrt()) } else { 0.0 }
        };
        let both_signs = |z: f64| [-z, z];
        match self {
            Self::Sigmoid => both_signs(2.0 * of_tanh(4.0 * slope)),
            Self::HardSigmoid { slope } => both_signs(0.5 / slope),
            Self::Tanh => both_signs(of_tanh(slope)),
            Self::Elu if slope > 0.0 => [libm::log(slope), 0.0],
            Self::Relu | Self::Elu => [0.0; 2],
            Self::Square => [0.5 * slope; 2],
        }
    }
}
